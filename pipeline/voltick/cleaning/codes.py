"""What the condition codes of trades and quotes mean."""

from collections.abc import Callable

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools
from voltick.numerics.text_codes import encode
from voltick.settings.cleaning import CleaningSettings


def satisfies(column: pl.Series, test: Callable[[str], bool]) -> Bools:
    """``test`` of every row, evaluated once for each distinct value."""
    codes, labels = encode(column)
    verdicts = np.array([test(label) for label in labels])
    return np.ones(len(codes), bool) if verdicts.all() else verdicts.take(codes)


def is_regular_sale(condition: str, settings: CleaningSettings) -> bool:
    allowed = set(settings.sale_conditions) - {"I"} | set(" I" if settings.odd_lots else " ")
    return set(condition) <= allowed


def is_normal_quote(condition: str, settings: CleaningSettings) -> bool:
    """The filter of Holden and Jacobsen (2014), Journal of Finance 69(4)."""
    code = condition.strip()
    if code.isdecimal():
        return int(code) not in settings.bad_quote_modes
    return set(code) <= {" ", *settings.quote_conditions}
