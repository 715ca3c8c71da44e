"""The small files a user keeps in the lake: what they list about assets, and the universe."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from voltick.analysis.listed import Listed, Span
from voltick.errors import InputError, UsageError
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_number, day_of
from voltick.settings.operations import UniverseSettings

EVERY_SYMBOL = "*"
Value = TypeVar("Value")


@dataclass(frozen=True, order=True)
class Rename:
    first_date: int
    last_date: int
    symbol: str


@dataclass(frozen=True)
class Naming:
    """Which asset a ticker's rows belong to, and which assets are wanted."""

    renames: dict[str, tuple[Rename, ...]] = field(default_factory=dict)
    included: frozenset[str] | None = None
    excluded: frozenset[str] = frozenset()

    def symbol_of(self, ticker: str, day: int) -> str:
        for rename in self.renames.get(ticker, ()):
            if rename.first_date <= day <= rename.last_date:
                return rename.symbol
        return ticker

    def symbols_of(self, ticker: str) -> set[str]:
        return {ticker, *(rename.symbol for rename in self.renames.get(ticker, ()))}

    @property
    def wants_all(self) -> bool:
        return self.included is None and not self.excluded

    def wants(self, symbol: str) -> bool:
        return symbol not in self.excluded and (self.included is None or symbol in self.included)

    def wants_ticker(self, ticker: str) -> bool:
        return any(map(self.wants, self.symbols_of(ticker)))


def read_naming(layout: Layout, universe: UniverseSettings) -> Naming:
    included = set(universe.symbols)
    if universe.file:
        path = layout.path_of(universe.file)
        if not path.is_file():
            raise UsageError(f"universe.file names {path}, which does not exist. Correct it.")
        names = {line.strip().strip('"') for line in _text(path).splitlines()}
        included |= {name for name in names if name and not name.startswith("#")}
        if not included:
            raise InputError(path, "no symbol is listed", "Write one on each line.")
    return Naming(
        _read_renames(layout.side_file("aliases")),
        frozenset(included) or None,
        frozenset(universe.exclude),
    )


@dataclass(frozen=True)
class SideTables:
    """Each file's rows by symbol."""

    splits: dict[str, dict[date, float]]
    dividends: dict[str, dict[date, float]]
    rolls: dict[str, dict[date, str]]
    exclusions: dict[str, list[Span]]
    inclusions: dict[str, list[Span]]

    def of(self, symbol: str) -> Listed:
        splits, dividends = (
            dict(sorted(rows.get(symbol, {}).items())) for rows in (self.splits, self.dividends)
        )
        exclusions, inclusions = (
            sorted([*spans.get(symbol, ()), *spans.get(EVERY_SYMBOL, ())])
            for spans in (self.exclusions, self.inclusions)
        )
        rolls = dict(sorted(self.rolls.get(symbol, {}).items()))
        return Listed(splits, dividends, rolls, exclusions, inclusions)


def read_side_tables(layout: Layout, naming: Naming) -> SideTables:
    factor = "Write the new shares per old share: 2 for two-for-one, 0.1 for one-for-ten."
    amount = "Write the amount paid a share, in the prices' currency; add up two of one day."
    return SideTables(
        _dated(layout.side_file("splits"), naming, "factor", _positive, factor),
        _dated(layout.side_file("dividends"), naming, "amount", _positive, amount),
        _dated(layout.side_file("rolls"), Naming(), "contract", _named, "Write its symbol."),
        _spans(layout.side_file("exclusions")),
        _spans(layout.side_file("inclusions")),
    )


def _dated(
    path: Path, naming: Naming, column: str, parse: Callable[[str], Value], remedy: str
) -> dict[str, dict[date, Value]]:
    listed: dict[str, dict[date, Value]] = defaultdict(dict)
    for line, row in listed_rows(path, ("symbol", "date", column)):
        day = _date(path, line, row["date"])
        try:
            value = parse(row[column])
        except ValueError as error:
            raise InputError(path, str(error), remedy, line) from None
        if listed[naming.symbol_of(row["symbol"], day_number(day))].setdefault(day, value) != value:
            cause = f"{row['symbol']} already has another {column} on {day}"
            raise InputError(path, cause, "Keep one of the two lines.", line)
    return dict(listed)


