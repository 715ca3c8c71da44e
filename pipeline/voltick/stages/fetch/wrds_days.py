"""What a lake holds of WRDS's days, in ``incoming/wrds/TICKER/DAY/`` or loaded from there.

A table that had no rows of a ticker leaves a hidden mark, such as ``.no-quotes``, in its place.
"""

import os
import re
import shutil
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from voltick.lake.deliveries import current_deliveries, delivered_paths
from voltick.lake.manifest import Manifest, day_number
from voltick.lake.side_tables import Naming
from voltick.settings.wrds import TICKER

_ENDING = ".csv.gz"


class HeldDays:
    def __init__(self, manifest: Manifest, naming: Naming, kinds: Sequence[str]) -> None:
        layout = manifest.layout
        self._root, self._naming, self._kinds = layout.incoming / "wrds", naming, kinds
        loaded = map(layout.path_of, {*delivered_paths(manifest), *current_deliveries(manifest)})
        self._files = {
            path.relative_to(self._root).parts
            for path in (*loaded, *self._root.glob("*/*/*"))
            if path.parent.parent.parent == self._root
        }
        self._with_rows = {parts[:2] for parts in self._files if parts[2].endswith(_ENDING)}
        self._other_tickers: dict[str, list[str]] = {}
        for ticker in filter(re.compile(TICKER).match, naming.renames):
            for symbol in naming.symbols_of(ticker) - {ticker}:
                self._other_tickers.setdefault(symbol, []).append(ticker)

    def tickers_of(self, symbol: str, day: date) -> list[str]:
        """What WRDS may call the symbol that day: first by ``aliases.csv``, then as it is."""
        others = self._other_tickers.get(symbol, ())
        number = day_number(day)
        return [*(one for one in others if self._naming.symbol_of(one, number) == symbol), symbol]

    def has_rows(self, symbol: str, day: date) -> bool:
        return any((one, str(day)) in self._with_rows for one in self.tickers_of(symbol, day))

    def last_day_with_rows(self, symbol: str) -> date | None:
        tickers = {symbol, *self._other_tickers.get(symbol, ())}
        names = (name for ticker, name in self._with_rows if ticker in tickers)
        days = (date.fromisoformat(n) for n in names if re.fullmatch(r"\d{4}-\d\d-\d\d", n))
        return max((day for day in days if self.has_rows(symbol, day)), default=None)

    def lacking(self, symbol: str, day: date) -> dict[str, list[str]]:
        """The kinds of rows that have not been asked for, by ticker."""
        tickers = self.tickers_of(symbol, day)
        trading = [ticker for ticker in tickers if (ticker, str(day)) in self._with_rows]
        unasked = {
            ticker: [
                kind
                for kind in self._kinds
                if (ticker, str(day), f"{kind}{_ENDING}") not in self._files
                and (ticker, str(day), _mark(kind)) not in self._files
            ]
            for ticker in trading[:1] or tickers
        }
        return {ticker: kinds for ticker, kinds in unasked.items() if kinds}

    def add(
        self, ticker: str, day: date, kinds: Sequence[str], copy: Callable[[str, Path], int]
    ) -> bool:
        """Stores what ``copy`` writes for each kind, and tells whether there was any row.

        A new day's trades and quotes appear together, by one rename of their folder.
        """
        draft, folder = self._root / ".draft", self._root / ticker / str(day)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        try:
            for kind in kinds:
                if copy(kind, file := draft / f"{kind}{_ENDING}"):
                    with file.open("rb+") as written:
                        os.fsync(written.fileno())
                else:
                    file.unlink()
                    (draft / _mark(kind)).touch()
            has_rows = any(draft.glob(f"*{_ENDING}"))
            if has_rows or (ticker, str(day)) in self._with_rows:
                self._with_rows.add((ticker, str(day)))
                _move(draft, folder)
            return has_rows
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def mark_empty(self, symbol: str, day: date) -> None:
        """Saves asking again for a day on which the symbol did not trade."""
        for ticker in self.tickers_of(symbol, day):
            (folder := self._root / ticker / str(day)).mkdir(parents=True, exist_ok=True)
            for kind in self._kinds:
                (folder / _mark(kind)).touch()


def _mark(kind: str) -> str:
    return f".no-{kind}"


def _move(draft: Path, folder: Path) -> None:
    if folder.exists():
        for file in list(draft.iterdir()):
            file.replace(folder / file.name)
    else:
        folder.parent.mkdir(exist_ok=True)
        draft.rename(folder)
