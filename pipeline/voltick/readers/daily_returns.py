"""Daily returns as they are saved: log or simple, as fractions or in percent."""

import re
from collections.abc import Mapping

import polars as pl

from voltick.inputs.names import snake_case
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


def as_returns(source: SourceStream, columns: Mapping[str, pl.Series]) -> Meaning:
    """The meaning of columns of returns in one unit: the user's, else the one that they show.

    Parameters
    ----------
    source
        Gives the setting ``unit``, and gets a warning of what was decided.
    columns
        Their values by name. Nothing in the values tells log returns from simple ones, so they
        are log returns unless the names say otherwise.

    Returns
    -------
    Meaning
    """
    unit: str = source.options.unit or ""
    if unit not in RETURN_UNITS:
        names = " ".join(map(snake_case, [*columns, source.member.stem]))
        is_simple = bool(_SIMPLE.search(names)) and not _LOG.search(names)
        is_percent = 2 * sum(map(in_percent, columns.values())) > len(columns)
        unit = next(name for name, own in RETURN_UNITS.items() if own == (is_simple, is_percent))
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
