"""Symbols, venues and conditions. Each distinct value is tidied once, not each row."""

import unicodedata
from collections.abc import Callable

import polars as pl

from voltick.inputs.cells import Cells, as_text, shown
from voltick.inputs.symbols import ABSENT, JOINT, plain_symbol


def distinct(column: pl.Series) -> list[str]:
    if (column := column.drop_nulls()).is_empty():
        return []
    if column[0] == column[-1] and (column == column[0]).all():
        return [column[0]]
    if column[0] == column[len(column) // 100]:
        column = column.rle().struct.field("value")
    return column.unique().to_list()


def recode(column: pl.Series, tidy: Callable[[str], str | None]) -> pl.Series:
    column = as_text(column)
    written = distinct(column)
    if (tidied := list(map(tidy, written))) == written:
        return column
    return column.replace_strict(written, pl.Series(tidied, dtype=pl.String))


def tidy_code(text: str) -> str | None:
    """A venue or condition without blanks. R and pandas write an empty one as NA or nan."""
    if text.strip() in ABSENT:
        return None
    text = unicodedata.normalize("NFC", text)
    code = "".join(letter for letter in text if letter.isprintable() and not letter.isspace())
    return (code.removesuffix(".0") if code[:1].isdigit() else code) or None


def read_codes(column: pl.Series) -> pl.Series:
    """Venues or conditions. Most are single letters, which need no tidying."""
    if column.dtype == pl.String:
        code = pl.first()
        is_letter = (code.str.len_bytes() == 1) & (code > " ")
        if column.to_frame().select(is_letter.all()).item():
            return column
    return recode(column, tidy_code)


def read_symbols(batch: Cells) -> pl.Series:
    """The batch's symbols with their suffixes. Rows without a usable one are marked."""
    written = as_text(batch.cells["symbol"])
    suffix = batch.cells.get("suffix")
    if suffix is not None and suffix.null_count() < len(suffix):
        written = written + JOINT + as_text(suffix).fill_null("")

    def spelled(text: str) -> str | None:
        if symbol := plain_symbol(text):
            batch.symbols.add(symbol)
        return symbol

    symbols = recode(written, spelled)
    if symbols.has_nulls():
        batch.fault(symbols.is_null(), lambda row: f"{shown(written[row])} is not a symbol")
    return symbols
