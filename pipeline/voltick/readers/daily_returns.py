"""Daily returns as they are saved: log or simple, as fractions or in percent."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np
import polars as pl

from voltick.inputs.names import snake_case
from voltick.numerics.segments import Floats
from voltick.readers.context import SourceStream
from voltick.readers.daily_units import RETURN_UNITS, Meaning, in_percent

RETURN_WORDS = re.compile(
    r"(?i)(?<![a-z])((daily|simple|log|ln)[ _.]?)?(returns?|rets?|rtn)(?![a-z])|(?<![a-z])r(?=_|$)"
)
_IN_OTHER_WORDS = re.compile(
    "retur|retorn|rendi|rendement|rentab|getiri|доходност|收益|報酬|涨跌幅|수익률|change|chg|dlog"
)
_LOG, _SIMPLE = (
    re.compile(r"log|(^|_)ln|对数"),
    re.compile("simple|arith|discrete|pct|change|chg|涨跌幅"),
)
_TRIED, _MOST_TICKS, _FLOAT_ERROR = 40, 2**24, 5e-16


def is_return_name(name: str) -> bool:
    """Whether a column or a file is named as returns are.

    Parameters
    ----------
    name
        As written.

    Returns
    -------
    bool
    """
    return bool(RETURN_WORDS.search(name) or _IN_OTHER_WORDS.search(name.lower()))


def as_returns(
    source: SourceStream, columns: Mapping[str, pl.Series], beside: Iterable[pl.Series] = ()
) -> Meaning:
    """The meaning of columns of returns in one unit: the user's, else the one that they show.

    Parameters
    ----------
    source
        Gives the setting ``unit``, and gets a warning of what was decided.
    columns
        Their values by name. If neither they nor the names tell, they are log returns, unless
        they are in percent to two decimals, as simple returns are published.
    beside
        The table's columns, among which may be the prices that the returns were made from.

    Returns
    -------
    Meaning
    """
    unit: str = source.options.unit or ""
    if unit not in RETURN_UNITS:
        names = " ".join(map(snake_case, [*columns, source.member.stem]))
        is_percent = 2 * sum(map(in_percent, columns.values())) > len(columns)
        first = max(columns.values(), key=len).to_numpy() / (100 if is_percent else 1)
        is_simple = shown_simple = _are_simple(first, beside)
        if shown_simple is None:
            is_published = is_percent and _are_rounded(first, 4)
            is_simple = bool(_SIMPLE.search(names) or is_published) and not _LOG.search(names)
        unit = next(name for name, own in RETURN_UNITS.items() if own == (is_simple, is_percent))
        if shown_simple is None:
            source.warn(
                f"The returns are taken to have the unit {unit}; --unit gives another of "
                f"{', '.join(RETURN_UNITS)}."
            )
    is_simple, is_percent = RETURN_UNITS[unit]
    divisor = 100 if is_percent else 1

    def prepare(value: pl.Expr) -> pl.Expr:
        # A loss of everything or more is a code for a missing value, such as -99.99.
        value = pl.when(value > -0.99 * divisor).then(value / divisor)
        return value.log1p() if is_simple else value

    return Meaning("ret_cc", "return", prepare=prepare)


def _are_simple(returns: Floats, beside: Iterable[pl.Series]) -> bool | None:
    """Whether 1 + r or exp(r) is a ratio of prices; None if neither is seen to be.

    Without prices, the ratio of two is still a fraction of whole ticks, to the last digit.
    """
    largest = returns[np.argsort(-np.abs(returns))[:_TRIED]].clip(-1, 1)
    ratios = {True: 1 + largest, False: np.exp(largest)}
    for column in beside:
        if len(column) > _TRIED and (prices := column.to_numpy()).min() > 0:
            steps = np.append(prices[1:] / prices[:-1], prices[:-1] / prices[1:])
            simple, log = (np.median([abs(steps - x).min() for x in r]) for r in ratios.values())
            if 30 * min(simple, log) < max(simple, log):
                return bool(simple < log)
    if len(largest) < _TRIED or _are_rounded(largest, 10):
        return None
    for is_simple, own in ratios.items():
        errors = [abs(float(Fraction(x).limit_denominator(_MOST_TICKS)) - x) for x in own.tolist()]
        if np.median(errors) < _FLOAT_ERROR:
            return is_simple
    return None


def _are_rounded(values: Floats, decimals: int) -> bool:
    return bool(np.allclose(values, values.round(decimals), rtol=0, atol=1e-14))
