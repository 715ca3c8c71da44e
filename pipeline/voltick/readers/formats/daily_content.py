"""What a daily table's columns are, told by their values: assets, symbols, prices or measures."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from voltick.inputs.cells import Question, Settings, shown
from voltick.inputs.names import (
    is_variance_like,
    is_variance_name,
    name_key,
    snake_case,
)
from voltick.inputs.numbers import as_numbers
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers import content
from voltick.readers.daily_units import (
    FEWEST_TO_TELL,
    UNUSED,
    fitting_units,
    fluctuates,
    known_meaning,
    wanders,
)
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.labels import asset_places, cells_of, tells_apart
from voltick.readers.roles import (
    in_their_true_order,
    listed_columns,
    warn_of_roles_by_content,
)
from voltick.readers.tabular import TabularSource

_ABBREVIATED = re.compile(r".*\d ?[%KMB万亿億]")
_NO_PRICE = re.compile(r"vol|vix|vx|var|sigma|std|sd|^iv|rate|yield")
_OF_VOLATILITY = re.compile(
    r"volat|vix|varian[cz]|sigma|garch|stdev|(real|impl|hist|ann)[a-z]*_?(vol(?!um)|var)"
    r"|(^|_)(vx[a-z]{1,3}|vdax|vstoxx|std|sd|[irh]v|[irh]vol|qv)\d*[dm]?(_|$)"
)
_LAST_PRICES = ("last", "lastprice", "settle", "settlement")
_NEAR_THE_CLOSE = 0.1
_LATER_ROWS = 100


def is_by_asset(
    source: TabularSource, values: Mapping[int, str], layout: DailyLayout, has_dates: bool
) -> bool:
    options = source.options
    # One setting may serve a whole folder, so plain evidence of measures outweighs it.
    if layout is not daily_layouts.PLAIN or source.table.has("open", "high", "low", "close"):
        return False
    if options.layout:
        return options.layout == "assets"
    if options.symbol or options.attach_to or len(values) == 1:
        return False
    columns = _numbers_by_name(source, values)
    if _are_measures(columns) or _are_returns_and_measures(columns):
        return False
    are_tickers = all(name.isupper() for name in columns)
    units = [options.unit] if options.unit else fitting_units(list(columns.values()))
    is_long = len(source.table.sample) >= FEWEST_TO_TELL
    are_prices = options.unit in (None, "price") and _are_prices(columns, units, are_tickers)
    units = ["price"] if are_prices else units
    is_shown = is_long and (units == ["variance"] or are_prices)
    # The persistence of logs is the same in every unit of variance or volatility.
    needs_no_unit = not has_dates and bool(units) and "price" not in units
    if (are_tickers or are_prices) and (options.unit or is_shown or needs_no_unit):
        source.warn("Each column is taken for an asset; if they are measures, set layout.")
        if is_shown and not options.unit:
            source.options = options.model_copy(update={"unit": units[0]})
            source.warn(f"The values show that the unit is {units[0]}; --unit gives another.")
        return True
    cause = f"the columns could be assets or measures: {listed_columns(source)}"
    advice = (
        "Say which with --layout, and give their --unit (variance, volatility, daily_percent, "
        "annual_volatility, annual_percent, percent_squared, price, or none for no logs)"
    )
    choices: list[Settings] = [{"layout": "assets", "unit": unit} for unit in units]
    if not are_tickers and (units != ["price"] or any(map(_is_no_price, columns.values()))):
        choices = [{"layout": "measures"}, *(choices if _are_alike(columns) else ())]
    raise Question(cause, advice, *choices, is_choice=True)


def _are_prices(columns: Mapping[str, pl.Series], units: Sequence[str], are_tickers: bool) -> bool:
    """Volatilities that move as little as prices do lie close together, and either do not wander
    or, if implied, move more than most stocks."""
    are_apart = not _are_alike(columns, 5)
    if are_tickers and are_apart and list(units) == ["price"]:
        return True
    if "price" not in units or _are_alike(columns, 1.05):
        return False
    fits = [wanders(own, is_wild=are_apart) for own in columns.values()]
    if are_tickers:
        return sum(fits) >= 0.7 * len(fits)
    return all(fits) and not any(_OF_VOLATILITY.search(snake_case(name)) for name in columns)


def _numbers_by_name(source: TabularSource, values: Mapping[int, str]) -> dict[str, pl.Series]:
    numbers = _numbers(source, values)
    return {name: numbers[str(place)].drop_nulls() for place, name in values.items()}


def _numbers(source: TabularSource, places: Iterable[int]) -> pl.DataFrame:
    """Those of the first block, since the first rows may be empty or fall in a crisis."""
    cells = cells_of(source, {str(place): place for place in places}, is_whole=False)
    return pl.DataFrame([as_numbers(column).alias(column.name) for column in cells])


def _is_signed(values: pl.Series) -> bool:
    return 0.2 * len(values) < (values < 0).sum() < 0.8 * len(values)


def _is_no_price(values: pl.Series) -> bool:
    return fluctuates(values) or bool((values < 0).any())


def _are_measures(columns: Mapping[str, pl.Series]) -> bool:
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


def _are_returns_and_measures(columns: Mapping[str, pl.Series]) -> bool:
    """One measure of several assets is not a return in one column and a variance in the next."""
    returns = [name for name, own in columns.items() if _are_returns(own)]
    others = [name for name in columns if name not in returns]
    return len(returns) == 1 and all(fluctuates(columns[name]) for name in others)


def _are_returns(values: pl.Series) -> bool:
    """Their sign changes about every other day, which that of a log variance does not."""
    changes = (values > 0).cast(pl.Int8).diff().abs().sum()
    return len(values) >= FEWEST_TO_TELL and _is_signed(values) and changes > 0.35 * len(values)


def _are_alike(columns: Mapping[str, pl.Series], factor: float = 30) -> bool:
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


def with_found_close(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """Finds the close of a table that names none: a last price, that of four columns which make
    a bar, or a lone series that can only be a price."""
    named = {name_key(name): at for at, name in values.items() if name_key(name) in BAR_PRICES}
    if (bar := in_their_true_order(source, named)) != named:
        return values | {place: role for role, place in bar.items()}
    names, options = values.values(), source.options
    known = {meaning.measure for meaning in map(known_meaning, names) if meaning}
    if options.layout or known - {"open", "adj_close"} or any(map(is_variance_name, names)):
        return values
    lasts = [place for place, name in values.items() if name_key(name) in _LAST_PRICES]
    if lasts and (source.table.has("open") or not all(map(str.isupper, names))):
        return values | {lasts[0]: "close"}
    roles, is_sure = content.prices_by_content(source.table, list(values))
    if len(source.table.sample) < FEWEST_TO_TELL:
        return values
    if "close" not in roles and (bar := _bar_after_flat_days(source, values)):
        roles, is_sure = bar, True
    if "close" not in roles or not is_sure:
        roles = {} if known or options.unit or options.attach_to else _lone_price(source, values)
    if not roles or any(name_key(values[at]) == "open" for r, at in roles.items() if r != "open"):
        return values
    roles.pop("size", None)
    warn_of_roles_by_content(source, roles)
    return values | {place: role for role, place in roles.items()}


def _bar_after_flat_days(source: TabularSource, values: Mapping[int, str]) -> dict[str, int]:
    """A long history often starts with closes alone, which fill all four columns of its bars."""
    cells = {place: tuple(source.table.examples(place)) for place in values}
    counts = Counter(cells.values())
    places = [place for place, own in cells.items() if counts[own] == len(BAR_PRICES)]
    if len(places) != len(BAR_PRICES):
        return {}
    latest = _numbers(source, places).drop_nulls().tail(_LATER_ROWS)
    numbers = {place: latest[str(place)].to_numpy() for place in places}
    return content.bar_of_later_rows(source.table, numbers) if latest.height else {}


def _lone_price(source: TabularSource, values: Mapping[int, str]) -> dict[str, int]:
    """The only series beside changes, or the only one called a close, if it moves as only prices
    do."""
    series = {at: name for at, name in values.items() if name_key(name) not in UNUSED}
    series = {at: name for at, name in series.items() if "close" in name_key(name)} or series
    if len(series) > 1:
        numbers = _numbers_by_name(source, series)
        series = {at: name for at, name in series.items() if not _is_signed(numbers[name])}
    if len(series) != 1 or _NO_PRICE.search(name_key(*series.values())):
        return {}
    units = fitting_units(list(_numbers_by_name(source, series).values()))
    return {"close": next(iter(series))} if units == ["price"] else {}


def beside_a_close(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """Leaves out what charts and portals put beside prices: figures such as 1.2M or 3%,
    indicators that share a name, further prices such as a day's average, and open interest."""
    keys = Counter(map(snake_case, values.values()))
    meanings = {place: known_meaning(name) for place, name in values.items()}
    closes = [at for at, meaning in meanings.items() if meaning and meaning.measure == "close"]
    if not closes:
        return values

    def is_clutter(place: int, name: str) -> bool:
        if meanings[place] or is_variance_name(name):
            return False
        is_abbreviated = any(map(_ABBREVIATED.fullmatch, source.table.examples(place)))
        return is_abbreviated or keys[snake_case(name)] > 1

    values = {place: name for place, name in values.items() if not is_clutter(place, name)}
    if source.options.unit not in (None, "price") or source.options.attach_to:
        return values
    unknown = [
        place
        for place, name in values.items()
        if not (meanings[place] or is_variance_name(name) or name_key(name) in UNUSED)
    ]
    others = [at for at in unknown if not _OF_VOLATILITY.search(snake_case(values[at]))]
    # A download of prices also has turnover, ratios and the like, under any name.
    if any(map(is_variance_name, values.values())):
        others = _further_prices(source, closes[0], others)
    if others:
        listed = ", ".join(shown(values.pop(place)) for place in others)
        source.warn(
            f"These columns are not taken for measures of volatility: {listed}. "
            "--column NAME=ext_NAME keeps one as an instrument."
        )
    return values


def _further_prices(source: TabularSource, close: int, places: list[int]) -> list[int]:
    """The columns that stay near the close, or whose ratio to it moves as little as prices do."""
    if not places or (numbers := _numbers(source, [close, *places])).height < FEWEST_TO_TELL:
        return []
    level = pl.when(pl.col(str(close)) > 0).then(pl.col(str(close)).log())

    def is_price(own: pl.Expr) -> pl.Expr:
        gap = pl.when(own > 0).then(own.log()) - level
        is_near = gap.abs().median() < _NEAR_THE_CLOSE
        moves_with_it = gap.diff().abs().mean() < 1.5 * level.diff().abs().mean()
        return (own.min() >= 0) & (is_near | moves_with_it)

    found = numbers.select(is_price(pl.col(str(at))).alias(str(at)) for at in places)
    return [place for place, does in zip(places, found.row(0), strict=True) if does]
