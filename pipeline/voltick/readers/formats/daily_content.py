"""One asset's daily columns, told by their values: symbols, prices or measures."""

import re
from collections import Counter
from collections.abc import Mapping

import polars as pl

from voltick.inputs.cells import shown
from voltick.inputs.names import (
    is_variance_name,
    name_key,
    snake_case,
    words_of,
)
from voltick.inputs.reversion import lasting_share, rolling_window
from voltick.inputs.signs import changes_sign
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers import content
from voltick.readers.daily_returns import is_return_name
from voltick.readers.daily_units import (
    FEWEST_TO_TELL,
    LAST_PRICES,
    LEVEL_UNITS,
    UNUSED,
    Meaning,
    fitting_units,
    is_smoothed,
    known_meaning,
    wanders,
)
from voltick.readers.formats.daily_assets import OF_VOLATILITY, is_no_price, numbers_by_name
from voltick.readers.formats.daily_bars import with_open_before_close
from voltick.readers.labels import asset_places, cells_of, numbers_of, tells_apart
from voltick.readers.problems import as_flags
from voltick.readers.roles import (
    in_their_true_order,
    warn_of_roles_by_content,
)
from voltick.readers.tabular import TabularSource

_ABBREVIATED = re.compile(r".*\d ?[%KMB万亿億]")
_NO_PRICE = re.compile(r"vol|vx|var|std|^iv|yield|^rf$")
_PRICE_WORDS = {"close", "closing", "price", "last", "nav", "prc", "bid", "mid"}
_NO_CLOSE_WORDS = {"prev", "previous", "pre", "adj", "adjusted", "time", "date", "lag", "log"}
_NEAR_THE_CLOSE = 0.1
_LATER_ROWS = 100
_LASTING = 0.7


def symbol_by_content(source: TabularSource, keys: Mapping[str, int]) -> dict[str, int]:
    """The column that tells apart the rows of one date.

    Parameters
    ----------
    source
        The table.
    keys
        The places of its date and other keys.

    Returns
    -------
    dict
    """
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


def without_smoothed(
    source: TabularSource, values: dict[int, str], symbol: int | None
) -> dict[int, str]:
    """Leaves out a smoothed volatility if prices or returns can give the answer instead, since
    its persistence is that of the smoothing.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.
    symbol
        The place of its symbols, if it has any.

    Returns
    -------
    dict
    """
    options = source.options
    named = {at: n for at, n in values.items() if is_variance_name(n) and not known_meaning(n)}
    if len(values) == 1 and not named and not any(map(known_meaning, values.values())):
        ((name, own),) = numbers_by_name(source, values, symbol).items()
        if not (own < 0).any() and (window := rolling_window(own)):
            source.warn(
                f"{shown(name)} is an average over {window} days, and its persistence is the "
                "smoothing's. Prices or a measure of each single day would give the asset's."
            )
    if not named or options.unit in LEVEL_UNITS or options.attach_to or options.layout == "assets":
        return values
    # Among tickers, RV is one.
    if all(map(str.isupper, values.values())) and not source.table.has("close") and len(values) > 1:
        return values
    columns = numbers_by_name(source, named, symbol)
    if not (smoothed := [name for name, own in columns.items() if is_smoothed(own)]):
        return values
    rest = {place: name for place, name in values.items() if name not in smoothed}
    others = numbers_by_name(source, rest, symbol) if rest else {}
    cause = f"{shown(smoothed[0])} is smoothed over days, and its persistence is the smoothing's."
    if not any(
        changes_sign(own) if is_return_name(name) else _may_be_close(name, own)
        for name, own in others.items()
    ):
        if len(smoothed) == len(named):
            source.warn(f"{cause} Prices or a measure of each single day would give the asset's.")
        return values
    kept = as_flags({"columns": {name: f"ext_{snake_case(name)}" for name in smoothed}})
    source.warn(f"{cause} It is left out, unless you pass {kept}.")
    return rest


def with_found_close(
    source: TabularSource, values: dict[int, str], symbol: int | None
) -> dict[int, str]:
    """Finds the close of a table that names none: a last price, that of four columns which make
    a bar, or a lone series that can only be a price.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.
    symbol
        The place of its symbols, if it has any.

    Returns
    -------
    dict
    """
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
    roles = with_open_before_close(source, roles)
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


def _may_be_close(name: str, values: pl.Series) -> bool:
    return bool(words_of(name) & _PRICE_WORDS) or _is_price(name, values, is_alone=False)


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
    numbers = numbers_by_name(source, series, symbol) if series else {}
    prices = [name for name, own in numbers.items() if _is_price(name, own, len(series) == 1)]
    are_tickers = symbol is None and all(map(str.isupper, numbers))
    for name in numbers.keys() - prices:
        is_index = are_tickers and OF_VOLATILITY.search(snake_case(name))
        if is_index or _may_be_measure(numbers[name]):
            return {}
    named = [name for name in prices if words_of(name) & _PRICE_WORDS]
    if named and all(_move_as_one(numbers[named[0]], numbers[name]) for name in prices):
        prices = named[:1]
    return next(({"close": at} for at, name in series.items() if [name] == prices), {})


def _may_be_measure(values: pl.Series) -> bool:
    """A volume fluctuates as a variance does, but is whole or large."""
    is_count = not (values % 1).sum() or (values > 1000).sum() > len(values) / 2
    return is_no_price(values) and _is_lively(values) and not is_count and not changes_sign(values)


def _is_lively(values: pl.Series) -> bool:
    return (values.diff() != 0).sum() > len(values) / 3


def _is_price(name: str, values: pl.Series, is_alone: bool) -> bool:
    if _NO_PRICE.search(name_key(name)) or OF_VOLATILITY.search(snake_case(name)):
        return False
    units = fitting_units([values])
    if "price" not in units:
        return False
    if wanders(values, is_wild=not is_alone or lasting_share(values) > _LASTING):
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
    """A lone series that is no price is what its file's name says: a variance or a volatility.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.

    Returns
    -------
    dict
    """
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
    if changes_sign(numbers_by_name(source, values)[name]):
        return values
    ours = next(filter(is_variance_name, words))
    source.warn(f"By the file's name, {shown(name)} is taken for the measure {ours}.")
    return without_smoothed(source, {place: ours}, None)


def beside_a_close(
    source: TabularSource, values: dict[int, str], returns: Mapping[str, Meaning]
) -> dict[int, str]:
    """Leaves out what charts and portals put beside prices: figures such as 1.2M or 3%,
    indicators that share a name, further prices such as a day's average, and open interest.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.
    returns
        What ``found_returns`` gave.

    Returns
    -------
    dict
    """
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
    others = [at for at in unknown if not OF_VOLATILITY.search(snake_case(values[at]))]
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
