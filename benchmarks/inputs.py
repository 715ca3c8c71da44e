"""The tick files of the benchmarks. Each function returns a folder with trades and quotes."""

import gzip
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

from isal import igzip

from benchmarks.bench import Bench, Skipped

_TAQ_FILES = {
    "trades.csv": "sample_tdataraw_microseconds.csv.gz",
    "quotes.csv": "sample_qdataraw_microseconds.csv.gz",
}
_TAQ_DAYS = (date(2018, 1, 2), date(2018, 1, 3))
_HOLIDAYS = (date(2018, 1, 15), date(2018, 2, 19))
_WEEKS = [_TAQ_DAYS[0] + timedelta(days) for days in range(63)]
_SESSIONS = [day for day in _WEEKS if day.weekday() < 5 and day not in _HOLIDAYS]
_BLOCK_BYTES = 1 << 22
_TRADES_A_DAY = 4000

Changes = Mapping[str, str]


def taq_days(bench: Bench) -> Path:
    """Two real days, repeated under new dates to forty."""
    root = os.environ.get("VOLTICK_REFERENCE_DATA", "")
    folder = Path(root, "ticks", "highfrequency")
    if not root or not all((folder / name).exists() for name in _TAQ_FILES.values()):
        raise Skipped("VOLTICK_REFERENCE_DATA names no folder with the real TAQ days.")
    pairs = [_SESSIONS[2 * pair : 2 * pair + 2] for pair in range(bench.scaled(20))]
    copies = [
        {f"\n{old}": f"\n{new}" for old, new in zip(_TAQ_DAYS, pair, strict=True)} for pair in pairs
    ]

    def build(target: Path) -> None:
        for name, source in _TAQ_FILES.items():
            _repeat(folder / source, target / name, copies)

    return bench.cached("taq", build)


def market_day(bench: Bench, order: str = "symbol") -> Path:
    """500 symbols, with nine quotes for each trade."""
    symbols = ",".join(f"SIM{number:03}" for number in range(bench.scaled(500)))
    options = ("--symbols", symbols, "--trades", _TRADES_A_DAY, "--set", "quotes_per_trade=9")
    name = f"market-{order}-{_TRADES_A_DAY}"
    return simulated(bench, name, *options, "--days", 1, "--order", order)


def ten_market_days(bench: Bench) -> Path:
    """Gzip files whose rows run by time."""
    copies = [{f"\n{_SESSIONS[0]:%Y%m%d}": f"\n{day:%Y%m%d}"} for day in _SESSIONS[:10]]
    return _repeated(bench, "ten-days", market_day(bench, "time"), copies)


def ten_markets(bench: Bench) -> Path:
    """Gzip files of 5,000 symbols, whose rows run by symbol."""
    copies = [{",SIM": f",SI{letter}"} for letter in "ABCDEFGHIJ"]
    return _repeated(bench, "ten-markets", market_day(bench), copies)


def packed_market_day(bench: Bench, order: str) -> Path:
    return _repeated(bench, f"packed-{order}", market_day(bench, order), [{}])


def simulated(bench: Bench, name: str, *options: object) -> Path:
    return bench.cached(name, lambda folder: bench.voltick("simulate", folder, *options))


def _repeated(bench: Bench, name: str, folder: Path, copies: Sequence[Changes]) -> Path:
    def build(target: Path) -> None:
        for source in folder.glob("*.csv"):
            _repeat(source, target / f"{source.name}.gz", copies)

    return bench.cached(name, build)


def _repeat(source: Path, target: Path, copies: Sequence[Changes]) -> None:
    """Writes the header once, and the rows once for each set of changes to their text."""
    with igzip.open(target, "wb", 1) if target.suffix == ".gz" else target.open("wb") as file:
        file.write(next(_blocks(source)))
        for changes in copies:
            blocks = _blocks(source)
            next(blocks)
            for block in blocks:
                text = b"\n" + block
                for old, new in changes.items():
                    text = text.replace(old.encode(), new.encode())
                file.write(memoryview(text)[1:])


def _blocks(path: Path) -> Iterator[bytes]:
    """The header, and then blocks of whole lines."""
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        yield file.readline()
        while block := file.read(_BLOCK_BYTES):
            yield block + file.readline()
