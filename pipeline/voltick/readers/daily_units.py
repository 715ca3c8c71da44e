"""What each series of a daily table is: its name with us, its unit and how to convert it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.inputs.names import is_variance_like, is_variance_name, name_key, snake_case
from voltick.inputs.reversion import rolling_window
from voltick.numerics.segments import Floats
from voltick.readers.context import SourceStream

TRADING_DAYS = 252
ANNUAL_UNITS = ("annual_volatility", "annual_percent")
TO_VARIANCE = {
    "variance": (False, 1),
    "volatility": (True, 1),
    "daily_percent": (True, 10_000),
    "annual_volatility": (True, TRADING_DAYS),
    "annual_percent": (True, TRADING_DAYS * 10_000),
    "percent_squared": (False, 10_000),
}
"""Whether a unit is squared first, and what it is then divided by."""
RETURN_UNITS = {
    "log_return": (False, False),
    "simple_return": (True, False),
    "log_percent": (False, True),
    "simple_percent": (True, True),
}
"""Whether returns are simple, and whether they are in percent."""
LEVEL_UNITS = (*TO_VARIANCE, "none")
"""Those of series that are neither prices nor returns."""
_PLAUSIBLE_VARIANCE = (1e-7, 2.5e-3)
"""Typical daily volatilities from 0.03% to 5%."""
_IMPOSSIBLE_VARIANCE = 0.02
_CODES_FOR_MISSING = [-1.0, -9.0, -99.0, -99.99, -999.0, -9999.0, -99999.0]
_IN_PERCENT = 0.1
"""A wild coin's usual return is half of this, and a currency's, in percent, three times it."""
MOSTLY_POSITIVE = 0.95
FEWEST_TO_TELL = 20
_LEAST_MOVE_OF_VOLATILITY, _LARGEST_MOVE_OF_PRICES = 0.02, 0.05
_LARGEST_SMOOTH_MOVE = 0.1
PRICES = {
    "close": ("close", "closeprice", "closingprice", "closelast", "price", "pxlast", "prccd"),
    "open": ("open", "openprice"),
    "adj_close": ("adjclose", "adjustedclose", "adjusted", "closeadj"),
}
LAST_PRICES = ("settle", "settlement", "last", "lastprice", "ltp", "tradeprice")
"""What stands in for a close, the best first."""
_RETURNS = {
    "ret_cc": ("rcc", "logreturn", "logreturns", "logret"),
    "ret_oc": ("roc", "opentoclose"),
}
UNUSED = ("high", "low", "volume", "dividends", "stocksplits", "capitalgains", "transactions")


@dataclass(frozen=True)
class Meaning:
    measure: str
    unit: str | None = None
    """None leaves it to the user's ``unit``, or to the name and the values."""
    is_root: bool = False
    divisor: float = 1
    prepare: Callable[[pl.Expr], pl.Expr] | None = None


def known_meaning(name: str) -> Meaning | None:
    """Prices, log returns, and series that already bear our names."""
    from voltick.measures.catalogue import CLAIMED_NAMES

    key, ours = name_key(name), snake_case(name)
    for unit, table in (("price", PRICES), ("return", _RETURNS)):
        for measure, keys in table.items():
            if key in keys:
                return Meaning(measure, unit)
    if (info := CLAIMED_NAMES.get(ours)) is not None:
        if info.unit == "variance":
            return Meaning(ours)
        by_transform = "none" if info.transform == "none" else "unstated"
        return Meaning(ours, "return" if info.unit == "log_return" else by_transform)
    return Meaning(ours) if ours == "ext" or ours.startswith("ext_") else None


def fluctuates(values: pl.Series) -> bool:
    """Whether it is positive and moves from day to day as a variance does, and no price."""
    is_positive = (values >= 0).sum() >= MOSTLY_POSITIVE * values.count()
    return is_positive and _usual_move(values) > _LARGEST_MOVE_OF_PRICES


def wanders(values: pl.Series, is_wild: bool) -> bool:
    """Whether it moves as a price does: as often up as down, and with no memory.

    A rolling volatility mostly creeps and sometimes leaps, and a fitted one mostly falls.
    ``is_wild`` allows for the moves of coins.
    """
    steps = values.filter(values > 0).log().diff().drop_nulls().to_numpy()
    steps = steps[steps != 0]
    if len(steps) < 3 * FEWEST_TO_TELL or (values < 0).any():
        return False
    usual, rises = np.median(np.abs(steps)), steps > 0
    slack = 0.06 + len(steps) ** -0.5
    is_fair = max(abs(rises.mean() - 0.5), abs((rises[1:] == rises[:-1]).mean() - 0.5)) < slack
    largest = _LARGEST_MOVE_OF_PRICES if is_wild else _LEAST_MOVE_OF_VOLATILITY
    return bool(is_fair and usual < largest and _are_even(np.abs(steps), usual))


def _are_even(sizes: Floats, usual: float) -> bool:
    """A coin has calm and wild years, so its steps are also held against their neighbours."""
    if np.quantile(sizes, 0.9) < 4 * usual:
        return True
    nearby = pl.Series(sizes).rolling_median(FEWEST_TO_TELL, center=True).to_numpy()
    return bool(np.nanquantile(sizes / nearby, 0.9) < 4)


def is_smoothed(values: pl.Series) -> bool:
    """Whether it is a volatility over a window of days, or one that a model has fitted.

    A day's own measure is noisy, so the next day takes back a part of each step. A window's steps
    last, and are small but for the days on which a large return enters or leaves it.

    Parameters
    ----------
    values
        One asset's series, in the order of its days or in reverse.

    Returns
    -------
    bool
    """
    steps = values.filter(values > 0).log().diff().drop_nulls().to_numpy()
    if len(steps) < 2 * FEWEST_TO_TELL or (values < 0).any():
        return False
    usual, large = np.quantile(np.abs(steps), [0.5, 0.9])
    do_last = steps[1:] @ steps[:-1] > -0.2 * (steps @ steps)
    leaps = large > 3.2 * usual and len(steps) >= 5 * FEWEST_TO_TELL
    return bool(do_last and (usual < _LARGEST_SMOOTH_MOVE or leaps))


