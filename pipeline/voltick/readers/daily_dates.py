"""Whether a table's rows are days, and which column holds their dates."""

import re
from contextlib import suppress

import numpy as np
import polars as pl

from voltick.inputs.cells import Question, most
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import DAY_NS, UNREADABLE, DateReader, are_dates, are_months
from voltick.inputs.names import DAILY_ROLES, TICK_ROLES
from voltick.inputs.stamps import epoch_nanos
from voltick.numerics.segments import Ints
from voltick.readers.content import holds_bare_times
from voltick.readers.labels import cells_of
from voltick.readers.roles import assign_roles, renamed_columns
from voltick.readers.tabular import TabularSource

_DATE_LIKE = re.compile(
    r"(?!\d+[.,]\d*[1-9]\d*$)"  # 100.0063 is a price.
    r"(1[0-4]\d/\d\d/\d\d$|(19|20)\d\d[-/.]?\d\d?[-/.]?\d\d?\b|\d\d?[-/. ]?\w+[-/., ]+\d{4}\b"
    r"|\d\d?([-/.])(\d\d?|[^\W\d]{3})\3\d\d\b|\d{4}[年년]|[A-Z][a-z]{2,8}\.? \d\d?,? \d{4}\b)"
)
_SPREADSHEET_STAMP = re.compile(r"[34]\d{4}\.\d*[1-9]\d*")
_FEWEST_ROWS, _FEWEST_DAYS, _FULL_SAMPLE, _MOST_STAMPS = 5, 20, 80, 2000


def holds_days(source: TabularSource) -> bool:
    """Whether the first rows are a day apart, rather than instants within a day."""
    table = source.table
    roles = assign_roles(source, {role: TICK_ROLES[role] for role in ("time", "date")})
    if "time" in roles and (dated := date_place(source)) not in (None, roles["time"]):
        assert dated is not None
        if not _is_time_of_rows(source, roles["time"], dated):
            del roles["time"]
        elif not most(table.examples(dated), match_clock):
            roles.setdefault("date", dated)
    place = roles.get("time", roles.get("date", date_place(source)))
    if place is None:
        return False
    # A time under an unknown name, which changes while the date stays, makes the rows intraday.
    for other in set(range(len(table.names))) - {place} if "time" not in roles else ():
        is_bare = holds_bare_times(table, other)
        timed = (row for row in table.sample if is_bare or match_clock(row[other]))
        stamps = {(row[place], row[other]) for row in timed}
        if len(stamps) > 2 * len({day for day, _ in stamps}) and not _has_symbols(source):
            return False
    clocks: dict[object, set[object]] = {}
    for row in _stamps(source, sorted({place, *roles.values()})):
        text = row[place].strip()
        day: object = row[roles["date"]] if "date" in roles and "time" in roles else None
        if isinstance(day, str) and (whole := match_clock(day)):
            day = whole["date"]
        if (nanos := epoch_nanos(text)) is not None:
            day, clock = nanos // DAY_NS, nanos % DAY_NS / 10**9
        elif shape := match_clock(text):
            hour, minute, second = (int(shape[part] or 0) for part in ("hour", "minute", "second"))
            fraction = float(b"0." + (shape["fraction"] or b"0"))
            day, clock = shape["date"] or day, hour * 3600 + minute * 60 + second + fraction
        elif "time" not in roles and _SPREADSHEET_STAMP.fullmatch(text):
            day, clock = divmod(float(text) * 86_400, 86_400)
        elif "time" not in roles or (day is None and _DATE_LIKE.match(text)):
            day, clock = text, 0
        else:
            continue
        clocks.setdefault(day, set()).add(clock)
        if len(clocks[day]) > 1:
            return False
    distinct = set().union(*clocks.values())
    if not clocks:
        return not table.sample and "time" not in roles
    if distinct == {0}:
        # Ticks whose times were lost must not pass for one day's values.
        return not (table.has("ex") or table.has("bid")) or len(clocks) > 1 or table.has("permno")
    is_new_york_midnight = table.has("windowstart") and distinct <= {4 * 3600, 5 * 3600}
    is_long = len(clocks) >= _FEWEST_DAYS
    return is_long or is_new_york_midnight or len(distinct) <= (len(clocks) + 3) // 5


def _has_symbols(source: TabularSource) -> bool:
    place = assign_roles(source, {"symbol": DAILY_ROLES["symbol"]}).get("symbol")
    return (
        place is not None and len(set(source.table.examples(place))) > len(source.table.sample) / 2
    )


