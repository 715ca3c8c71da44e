"""From a time column, and perhaps a date column, to integer nanoseconds."""

import re
from datetime import date
from statistics import median_high

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import Cells, Question, Unstated, most, shown
from voltick.inputs.clock_text import NO_DATE, Clocks, match_clock, parse_clocks
from voltick.inputs.dates import (
    DAY_NS,
    EPOCH,
    LAST_DAY,
    SERIAL_ORIGINS,
    UNREADABLE,
    DateReader,
    epoch_in_nanos,
)
from voltick.settings.source import ReadOptions

_NANOS = {"seconds": 10**9, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_PLAIN_NUMBER = re.compile(r"\d{1,19}(\.\d*)?")
_HOUR_LOST = re.compile(r"\d\d:\d\d[.,]\d+")
_ROUNDED = re.compile(r"\d[.,]\d{1,9}E\+\d\d", re.IGNORECASE)
_DAY_FRACTION = re.compile(r"0\.\d{5,}")
_EXCEL_STAMP = re.compile(r"[2-6]\d{4}\.\d{5,}")
# Without a leading zero, an hour before 4 is more likely a count of seconds, as 34200 is.
_HHMMSS = re.compile(r"([012]\d|[4-9])[0-5]\d[0-5]\d(\d{3})*(\.\d*)?")
_HHMM = re.compile(r"(([01]?\d|2[0-4])?[0-5])?\d")
_EPOCH_DAYS = (3652, 47_482)  # 1980 to 2099: smaller numbers are times of day
_SHIFTED = re.compile(r"[+-]\d\d?(\.5)?h$")
_NEAR_DAYS = 5
_FIRST_TICK_DAY = -25_202  # 1901
_SPREADSHEET = "Export the file again, without opening and saving it in a spreadsheet"
_SAS_SECONDS = re.compile(r"[1-7]\d{4}(\.\d*)?")
"""From 02:47 to 22:13, which holds TAQ's hours. No time of day after 08:00 is so written."""


def _epoch_scale(whole: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.select([whole < 10**11, whole < 10**14, whole < 10**17], [10**9, 10**6, 10**3], 1)


def epoch_nanos(text: str) -> int | None:
    """The instant that a number stands for, if it can be one since 1970."""
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    nanos = epoch_in_nanos(int(text.partition(".")[0]))
    return nanos if _EPOCH_DAYS[0] <= nanos // DAY_NS < _EPOCH_DAYS[1] else None


def is_brokers_clock(zone: str | None) -> bool:
    """Whether it is a zone with a shift. MetaTrader writes such a clock as if it were UTC."""
    return bool(zone and _SHIFTED.search(zone))


def are_dates_alone(examples: list[str]) -> bool:
    """Whether a column of dates shows no time of day."""
    return bool(examples) and not any(
        ":" in text or len(text) > 11 or epoch_nanos(text) for text in examples
    )


def _is_future_epoch(text: str) -> bool:
    return (epoch_nanos(text) or 0) // DAY_NS > (date.today() - EPOCH).days + 1


def _fitting_spellings(examples: list[str]) -> list[str]:
    """The coarsest unit that keeps the times within a day is the only one that spreads them."""
    largest = max(float(text) for text in examples if _PLAIN_NUMBER.fullmatch(text))
    units = [name for name, nanos in _NANOS.items() if largest * nanos < DAY_NS][:1]
    is_clock = all(_HHMMSS.fullmatch(text) for text in examples) and len(set(examples)) > 1
    is_clock |= len(set(examples)) > 9 and all(map(_HHMM.fullmatch, examples))
    return ["hhmmss", *units] if is_clock else units


def can_only_be_clocks(examples: list[str]) -> bool:
    """Whether whole numbers are hhmm, or hhmmss and any decimals, and no count since midnight.

    A count would be too large for the day or have no leading zero, or it would pass through 60.
    """
    if not all(text.isdecimal() and len(text) <= 15 for text in examples):
        return False
    values = np.unique(np.array(examples, np.int64))
    width = max(map(len, examples))
    digits = 4 if width <= 4 else -(-width // 3) * 3
    nanos = from_hhmmss(values, digits)
    if len(values) < 2 or ((nanos < 0) | (nanos >= DAY_NS)).any():
        return False
    minutes = np.unique(nanos // (60 * 10**9))
    hours = len(np.unique(minutes // 60))
    if hours > 3 or (hours > 1 and len(minutes) > 12):
        return True
    is_padded = any(text[0] == "0" for text in examples) and min(map(len, examples)) == digits
    return digits > 4 and (is_padded or values[-1] >= 86_400 * 10 ** (digits - 6))


def _is_whole_minute(days: float) -> bool:
    return abs(days * 1440 - round(days * 1440)) < 0.01


def _spelling(options: ReadOptions, examples: list[str], numbers_are: str | None) -> str:
    """What the times are: a "clock" as written, or one of the kinds of number."""
    first = shown(examples[0]) if examples else ""
    if most(examples, _HOUR_LOST.fullmatch) or most(examples, _ROUNDED.fullmatch):
        raise Question(f"a spreadsheet has cut the times short, as in {first}", _SPREADSHEET)
    if not most(examples, _PLAIN_NUMBER.fullmatch):
        return "clock"
    if stated := (None if options.time_format == "clock" else options.time_format) or numbers_are:
        return stated
    if most(examples, epoch_nanos):
        if options.date_format != "sas" and most(examples, _is_future_epoch):
            cause = f"counted from 1970, the time {first} lies in the future"
            advice = "If it is a stamp of SAS or Stata, which count from 1960, say so"
            raise Question(cause, advice, {"date_format": "sas"})
        return "sas" if options.date_format == "sas" else "epoch"
    if options.date_format == "excel" and most(examples, _EXCEL_STAMP.fullmatch):
        return "excel"
    if most(examples, _DAY_FRACTION.fullmatch):
        raise Question(f"a spreadsheet has turned the times into days, as in {first}", _SPREADSHEET)
    if most(examples, match_clock):
        return "clock"
    if can_only_be_clocks(examples):
        return "hhmmss"
    advice = (
        "Say whether it is hhmmss, or seconds, milliseconds, microseconds or nanoseconds "
        "since midnight (for Excel's count of days, pass --date-format excel instead)"
    )
    candidates = [{"time_format": name} for name in _fitting_spellings(examples)]
    counts = [float(text) for text in examples if _EXCEL_STAMP.fullmatch(text)]
    if 2 * len(counts) > len(examples) and all(_is_whole_minute(count) for count in counts):
        candidates = [{"date_format": "excel"}]
    raise Question(f"the time {first} is a number of an unknown kind", advice, *candidates)


class StampReader:
    """Reads the roles ``time``, ``date`` and ``nanoseconds`` of one table's batches."""

    def __init__(
        self,
        options: ReadOptions,
        examples: list[str],
        day: date | None = None,
        numbers_are: str | None = None,
        is_wrds: bool = False,
        file_name: str = "",
    ) -> None:
        """``numbers_are`` is the layout's time format, should the times be plain numbers. Those
        of WRDS are times of day, whatever date they were put on, and may be SAS's seconds."""
        self._options, self._day = options, day
        self._dates = DateReader(options.date_format, is_intraday=True, file_name=file_name)
        self.is_utc: bool | None = None
        self.has_used_day = False
        if is_wrds and all(map(_SAS_SECONDS.fullmatch, examples)):
            numbers_are = "seconds"
        # From midnight on, hhmmss without its leading zeros starts out as short as hhmm.
        lacks_seconds = 10 * sum(not _HHMM.fullmatch(text) for text in examples) <= len(examples)
        self._spelling, self._dates_win = _spelling(options, examples, numbers_are), is_wrds
        # Rounding up to 6, 9, 12 or 15 digits restores a lost leading zero.
        width = median_high(len(text.partition(".")[0]) for text in examples[:25] or [""])
        self._hhmmss_digits = min(15, max(6, -(-width // 3) * 3))
        if self._spelling == "hhmmss" and width <= 4 and lacks_seconds:
            self._hhmmss_digits = 4

    @property
    def reads_numbers(self) -> bool:
        return self._spelling != "clock"

    def read(self, batch: Cells) -> pl.Series:
        """The batch's stamps. Rows without a readable one are marked."""
        written = batch.cells["time"]
        clocks = self._clocks(written)
        days = self._with_dates(clocks.days, batch)
        is_bad = (days < _FIRST_TICK_DAY) | (days > LAST_DAY)
        if is_bad.any():
            days = np.where(is_bad, 0, days)
            batch.fault(is_bad, lambda row: self._reason(batch, row, clocks))
        if self.is_utc is None and not is_bad.all():
            self.is_utc = bool(clocks.is_zoned[is_bad.argmin()])
        reason = "some stamps carry an offset from UTC and others do not"
        batch.fault(clocks.is_zoned != bool(self.is_utc), lambda row: reason)
        nanos = days * DAY_NS
        nanos += clocks.nanos
        if "nanoseconds" in batch.cells:
            extra = batch.cells["nanoseconds"].fill_null(0).to_numpy()
            batch.fault((extra < 0) | (extra > 999), lambda row: "the nanoseconds are not 0 to 999")
            nanos += np.where(nanos % 1000 == 0, extra.clip(0, 999), 0).astype(np.int64)
        return pl.Series("time", nanos).cast(pl.Datetime("ns"))

    def _reason(self, batch: Cells, row: int, clocks: Clocks) -> str:
        is_date = clocks.days[row] == NO_DATE and "date" in batch.cells
        column = batch.cells["date" if is_date else "time"]
        value = (column.to_physical() if column.dtype.is_temporal() else column)[row]
        return f"{shown(value)} is not a {'date' if is_date else 'valid time stamp'}"

    def _with_dates(self, days: NDArray[np.int64], batch: Cells) -> NDArray[np.int64]:
        # Spreadsheets and pandas put a time of day on a dummy date of 1899, 1900 or 1970.
        lacks_date = days == NO_DATE
        if "date" in batch.cells:
            # pandas puts it on the day of the export. A trading date lies near its stamps.
            is_dated = (days != UNREADABLE) & ~lacks_date
            if is_dated.any():
                stated = self._dates.read(batch.cells["date"])
                is_far = (stated != UNREADABLE) & (days - stated > _NEAR_DAYS)
                lacks_date |= is_dated & (is_far | (days <= 0) | self._dates_win)
        if not lacks_date.any():
            return days
        if "date" in batch.cells:
            return np.where(lacks_date, self._dates.read(batch.cells["date"]), days)
        if self._day is not None:
            self.has_used_day = True
            return np.where(lacks_date, (self._day - EPOCH).days, days)
        if (days < NO_DATE).any() or (days > UNREADABLE).any():
            return days
        cause = "the rows have times of day, but nothing is there to give the date"
        raise Unstated(
            cause, "Give it with --as-date YYYY-MM-DD, or map its column with --column NAME=date"
        )

    def _clocks(self, column: pl.Series) -> Clocks:
        dtype, count = column.dtype, len(column)
        if isinstance(dtype, pl.Datetime):
            per_day = DAY_NS // {"ns": 1, "us": 10**3, "ms": 10**6}[dtype.time_unit]
            days, rest = np.divmod(column.to_physical().fill_null(0).to_numpy(), per_day)
            days[column.is_null().to_numpy()] = UNREADABLE
            is_zoned = np.full(count, dtype.time_zone is not None)
            return Clocks(days, rest * (DAY_NS // per_day), is_zoned)
        if dtype == pl.Time or dtype == pl.Duration:
            nanos = column.to_physical() if dtype == pl.Time else column.dt.total_nanoseconds()
            return _times_of_day(nanos.fill_null(-1).to_numpy())
        if not self.reads_numbers:
            return parse_clocks(column.to_physical().cast(pl.String), self._dates)
        whole, billionths = _split_number(column)
        if self._spelling == "hhmmss":
            return _times_of_day(from_hhmmss(whole, self._hhmmss_digits) + billionths)
        if self._spelling == "excel":
            # Excel keeps a time to the millisecond, but six decimals of a day are 86 of those.
            parts = np.zeros_like(whole) + billionths
            unit = 10**6 if (parts % 1000).any() else 10**9
            nanos = (parts * 86_400 + unit // 2) // unit * unit
            days = np.where(whole < 0, UNREADABLE, whole + SERIAL_ORIGINS["excel"])
            return Clocks(days, nanos, np.zeros(count, bool))
        if self._spelling in _NANOS:
            scale = _NANOS[self._spelling]
            whole = whole.clip(-1, DAY_NS // scale)
            return _times_of_day(whole * scale + billionths * scale // 10**9)
        scales = _epoch_scale(whole)
        days, rest = np.divmod(whole, DAY_NS // scales)
        days[(days < _EPOCH_DAYS[0]) | (days >= _EPOCH_DAYS[1])] = UNREADABLE
        if self._spelling == "sas":
            days[days != UNREADABLE] += SERIAL_ORIGINS["sas"]
        is_utc = self._spelling == "epoch"
        return Clocks(days, rest * scales + billionths * scales // 10**9, np.full(count, is_utc))


def from_hhmmss(number: NDArray[np.int64], digits: int) -> NDArray[np.int64]:
    """Nanoseconds since midnight from ``digits`` digits of HHMMSS and decimals; bad is negative."""
    number = number.clip(-1, 10**digits) * 10 ** (15 - digits)
    clock = (number // 10**9).astype(np.int32)
    hours, minutes = clock // 10_000, clock // 100
    is_sound = (clock >= 0) & (minutes - hours * 100 < 60) & (clock - minutes * 100 < 60)
    surplus = np.multiply(minutes * 40 + hours * 2400, 10**9, dtype=np.int64)
    return np.where(is_sound & (number >= 0), number - surplus, -DAY_NS)


def _times_of_day(nanos: NDArray[np.int64]) -> Clocks:
    days = np.where((nanos >= 0) & (nanos < DAY_NS), NO_DATE, UNREADABLE)
    return Clocks(days, nanos, np.zeros(len(nanos), bool))


def _split_number(column: pl.Series) -> tuple[NDArray[np.int64], NDArray[np.int64] | int]:
    """The whole part (-1 if unreadable) and the decimals in billionths, never through a float."""
    if column.dtype.is_integer():
        return column.cast(pl.Int64, strict=False).fill_null(-1).to_numpy(), 0
    if column.dtype.is_float():
        column = column.cast(pl.Decimal(38, 6), strict=False)
    parts = column.to_physical() if column.dtype.is_temporal() else column
    halves = parts.cast(pl.String).str.strip_chars().str.splitn(".", 2).struct.unnest()
    whole, decimals = pl.nth(0), pl.nth(1).fill_null("")
    is_plain = ~decimals.str.contains(r"[^0-9]") & ~whole.str.starts_with("-")
    result = halves.select(
        whole=pl.when(is_plain).then(whole.cast(pl.Int64, strict=False)).fill_null(-1),
        rest=decimals.str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False).fill_null(0),
    )
    return result["whole"].to_numpy(), result["rest"].to_numpy()
