"""Writes a simulated market to files, a bounded number of rows at a time."""

import gzip
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date, timedelta
from io import BytesIO
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.ledger import Ledger
from voltick.sessions.clocks import DAY, SECOND, utc_to_wall
from voltick.sessions.market import market_for
from voltick.settings.market import MarketSettings
from voltick.simulate.layouts import TaqLayout, option_rows
from voltick.simulate.model import Simulation, TrueHistory, draw_histories
from voltick.simulate.ticks import AssetDay, draw_ticks

TRUTH_FOLDER = ".truth"
_LEDGER = "written"
RequireFree = Callable[[Path, bool], None]

_FILE_SUFFIXES = {"single": "", "monthly": "_%Y%m", "daily": "_%Y%m%d"}
_BATCH_ROWS = 250_000
_SORTED_ROWS = 1_000_000
_EARLIEST_START, _LATEST_END = date(1970, 1, 1), date(2199, 12, 31)

Ticks = tuple[pl.DataFrame, pl.DataFrame]


def write_simulation(
    folder: Path,
    assets: Sequence[Simulation] = (Simulation(),),
    *,
    days: int = 250,
    start: date = date(2018, 1, 2),
    seed: int = 0,
    files: Literal["single", "daily", "monthly"] = "single",
    compress: bool = False,
    order: Literal["symbol", "time"] = "symbol",
    options: bool = False,
    progress: Callable[[int], None] | None = None,
    require_free: RequireFree | None = None,
) -> pl.DataFrame:
    """Write trades and quotes as WRDS millisecond TAQ, on the NYSE's sessions from ``start``.

    The files are ``trades.csv`` and ``quotes.csv``, with the day or month in the name if asked,
    and ``options.csv`` in the layout of OptionMetrics. An asset's rows on a day depend only on
    its parameters, ``seed``, ``start`` and the day. ``progress`` is called with the number of
    asset-days just finished; they add up to ``days * len(assets)``. ``require_free`` is
    given each path, and whether a simulation wrote it, and raises if it must not be written.

    Returns the truth, a row for each symbol and date: ``persistence``, ``log_variance`` (the
    autoregression), ``integrated_variance``, ``jump_variation``, ``n_jumps``, and the true
    ``open``, ``close`` and ``beta``. It is also stored as ``.truth/daily.csv``, beside
    ``.truth/jumps.csv``.
    """
    folder = Path(folder)
    _check_request(assets, days, files, order)
    extension = ".csv.gz" if compress else ".csv"
    sessions = _sessions(start, days).with_columns(
        suffix=pl.col("date").dt.strftime(_FILE_SUFFIXES[files] + extension)
    )
    _prepare(folder, sessions["suffix"].unique(), require_free)
    assets = sorted(assets, key=lambda asset: asset.symbol)
    histories = draw_histories(assets, seed, sessions["share"].to_numpy())
    layout = TaqLayout([asset.symbol for asset in assets], sessions["date"])
    hours = sessions.select("open", "close", "share").rows()

    def drawn(pairs: Iterable[tuple[int, int]]) -> Iterator[Ticks]:
        asset_days = (AssetDay(histories[asset], asset, day, *hours[day]) for asset, day in pairs)
        for batch in _batches(asset_days):
            yield draw_ticks(batch)
            if progress is not None:
                progress(len(batch))

    everyone, suffixes = range(len(assets)), sessions["suffix"].to_list()
    rows_a_day = sum(asset.updates_per_day for asset in assets)
    for suffix, grouped in groupby(range(days), key=suffixes.__getitem__):
        period = list(grouped)
        if order == "symbol":
            parts = drawn((asset, day) for asset in everyone for day in period)
        else:
            step = max(int(_BATCH_ROWS // rows_a_day), 1)
            spans = (period[first : first + step] for first in range(0, len(period), step))
            parts = (
                part
                for span in spans
                for part in _by_time(
                    drawn((asset, day) for day in span for asset in everyone), rows_a_day, folder
                )
            )
        with (
            _CsvFile(folder / f"trades{suffix}") as trades,
            _CsvFile(folder / f"quotes{suffix}") as quotes,
        ):
            for trade_rows, quote_rows in parts:
                trades.write(trade_rows, layout.trades)
                quotes.write(quote_rows, layout.quotes)

    if options:
        with _CsvFile(folder / f"options{extension}") as file:
            for history in histories:
                file.write(option_rows(history, sessions["date"]))
    return _write_truth(folder, histories, sessions)


def _write_truth(
    folder: Path, histories: Sequence[TrueHistory], sessions: pl.DataFrame
) -> pl.DataFrame:
    truth = pl.concat(_daily_truth(history, sessions) for history in histories)
    truth.write_csv(folder / TRUTH_FOLDER / "daily.csv")
    jumps = pl.concat(_jump_truth(history, sessions) for history in histories)
    jumps.write_csv(folder / TRUTH_FOLDER / "jumps.csv")
    return truth


def _check_request(assets: Sequence[Simulation], days: int, files: str, order: str) -> None:
    symbols = [asset.symbol for asset in assets]
    if not symbols or len(set(symbols)) < len(symbols):
        raise UsageError("Simulate one or more assets, each with a symbol of its own.")
    if days < 1:
        raise UsageError(f"Simulate at least one day, not {days}.")
    if files not in _FILE_SUFFIXES:
        raise UsageError(f'files is "single", "daily" or "monthly", not {files!r}.')
    if order not in ("symbol", "time"):
        raise UsageError(f'order is "symbol" or "time", not {order!r}.')


def _sessions(start: date, days: int) -> pl.DataFrame:
    """Each session's date, its open and close in nanoseconds after midnight, and its share."""
    market = market_for(MarketSettings(calendar="XNYS"))
    span = 3 * days // 2 + 14
    if start < _EARLIEST_START or span > (_LATEST_END - start).days:
        raise UsageError(f"Simulated days must lie between {_EARLIEST_START} and {_LATEST_END}.")
    schedule = market.schedule(start, start + timedelta(span)).head(days)
    clock = {
        name: utc_to_wall(schedule[name].to_physical().to_numpy(), market.timezone) % DAY
        for name in ("open", "close")
    }
    return schedule.select("date", **clock, share=pl.col("seconds") / pl.col("normal_seconds"))


def _prepare(folder: Path, suffixes: Iterable[str], require_free: RequireFree | None) -> None:
    """Create the folder. Unless told otherwise, only an earlier simulation's files may go."""
    names = [f"{kind}{suffix}" for suffix in suffixes for kind in ("trades", "quotes")]
    ledger = Ledger(folder / TRUTH_FOLDER / _LEDGER)
    for path in (folder / name for name in (*names, "options.csv", "options.csv.gz")):
        if require_free:
            require_free(path, ledger.lists_file(path))
        elif path.exists() and not ledger.lists_file(path):
            raise UsageError(f"{path} exists and is not from a simulation. Choose another folder.")
    try:
        (folder / TRUTH_FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None


def _batches(asset_days: Iterable[AssetDay]) -> Iterator[list[AssetDay]]:
    batch, rows = [], 0.0
    for asset_day in asset_days:
        batch.append(asset_day)
        # A session's small arrays weigh about as much as a hundred rows.
        rows += asset_day.history.asset.updates_per_day + 100
        if rows >= _BATCH_ROWS:
            yield batch
            batch, rows = [], 0.0
    if batch:
        yield batch


def _by_time(parts: Iterator[Ticks], rows_a_day: float, folder: Path) -> Iterator[Ticks]:
    """Interleave the assets. A day too large to sort at once goes through files, by time slice."""

    def ordered(pieces: Iterable[Ticks]) -> Ticks:
        trades, quotes = (
            pl.concat(frames).sort("day", "time", maintain_order=True)
            for frames in zip(*pieces, strict=True)
        )
        return trades, quotes

    if rows_a_day <= _SORTED_ROWS:
        yield ordered(parts)
        return
    slices = int(rows_a_day // _SORTED_ROWS) + 1
    cuts = np.linspace(9.5 * 3600 * SECOND, 16 * 3600 * SECOND, slices + 1).astype(np.int64)
    cuts[0], cuts[-1] = 0, DAY
    with TemporaryDirectory(dir=folder / TRUTH_FOLDER) as scratch:
        count = 0
        for count, part in enumerate(parts, 1):
            for kind, frame in enumerate(part):
                for index in range(slices):
                    inside = pl.col("time").is_between(cuts[index], cuts[index + 1], closed="left")
                    frame.filter(inside).write_ipc(Path(scratch, f"{index}-{count}-{kind}"))

        def stored(name: str) -> pl.DataFrame:
            return pl.read_ipc(Path(scratch, name).read_bytes())

        for index in range(slices):
            names = (f"{index}-{number}" for number in range(1, count + 1))
            yield ordered((stored(f"{name}-0"), stored(f"{name}-1")) for name in names)


class _CsvFile:
    """A file that appears under its name only when it is complete, and only if it has rows."""

    def __init__(self, path: Path) -> None:
        self._path, self._partial = path, path.parent / TRUTH_FOLDER / f"{path.name}.partial"
        self._has_rows = False

    def __enter__(self) -> Self:
        self._closing = ExitStack()
        self._append = (file := self._closing.enter_context(self._partial.open("wb"))).write
        if self._path.suffix == ".gz":
            # Without a name and a time in its header, the same rows give the same bytes.
            packed = gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0)
            self._append = self._closing.enter_context(packed).write
        return self

    def write(
        self, rows: pl.DataFrame, layout: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    ) -> None:
        for piece in rows.iter_slices(_BATCH_ROWS):
            text = BytesIO()
            table = layout(piece) if layout else piece
            table.write_csv(text, include_header=not self._has_rows, date_format="%Y%m%d")
            self._append(text.getbuffer())
            self._has_rows = True

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._closing.close()
        if error is None and self._has_rows:
            Ledger(self._partial.with_name(_LEDGER)).add_file(self._partial)
            os.replace(self._partial, self._path)
        else:
            self._partial.unlink()


def _daily_truth(history: TrueHistory, sessions: pl.DataFrame) -> pl.DataFrame:
    jump_days, days = history.jump_days, sessions.height
    variation = np.bincount(jump_days, history.jump_sizes**2, minlength=days)
    return sessions.select(
        symbol=pl.lit(history.asset.symbol),
        date="date",
        persistence=pl.lit(
            None if history.asset.memory_d or history.factor else history.asset.persistence,
            pl.Float64,
        ),
        log_variance=history.log_variance,
        integrated_variance=history.total_variance,
        jump_variation=variation.astype(np.float64),
        n_jumps=np.bincount(jump_days, minlength=days),
        open=np.exp(history.log_open),
        close=np.exp(history.log_close),
        beta=pl.lit(None, pl.Float64) if history.beta is None else history.beta,
    )


def _jump_truth(history: TrueHistory, sessions: pl.DataFrame) -> pl.DataFrame:
    """Each jump's time on the market's clock, and its size as a log return."""
    jumps = sessions[history.jump_days].with_columns(
        symbol=pl.lit(history.asset.symbol), elapsed=history.jump_times, size=history.jump_sizes
    )
    clock = pl.col("open") + ((pl.col("close") - pl.col("open")) * pl.col("elapsed")).cast(pl.Int64)
    time = (pl.col("date").cast(pl.Int64) * DAY + clock).cast(pl.Datetime("ns"))
    return jumps.select("symbol", "date", time.alias("time"), "size").sort("time")
