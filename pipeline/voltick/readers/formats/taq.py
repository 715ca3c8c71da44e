"""NYSE TAQ with a header: from WRDS, as Daily TAQ files, or exported from a database."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from voltick.inputs.cells import shown
from voltick.readers.chunk import Chunk
from voltick.readers.formats.generic import named_layout, refuse_whole_minutes
from voltick.readers.passing_over import wanted_blocks
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.text_table import TextTable
from voltick.readers.ticks import TickLayout, TickReader

_MONTHLY_MARKS = ("ofr", "ofrsiz", "corr", "cond", "g127", "mode", "ex", "bb", "bo")
_EXPORT_MARKS = ("salecondition", "quotecondition", "tradecorrectionindicator", "offerprice")
INCOMPLETE_NBBO = (
    "This NBBO file leaves out quotes that are alone best on both sides, so it is not the "
    "complete national best quote. Prefer the quote files, or complete_nbbo on WRDS."
)


def detect(source: TabularSource) -> RecognisedSource | None:
    name = _format_name(source)
    if name is None:
        return None
    table, layout = source.table, named_layout(source, name, NEW_YORK)
    if not source.options.time_format:
        refuse_whole_minutes(source, layout)
    if table.has("bestbidsiz") or (name == "daily_taq" and table.has("bestbidprice")):
        source.warn(INCOMPLETE_NBBO)
    if "suffix" not in layout.roles and table.has("symroot"):
        source.warn("There is no SYM_SUFFIX, so share classes of one root cannot be told apart.")
    if name == "daily_taq":
        layout = replace(layout, time_numbers="hhmmss")
        if isinstance(table, TextTable):
            return _daily_taq(source, table, layout)
    return TickReader(source, layout).part()


def _format_name(source: TabularSource) -> str | None:
    table = source.table
    is_nyse = table.has("time", "exchange", "symbol") and any(map(table.has, _EXPORT_MARKS))
    times = table.examples(table.keys.index("time")) if is_nyse else []
    has_digit_times = any(text.isdigit() and len(text) <= 15 for text in times)
    monthly_marks = sum(map(table.has, _MONTHLY_MARKS))
    evidence = {
        "wrds_millisecond": table.has("timem"),
        "daily_taq": is_nyse and (has_digit_times or not times),
        "taq_export": is_nyse,
        "wrds_monthly": table.has("symbol", "date", "time") and monthly_marks >= 2,
    }
    return next((name for name, seen in evidence.items() if source.is_format(name, seen)), None)


def _daily_taq(source: TabularSource, table: TextTable, layout: TickLayout) -> RecognisedSource:
    trailers: dict[int, list[str]] = {}

    def takes_trailer(text: str, line: int) -> bool:
        if is_trailer := text.startswith("END" + table.delimiter):
            trailers[line] = [*text.split(table.delimiter), ""][1:3]
        return is_trailer

    table.takes_line = takes_trailer
    has_plain_symbols = layout.roles.get("symbol") == 2 and "suffix" not in layout.roles
    if table.delimiter == "|" and has_plain_symbols and not source.options.where:
        table.blocks = wanted_blocks
    reader = TickReader(source, layout)

    def chunks() -> Iterator[Chunk]:
        yield from reader.chunks(reader.frames())
        if not source.stopped_early:
            _check_trailers(source, trailers, source.options.date or layout.day)

    return reader.part(chunks)


def _check_trailers(
    source: TabularSource, trailers: dict[int, list[str]], day: date | None
) -> None:
    if not trailers:
        source.warn("The END line is absent, so the file may be only a part of the day.")
        return
    line = max(trailers)
    for stated_day, _ in trailers.values():
        if day is not None and stated_day.strip() != f"{day:%Y%m%d}":
            cause = f"the END line is dated {shown(stated_day)}, but the file is read as {day}"
            raise source.error(cause, "Restore the file's name, or correct its date setting.", line)
    counts = [count.strip() for _, count in trailers.values()]
    stated = sum(int(count) for count in counts if count.isdecimal() and len(count) < 19)
    rows = source.rejects.rows
    if stated != rows:
        cause = f"the END line counts {stated:,} rows, but the file has {rows:,}"
        remedy = f"{EXPORT_AGAIN} If rows were taken out on purpose, take out the END line too."
        raise source.error(cause, remedy, line)
