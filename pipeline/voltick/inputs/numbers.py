"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase

import polars as pl

from voltick.errors import UsageError
from voltick.inputs.cells import Cells, Question, examples_in, shown

MISSING = ["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", ".", "-"]
MISSING += ["--", "–", "—", "——", "nd", "n.a.", "#n/a n/a"]
MISSING += [f".{letter}" for letter in ascii_lowercase]  # as SAS and Stata write them
_SPACES = " \u00a0\u202f'’"
_SIGNS = "$€£¥ \u00a0"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Two marks of thousands show the decimal mark too: it is the other one.
_DECIMAL_COMMA = re.compile(
    rf"[-+]?([\d.{_SPACES}]*,\d+([eE][-+]?\d+)?|[1-9]\d{{0,2}}(\.\d{{3}}){{2,}})"
)
_DECIMAL_POINT = re.compile(
    rf"[-+]?([\d,{_SPACES}]*\.\d+([eE][-+]?\d+)?|[1-9]\d{{0,2}}(,\d{{3}}){{2,}})"
)


def decimal_marks(
    examples: Mapping[str, Sequence[str]], stated: str | None = None, delimiter: str | None = None
) -> dict[str, str | None]:
    """Each column's decimal mark: the one its first rows show, else the file's, else None."""
    if stated:
        return dict.fromkeys(examples, stated)
    examples = {role: list(map(_bare, own)) for role, own in examples.items()}
    texts = [text for column in examples.values() for text in column]
    with_comma = [text for text in texts if "," in text]
    if not with_comma:
        return dict.fromkeys(examples, "." if delimiter == "," else _shown_mark(texts))
    usual = _shown_mark(texts)
    unclear = next(filter(_EITHER_WAY.fullmatch, with_comma), None)
    if usual is None and unclear is not None:
        cause = f"the comma in {shown(unclear)} could mark decimals or thousands"
        raise Question(cause, "Name the decimal mark", {"decimal": ","}, example=unclear)
    return {role: _shown_mark(column) or usual for role, column in examples.items()}


def unclear_point(texts: Sequence[str]) -> str | None:
    """A number such as 1.500, unless others show what the point marks."""
    bare = list(map(_bare, texts))
    pointed = [text for text in bare if "." in text]
    return None if _shown_mark(bare) else next(filter(_EITHER_WAY.fullmatch, pointed), None)


def read_holdings(
    sizes: Sequence[str], prices: Sequence[str], others: Sequence[str], usual_mark: str | None
) -> list[float | None]:
    """The sizes and then the prices, with NaN for what is no number.

    Sizes are often in round thousands, so 250.000 is read by the mark that the other sizes show,
    or else the ``others`` of the table's cells, or else ``usual_mark``.
    """
    bare = list(map(_bare, sizes))
    unclear = next(filter(_EITHER_WAY.fullmatch, bare), None)
    marks = {_shown_mark([text]) for text in bare} - {None}
    mark = next(iter(marks), None) or _shown_mark(list(map(_bare, others))) or usual_mark
    if unclear and (mark is None or len(marks) > 1):
        sign = "comma" if "," in unclear else "point"
        cause = f"the {sign} in {shown(unclear)} could mark decimals or thousands"
        raise Question(cause, "", example=unclear)
    texts = pl.Series([*sizes, *prices], dtype=pl.String).replace("--", "")
    read = {}
    for each in ".,":
        values, is_bad = _to_numbers(texts, each)
        read[each] = (values if is_bad is None else values.set(is_bad, math.nan)).to_list()
    return [read[_shown_mark([_bare(text)]) or mark or "."][at] for at, text in enumerate(texts)]


def _bare(text: str) -> str:
    """Without its currency and its sign, which may stand in either order."""
    return text.strip(_SIGNS + "+-−()")


def _shown_mark(texts: Sequence[str]) -> str | None:
    telling = [text for text in texts if not text.isdigit() and not _EITHER_WAY.fullmatch(text)]
    commas = sum(bool(_DECIMAL_COMMA.fullmatch(text)) for text in telling)
    points = sum(bool(_DECIMAL_POINT.fullmatch(text)) for text in telling)
    return None if commas == points else "," if commas > points else "."


def as_numbers(written: pl.Series) -> pl.Series:
    """A column's floats, by the decimal mark that it shows, and null for what is no number. This
    serves to tell what a column holds, before it has a role."""
    texts = list(map(_bare, examples_in(written)))
    return _to_numbers(written, _shown_mark(texts) or ".")[0]


def are_amounts(texts: Sequence[str], mark: str | None) -> bool:
    """Whether each is missing, or by this decimal mark a number that is not negative."""
    values, is_bad = _to_numbers(pl.Series(texts, dtype=pl.String), mark)
    return not ((values < 0).any() or (is_bad is not None and is_bad.any()))


def read_numbers(batch: Cells, role: str, name: str, mark: str | None) -> None:
    """Puts floats in place of a role's cells, and marks the rows that hold no number."""
    written = batch.cells[role]
    batch.cells[role], is_bad = _to_numbers(written, mark)
    if is_bad is not None:
        where = f"in column {shown(name)}"
        batch.fault(is_bad, lambda row: f"{shown(written[row])} {where} is not a number")


def read_frame_numbers(batch: Cells, roles: Iterable[str], name: str) -> None:
    """The same for those of the roles that a notebook's frame has. Infinities count as missing."""
    columns = {role: batch.cells[role] for role in roles if role in batch.cells}
    try:
        marks = decimal_marks({role: examples_in(column) for role, column in columns.items()})
    except Question as doubt:
        raise UsageError(f"In the {name}, {doubt.cause}. Convert it to numbers.") from None
    for role, column in columns.items():
        if column.dtype.is_numeric():
            batch.cells[role] = _to_numbers(column, None)[0]
        else:
            read_numbers(batch, role, role, marks[role])


def _to_numbers(written: pl.Series, mark: str | None) -> tuple[pl.Series, pl.Series | None]:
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
            return _to_numbers(values, mark)
    text = text.str.normalize("NFKC").str.replace("−", "-").str.strip_chars(_SIGNS)
    # Accountants write a negative number as (300) or 300-.
    text = text.str.replace(r"^\(([^-+]*\d[^-+]*)\)$|^([^-+]*\d)-$", "-${1}${2}")
    frame = frame.select(text.str.replace(r"^([-+])[$€£¥] ?(\d)", "${1}${2}"))
    text, thousands = pl.first(), {".": ",", ",": ".", None: ""}[mark] + _SPACES
    lakhs = r"(,\d\d)*" if mark == "." else ""  # India groups all but the last three in twos.
    is_grouped = text.str.contains(
        rf"^[-+]?[1-9]\d{{0,2}}{lakhs}([{thousands}]\d{{3}})+([{mark or '.'}]\d*)?$"
    )
    plain = pl.when(is_grouped).then(text.str.replace_all(f"[{thousands}]", "")).otherwise(text)
    if mark == ",":
        plain = pl.when(~plain.str.contains(".", literal=True)).then(plain.str.replace(",", "."))
    value = plain.cast(pl.Float64, strict=False)
    value = pl.when(value.is_finite()).then(value)
    is_bad = value.is_null() & ~text.str.to_lowercase().is_in(MISSING).fill_null(True)
    result = frame.select(value=value, is_bad=is_bad)
    return result["value"], result["is_bad"]
