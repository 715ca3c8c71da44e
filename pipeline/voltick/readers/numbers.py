"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Mapping, Sequence
from string import ascii_lowercase

import polars as pl

from voltick.inputs.cells import shown
from voltick.readers.context import SourceStream

MISSING = ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", ".", "-"]
MISSING += [f".{letter}" for letter in ascii_lowercase]  # as SAS and Stata write them
_SPACES = " \u00a0\u202f'’"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(rf"[-+]?[\d.{_SPACES}]*,\d+([eE][-+]?\d+)?")
_DECIMAL_POINT = re.compile(rf"[-+]?[\d,{_SPACES}]*\.\d+([eE][-+]?\d+)?")


def decimal_marks(
    source: SourceStream, examples: Mapping[str, Sequence[str]], delimiter: str | None
) -> dict[str, str | None]:
    """Each column's decimal mark: the one its first rows show, else the file's, else None."""
    if source.options.decimal:
        return dict.fromkeys(examples, source.options.decimal)
    texts = [text for column in examples.values() for text in column]
    with_comma = [text for text in texts if "," in text]
    if not with_comma:
        return dict.fromkeys(examples, "." if delimiter == "," else _shown_mark(texts))
    usual = _shown_mark(texts)
    unclear = next(filter(_EITHER_WAY.fullmatch, with_comma), None)
    if usual is None and unclear is not None:
        cause = f"the comma in {shown(unclear)} could mark decimals or thousands"
        raise source.ask(cause, "Name the decimal mark", decimal=",")
    return {role: _shown_mark(column) or usual for role, column in examples.items()}


def _shown_mark(texts: Sequence[str]) -> str | None:
    telling = [text for text in texts if not text.isdigit() and not _EITHER_WAY.fullmatch(text)]
    commas = sum(bool(_DECIMAL_COMMA.fullmatch(text)) for text in telling)
    points = sum(bool(_DECIMAL_POINT.fullmatch(text)) for text in telling)
    return None if commas == points else "," if commas > points else "."


def to_numbers(written: pl.Series, mark: str | None) -> tuple[pl.Series, pl.Series | None]:
    """Finite floats, and which cells are neither that nor a usual sign for a missing value."""
    if written.dtype == pl.Float32:
        # By way of the shortest decimal, so that 10.01 does not become 10.010000228881836.
        written = written.cast(pl.String).cast(pl.Float64)
    if written.dtype.is_numeric():
        values = written.cast(pl.Float64)
        if math.isfinite(values.sum()):
            return values, None
        return values.set(~values.is_finite().fill_null(True), None), values.is_infinite()
    text = pl.first().cast(pl.String).str.strip_chars()
    frame = written.to_frame()
    if mark != ",":
        values = frame.select(text.cast(pl.Float64, strict=False)).to_series()
        if values.null_count() == written.null_count():
            return to_numbers(values, mark)
    text = text.str.normalize("NFKC").str.replace("−", "-").str.strip_chars("$€£¥ ")
    frame = frame.select(text)
    text, thousands = pl.first(), {".": ",", ",": ".", None: ""}[mark] + _SPACES
    is_grouped = text.str.contains(
        rf"^[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{mark or '.'}]\d*)?$"
    )
    plain = pl.when(is_grouped).then(text.str.replace_all(f"[{thousands}]", "")).otherwise(text)
    if mark == ",":
        plain = pl.when(~plain.str.contains(".", literal=True)).then(plain.str.replace(",", "."))
    value = plain.cast(pl.Float64, strict=False)
    value = pl.when(value.is_finite()).then(value)
    is_bad = value.is_null() & ~text.str.to_lowercase().is_in(MISSING).fill_null(True)
    result = frame.select(value=value, is_bad=is_bad)
    return result["value"], result["is_bad"]
