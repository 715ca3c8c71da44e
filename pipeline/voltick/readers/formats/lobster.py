"""LOBSTER's message file, paired row by row with its order book."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from voltick.inputs.dates import date_in_name
from voltick.readers.chunk import Chunk
from voltick.readers.file_names import stated_symbol
from voltick.readers.problems import EXPORT_AGAIN, NotData
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader, divided

_NAME = re.compile(r"(.+?)_\d{4}-\d\d-\d\d_\d+_\d+_(message|orderbook)_\d+.*")
_MESSAGE = {"time": 0, "event": 1, "size": 3, "price": 4}
_BOOK = {"ask": 0, "ask_size": 1, "bid": 2, "bid_size": 3}
_SCALE = 10_000
_EMPTY_SIDE = 9_999_999_999
_VISIBLE, _HIDDEN, _CROSS = 4, 5, 6


def detect(source: TabularSource) -> RecognisedSource | None:
    member = source.member
    match = _NAME.fullmatch(member.name)
    if not source.is_format("lobster", match):
        return None
    if match and match[2] == "orderbook":
        if member.sibling("_orderbook_", "_message_") is None:
            cause = "a LOBSTER order book has no times of its own, and its message file is absent"
            raise source.error(cause, "Put the message file in the same folder.")
        raise NotData(source.path, "it is read with its message file", "Nothing needs doing.")
    layout = TickLayout(
        "lobster",
        _shifted(source, _MESSAGE, 6),
        zone=NEW_YORK,
        symbol=stated_symbol(source, match[1] if match else None),
        day=date_in_name(member.name),
        time_numbers="seconds",
        price_scale=_SCALE,
        constants={"venue": "Q"},
        extra_numbers=("event",),
    )
    reader = TickReader(source, layout)
    book_member = member.sibling("_message_", "_orderbook_") if match else None
    if book_member is None:
        source.warn("The order book file is not beside this one, so there are no quotes.")
        return reader.part(lambda: _chunks(reader, None))
    book = TabularSource(book_member, source.options, source.warnings)
    companions = () if book.path == source.path else (book.path,)
    return replace(reader.part(lambda: _chunks(reader, book)), companions=companions)


def _shifted(source: TabularSource, roles: dict[str, int], width: int) -> dict[str, int]:
    """The roles' places, after the index column that a re-saved copy may have."""
    table = source.table
    shift = int(table.has_header and not table.keys[0])
    if len(table.names) < width + shift:
        cause = f"it has {len(table.names)} columns, where LOBSTER writes at least {width}"
        raise source.error(cause, EXPORT_AGAIN)
    return {role: place + shift for role, place in roles.items()}


def _chunks(reader: TickReader, book: TabularSource | None) -> Iterator[Chunk]:
    source = reader.source
    levels = _best_levels(book) if book else iter(())
    waiting = pl.DataFrame(schema=dict.fromkeys(_BOOK, pl.Float64))
    event = pl.col("event")
    for messages in reader.frames():
        trades = messages.filter(event.is_in([float(_VISIBLE), float(_HIDDEN), float(_CROSS)]))
        condition = pl.when(event == _CROSS).then(pl.lit("X"))
        yield from reader.emit("trades", trades.with_columns(condition=condition))
        if book is None:
            continue
        while waiting.height < messages.height and (more := next(levels, None)) is not None:
            waiting = pl.concat([waiting, more])
        _check_pairing(source, book, waiting.height >= messages.height)
        quotes = waiting.head(messages.height).with_columns(messages["time"])
        waiting = waiting.slice(messages.height)
        yield from reader.emit("quotes", quotes)
    if book and not source.stopped_early:
        _check_pairing(source, book, not waiting.height + sum(more.height for more in levels))


def _best_levels(book: TabularSource) -> Iterator[pl.DataFrame]:
    scale = book.options.price_scale or _SCALE
    for batch in book.table.batches(_shifted(book, _BOOK, 4), _BOOK):
        cells = batch.cells
        for side in ("bid", "ask"):
            batch.fault(cells[side].is_null(), lambda row: "a price is missing")
            is_empty = (cells[side].abs() >= _EMPTY_SIDE).fill_null(False)
            cells[side] = divided(cells[side].set(is_empty, None), scale)
        yield batch.sound_rows(pl.DataFrame(cells))


def _check_pairing(source: TabularSource, book: TabularSource, is_equally_long: bool) -> None:
    for half in (source, book):
        if half.rejects.count:
            error = half.rejects.refusal("as the two files pair by row, a pair with rows that")
            raise half.error(error.cause, EXPORT_AGAIN, error.line)
    if not is_equally_long:
        cause = f"it has not as many rows as its order book, {book.member.name}"
        raise source.error(cause, "Download both files again.")
