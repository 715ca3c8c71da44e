"""The rows of a table of positions as signed amounts in one currency."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

from voltick.book.position_columns import LAYOUT, SIDES, Columns, Refuse
from voltick.inputs.cells import Question, shown
from voltick.inputs.numbers import read_holdings
from voltick.readers.currencies import is_currency, pair_of

Rows = Sequence[tuple[int, Sequence[str]]]
"""Each with its line."""
_NUMBERS = ("value", "quantity", "multiplier")
_TOTAL_WORD = r"((sub-?|grand )?totals?|sum|summe|gesamt\w*|zwischensumme|totale|totaal)"
_TOTAL = re.compile(rf"(?i){_TOTAL_WORD}([ :(].*)?|.* {_TOTAL_WORD}:?")
_PLAIN_TOTAL = re.compile(rf"(?i){_TOTAL_WORD}:?")
_OF_ALL_LOTS = re.compile(
    rf"(?i)(account )?{_TOTAL_WORD}:?|(total )?all( accounts)?|consolidated|combined"
)
_TOTAL_LEEWAY = 0.01
"""Of the gross value, for rounding and accruals."""
_TYPED_POSITION = re.compile(r"[A-Z0-9./-]{1,12}\s(.*\s)?[-+(]?\d[\d.,]*\)?(\s.*)?")
"""A line that was added by hand with blanks or tabs between its fields."""
_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")
_SIGN = re.compile(r"(?:[A-Z]{1,2})?[$€£¥]")
_CODES_OF = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY", "CNH")}


@dataclass(frozen=True)
class Line:
    """One row, as it was understood. Amounts are negative if short."""

    symbol: str
    value: float | None
    quantity: float | None
    multiplier: float | None = None
    price: float | None = None
    currency: str | None = None
    as_of: tuple[date, ...] = ()
    """The readings of the date that the table bears."""

    @property
    def units(self) -> float:
        return (self.quantity or 0.0) * (self.multiplier or 1.0)


def is_total(text: str) -> bool:
    return text != "SUM" and bool(_TOTAL.fullmatch(text))  # That is a ticker too.


def is_footnote(cells: Sequence[str]) -> bool:
    """Whether it is a sentence. A heading such as "Short positions" says what the next rows are."""
    text = " ".join(filter(None, cells))
    if _TYPED_POSITION.fullmatch(text):
        return False
    return len(text.split()) > 2 and not _has_amount(cells[1:]) and len(cells[0].split()) > 1


def position_rows(columns: Columns, rows: Rows, assets: Collection[str]) -> Rows:
    """Without totals, repeated headers and closing remarks."""

    def is_position(cells: Sequence[str]) -> bool:
        if symbol := cells[columns.places["symbol"]]:
            return symbol in assets or not (is_total(symbol) or [*cells] == [*columns.names])
        return any(cells) and not any(map(is_total, cells))

    kept = [row for row in rows if is_position(row[1])]
    while kept and is_footnote(kept[-1][1]) and sum(map(bool, kept[-1][1])) == 1:
        kept.pop()
    return _without_subtotals(kept, columns.places["symbol"])


def _without_subtotals(rows: Rows, place: int) -> Rows:
    """A symbol's total over its lots or accounts may bear the symbol too."""
    are_sums = [
        any(_OF_ALL_LOTS.fullmatch(cell) for cell in cells if cell != cells[place])
        for _, cells in rows
    ]
    marked = list(zip(rows, are_sums, strict=True))
    itemised = {cells[place] for (_, cells), is_sum in marked if not is_sum}
    return [row for row, is_sum in marked if not (is_sum and row[1][place] in itemised)]