def listed_number(text: str) -> float:
    # A spreadsheet that parts fields by semicolons writes a decimal comma.
    is_decimal_comma = re.fullmatch(r"[-+]?(0,\d+|\d+,(\d\d?|\d{4,}))", text)
    return float(text.replace(",", ".") if is_decimal_comma else text)


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < (number := listed_number(text)) < math.inf:
            return number
    raise ValueError(f"{text!r} is not a positive number")


def _named(text: str) -> str:
    if not text:
        raise ValueError("the contract is empty")
    return text


def _spans(path: Path) -> dict[str, list[Span]]:
    listed = defaultdict(list)
    for line, row in listed_rows(path, ("symbol", "start", "end")):
        start = _date(path, line, row["start"]) if row["start"] else date.min
        end = _date(path, line, row["end"]) if row["end"] else date.max
        if start > end or not row["symbol"]:
            remedy = "Give a symbol or *, and the first and last day; an empty one is no limit."
            raise InputError(path, "the symbol is empty, or start is after end", remedy, line)
        listed[row["symbol"]].append((start, end, row.get("reason", "")))
    return dict(listed)


def split_tickers(symbols: Collection[str]) -> dict[str, str]:
    """Advice for each asset that seems to be another under a second spelling."""
    return {
        name: f"{name} and {joined} may be one asset, since millisecond TAQ writes a fifth letter "
        f"as a suffix. To join them, add the line `{name},,,{joined}` to aliases.csv, under the "
        "header `ticker,start,end,symbol`."
        for name in sorted(symbols)
        if re.fullmatch(r"[A-Z]{4}\.[A-Z]{1,2}", name)
        and (joined := name.replace(".", "")) in symbols
    }


def _read_renames(path: Path) -> dict[str, tuple[Rename, ...]]:
    listed = defaultdict(list)
    for line, row in listed_rows(path, ("ticker", "start", "end", "symbol")):
        start = _date(path, line, row["start"]) if row["start"] else date.min
        end = _date(path, line, row["end"]) if row["end"] else date.max
        if start > end or not row["ticker"] or not row["symbol"]:
            remedy = "Give the ticker, its first and last day (either may be empty) and the symbol."
            raise InputError(path, "a name is empty, or start is after end", remedy, line)
        rename = Rename(day_number(start), day_number(end), row["symbol"])
        listed[row["ticker"]].append((rename, line))
    for ticker, renames in listed.items():
        renames.sort()
        for (earlier, other_line), (later, line) in pairwise(renames):
            if later.first_date <= earlier.last_date:
                cause = f"the days of {ticker} overlap those on line {other_line}"
                raise InputError(path, cause, "A ticker means one symbol a day.", line)
    return {ticker: tuple(rename for rename, _ in renames) for ticker, renames in listed.items()}


def _text(path: Path) -> str:
    content = path.read_bytes()
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def listed_rows(path: Path, columns: tuple[str, ...]) -> Iterator[tuple[int, dict[str, str]]]:
    text = _text(path) if path.exists() else ""
    first_line = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first_line.count))
    header: list[str] = []
    layout = f"Write the header {','.join(columns)} and one such row on each line."
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if not any(cells):
                continue
            if not header:
                header = [cell.lower() for cell in cells]
                if missing := [name for name in columns if name not in header]:
                    raise InputError(path, f"no column {missing[0]}", layout, reader.line_num)
            elif len(cells) != len(header) and header[len(cells) :] != ["reason"]:
                cause = f"{len(cells)} fields where the header has {len(header)}"
                raise InputError(path, cause, layout, reader.line_num)
            else:
                yield reader.line_num, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise InputError(path, str(error), layout, reader.line_num) from None


def _date(path: Path, line: int, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        from voltick.inputs.dates import UNREADABLE, DateReader

    def refusal(cause: str, *advice: str, **setting: str) -> InputError:
        return InputError(path, cause, "Write it as 2012-08-13.", line)

    if (day := DateReader(None, refusal).read_texts([text])[0]) == UNREADABLE or len(text) < 8:
        raise refusal(f"{text!r} is not a date")
    return day_of(day)
