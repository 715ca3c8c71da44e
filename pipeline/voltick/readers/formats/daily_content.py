"""What a daily table's columns are, told by their values: assets, symbols, prices or measures."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from voltick.inputs.cells import Question, Settings, shown
from voltick.inputs.names import (
    is_variance_like,
    is_variance_name,
    name_key,
    snake_case,
    words_of,
)
from voltick.inputs.signs import changes_sign
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers import content
from voltick.readers.daily_returns import RETURN_WORDS, as_returns, is_return_name
from voltick.readers.daily_units import (
    FEWEST_TO_TELL,
    LAST_PRICES,
    LEVEL_UNITS,
    RETURN_UNITS,
    UNUSED,
    Meaning,
    fitting_units,
    fluctuates,
    known_meaning,
    wanders,
)
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.labels import asset_places, cells_of, numbers_of, tells_apart
from voltick.readers.roles import (
    in_their_true_order,
    listed_columns,
    warn_of_roles_by_content,
)
from voltick.readers.tabular import TabularSource

_ABBREVIATED = re.compile(r".*\d ?[%KMB万亿億]")
_NO_PRICE = re.compile(r"vol|vx|var|std|^iv|yield")
_OF_VOLATILITY = re.compile(
    r"volat|vix|varian[cz]|sigma|garch|stdev|(real|impl|hist|ann)[a-z]*_?(vol(?!um)|var)"
    r"|(^|_)(vx[a-z]{1,3}|vdax|vstoxx|std|sd|[irh]v|[irh]vol|qv)\d*[dm]?(_|$)"
)
_PRICE_WORDS = {"close", "closing", "price", "last", "nav", "prc", "bid", "mid"}
_NO_CLOSE_WORDS = {"prev", "previous", "pre", "adj", "adjusted", "time", "date", "lag", "log"}
_NEAR_THE_CLOSE = 0.1
_LATER_ROWS = 100

Columns = Mapping[str, pl.Series]


def asset_columns(
    source: TabularSource, values: Mapping[int, str], layout: DailyLayout, has_dates: bool
) -> tuple[Mapping[int, str], Meaning] | None:
    """The columns that are one asset each and what they hold; None if they are measures."""
    options = source.options
    # One setting may serve a whole folder, so plain evidence of measures outweighs it.
    if layout is not daily_layouts.PLAIN or source.table.has("open", "high", "low", "close"):
        return None
    is_told = options.layout == "assets"
    if not is_told and (options.layout or options.symbol or options.attach_to or len(values) == 1):
        return None
    columns = _numbers_by_name(source, values)
    if is_told and options.unit not in (None, *RETURN_UNITS):
        return values, Meaning("ext")
    if not is_told and (_are_measures(columns) or _are_returns_and_measures(columns)):
        return None
    if options.unit in RETURN_UNITS:
        return values, as_returns(source, columns)
    if options.unit is None and (returns := _assets_returns(columns)):
        return _taken_for_assets(source, values, returns), as_returns(source, returns)
    if is_told:
        return values, Meaning("ext")
    are_tickers = all(name.isupper() for name in columns)
    units = [options.unit] if options.unit else fitting_units(list(columns.values()))
    is_long = len(source.table.sample) >= FEWEST_TO_TELL
    prices = _assets_prices(columns, options.unit) if options.unit in (None, "price") else {}
    units = ["price"] if prices else units
    is_shown = is_long and (units == ["variance"] or bool(prices))
    # The persistence of logs is the same in every unit of variance or volatility.
    needs_no_unit = not has_dates and bool(units) and "price" not in units
    if (are_tickers or prices) and (options.unit or is_shown or needs_no_unit):
        kept = _taken_for_assets(source, values, columns if options.unit else prices or columns)
        if is_shown and not options.unit:
            source.options = options.model_copy(update={"unit": units[0]})
            source.warn(f"The values show that the unit is {units[0]}; --unit gives another.")
        return kept, Meaning("ext")
    cause = f"the columns could be assets or measures: {listed_columns(source)}"
    advice = (
        "Say which with --layout, and give their --unit (variance, volatility, daily_percent, "
        "annual_volatility, annual_percent, percent_squared, price, or none for no logs)"
    )
    choices: list[Settings] = [{"layout": "assets", "unit": unit} for unit in units]
    if not are_tickers and (units != ["price"] or any(map(_is_no_price, columns.values()))):
        choices = [{"layout": "measures"}, *(choices if _are_alike(columns) else ())]
    raise Question(cause, advice, *choices, is_choice=True)


def _taken_for_assets(
    source: TabularSource, values: Mapping[int, str], names: Collection[str]
) -> dict[int, str]:
    source.warn("Each column is taken for an asset; if they are measures, set layout.")
    if others := [shown(name) for name in values.values() if name not in names]:
        source.warn(f"These columns are unlike the assets', and are left out: {', '.join(others)}.")
    return {place: name for place, name in values.items() if name in names}


def _assets_returns(columns: Columns) -> Columns:
    """The columns of returns, if hardly any column is something else."""
    filled = [own for own in columns.values() if len(own) >= FEWEST_TO_TELL]
    returns = {name: own for name, own in columns.items() if changes_sign(own)}
    has_prices = any(wanders(own, is_wild=True) for own in filled)
    is_most = len(returns) > 1 and len(returns) >= 0.75 * len(filled)
    return returns if is_most and not has_prices else {}


def _assets_prices(columns: Columns, stated: str | None) -> Columns:
    """All columns if they are prices, or else those that are, beside returns and a few others."""
    unsigned = {name: own for name, own in columns.items() if not changes_sign(own)}
    wandering = {name: own for name, own in unsigned.items() if wanders(own, is_wild=True)}
    for chosen in (unsigned, wandering):
        is_most = len(chosen) > 1 and 2 * len(chosen) > len(unsigned)
        if is_most and _are_prices(
            chosen, [stated] if stated else fitting_units([*chosen.values()])
        ):
            return chosen
    return {}


def _are_prices(columns: Columns, units: Sequence[str]) -> bool:
    """Volatilities that move as little as prices do lie close together, and either do not wander
    or, if implied, move more than most stocks."""
    are_apart, are_tickers = not _are_alike(columns, 5), all(map(str.isupper, columns))
    if are_tickers and are_apart and list(units) == ["price"]:
        return True
    first, *others = columns.values()
    are_near = all(len(own) == len(first) and _is_near(own, first) for own in others)
    if "price" not in units or are_near:
        return False
    fits = [wanders(own, is_wild=are_apart or list(units) == ["price"]) for own in columns.values()]
    has_others = not are_tickers and any(
        _OF_VOLATILITY.search(snake_case(name)) or _is_no_price(own)
        for name, own in columns.items()
    )
    return sum(fits) >= 0.7 * len(fits) and not has_others


def _is_near(first: pl.Series, second: pl.Series) -> bool:
    return (first / second).is_between(0.95, 1.05).sum() > len(first) / 2


def _numbers_by_name(
    source: TabularSource, values: Mapping[int, str], symbol: int | None = None
) -> Columns:
    numbers = numbers_of(source, values, symbol)
    return {name: numbers[str(place)].drop_nulls() for place, name in values.items()}


def _is_no_price(values: pl.Series) -> bool:
    return fluctuates(values) or bool((values < 0).any())


def _are_measures(columns: Columns) -> bool:
    """OPEN, LOW or RV may be one ticker among many, but rv_5m and Close are not. Nor is an RV
    that is no price and unlike the other columns."""
    named = [name for name in columns if is_variance_name(name) and not name.isupper()]
    known = [
        name for name in columns if known_meaning(name) or is_variance_like(name) or name in named
    ]
    if 2 * len(known) >= len(columns) or any(not re.fullmatch("[A-Z]{1,4}", n) for n in known):
        return True
    variances = (columns[name] for name in known if is_variance_name(name))
    return any(map(_is_no_price, variances)) and not _are_alike(columns)


def _are_returns_and_measures(columns: Columns) -> bool:
    """One measure of several assets is not a return in one column and a variance in the next."""
    returns = [name for name, own in columns.items() if changes_sign(own)]
    others = [name for name in columns if name not in returns]
    return len(returns) == 1 and all(fluctuates(columns[name]) for name in others)


def _are_alike(columns: Columns, factor: float = 30) -> bool:
    """Whether they have one sign and about one size, as one measure of several assets has."""
    sizes = [size for own in columns.values() if isinstance(size := own.median(), float)]
    if not sizes or min(sizes) * max(sizes) <= 0:
        return False
    return max(map(abs, sizes)) < factor * min(map(abs, sizes))


def symbol_by_content(source: TabularSource, keys: Mapping[str, int]) -> dict[str, int]:
    """The column that tells apart the rows of one date."""
    places = {str(place): place for place in asset_places(source, keys.values())}
    if not places or "date" not in keys:
        return {}
    rows = cells_of(source, {**keys, **places}, is_whole=True)
    others = [role for role in keys if role != "value"]
    for label, place in places.items():
        is_measure = any(map(is_variance_name, source.table.examples(place)))
        if tells_apart(rows, others, label) and not is_measure:
            warn_of_roles_by_content(source, {"symbol": place})
            return {"symbol": place}
    return {}


def with_found_close(
    source: TabularSource, values: dict[int, str], symbol: int | None
) -> dict[int, str]:
    """Finds the close of a table that names none: a last price, that of four columns which make
    a bar, or a lone series that can only be a price."""
    named = {name_key(name): at for at, name in values.items() if name_key(name) in BAR_PRICES}
    if (bar := in_their_true_order(source, named)) != named:
        return values | {place: role for role, place in bar.items()}
    names, options = values.values(), source.options
    known = {meaning.measure for meaning in map(known_meaning, names) if meaning} - {"volume"}
    if options.layout or known - {"open", "adj_close"} or any(map(is_variance_name, names)):
        return values
    lasts = [place for place, name in values.items() if name_key(name) in LAST_PRICES]
    if lasts and (source.table.has("open") or not all(map(str.isupper, names))):
        # A future has a settlement price on days without a trade too.
        prices = numbers_of(source, lasts).select((pl.all() > 0).sum()).row(0, named=True)
        lasts.sort(key=lambda at: (-prices[str(at)], LAST_PRICES.index(name_key(values[at]))))
        return values | {lasts[0]: "close"}
    roles, is_sure = content.prices_by_content(source.table, list(values))
    if len(source.table.sample) < FEWEST_TO_TELL:
        return values
    if "close" not in roles and (bar := _bar_after_flat_days(source, values)):
        roles, is_sure = bar, True
    called = [at for at, name in values.items() if _is_called_close(name)]
    if len(called) == 1 and "close" in roles and roles["close"] != called[0]:
        # A day's mean price makes a bar with the others as well.
        roles = {"close": called[0]}
    if "close" not in roles or not is_sure:
        is_left_to_us = not (known or options.unit or options.attach_to)
        roles = _lone_price(source, values, symbol) if is_left_to_us else {}
    if not roles or any(name_key(values[at]) == "open" for r, at in roles.items() if r != "open"):
        return values
    roles.pop("size", None)
    warn_of_roles_by_content(source, roles)
    return values | {place: role for role, place in roles.items()}


def _is_called_close(name: str) -> bool:
    words = words_of(name)
    return bool(words & {"close", "closing"}) and not words & _NO_CLOSE_WORDS


def _bar_after_flat_days(source: TabularSource, values: Mapping[int, str]) -> dict[str, int]:
    """A long history often starts with closes alone, which fill all four columns of its bars."""
    cells = {place: tuple(source.table.examples(place)) for place in values}
    counts = Counter(cells.values())
    places = [place for place, own in cells.items() if counts[own] == len(BAR_PRICES)]
    if len(places) != len(BAR_PRICES):
        return {}
    latest = numbers_of(source, places).drop_nulls().tail(_LATER_ROWS)
    numbers = {place: latest[str(place)].to_numpy() for place in places}
    return content.bar_among(source.table, numbers) if latest.height else {}


def _lone_price(
    source: TabularSource, values: Mapping[int, str], symbol: int | None
) -> dict[str, int]:
    """The price of the one asset that a table holds, unless a measure of it might be wanted."""
    series = {at: name for at, name in values.items() if name_key(name) not in UNUSED}
    called = {at: name for at, name in series.items() if "close" in name_key(name)}
    series = called or {at: name for at, name in series.items() if _is_called_close(name)} or series
    numbers = _numbers_by_name(source, series, symbol) if series else {}
    prices = [name for name, own in numbers.items() if _is_price(name, own, len(series) == 1)]
    are_tickers = symbol is None and all(map(str.isupper, numbers))
    for name in numbers.keys() - prices:
        is_index = are_tickers and _OF_VOLATILITY.search(snake_case(name))
        if is_index or _may_be_measure(numbers[name]):
            return {}
    named = [name for name in prices if words_of(name) & _PRICE_WORDS]
    if named and all(_move_as_one(numbers[named[0]], numbers[name]) for name in prices):
        prices = named[:1]
    return next(({"close": at} for at, name in series.items() if [name] == prices), {})


def _may_be_measure(values: pl.Series) -> bool:
    """A volume fluctuates as a variance does, but is whole or large."""
    is_count = not (values % 1).sum() or (values > 1000).sum() > len(values) / 2
    return _is_no_price(values) and _is_lively(values) and not is_count and not changes_sign(values)


def _is_lively(values: pl.Series) -> bool:
    return (values.diff() != 0).sum() > len(values) / 3


def _is_price(name: str, values: pl.Series, is_alone: bool) -> bool:
    if _NO_PRICE.search(name_key(name)) or _OF_VOLATILITY.search(snake_case(name)):
        return False
    units = fitting_units([values])
    if "price" not in units:
        return False
    if wanders(values, is_wild=not is_alone):
        return True
    # Codes, counts of shares and rates of interest are as large as prices, and as calm.
    moves = _is_lively(values) and bool((values % 1).sum())
    return units == ["price"] and "rate" not in name_key(name) and (is_alone or moves)


def _move_as_one(first: pl.Series, second: pl.Series) -> bool:
    """As an asset's bid and ask do, or its price and its market value."""
    if len(first) != len(second):
        return False
    own, apart = first.log().diff(), (first / second).log().diff()
    return (
        pl.select(pl.lit(apart).abs().median() <= 0.2 * pl.lit(own).abs().median()).item() is True
    )


