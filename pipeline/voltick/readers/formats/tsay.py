"""The trade files of Tsay's textbooks, with the time in three columns."""

import re
from datetime import date, datetime

import polars as pl

from voltick.inputs.dates import date_in_name
from voltick.inputs.names import TICK_ROLES
from voltick.readers.file_names import stated_symbol
from voltick.readers.roles import assign_roles
from voltick.readers.table import RowBatch
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader

_CLOCK = {"hour": ("hour",), "minute": ("minute", "min"), "second": ("second", "sec")}
_ROLES = _CLOCK | {role: TICK_ROLES[role] for role in ("date", "symbol", "price", "size")}
_NAME = re.compile(r"taq-(?:td?-([a-z]+)-?(\d{8})?|([a-z]+)-t).*", re.IGNORECASE)


def detect(source: TabularSource) -> RecognisedSource | None:
    if not source.is_format("tsay", source.table.has("hour") and not source.table.has("time")):
        return None
    roles = assign_roles(source, _ROLES)
    if not roles.keys() >= {*_CLOCK, "price"}:
        return None
    match = _NAME.fullmatch(source.member.name)
    name = (match[1] or match[3]).upper() if match else None
    layout = TickLayout(
        "tsay",
        roles,
        zone=NEW_YORK,
        symbol=None if "symbol" in roles else stated_symbol(source, name),
        day=_month_first(match[2]) if match and match[2] else date_in_name(source.member.name),
    )
    reader = TickReader(source, layout)
    return reader.part(lambda: reader.chunks(reader.frames(_join_clock)))


def _month_first(digits: str) -> date | None:
    try:
        return datetime.strptime(digits, "%m%d%Y").date()
    except ValueError:
        return None


def _join_clock(batch: RowBatch) -> None:
    parts = pl.DataFrame({role: batch.cells.pop(role) for role in _CLOCK})
    parts = parts.select(pl.all().cast(pl.String).str.strip_chars())
    second = pl.col("second")
    has_one_digit = (second.str.len_bytes() == 1) | (second.str.slice(1, 1) == ".")
    second = pl.when(has_one_digit).then("0" + second).otherwise(second)
    clock = pl.concat_str("hour", pl.col("minute").str.zfill(2), second, separator=":")
    batch.cells["time"] = parts.select(clock).to_series()