def in_percent(values: pl.Series) -> bool:
    """Whether returns are too large to be fractions.

    Parameters
    ----------
    values
        One asset's returns.

    Returns
    -------
    bool
    """
    typical = values.filter(values != 0).abs().median()
    return isinstance(typical, float) and typical > _IN_PERCENT


def _usual_move(values: pl.Series) -> float:
    return _typical(values.filter(values > 0).log().diff().abs()) or 0


def fitting_units(columns: list[pl.Series]) -> list[str]:
    """The units in which these columns, of one asset each, would be usual market data."""
    values = pl.concat(columns).drop_nulls()
    typical = _typical(values)
    if typical is None or (values >= 0).sum() < MOSTLY_POSITIVE * len(values):
        return ["none"] if (values < 0).sum() >= MOSTLY_POSITIVE * len(values) else []
    moves = sorted(_usual_move(own) for own in columns if len(own) >= FEWEST_TO_TELL)
    move = moves[len(moves) // 2] if moves else _LARGEST_MOVE_OF_PRICES
    may_be_price = move <= _LARGEST_MOVE_OF_PRICES and not all(map(rolling_window, columns))
    if may_be_price and move < _LEAST_MOVE_OF_VOLATILITY and typical > 1:
        return ["price"]
    units = [
        unit
        for unit, (is_root, divisor) in TO_VARIANCE.items()
        if 1e-6 < (typical * typical if is_root else typical) / divisor < 1e-2
    ]
    return [*units, "price"] if may_be_price else units


def convert(
    source: SourceStream, name: str, meaning: Meaning, values: pl.Series
) -> tuple[pl.Series, str]:
    """The values in our units, and that unit."""
    value = pl.first()
    if meaning.prepare:
        values = values.to_frame().select(meaning.prepare(value)).to_series()
    if meaning.unit is None:
        meaning = _with_unit(source, name, meaning, values)
    if meaning.is_root or meaning.unit == "price":
        # Squaring would hide a code for a missing value, such as -99.
        # A negative close is kept for the checks, since some prices do go through zero.
        is_void = values < 0 if meaning.is_root else values <= 0
        if meaning.measure == "close":
            is_void &= (values == 0) | values.is_in(_CODES_FOR_MISSING)
        is_void = is_void.fill_null(False)
        values = values.set(is_void, None) if is_void.any() else values
    numbers = values.to_numpy()
    numbers = (numbers.clip(max=1e150) ** 2 if meaning.is_root else numbers) / meaning.divisor
    values = pl.Series("value", numbers, nan_to_null=True)
    values = values.set(values.is_infinite().fill_null(False), None)
    typical = _typical(values)
    if meaning.unit == "variance" and typical and not 1e-9 < typical < _IMPOSSIBLE_VARIANCE:
        source.warn(
            f"{shown(name)} implies a typical daily volatility of {100 * typical**0.5:.3g}%. "
            "Check its unit."
        )
    if meaning.unit == "return" and FEWEST_TO_TELL <= (values > 0).sum() == values.count():
        cause = f"{shown(name)} is always positive, so holds no returns"
        raise Question(cause, "Keep it under another name", {"columns": {name: "ext"}})
    if meaning.unit == "return" and not meaning.prepare and in_percent(values):
        source.warn(f"The log returns in {shown(name)} are in percent, and are divided by 100.")
        values /= 100
    assert meaning.unit is not None
    return values, meaning.unit


def _typical(values: pl.Series) -> float | None:
    median = values.filter(values > 0).median()
    return median if isinstance(median, float) else None


def _with_unit(source: SourceStream, name: str, meaning: Meaning, values: pl.Series) -> Meaning:
    measure, stated = meaning.measure, source.options.unit
    is_ours = measure != "ext" and not measure.startswith("ext_")
    typical, is_positive = _typical(values), (values >= 0).sum() >= MOSTLY_POSITIVE * values.count()
    if stated == "price" and measure == "ext":
        return Meaning("close", "price")
    if stated == "none":
        if is_positive and not source.options.attach_to:
            source.warn(
                "With the unit none no logs are taken, so persistence is that of the levels. For a "
                "variance or a volatility, give its unit instead."
            )
        return Meaning(measure, "none")
    if stated in TO_VARIANCE:
        if is_positive:
            return Meaning(measure, "variance", *TO_VARIANCE[stated])
        source.warn(f"{shown(name)} is often negative, so the unit {stated} is not applied to it.")
        return Meaning(measure, "none")
    if not is_ours and not is_positive and is_variance_name(measure):
        source.warn(f"{shown(name)} is often negative, so it is taken to be in logs already.")
        return Meaning(measure, "none")
    if is_ours and typical and typical > _PLAUSIBLE_VARIANCE[1] * 2:
        cause = f"{shown(name)} is typically {typical:.3g}, which is high for a daily variance"
        advice = f"Give its unit, one of {', '.join(TO_VARIANCE)}"
        units = (unit for unit in fitting_units([values]) if unit != "price")
        raise Question(cause, advice, *({"unit": unit} for unit in units), is_choice=True)
    is_plausible = typical and _PLAUSIBLE_VARIANCE[0] < typical < _PLAUSIBLE_VARIANCE[1]
    is_variance = is_ours or (is_variance_like(measure) and is_plausible and is_positive)
    return Meaning(measure, "variance" if is_variance else "unstated")
