"""The small files a user keeps in the lake: what they list about assets, and the universe."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

from voltick.analysis.listed import Listed, Period
from voltick.errors import InputError, UsageError
from voltick.inputs.symbols import respelled
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_number
from voltick.settings.operations import UniverseSettings

EVERY_SYMBOL = "*"
_ADVICE = {
    "factor": "Write the new shares per old share: 2 for two-for-one, 0.1 for one-for-ten.",
    "amount": "Write the amount paid a share, in the prices' currency; add up two of one day.",
    "contract": "Write its symbol.",
}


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
        from voltick.readers.listed import read_lines

        names = {line.strip().strip('"') for line in read_lines(path)}
        included |= {name for name in names if name and not name.startswith("#")}
        if not included:
            raise InputError(path, "no symbol is listed", "Write one on each line.")
    included |= set(map(respelled, included))
    renames = _read_renames(layout.side_file("aliases"))
    return Naming(renames, frozenset(included) or None, frozenset(universe.exclude))


@dataclass(frozen=True)
class SideTables:
    """Each file's rows by respelled symbol; those of ``rolls`` by the name that they give."""

    splits: dict[str, dict[date, float]]
    dividends: dict[str, dict[date, float]]
    rolls: dict[str, dict[date, str]]
    exclusions: dict[str, list[Period]]
    inclusions: dict[str, list[Period]]

    def of(self, symbol: str) -> Listed:
        key = respelled(symbol)
        splits, dividends = (
            dict(sorted(rows.get(key, {}).items())) for rows in (self.splits, self.dividends)
        )
        exclusions, inclusions = (
            sorted([*spans.get(key, ()), *spans.get(EVERY_SYMBOL, ())])
            for spans in (self.exclusions, self.inclusions)
        )
        rolls = dict(sorted(self.rolls.get(symbol, {}).items()))
        return Listed(splits, dividends, rolls, exclusions, inclusions)


def read_side_tables(layout: Layout, naming: Naming) -> SideTables:
    return SideTables(
        _dated(layout.side_file("splits"), naming, "factor"),
        _dated(layout.side_file("dividends"), naming, "amount"),
        _dated(layout.side_file("rolls"), Naming(), "contract"),
        _periods(layout.side_file("exclusions")),
        _periods(layout.side_file("inclusions")),
    )


def _rows(path: Path, **columns: Any) -> list[tuple[int, dict[str, Any]]]:
    """The reader is imported late, since a command should not load Polars for absent files."""
    if not path.exists():
        return []
    from voltick.readers.listed import read_listed

    return read_listed(path, columns, optional=["reason"])


def _dated(path: Path, naming: Naming, column: str) -> dict[str, dict[date, Any]]:
    listed: dict[str, dict[date, Any]] = defaultdict(dict)
    kind = "text" if column == "contract" else "number"
    for line, row in _rows(path, symbol="text", date="date", **{column: kind}):
        symbol, day, value = row.values()
        if empty := [name for name in row if row[name] is None]:
            raise InputError(path, f"the {empty[0]} is empty", "Fill it in.", line)
        if kind == "number" and value <= 0:
            raise InputError(path, f"{value:g} is not a positive number", _ADVICE[column], line)
        if kind == "number":
            symbol = respelled(naming.symbol_of(symbol, day_number(day)))
        if listed[symbol].setdefault(day, value) != value:
            cause = f"{symbol} already has another {column} on {day}"
            raise InputError(path, cause, f"Keep one of the two lines. {_ADVICE[column]}", line)
    return dict(listed)


def _from_start_to_end(path: Path, name: str, other: str) -> Iterator[tuple[int, str, Period]]:
    """Each row's line, its column ``name``, and its days with the text of column ``other``."""
    for line, row in _rows(path, **{name: "text", "start": "date", "end": "date", other: "text"}):
        start, end = row["start"] or date.min, row["end"] or date.max
        if start > end or not row[name] or not (row[other] or other == "reason"):
            remedy = "Give each name, and the first and last day; an empty day is no limit."
            raise InputError(path, "a name is empty, or start is after end", remedy, line)
        yield line, row[name], (start, end, row[other] or "")


def _periods(path: Path) -> dict[str, list[Period]]:
    listed = defaultdict(list)
    for _, symbol, period in _from_start_to_end(path, "symbol", "reason"):
        listed[respelled(symbol)].append(period)
    return dict(listed)


def split_tickers(symbols: Collection[str]) -> dict[str, str]:
    """Advice for each asset that seems to be another under a second spelling."""
    pairs = [(respelled(name), name, "a source's symbols are respelled") for name in symbols]
    pairs += [
        (name, name.replace(".", ""), "millisecond TAQ writes a fifth letter as a suffix")
        for name in symbols
        if re.fullmatch(r"[A-Z]{4}\.[A-Z]{1,2}", name)
    ]
    return {
        name: f"{name} and {joined} may be one asset, since {why}. To join them, add the line "
        f"`{name},,,{joined}` to aliases.csv, under the header `ticker,start,end,symbol`."
        for name, joined, why in sorted(pairs)
        if name != joined and name in symbols and joined in symbols
    }


def _read_renames(path: Path) -> dict[str, tuple[Rename, ...]]:
    listed = defaultdict(list)
    for line, ticker, (start, end, symbol) in _from_start_to_end(path, "ticker", "symbol"):
        listed[ticker].append((Rename(day_number(start), day_number(end), symbol), line))
    for ticker, renames in listed.items():
        renames.sort()
        for (earlier, other_line), (later, line) in pairwise(renames):
            if later.first_date <= earlier.last_date:
                cause = f"the days of {ticker} overlap those on line {other_line}"
                raise InputError(path, cause, "A ticker means one symbol a day.", line)
    written = {ticker: tuple(rename for rename, _ in own) for ticker, own in listed.items()}
    # A source's rows give the ticker BRK.A, but its `symbol` setting may give BRK A.
    return {respelled(ticker): renames for ticker, renames in written.items()} | written
