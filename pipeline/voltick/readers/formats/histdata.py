"""HistData's minute bars and ticks as it writes them for any program.

The provider states a fixed UTC-5, but files follow New York time until 2018 and switch on
European dates from 2019. The hour at which a year's weeks open settles which clock it uses.
"""

import re
from collections.abc import Iterator

import polars as pl

from voltick.readers.chunk import Chunk, Kind
from voltick.readers.currencies import calendar_of
from voltick.readers.file_names import stated_symbol
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader, gathered

_NAME = re.compile(r"(?:DAT|HISTDATA_COM)_(?:ASCII|NT|MT)_([A-Z0-9]+)_(?:M1|T)", re.IGNORECASE)
_BAR_ROW = re.compile(rb"\d{8} \d{6}(;[\d.]+){4};0\r?\n")
_BARS = {"time": 0, "open": 1, "high": 2, "low": 3, "close": 4, "size": 5}
_TICKS = {"time": 0, "bid": 1, "ask": 2}
_METATRADER_BARS = {"date": 0} | {role: place + 1 for role, place in _BARS.items()}
_NINJATRADER_TICKS = {"time": 0, "price": 1}
_EUROPEAN = "Europe/London-5h"
_CLOCKS = {NEW_YORK: (NEW_YORK, 0), _EUROPEAN: ("Europe/London", 5), "UTC-5h": ("UTC", 5)}
_FIRST_EUROPEAN_YEAR = 2019
_SUNDAY = 7
_GATHERED_ROWS = 600_000
"""Enough to hold a year of minutes."""


def detect(source: TabularSource) -> RecognisedSource | None:
    match = _NAME.match(source.member.name) or _NAME.match(source.path.name)
    if not source.is_format("histdata", match or _BAR_ROW.match(source.magic)):
        return None
    table = source.table
    roles = {7: _METATRADER_BARS, 6: _BARS, 4: _TICKS, 3: _NINJATRADER_TICKS}.get(len(table.names))
    if roles is None:
        return None
    symbol = stated_symbol(source, match[1].upper() if match else None)
    constants = {"length": 60, "is_quote": True}
    layout = TickLayout(
        "histdata", roles, None, symbol, calendar=calendar_of(symbol), constants=constants
    )
    reader = TickReader(source, layout)
    return reader.part(lambda: _chunks(reader))


def _chunks(reader: TickReader) -> Iterator[Chunk]:
    source, clocks = reader.source, {}
    for frame in gathered(reader.frames(), _GATHERED_ROWS):
        is_bars = "close" in frame.schema
        if is_bars and frame["time"].n_unique() < frame.height:
            count, frame = frame.height, frame.unique(maintain_order=True)
            if count > frame.height:
                source.warn(f"Dropped {count - frame.height:,} bars that repeat earlier ones.")
        for rows in frame.with_columns(year=pl.col("time").dt.year()).partition_by("year"):
            year = rows["year"][0]
            if year not in clocks:
                clocks[year] = reader.zone or _clock(rows["time"], year, reader.layout.symbol or "")
            kind: Kind = "bars" if is_bars else "quotes" if "bid" in rows.schema else "trades"
            yield from reader.emit(kind, rows, time_zone=clocks[year])


def _clock(times: pl.Series, year: int, symbol: str) -> str:
    usual = _EUROPEAN if year >= _FIRST_EUROPEAN_YEAR else NEW_YORK
    is_currency = calendar_of(symbol) and not symbol.startswith(("XAU", "XAG"))
    sundays = times.filter(times.dt.weekday() == _SUNDAY).to_frame("time")
    opens = sundays.group_by(day=pl.col("time").dt.date()).agg(pl.col("time").min())

    def weeks_explained(name: str) -> int:
        zone, hours = _CLOCKS[name]
        instant = (pl.col("time") + pl.duration(hours=hours)).dt.replace_time_zone(
            zone, ambiguous="earliest", non_existent="null"
        )
        hour = instant.dt.convert_time_zone(NEW_YORK).dt.hour()
        return int(opens.select((hour == (17 if is_currency else 18)).sum()).item())

    scores = {name: weeks_explained(name) for name in _CLOCKS}
    best = max(scores, key=lambda name: (scores[name], name == usual))
    # Indices of other exchanges open at other hours, and then no clock explains most weeks.
    return best if 2 * scores[best] > opens.height else usual
