"""What the codes of conditions and venues mean."""

from collections.abc import Callable, Sequence
from typing import cast

import polars as pl

from voltick.numerics.text_codes import decode, encode
from voltick.settings.cleaning import CleaningSettings


def as_enum(columns: Sequence[pl.Series], spelling: Callable[[str], str] = str) -> list[pl.Series]:
    """Text columns in one enum, sorted, of their values' ``spelling``; null becomes ""."""
    found = [encode(column) for column in columns]
    shared = pl.Enum(sorted({"", *(spelling(text) for _, texts in found for text in texts)}))
    return [
        decode(codes, pl.Series([spelling(text) for text in texts], dtype=shared))
        for codes, texts in found
    ]


def categories(column: pl.Series) -> pl.Series:
    """The values of a column's enum, by their codes."""
    return cast(pl.Enum, column.dtype).categories


def condition_is(rows: pl.DataFrame, test: Callable[[str], bool]) -> pl.Expr:
    """``test`` of every row's condition, evaluated once for each distinct one."""
    passes = [test(text) for text in categories(rows["condition"])]
    if all(passes):
        return pl.lit(True)
    return pl.lit(pl.Series(passes)).gather(pl.col("condition").to_physical())


def is_set(flag: str) -> pl.Expr:
    """Where a flag or indicator is neither null nor zero."""
    return pl.col(flag).cast(pl.Boolean).fill_null(False)


def venue_code(venue: str) -> str:
    """Nasdaq is Q on one tape and T on the other."""
    code = venue.strip().upper()
    return "T" if code == "Q" else code


def is_regular_sale(condition: str, settings: CleaningSettings) -> bool:
    allowed = set(settings.sale_conditions) - {"I"} | set(" I" if settings.odd_lots else " ")
    return set(condition) <= allowed


def is_normal_quote(condition: str, settings: CleaningSettings) -> bool:
    """The filter of Holden and Jacobsen (2014), Journal of Finance 69(4)."""
    code = condition.strip()
    if code.isdecimal():
        return int(code) not in settings.bad_quote_modes
    return set(code) <= {" ", *settings.quote_conditions}