def _is_time_of_rows(source: TabularSource, place: int, dated: int) -> bool:
    """False for a day's opening time, a dummy of zeros, an asset with the ticker TIME, and a
    series such as TS beside dates that never repeat."""
    examples, dates = source.table.examples(place), source.table.examples(dated)
    if most(examples, lambda text: epoch_nanos(text) or (match_clock(text) or {"date": 0})["date"]):
        return source.table.keys[place] != "opentime" or not source.table.has("date")
    if len(set(dates)) == len(dates) >= _FEWEST_ROWS and not most(examples, match_clock):
        return False
    is_asset = source.options.layout == "assets" and not any(":" in text for text in examples)
    is_dummy = set(examples) == {"000000"}
    is_dummy = is_dummy and {row[place] for row in _stamps(source, [dated, place])} == {"000000"}
    return not (source.table.keys[place] == "opentime" or is_dummy or is_asset)


def date_place(source: TabularSource) -> int | None:
    """The column named like a date, else the first that holds dates."""
    table = source.table
    named = assign_roles(source, {"date": DAILY_ROLES["date"]})
    # A name such as Time or Period may as well be that of a series.
    is_doubtful = (
        named and table.keys[named["date"]] in ("time", "period") and not source.options.columns
    )
    if named and not is_doubtful:
        return named["date"]
    if not (table.has_header or source.options.format):
        # Without names, only dates that never repeat show that the rows are days.
        first = ((at, table.examples(at)) for at in range(min(2, len(table.names))))
        unique = ((at, own) for at, own in first if len(set(own)) == len(own) >= _FEWEST_ROWS)
        return next((at for at, own in unique if most(own, _is_date) or are_dates(own)), None)
    if named and most(table.examples(named["date"]), _is_date):
        return named["date"]
    # In Parquet, pandas writes its index last.
    free = sorted(set(range(len(table.names))) - renamed_columns(source).keys())
    for place in [place for place in free if place < 2 or not table.keys[place]]:
        if most(cells := table.examples(place), _DATE_LIKE.match) or are_months(cells):
            return place
    later = (at for at in free if at > 1 and len(set(table.examples(at))) > 1)
    dated = next((at for at in later if are_dates(table.examples(at))), named.get("date"))
    epochs = (at for at in free if _are_whole_hours(table.examples(at)))
    return next(epochs, None) if dated is None else dated


def _are_whole_hours(cells: list[str]) -> bool:
    """Whether they are epochs as a day's bar has them, and a large volume has not."""
    return bool(cells) and all((epoch_nanos(text) or 1) % (DAY_NS // 24) == 0 for text in cells)


def _is_date(text: str) -> bool:
    return bool(_DATE_LIKE.match(text) or epoch_nanos(text))


def lacks_dates(source: TabularSource) -> bool:
    """Whether it is a table of numbers in which nothing could be a date or a time."""
    table = source.table
    if len(table.sample) < _FEWEST_ROWS or date_place(source) is not None:
        return False
    named = assign_roles(
        source, {role: TICK_ROLES[role] for role in ("time", "price", "bid", "ask")}
    )
    if named:
        return False
    has_values = False
    for place in range(len(table.names)):
        cells = table.examples(place)
        if most(cells, lambda text: match_clock(text) or _is_date(text)):
            return False
        numbers = pl.Series(cells, dtype=pl.String).cast(pl.Float64, strict=False).drop_nulls()
        steps = numbers.diff().drop_nulls()
        is_row_number = len(numbers) and numbers[0] in (0, 1) and (steps == 1).all()
        if len(steps) and not is_row_number:
            # What only rises may be a time in some unit.
            if (steps >= 0).all():
                return False
            has_values = True
    return has_values


def _stamps(source: TabularSource, places: list[int]) -> list[dict[int, str]]:
    """The first rows' cells. Where all have one stamp, as many assets at midnight do, it takes
    later rows to show whether a day has others."""
    sample = source.table.sample
    if len(sample) < _FULL_SAMPLE or len({tuple(row[at] for at in places) for row in sample}) > 1:
        return [{at: row[at] for at in places} for row in sample]
    cells = cells_of(source, {str(at): at for at in places}, is_whole=False)
    texts = cells.unique(maintain_order=True).head(_MOST_STAMPS).cast(pl.String, strict=False)
    return [dict(zip(places, row, strict=True)) for row in texts.fill_null("").rows()]


def first_days(source: TabularSource) -> Ints:
    """The readable dates of the first block's rows, as numbers of days.

    Parameters
    ----------
    source
        The table.

    Returns
    -------
    ndarray
        Empty if it has no dates, or their spelling is still in doubt.
    """
    days = np.empty(0, np.int64)
    if (place := date_place(source)) is not None:
        cells = cells_of(source, {"date": place}, is_whole=False)["date"]
        with suppress(Question):
            days = DateReader(source.options.date_format).read(cells)
    return days[days != UNREADABLE]
