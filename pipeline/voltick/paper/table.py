"""A table for a journal, before it is set in any format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from voltick.report import labels
from voltick.report.labels import MISSING, Row, number


@dataclass(frozen=True)
class Number:
    value: float | None
    digits: int
    is_error: bool = False
    """A standard error or a p-value, which stands in parentheses under its estimate."""

    def __str__(self) -> str:
        if self.value is None or math.isnan(self.value):
            return "" if self.is_error else MISSING
        text = number(self.value, self.digits)
        return f"({text})" if self.is_error else text


def half_life(value: float | None) -> Number:
    return Number(value, labels.half_life_digits(value))


def bracketed(lower: Number, upper: Number) -> str:
    return "" if lower.value is None else f"[{lower}, {upper}]"


def half_lives(row: Row, prefix: str) -> str:
    return bracketed(*(half_life(row.get(f"{prefix}_{end}")) for end in ("lower", "upper")))


Cell = str | Number
Line = Sequence[Cell]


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

    @property
    def lines(self) -> list[Line]:
        return [line for entry in self.entries for line in entry]
