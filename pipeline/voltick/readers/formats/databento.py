"""Databento's binary DBN, by way of its maker's package, and its CSV or Parquet exports."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import most, shown
from voltick.inputs.dates import DAY_NS, EPOCH, LAST_DAY
from voltick.inputs.names import name_key
from voltick.inputs.symbols import plain_symbol
from voltick.inputs.ticks import BAR_PRICES, PRICES, beside_trades
from voltick.readers import limits
from voltick.readers.chunk import Chunk
from voltick.readers.daily_rows import daily_prices
from voltick.readers.file_names import stated_symbol
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.roles import describe_roles
from voltick.readers.table import RowBatch
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader, make_chunk
from voltick.tables.raw import IMPORTED

_FIELDS = {
    "ts_event": "time",
    "publisher_id": "venue",
    "action": "action",
    "price": "price",
    "size": "size",
    "bid_px_00": "bid",
    "ask_px_00": "ask",
    "bid_sz_00": "bid_size",
    "ask_sz_00": "ask_size",
    **{name: name for name in BAR_PRICES},
    "volume": "size",
}
_SCALE = 10**9
_ABSENT = 2**63 - 1
_DAY_SECONDS = 86_400
_BAR_SECONDS = {0x20: 1, 0x21: 60, 0x22: 3600, 0x23: _DAY_SECONDS, 0x24: _DAY_SECONDS}
_SAMPLED_QUOTES = (0xC0, 0xC1, 0xC3, 0xC4)
# The type and byte offset of each field that is read, the same in versions 1 to 3 of DBN.
_HEADER = {
    "rtype": ("u1", 1),
    "publisher_id": ("<u2", 2),
    "instrument_id": ("<u4", 4),
    "ts_event": ("<u8", 8),
}
_TRADE = {"price": ("<i8", 16), "size": ("<u4", 24), "action": ("S1", 28), "ts_recv": ("<u8", 32)}
_ORDER = {"price": ("<i8", 24), "size": ("<u4", 32), "action": ("S1", 38), "ts_recv": ("<u8", 40)}
_BEST_LEVEL = {
    "ts_recv": ("<u8", 32),
    "bid_px_00": ("<i8", 48),
    "ask_px_00": ("<i8", 56),
    "bid_sz_00": ("<u4", 64),
    "ask_sz_00": ("<u4", 68),
}
_BAR = {name: ("<i8", 16 + 8 * place) for place, name in enumerate((*BAR_PRICES, "volume"))}
_RECORDS = {
    0x00: _TRADE,
    0xA0: _ORDER,
    **dict.fromkeys((0x01, 0x0A, 0xB1, 0xC2), _TRADE | _BEST_LEVEL),
    **dict.fromkeys(_SAMPLED_QUOTES, _BEST_LEVEL),
    **dict.fromkeys(_BAR_SECONDS, _BAR),
}
_LAST_VERSION = 3
_CALENDARS = {"GLBX.MDP3": "CMES", "1": "CMES", "XEUR.EOBI": "XEUR", "101": "XEUR", "103": "XEUR"}
"""By dataset and by publisher."""
# Elsewhere an instrument's id can change from day to day while the security stays the same.
_CONTINUOUS = re.compile(r"\.([cnv]\.\d+|FUT)$")
_MAX_METADATA_BYTES = 256 << 20


def detect(source: TabularSource) -> RecognisedSource | None:
    if source.magic.startswith(b"DBN") and source.magic[3:4] < b" ":
        return _Binary(source).part()
    table = source.table
    is_export = table.has("tsevent", "publisherid")
    return _export(source) if source.is_format("databento", is_export) and is_export else None


def _split(
    frame: pl.DataFrame, record_type: int, calendar: str | None, symbol: str | None = None
) -> Iterator[Chunk]:
    """Bars, or the trades and quotes of book updates. Only the action T is a trade."""
    known = {"time_zone": "UTC", "symbol": symbol}
    if "close" in frame.schema:
        yield make_chunk("bars", frame, calendar, length=_BAR_SECONDS[record_type], **known)
        return
    if record_type not in _SAMPLED_QUOTES:
        trades = frame.filter(pl.col("action") == "T") if "action" in frame.schema else frame
        if (trades := trades.drop_nulls("price")).height:
            yield make_chunk("trades", trades, calendar, **known)
    if "bid" in frame.schema:
        is_best = record_type in (0xB1, 0xC0, 0xC1, 0xC2)
        quotes = frame.drop("venue") if is_best else frame
        if "action" in frame.schema and record_type not in _SAMPLED_QUOTES:
            quotes = beside_trades(quotes, frame["action"] == "T")
        yield make_chunk("quotes", quotes, calendar, is_nbbo=is_best, **known)


def _export(source: TabularSource) -> RecognisedSource:
    table = source.table
    places = {key: place for place, key in enumerate(table.keys)}
    roles = {
        role: places[key] for name, role in _FIELDS.items() if (key := name_key(name)) in places
    }

    def usual(key: str) -> str:
        values = table.examples(places[key]) if key in places else []
        return max(values, key=values.count, default="")

    record_type = int(usual("rtype")[:3]) if usual("rtype").isdecimal() else 0
    is_bars = roles.keys() >= set(BAR_PRICES) and record_type in _BAR_SECONDS
    is_whole = ("bid" in roles) == ("ask" in roles) and "close" not in roles
    if not is_bars and not ("price" in roles and is_whole):
        cause = "this Databento export has neither trades, quotes nor bars with their rtype"
        raise source.error(cause, "Export all columns of trades, tbbo, mbp-1 or ohlcv.")
    if record_type in _SAMPLED_QUOTES and "tsrecv" in places:
        roles["time"] = places["tsrecv"]
    if "symbol" in places:
        roles["symbol"] = places["symbol"]
    elif len({row[places.get("instrumentid", 0)] for row in table.sample}) > 1:
        source.warn(
            "There is no symbol column, so instrument ids stand in. Export with map_symbols."
        )
        roles["symbol"] = places.get("instrumentid", 0)
    calendar = _CALENDARS.get(usual("publisherid"))
    symbol = None if "symbol" in roles else stated_symbol(source, None)
    if symbol and "instrumentid" in places:
        roles["instrument"] = places["instrumentid"]
    elif (
        "symbol" in places
        and "instrumentid" in places
        and (calendar or most(table.examples(places["symbol"]), _CONTINUOUS.search))
    ):
        roles["contract"] = places["instrumentid"]
    prices = [text for role in PRICES if role in roles for text in table.examples(roles[role])]
    is_raw = all(text.lstrip("-").isdigit() for text in prices) and any(len(t) > 6 for t in prices)
    scale = _SCALE if is_raw else 1
    if is_bars and _BAR_SECONDS[record_type] == _DAY_SECONDS:
        return daily_prices(source, "databento", roles, symbol, scale)
    # A book update may have no price, which the common path would count as an unreadable trade.
    renamed = {"event_price" if role == "price" else role: place for role, place in roles.items()}
    layout = TickLayout(
        "databento", renamed, "UTC", price_scale=scale, extra_prices=("event_price",)
    )
    reader = TickReader(source, replace(layout, time_numbers="epoch"))

    def chunks() -> Iterator[Chunk]:
        instruments: set[Any] = set()
        for frame in reader.frames(_blank_absent_prices):
            if "instrument" in frame.schema:
                instruments.update(frame["instrument"].unique())
            if len(instruments) > 1:
                cause = "it holds several instruments and no symbol column"
                raise source.error(cause, "Export it again with map_symbols.")
            frame = frame.rename({"event_price": "price"}, strict=False)
            yield from _split(frame, record_type, calendar, symbol)

    return replace(reader.part(chunks), columns=describe_roles(source, roles))


def _blank_absent_prices(batch: RowBatch) -> None:
    cells = batch.cells
    for role in cells.keys() & {*PRICES, "event_price"}:
        cells[role] = cells[role].set((cells[role] >= float(_ABSENT)).fill_null(False), None)
    if "action" in cells:
        cells["action"] = cells["action"].cast(pl.String)


class _Binary:
    def __init__(self, source: TabularSource) -> None:
        try:
            import databento_dbn
        except ImportError:
            remedy = "Install it with `pip install databento-dbn`, or voltick's extra databento."
            raise source.error("DBN files need the package databento-dbn", remedy) from None
        if (version := int.from_bytes(source.magic[3:4])) > _LAST_VERSION:
            cause = f"it is DBN version {version}, and versions 1 to {_LAST_VERSION} are read"
            raise source.error(cause, "Export it as CSV or Parquet.")
        self._source = source
        self._header_bytes = 8 + int.from_bytes(source.magic[4:8], "little")
        if self._header_bytes > _MAX_METADATA_BYTES:
            raise source.error("the DBN header is damaged", EXPORT_AGAIN)
        try:
            decoder = databento_dbn.DBNDecoder()
            decoder.write(source.member.start(self._header_bytes))
            metadata: Any = decoder.decode()[0]
            self._calendar = _CALENDARS.get(metadata.dataset)
            self._names = self._symbol_history(metadata.mappings)
        except (databento_dbn.DBNError, ValueError, IndexError) as error:
            cause = f"the DBN header is damaged or too new ({shown(error, 200)})"
            raise source.error(cause, f"{EXPORT_AGAIN} Or upgrade databento-dbn.") from None

    @staticmethod
    def _symbol_history(mappings: dict[str, Any]) -> dict[str, list[tuple[int, int, str]]]:
        history: dict[str, list[tuple[int, int, str]]] = {}
        for asked, intervals in mappings.items():
            for interval in intervals:
                given = interval["symbol"]
                number, name = (given, asked) if given.isdigit() else (asked, given)
                start, end = ((interval[key] - EPOCH).days for key in ("start_date", "end_date"))
                history.setdefault(number, []).append((start, end, name))
        return history

    def part(self) -> RecognisedSource:
        first = next(self._records(), None)
        if first is None:
            cause = "it holds no trades, quotes or bars"
            raise self._source.error(cause, "Ask for the schema trades, tbbo, mbp-1, bbo or ohlcv.")
        columns = {name: _FIELDS[name] for name in first.dtype.names or () if name in _FIELDS}
        return RecognisedSource("databento", columns | {"instrument_id": "symbol"}, self._chunks)

    def _chunks(self) -> Iterator[Chunk]:
        for records in self._records():
            if self._source.is_preview and self._source.rejects.good_rows:
                self._source.stopped_early = True
                return
            record_type, frame = int(records["rtype"][0]), self._frame(records)
            self._source.rejects.good_rows += frame.height
            if _BAR_SECONDS.get(record_type) == _DAY_SECONDS:
                days = frame.select("symbol", "open", "close", date=pl.col("time").dt.date())
                days = days.unpivot(index=["symbol", "date"], variable_name="measure")
                yield Chunk("imported", IMPORTED.conform(days.with_columns(unit=pl.lit("price"))))
            else:
                yield from _split(frame, record_type, self._calendar)

    def _records(self) -> Iterator[NDArray[Any]]:
        rest, to_skip = b"", self._header_bytes
        for piece in self._source.member.pieces(limits.BLOCK_BYTES):
            data, to_skip = rest + piece[to_skip:], max(0, to_skip - len(piece))
            groups, used = self._group(data)
            rest = data[used:]
            for (record_type, size), content in groups:
                if record_type in _RECORDS:
                    yield self._typed(content, record_type, size)
        if rest:
            raise self._source.error("the file is cut short in its last record", EXPORT_AGAIN)

    def _group(self, data: bytes) -> tuple[Iterable[tuple[tuple[int, int], bytes]], int]:
        """Whole records by type and size. A record starts with its size in words, then its type."""
        if len(data) > 1 and (size := data[0] * 4):
            used = len(data) // size * size
            if len(set(data[0:used:size])) == len(set(data[1:used:size])) == 1:
                return [((data[1], size), data[:used])], used
        groups: dict[tuple[int, int], bytearray] = {}
        at = 0
        while at < len(data) and at + (size := data[at] * 4) <= len(data):
            if size < 16:
                raise self._source.error("a DBN record is damaged", EXPORT_AGAIN)
            groups.setdefault((data[at + 1], size), bytearray()).extend(data[at : at + size])
            at += size
        return [(key, bytes(content)) for key, content in groups.items()], at

    def _typed(self, content: bytes, record_type: int, size: int) -> NDArray[Any]:
        fields = _HEADER | _RECORDS[record_type]
        formats, offsets = zip(*fields.values(), strict=True)
        layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
        if size < np.dtype(layout).itemsize:
            raise self._source.error("a DBN record is damaged", EXPORT_AGAIN)
        return np.frombuffer(content, np.dtype(layout | {"itemsize": size}))

    def _frame(self, records: NDArray[Any]) -> pl.DataFrame:
        names = records.dtype.names or ()
        is_sampled = records["rtype"][0] in _SAMPLED_QUOTES
        times = records["ts_recv" if is_sampled else "ts_event"]
        # Symbols are mapped by the day on which Databento received the record.
        days = records["ts_recv" if "ts_recv" in names else "ts_event"] // DAY_NS
        if max(times.max() // DAY_NS, days.max()) > LAST_DAY:
            raise self._source.error("a DBN record has no valid time", EXPORT_AGAIN)
        cells = {"time": pl.Series(times.astype(np.int64)).cast(pl.Datetime("ns"))}
        for name in names:
            role, values = _FIELDS.get(name), records[name]
            if role in PRICES:
                prices = np.where(values == _ABSENT, np.nan, values / _SCALE)
                cells[role] = pl.Series(prices, nan_to_null=True)
            elif role == "action":
                cells[role] = pl.Series(["", "T"]).gather((values == b"T").astype(np.uint32))
            elif role not in (None, "time"):
                cells[role] = pl.Series(np.ascontiguousarray(values))
        keys = pl.Series(days.astype(np.int64) << 32 | records["instrument_id"])
        known = keys.unique()
        symbols = [self._symbol(str(key & 0xFFFF_FFFF), key >> 32) for key in known]
        self._source.note_symbols(set(symbols))
        cells["symbol"] = keys.replace_strict(known, symbols, return_dtype=pl.String)
        if any(map(_CONTINUOUS.search, symbols)):
            numbers = pl.Series(np.ascontiguousarray(records["instrument_id"])).cast(pl.String)
            cells["contract"] = numbers.set(
                ~cells["symbol"].str.contains(_CONTINUOUS.pattern), None
            )
        return pl.DataFrame(cells)

    def _symbol(self, number: str, day: int) -> str:
        history = self._names.get(number, [])
        names = [name for start, end, name in history if start <= day < end]
        if symbol := plain_symbol(names[0] if names else ""):
            return symbol
        self._source.warn("Some instruments have no symbol in the header; their ids stand in.")
        return number
