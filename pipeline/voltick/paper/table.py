"""A table for a journal, before it is set in any format."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from voltick.report import labels
from voltick.report.labels import MISSING, Row, number


@dataclass(frozen=True)
class Number:
    value: float | None
    digits: int
    is_beneath: bool = False
    """A standard error or a p-value, which stands in parentheses under its estimate."""

    def __str__(self) -> str:
        if self.value is None or math.isnan(self.value):
            return "" if self.is_beneath else MISSING
        text = self.shown(self.value)
        return f"({text})" if self.is_beneath else text

    def shown(self, value: float) -> str:
        return number(value, self.digits)

    def like(self, value: float) -> "Number":
        """Another value for the same column."""
        return replace(self, value=value)


class PValue(Number):
    def shown(self, value: float) -> str:
        least = 10**-self.digits
        return f"<{super().shown(least)}" if value < least else super().shown(value)


class _HalfLife(Number):
    def like(self, value: float) -> Number:
        return half_life(value)


def half_life(value: float | None) -> Number:
    return _HalfLife(value, labels.half_life_digits(value))


def bracketed(lower: Number, upper: Number) -> str:
    return "" if lower.value is None else f"[{lower}, {upper}]"


def half_lives(row: Row, prefix: str) -> str:
    return bracketed(*(half_life(row.get(f"{prefix}_{end}")) for end in ("lower", "upper")))


Cell = str | Number
Line = Sequence[Cell]


def medians(lines: Iterable[Line]) -> list[Line]:
    """A line with each column's median, but for p-values and standard errors; none for one line."""

    def middle(column: Sequence[Cell]) -> Cell:
        numbers = (each for each in column if isinstance(each, Number))
        cells = [each for each in numbers if not (isinstance(each, PValue) or each.is_beneath)]
        values = [each.value for each in cells if each.value is not None]
        values = [value for value in values if not math.isnan(value)]
        return cells[0].like(median(values)) if values else ""

    if len(listed := list(lines)) < 2:
        return []
    return [["Median", *map(middle, list(zip(*listed, strict=True))[1:])]]


@dataclass(frozen=True)
class PaperTable:
    name: str
    title: str
    headers: Sequence[str]
    n_text_columns: int
    """The first ones, which are set flush left."""
    entries: Sequence[Sequence[Line]]
    """The lines of each estimate, which stay on one page."""
    note: str
    closing: Sequence[Line] = ()
    """What sums up the entries, under a rule."""
    variant: str = ""
    """Follows the name in LaTeX's label."""

    @property
    def lines(self) -> list[Line]:
        return [line for entry in (*self.entries, self.closing) for line in entry]
