"""What each series of a daily table is: its name with us, its unit and how to convert it."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.inputs.names import name_key
from voltick.readers.context import SourceStream

TRADING_DAYS = 252
_TO_VARIANCE = {
    "variance": (False, 1),
    "volatility": (True, 1),
    "annual_volatility": (True, TRADING_DAYS),
    "annual_percent": (True, TRADING_DAYS * 10_000),
    "percent_squared": (False, 10_000),
}
"""Whether a unit is squared first, and what it is then divided by."""
_PLAUSIBLE_VARIANCE = (1e-7, 2.5e-3)
"""Typical daily volatilities from 0.03% to 5%."""
_IMPOSSIBLE_VARIANCE = 0.02
_CODES_FOR_MISSING = [-1.0, -9.0, -99.0, -99.99, -999.0, -9999.0, -99999.0]
MOSTLY_POSITIVE = 0.95
_VARIANCE_LIKE = re.compile(
    r"(rv|rk|bv|bpv|medrv|minrv|tsrv|msrv|rsv|rrv|qmle)(\d+[a-z]*)?(_.*)?|(reali[sz]ed_?)(var|variance|kernel)(_.*)?"
    r"|variance|rvar"
)
PRICES = {
    "close": ("close", "closeprice", "closingprice", "closelast", "price", "pxlast"),
    "open": ("open", "openprice"),
    "adj_close": ("adjclose", "adjustedclose", "adjusted", "closeadj"),
}
_RETURNS = {"ret_cc": ("rcc", "logreturn", "logret"), "ret_oc": ("roc", "opentoclose")}
UNUSED = ("high", "low", "volume", "dividends", "stocksplits", "capitalgains", "transactions")


@dataclass(frozen=True)
class Meaning:
    measure: str
    unit: str | None = None
    """None leaves it to the user's ``unit``, or to the name and the values."""
    is_root: bool = False
    divisor: float = 1
    prepare: Callable[[pl.Expr], pl.Expr] | None = None


def snake_case(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).lower()
    return re.sub(r"[\W_]+", "_", plain).strip("_")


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


def is_variance_like(name: str) -> bool:
    return bool(_VARIANCE_LIKE.fullmatch(snake_case(name).removeprefix("ext_")))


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
    if meaning.unit == "return" and typical and typical > 0.15:
        cause = (
            f"the log returns in {shown(name)} are typically {typical:.2g}, so look like percent"
        )
        raise Question(
            cause, "Divide them by 100, or leave them out", {"columns": {name: "ignore"}}
        )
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
        return Meaning(measure, "none")
    if stated in _TO_VARIANCE:
        if is_positive:
            return Meaning(measure, "variance", *_TO_VARIANCE[stated])
        source.warn(f"{shown(name)} is often negative, so the unit {stated} is not applied to it.")
        return Meaning(measure, "none")
    if is_ours and typical and typical > _PLAUSIBLE_VARIANCE[1] * 2:
        cause = f"{shown(name)} is typically {typical:.3g}, which is high for a daily variance"
        advice = f"Give its unit, one of {', '.join(_TO_VARIANCE)}"
        raise Question(cause, advice, {"unit": "percent_squared"})
    is_plausible = typical and _PLAUSIBLE_VARIANCE[0] < typical < _PLAUSIBLE_VARIANCE[1]
    is_variance = is_ours or (is_variance_like(measure) and is_plausible and is_positive)
    return Meaning(measure, "variance" if is_variance else "unstated")