def check_total(
    columns: Columns,
    rows: Rows,
    below: Rows,
    lines: Sequence[Line],
    usual_mark: str | None,
    refuse: Refuse,
) -> None:
    """Raises if the closing total shows that a row or a sign has been lost.

    It may be net or gross, or that of the last section alone.
    """
    values = [line.value for line in lines if line.value is not None]
    totals = [row for row in below if any(map(_PLAIN_TOTAL.fullmatch, row[1]))]
    if not (totals and values) or len(values) < len(lines):
        return
    number, cells = totals[-1]
    if not _has_amount([written := cells[columns.places["value"]]]):
        return
    every = [*rows, totals[-1]]
    texts = {"value": [own[columns.places["value"]] for _, own in every]}
    total = _numbers(columns, every, texts, usual_mark, refuse)["value"][-1] or 0.0
    sums = [*accumulate(reversed(values)), *accumulate(map(abs, reversed(values)))]
    if min(abs(abs(total) - abs(one)) for one in sums) > _TOTAL_LEEWAY * sums[-1]:
        cause = f"the total is {shown(written)}, but the positions add up to {sum(values):,.2f}"
        raise refuse(cause, "Look for a lost row or sign, or remove that line.", number)


def read_lines(columns: Columns, rows: Rows, usual_mark: str | None, refuse: Refuse) -> list[Line]:
    """``usual_mark`` is the decimal mark to assume where the numbers do not show one."""
    texts = {role: [cells[place] for _, cells in rows] for role, place in columns.places.items()}
    _check_one_date(columns, rows, texts.get("date", ()), refuse)
    currency = _currency(columns, rows, texts, refuse)
    numbers = _numbers(columns, rows, texts, usual_mark, refuse)
    lines: list[Line] = []
    for place, (number, _) in enumerate(rows):
        value, quantity, multiplier, price = (
            numbers[role][place] if role in numbers else None for role in (*_NUMBERS, "price")
        )
        symbol = texts["symbol"][place]
        if not symbol and _sums_up(numbers, place):
            continue
        if not symbol or (value is None and quantity is None):
            raise refuse("it needs a symbol, and a number as its value or quantity", LAYOUT, number)
        if multiplier is not None and multiplier <= 0 and quantity and value is None:
            cause = f"the multiplier of {shown(symbol)} is {multiplier:g}"
            raise refuse(cause, "Give the units in one contract, or leave it empty.", number)
        sign = _sign(texts.get("side"), place, (value, quantity), number, refuse)
        value, quantity = (size and sign * abs(size) for size in (value, quantity))
        lines.append(Line(symbol, value, quantity, multiplier, price, currency))
    _check_pairs(lines, currency, refuse)
    return lines