def with_named_volatility(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """A lone series that is no price is what its file's name says: a variance or a volatility."""
    if (
        len(values) != 1
        or source.options.unit
        or source.options.attach_to
        or source.options.columns
    ):
        return values
    ((place, name),) = values.items()
    words = snake_case(source.member.stem).split("_")
    is_named = is_variance_name(name) or (known_meaning(name) and not is_return_name(name))
    if is_named or not any(map(is_variance_name, words)):
        return values
    if changes_sign(_numbers_by_name(source, values)[name]):
        return values
    ours = next(filter(is_variance_name, words))
    source.warn(f"By the file's name, {shown(name)} is taken for the measure {ours}.")
    return {place: ours}


def found_returns(
    source: TabularSource, values: Mapping[int, str], symbol: int | None
) -> dict[str, Meaning]:
    """The column of returns by its name, in a table that has neither prices nor variances.

    Another series with a sign, such as order flow, would displace the returns of an asset that the
    lake has. So its name or the file's must say returns, or it must stand alone under a ticker or
    a price's name.
    """
    table, options = source.table, source.options
    signed = {at: name for at, name in values.items() if "-" in "".join(table.examples(at))}
    others = [name for at, name in values.items() if at not in signed]
    if not signed or options.attach_to or options.unit in ("price", "none"):
        return {}
    known = [meaning for meaning in map(known_meaning, values.values()) if meaning]
    if any(map(known_meaning, others)) or any(meaning.unit != "price" for meaning in known):
        return {}
    if options.unit not in RETURN_UNITS and any(map(is_variance_name, values.values())):
        return {}
    columns = _numbers_by_name(source, values, symbol)
    names = [name for name, own in columns.items() if changes_sign(own)]
    if any(wanders(own, is_wild=True) for own in columns.values()):
        # Beside several prices, only returns that bear no asset's name are the table's own.
        names = list(filter(RETURN_WORDS.fullmatch, names))
    is_new_asset = symbol is None and not options.symbol
    is_alone = len(values) == 1 and (
        bool(known or options.unit)
        or is_return_name(source.member.stem)
        or (is_new_asset and not any(map(str.islower, "".join(names))))
    )
    names = names if is_alone else list(filter(is_return_name, names))
    if not names or (symbol is None and not _are_one_series([columns[name] for name in names])):
        return {}
    return {names[0]: as_returns(source, {names[0]: columns[names[0]]})}


def _are_one_series(columns: list[pl.Series]) -> bool:
    """Whether they all have the first one's signs, as log and simple returns have."""
    signs = [own.sign().tail(min(map(len, columns))) for own in columns]
    return all((own == signs[0]).sum() > 0.95 * len(own) for own in signs)


def beside_a_close(
    source: TabularSource, values: dict[int, str], returns: Mapping[str, Meaning]
) -> dict[int, str]:
    """Leaves out what charts and portals put beside prices: figures such as 1.2M or 3%,
    indicators that share a name, further prices such as a day's average, and open interest."""
    keys = Counter(map(snake_case, values.values()))
    meanings = {place: returns.get(name) or known_meaning(name) for place, name in values.items()}
    closes = [at for at, meaning in meanings.items() if meaning and meaning.measure == "close"]
    if not closes and not returns:
        return values

    def is_clutter(place: int, name: str) -> bool:
        if place in closes:
            return name_key(name) == "price" and len(closes) > 1
        if meanings[place] or is_variance_name(name):
            return False
        is_abbreviated = any(map(_ABBREVIATED.fullmatch, source.table.examples(place)))
        return is_abbreviated or keys[snake_case(name)] > 1

    values = {place: name for place, name in values.items() if not is_clutter(place, name)}
    if source.options.unit in LEVEL_UNITS or source.options.attach_to:
        return values
    unknown = [
        place
        for place, name in values.items()
        if not (meanings[place] or is_variance_name(name) or name_key(name) in UNUSED)
    ]
    others = [at for at in unknown if not _OF_VOLATILITY.search(snake_case(values[at]))]
    # A download of prices also has turnover, ratios and the like, under any name.
    if any(map(is_variance_name, values.values())):
        others = _further_prices(source, closes[0], others) if closes else []
    if others:
        listed = ", ".join(shown(values.pop(place)) for place in others)
        source.warn(
            f"These columns are not taken for measures of volatility: {listed}. "
            "--column NAME=ext_NAME keeps one as an instrument."
        )
    return values


def _further_prices(source: TabularSource, close: int, places: list[int]) -> list[int]:
    """The columns that stay near the close, or whose ratio to it moves as little as prices do."""
    if not places or (numbers := numbers_of(source, [close, *places])).height < FEWEST_TO_TELL:
        return []
    level = pl.when(pl.col(str(close)) > 0).then(pl.col(str(close)).log())

    def is_price(own: pl.Expr) -> pl.Expr:
        gap = pl.when(own > 0).then(own.log()) - level
        is_near = gap.abs().median() < _NEAR_THE_CLOSE
        moves_with_it = gap.diff().abs().mean() < 1.5 * level.diff().abs().mean()
        return (own.min() >= 0) & (is_near | moves_with_it)

    found = numbers.select(is_price(pl.col(str(at))).alias(str(at)) for at in places)
    return [place for place, does in zip(places, found.row(0), strict=True) if does]
