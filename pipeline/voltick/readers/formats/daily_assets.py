"""Whether a daily table's columns are assets, and then what they hold."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from voltick.inputs.cells import Question, Settings, shown
from voltick.inputs.names import (
    is_variance_like,
    is_variance_name,
    snake_case,
    words_of,
)
from voltick.inputs.signs import changes_sign
from voltick.readers.daily_dates import first_days
from voltick.readers.daily_returns import as_returns
from voltick.readers.daily_units import (
    FEWEST_TO_TELL,
    RETURN_UNITS,
    Meaning,
    fitting_units,
    fluctuates,
    known_meaning,
    wanders,
)
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.labels import numbers_of
from voltick.readers.roles import (
    listed_columns,
)
from voltick.readers.tabular import TabularSource

OF_VOLATILITY = re.compile(
    r"volat|vix|varian[cz]|sigma|garch|stdev|(real|impl|hist|ann)[a-z]*_?(vol(?!um)|var)"
    r"|(^|_)(vx[a-z]{1,3}|vdax|vstoxx|std|sd|[irh]v|[irh]vol|qv)\d*[dm]?(_|$)"
)

_RV_OF_A_TICKER = re.compile(
    r"(?i:rv)[_ .](?!POS|NEG|PLUS|MINUS|UP$|DOWN|LAG|DAY|DAILY|WEEK|MONTH|NIGHT|CC$|OC$)"
    r"([A-Z]([A-Z]|\d{3})[A-Z\d.]*)"
)

_COIN = re.compile(r"(?i)btc|xbt|bitcoin|eth(ereum)?\b|.{3,}usdt$")
_STEP_OF_VOLATILITY, _LARGEST_DAILY_PERCENT = (0.15, 0.33), 10

Columns = Mapping[str, pl.Series]


def asset_columns(
    source: TabularSource, values: Mapping[int, str], layout: DailyLayout, has_dates: bool
) -> tuple[Mapping[int, str], Meaning] | None:
    """The columns that are one asset each and what they hold; None if they are measures.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.
    layout
        The known layout, if any.
    has_dates
        Whether it has dates.

    Returns
    -------
    tuple or None
    """
    options = source.options
    # One setting may serve a whole folder, so plain evidence of measures outweighs it.
    if layout is not daily_layouts.PLAIN or source.table.has("open", "high", "low", "close"):
        return None
    is_told = options.layout == "assets"
    if not is_told and (options.layout or options.symbol or options.attach_to or len(values) == 1):
        return None
    if not is_told and (tickers := _tickers_after_rv(values)):
        _taken_for_assets(source, values, values.values())
        return tickers, Meaning("ext_rv")
    columns = numbers_by_name(source, values)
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
    if are_coins := "daily_percent" in units[:-1] and _are_coins_volatilities(source, columns):
        units = ["daily_percent"]
    is_shown = is_long and (units == ["variance"] or bool(prices) or are_coins)
    # The persistence of logs is the same in every unit of variance or volatility.
    needs_no_unit = not has_dates and bool(units) and "price" not in units
    are_variances = is_long and units == ["variance"] and _are_alike(columns)
    are_variances = are_variances and all(map(fluctuates, columns.values()))
    if (are_tickers or prices or are_variances) and (options.unit or is_shown or needs_no_unit):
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
    if not are_tickers and (units != ["price"] or any(map(is_no_price, columns.values()))):
        choices = [{"layout": "measures"}, *(choices if _are_alike(columns) else ())]
    raise Question(cause, advice, *choices, is_choice=True)


def _are_coins_volatilities(source: TabularSource, columns: Columns) -> bool:
    """A coin moves by several percent in a day, not in a year. The log of its daily variance
    would take steps twice as large."""
    if not any(map(_COIN.match, columns)):
        return False
    steps = [own.filter(own > 0).log().diff().abs().median() for own in columns.values()]
    usual = pl.Series(steps, dtype=pl.Float64).median()
    if not isinstance(usual, float) or not _STEP_OF_VOLATILITY[0] < usual < _STEP_OF_VOLATILITY[1]:
        return False
    days = first_days(source)
    is_of_a_day = (pl.concat(columns.values()) < _LARGEST_DAILY_PERCENT).mean()
    is_every_day = len(days) > FEWEST_TO_TELL and (abs(np.diff(days)) == 1).mean() > 0.95
    return bool(is_every_day and isinstance(is_of_a_day, float) and is_of_a_day > 0.5)


def _tickers_after_rv(values: Mapping[int, str]) -> dict[int, str]:
    """If every column is named like RV_QRS, and none like a part or a lag of one variance."""
    found = {
        at: match[1] for at, name in values.items() if (match := _RV_OF_A_TICKER.fullmatch(name))
    }
    return found if len(found) == len(values) else {}


def _taken_for_assets(
    source: TabularSource, values: Mapping[int, str], names: Collection[str]
) -> dict[int, str]:
    source.warn("Each column is taken for an asset; if they are measures, set layout.")
    if others := [shown(name) for name in values.values() if name not in names]:
        source.warn(f"These columns are unlike the assets', and are left out: {', '.join(others)}.")
    return {place: name for place, name in values.items() if name in names}


def without_copies(source: TabularSource, values: Mapping[int, str]) -> dict[int, str]:
    """Leaves out a column that repeats an earlier one's name and, but for rounding, its values.

    Parameters
    ----------
    source
        The table.
    values
        The names of its assets, by their places.

    Returns
    -------
    dict
    """
    first = {name: place for place, name in reversed(list(values.items()))}
    if len(first) == len(values):
        return dict(values)
    numbers = numbers_of(source, values)

    def is_copy(place: int, earlier: int) -> bool:
        ratios = numbers[str(place)] / numbers[str(earlier)]
        return place != earlier and bool(ratios.drop_nans().is_between(0.999, 1.001).all())

    return {place: name for place, name in values.items() if not is_copy(place, first[name])}


def _assets_returns(columns: Columns) -> Columns:
    """The columns of returns, if hardly any column is something else."""
    filled = [own for own in columns.values() if len(own) >= FEWEST_TO_TELL]
    returns = {name: own for name, own in columns.items() if changes_sign(own)}
    has_prices = any(wanders(own, is_wild=True) for own in filled)
    is_most = len(returns) > 1 and len(returns) >= 0.75 * len(filled)
    return returns if is_most and not has_prices else {}


def _assets_prices(columns: Columns, stated: str | None) -> Columns:
    """All columns if they are prices, or else those that are, beside returns and a few others."""
    unsigned = {
        name: own
        for name, own in columns.items()
        if not changes_sign(own) and "volume" not in words_of(name)
    }
    wandering = {name: own for name, own in unsigned.items() if wanders(own, is_wild=True)}
    plain = {name: own for name, own in wandering.items() if not _is_of_volatility(name)}
    for chosen in (unsigned, wandering, plain):
        is_most = len(chosen) > 1 and 2 * len(chosen) + (len(chosen) > 2) > len(unsigned)
        if is_most and _are_prices(
            chosen, [stated] if stated else fitting_units([*chosen.values()])
        ):
            return {**_named_alike(chosen, unsigned), **chosen}
    return {}


def _named_alike(prices: Columns, columns: Columns) -> Columns:
    """A managed currency moves unlike a price, but is named as the others are: yuan_to_usd."""
    shared = set.intersection(*map(words_of, prices)) if len(prices) < len(columns) else set()
    return {
        name: own
        for name, own in columns.items()
        if shared and shared <= words_of(name) and own.n_unique() > 1 and not is_no_price(own)
    }


def _is_of_volatility(name: str) -> bool:
    return bool(OF_VOLATILITY.search(snake_case(name)))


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
        _is_of_volatility(name) or is_no_price(own) for name, own in columns.items()
    )
    return sum(fits) >= 0.7 * len(fits) and not has_others


def _is_near(first: pl.Series, second: pl.Series) -> bool:
    return (first / second).is_between(0.95, 1.05).sum() > len(first) / 2


def numbers_by_name(
    source: TabularSource, values: Mapping[int, str], symbol: int | None = None
) -> Columns:
    """One asset's first values in each column, without the empty ones.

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
    numbers = numbers_of(source, values, symbol)
    return {name: numbers[str(place)].drop_nulls() for place, name in values.items()}


def is_no_price(series: pl.Series) -> bool:
    """Whether it moves as a variance does, or is negative at times.

    Parameters
    ----------
    series
        One asset's values.

    Returns
    -------
    bool
    """
    return fluctuates(series) or bool((series < 0).any())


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
    return any(map(is_no_price, variances)) and not _are_alike(columns)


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