def _has_amount(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[^A-Za-z:/]*\d[^A-Za-z:/]*", cell) for cell in cells)


def _numbers(
    columns: Columns, rows: Rows, texts: dict[str, list[str]], mark: str | None, refuse: Refuse
) -> dict[str, list[float | None]]:
    bare = {
        role: [_without_currency(text) for text in texts[role]]
        for role in (*_NUMBERS, "price")
        if role in texts
    }
    sizes = [text for role in bare if role != "price" for text in bare[role]]
    of_symbols = columns.places["symbol"]
    others = [cell for _, cells in rows for at, cell in enumerate(cells) if at != of_symbols]
    try:
        read = read_holdings(sizes, bare.get("price", []), others, mark)
    except Question as doubt:
        line = next(n for n, cells in rows if any(str(doubt.example) in cell for cell in cells))
        remedy = "Write it without a mark of thousands, or with a fourth decimal."
        raise refuse(doubt.cause, remedy, line) from None
    numbers = {role: read[at * len(rows) :][: len(rows)] for at, role in enumerate(bare)}
    for role in bare:
        for place, number in enumerate(numbers[role]):
            if number is not None and math.isnan(number):
                if role != "price":
                    name = shown(columns.names[columns.places[role]])
                    cause = f"{shown(texts[role][place])} in column {name} is not a number"
                    raise refuse(cause, "Correct that line.", rows[place][0])
                numbers[role][place] = None
    return numbers


def _without_currency(text: str) -> str:
    text = _CODE.sub(lambda code: "" if is_currency(code[0]) else code[0], _SIGN.sub("", text))
    return re.sub(r"(?<=[-+−(])\s+|\s+(?=\))", "", text.strip())


def _sums_up(numbers: dict[str, list[float | None]], place: int) -> bool:
    """Whether a row without a symbol holds the sum of those above it."""
    own = [column for role in ("value", "quantity") if (column := numbers.get(role))]
    return any(column[place] is not None for column in own) and all(
        math.isclose(total, sum(filter(None, column[:place])), rel_tol=1e-4, abs_tol=0.01)
        for column in own
        if (total := column[place]) is not None
    )


def _sign(
    sides: Sequence[str] | None,
    place: int,
    sizes: Sequence[float | None],
    line: int,
    refuse: Refuse,
) -> int:
    """Brokers show a short position by its side, by a sign, or by both."""
    is_negative = any(size < 0 for size in sizes if size)
    if sides is None or not any(sides) or not any(sizes):
        return -1 if is_negative else 1
    if not sides[place] and (is_negative or 1 not in {SIDES.get(one.lower()) for one in sides}):
        return -1 if is_negative else 1
    if (side := SIDES.get(" ".join(sides[place].lower().split()))) is None:
        raise refuse(
            f"the side {shown(sides[place])} is not understood", "Write long or short.", line
        )
    if side > 0 and is_negative:
        cause = f"the side is {shown(sides[place])}, but the size is negative"
        raise refuse(cause, "Correct one of the two.", line)
    return side


def _check_one_date(columns: Columns, rows: Rows, dates: Sequence[str], refuse: Refuse) -> None:
    first = next(filter(None, dates), None)
    for (line, _), day in zip(rows, dates, strict=False):
        if day and day != first:
            name = shown(columns.names[columns.places["date"]])
            raise refuse(
                f"the column {name} holds both {shown(first)} and {shown(day)}, and the positions "
                "of several days must not be added up",
                "Keep one day. If these are the dates of purchases, name the column with "
                "--ignore-column or in the book's ignore_columns.",
                line,
            )


def _currency(
    columns: Columns, rows: Rows, texts: dict[str, list[str]], refuse: Refuse
) -> str | None:
    """The code of the one currency, if the table names it."""
    met: list[str] = [columns.currency] if columns.currency else []
    for line, name in _currencies(rows, texts):
        if other := next((one for one in met if not _is_same(one, name)), None):
            raise refuse(
                f"the amounts are in {other} and {name}",
                "Give values in one currency, or keep a book for each.",
                line,
            )
        if name not in met:
            met.append(name)
    codes = (_CODES_OF.get(name, (name,))[0] for name in met if "$" not in name)
    return next(codes, None)


def _currencies(rows: Rows, texts: dict[str, list[str]]) -> Iterator[tuple[int, str]]:
    for role in texts.keys() & {"currency", "value", "price"}:
        for (line, _), text in zip(rows, texts[role], strict=True):
            if role == "currency":
                found = ["GBX" if text == "GBp" else text.upper()]
            else:
                found = [*_SIGN.findall(text), *filter(is_currency, _CODE.findall(text))]
            yield from ((line, name) for name in found if name.strip("-"))


def _is_same(one: str, other: str) -> bool:
    sign, code = sorted((one, other), key=str.isalpha)
    if "$" in sign and code.isalpha():
        return code.endswith("D") or code in ("MXN", "BRL")
    return sign == code or code in _CODES_OF.get(sign, ())


def _check_pairs(lines: Sequence[Line], currency: str | None, refuse: Refuse) -> None:
    """A quantity of USD.JPY is worth so many yen."""
    pairs = {line.symbol: pair_of(line.symbol) for line in lines if line.value is None}
    quoted = {symbol: pair[1] for symbol, pair in pairs.items() if pair}
    if quoted and not currency:
        is_alone = all(line.symbol in quoted for line in lines)
        currency = next(iter(quoted.values())) if is_alone else "USD"
    for symbol, own in quoted.items():
        if own != currency:
            raise refuse(
                f"a quantity of {symbol} is valued in {own}, and the other positions in {currency}",
                "Give its value in the book's currency, or name that in a column currency.",
                None,
            )
