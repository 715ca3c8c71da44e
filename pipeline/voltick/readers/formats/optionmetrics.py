"""Option files in the layout of OptionMetrics, reduced to 18 summaries of each day.

Quartiles need all of a day's values, and rows may come in any order. So the values are dealt by
symbol and day into temporary files, each small enough to sort in memory.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import Question, as_text, shown
from voltick.inputs.dates import DateReader
from voltick.inputs.labels import read_symbols, recode
from voltick.readers.chunk import Chunk
from voltick.readers.daily_cells import read_dates
from voltick.readers.file_names import stated_symbol, ticker_in_name
from voltick.readers.roles import assign_roles, describe_roles
from voltick.readers.table import RowBatch
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.tables.raw import IMPORTED

_ROLES = {
    "date": ("date", "quotedate", "tradedate"),
    "symbol": ("ticker", "underlying", "underlyingsymbol", "secid"),
    "cp_flag": ("cpflag", "callput", "putcall", "optiontype"),
    "impl_volatility": ("implvolatility", "impliedvolatility"),
}
_SIDES = {"C": "C", "CALL": "C", "P": "P", "PUT": "P"}
_SPILLED = np.dtype([("key", "i8"), ("value", "f8"), ("is_call", "?")])
_FILE_BYTES_PER_BUCKET = 8 << 20
_MAX_BUCKETS = 1021
_DAY_OFFSET = 1 << 20
_QUANTILES = {"min": 0.0, "max": 1.0, "q1": 0.25, "q2": 0.5, "q3": 0.75}


def detect(source: TabularSource) -> RecognisedSource | None:
    renamed = (ours.replace("_", "") for ours in source.options.columns.values())
    keys = {*source.table.keys, *renamed}
    is_options = all(keys & set(_ROLES[role]) for role in ("cp_flag", "impl_volatility"))
    if not source.is_format("optionmetrics", is_options):
        return None
    roles = assign_roles(source, _ROLES)
    if missing := [role for role in _ROLES if role not in roles and role != "symbol"]:
        cause = f"this option file has no column for {missing[0]}"
        raise Question(cause, "Map it", {"columns": {"NAME": missing[0]}})
    symbol = None
    if "symbol" not in roles:
        symbol = stated_symbol(source, next(iter(source.options.attach_to), ticker_in_name(source)))
    elif source.table.keys[roles["symbol"]] == "secid":
        symbol = source.options.symbol
        if not symbol and not source.options.attach_to:
            source.warn(
                "The symbol is the secid. To join a stock's data, give it with --as-symbol."
            )
    elif source.table.has("secid"):
        roles["secid"] = source.table.keys.index("secid")
    columns = describe_roles(source, roles)
    return RecognisedSource("optionmetrics", columns, lambda: _chunks(source, roles, symbol))


def _chunks(source: TabularSource, roles: dict[str, int], symbol: str | None) -> Iterator[Chunk]:
    dates = DateReader(source.options.date_format)
    numbers: dict[str, int] = {}
    owners: dict[str, str] = {}
    buckets = min(_MAX_BUCKETS, source.path.stat().st_size // _FILE_BYTES_PER_BUCKET + 1)
    with TemporaryDirectory(prefix="voltick-") as folder:
        for batch in source.table.batches(roles, ["impl_volatility"]):
            if "secid" in roles:
                _warn_of_shared_tickers(batch, owners)
            records = _records(batch, dates, numbers)
            _deal(source, records, Path(folder), buckets)
        if symbol and len(numbers) > 1:
            cause = f"it holds options on {len(numbers)} securities, so one symbol does not fit"
            raise source.error(cause, "Export it with the ticker column, and give no symbol.")
        symbols = pl.Series([symbol] if symbol else list(numbers), dtype=pl.String)
        files = sorted(Path(folder).iterdir())
        for file in files:
            yield Chunk("imported", _summaries(np.fromfile(file, _SPILLED), symbols))
    if source.rejects.good_rows and not files:
        raise source.error("no row has an implied volatility above zero", "Check the export.")


def _warn_of_shared_tickers(batch: RowBatch, owners: dict[str, str]) -> None:
    pairs = pl.DataFrame({role: as_text(batch.cells[role]) for role in ("symbol", "secid")})
    pairs = pairs.drop_nulls().filter(pl.col("secid").str.contains(r"^\d"))
    for ticker, secid in pairs.unique(maintain_order=True).rows():
        if owners.setdefault(ticker, secid) != secid:
            batch.table.source.warn(
                f"The ticker {shown(ticker)} stands for several secids, whose options are pooled. "
                "To keep them apart, pass --column secid=symbol."
            )


def _records(batch: RowBatch, dates: DateReader, numbers: dict[str, int]) -> NDArray[Any]:
    sides = recode(batch.cells["cp_flag"], lambda text: _SIDES.get(text.strip().upper()))
    batch.fault(sides.is_null(), lambda row: "the option is neither a call (C) nor a put (P)")
    frame = pl.DataFrame(
        {"day": read_dates(batch, dates), "value": batch.cells["impl_volatility"], "side": sides}
    )
    symbols = read_symbols(batch) if "symbol" in batch.cells else pl.lit("")
    frame = batch.sound_rows(frame.with_columns(symbol=symbols)).filter(pl.col("value") > 0)
    for name in frame["symbol"].unique().sort():
        numbers.setdefault(name, len(numbers))
    records = np.empty(frame.height, _SPILLED)
    if frame.height:
        number = frame["symbol"].replace_strict(numbers, return_dtype=pl.Int64).to_numpy()
        records["key"] = number << 32 | frame["day"].to_numpy() + _DAY_OFFSET
        records["value"], records["is_call"] = frame["value"], frame["side"] == "C"
    return records


def _deal(source: TabularSource, records: NDArray[Any], folder: Path, buckets: int) -> None:
    places = ((records["key"] >> 32) + (records["key"] & 0xFFFF_FFFF)) % buckets
    order = np.argsort(places, kind="stable")
    used, starts = np.unique(places[order], return_index=True)
    try:
        for place, share in zip(used, np.split(records[order], starts[1:]), strict=False):
            with (folder / f"{place:04}").open("ab") as file:
                file.write(share.tobytes())
    except OSError as error:
        cause = f"its values cannot be sorted in {folder.parent} ({error.strerror})"
        raise source.error(cause, "Free some space there, or set TMPDIR.") from None


def _summaries(records: NDArray[Any], symbols: pl.Series) -> pl.DataFrame:
    """Sums run over sorted values, so the result does not depend on the order of the rows."""
    records = records[np.lexsort((records["value"], records["key"]))]
    is_call, frames = records["is_call"], []
    for side, chosen in (("call", records[is_call]), ("put", records[~is_call]), ("all", records)):
        if not len(chosen):
            continue
        values = np.ascontiguousarray(chosen["value"])
        keys, starts, counts = np.unique(chosen["key"], return_index=True, return_counts=True)
        statistics = {"mean": np.add.reduceat(values, starts) / counts}
        for name, share in _QUANTILES.items():
            place = share * (counts - 1)
            below, above = (values[starts + end(place).astype(int)] for end in (np.floor, np.ceil))
            statistics[name] = below + (above - below) * (place % 1)
        frame = pl.DataFrame({f"imv_{side}_{name}": value for name, value in statistics.items()})
        days = pl.Series((keys & 0xFFFF_FFFF) - _DAY_OFFSET).cast(pl.Int32).cast(pl.Date)
        frame = frame.with_columns(symbol=symbols.gather(keys >> 32), date=days)
        frames.append(frame.unpivot(index=["symbol", "date"], variable_name="measure"))
    rows = pl.concat(frames).with_columns(unit=pl.lit("none")).sort("symbol", "measure", "date")
    return IMPORTED.conform(rows)
