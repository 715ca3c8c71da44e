"""Daily tables of measures or prices, long or wide."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import Question, most, shown
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import DAY_NS
from voltick.inputs.names import DAILY_ROLES, TICK_ROLES, name_key
from voltick.inputs.numbers import MISSING
from voltick.inputs.stamps import epoch_nanos
from voltick.inputs.symbols import MAX_SYMBOL_LENGTH, plain_symbol
from voltick.readers.daily_cells import DailyColumns
from voltick.readers.daily_rows import daily_part
from voltick.readers.daily_units import (
    UNUSED,
    Meaning,
    is_variance_like,
    known_meaning,
    snake_case,
)
from voltick.readers.file_names import stated_symbol
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.formats.yfinance import split_tickers
from voltick.readers.roles import IGNORE, assign_roles, listed_columns, renamed_columns
from voltick.readers.tabular import RecognisedSource, TabularSource

_FORMATS = ("daily", "yahoo", "crsp", "oxford_man")
_DATE_LIKE = re.compile(
    r"(?!\d+[.,]\d*[1-9]\d*$)"  # 100.0063 is a price.
    r"((19|20)\d\d[-/.]?\d\d?[-/.]?\d\d?\b|\d\d?[-/. ]?\w+[-/., ]+\d{4}\b)"
)
_STARTS_AS_NUMBER = re.compile(r"[-+−$€£¥ ]*[.,]?\d")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_INDEX_AND_MEASURE = re.compile(r"(.+)\.(\w+)")
_LOWER_CASE_TICKER = re.compile(r"[a-z]{1,5}([.-][a-z]{1,2})?")
_DECIMAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_PLAIN_NUMBER = re.compile(r"\d+(\.\d*)?([eE][-+]?\d+)?")
_BESIDE_PRICES = ("vol", "change", "time", "openint")
_ROW_NUMBERS = ("index", "id", "row", "obs", "x", "n")


def holds_days(source: TabularSource) -> bool:
    """Whether the first rows are a day apart, rather than instants within a day."""
    table = source.table
    roles = assign_roles(source, {role: TICK_ROLES[role] for role in ("time", "date")})
    if "date" in roles and "time" in roles and not _is_time_of_rows(source, roles["time"]):
        del roles["time"]
    place = roles.get("time", roles.get("date", _date_place(source)))
    if place is None:
        return False
    # A time under an unknown name, which changes while the date stays, makes the rows intraday.
    for other in set(range(len(table.names))) - {place} if "time" not in roles else ():
        stamps = {(row[place], row[other]) for row in table.sample if match_clock(row[other])}
        if len(stamps) > 2 * len({day for day, _ in stamps}) and not _has_symbols(source):
            return False
    clocks: dict[object, set[object]] = {}
    for row in table.sample:
        text = row[place].strip()
        day: object = row[roles["date"]] if "date" in roles and "time" in roles else None
        if (nanos := epoch_nanos(text)) is not None:
            day, clock = nanos // DAY_NS, nanos % DAY_NS / 10**9
        elif shape := match_clock(text):
            hour, minute, second = (int(shape[part] or 0) for part in ("hour", "minute", "second"))
            fraction = float(b"0." + (shape["fraction"] or b"0"))
            day, clock = shape["date"] or day, hour * 3600 + minute * 60 + second + fraction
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
    return is_new_york_midnight or len(distinct) <= (len(clocks) + 3) // 5


def _has_symbols(source: TabularSource) -> bool:
    place = assign_roles(source, {"symbol": DAILY_ROLES["symbol"]}).get("symbol")
    return (
        place is not None and len(set(source.table.examples(place))) > len(source.table.sample) / 2
    )


def _is_time_of_rows(source: TabularSource, place: int) -> bool:
    """False for a day's opening time, a dummy of zeros, and an asset with the ticker TIME."""
    examples = source.table.examples(place)
    is_asset = source.options.layout == "assets" and not any(":" in text for text in examples)
    is_dummy = set(examples) == {"000000"}
    return not (source.table.keys[place] == "opentime" or is_dummy or is_asset)


def _date_place(source: TabularSource) -> int | None:
    """The column named like a date, else an unnamed or oddly named first one that holds dates."""
    table = source.table
    named = assign_roles(source, {"date": DAILY_ROLES["date"]})
    if named or not (table.has_header or source.options.format):
        return named.get("date")
    # In Parquet, pandas writes its index last.
    for place in [place for place, key in enumerate(table.keys) if place < 2 or not key]:
        if most(table.examples(place), _DATE_LIKE.match):
            return place
    return None


def detect(source: TabularSource) -> RecognisedSource | None:
    stated = source.options.format
    if stated not in _FORMATS and (stated not in (None, "polygon") or not holds_days(source)):
        return None
    table = source.table
    tickers = split_tickers(source)
    keys = assign_roles(source, DAILY_ROLES)
    if (place := _date_place(source)) is None:
        cause = f"no column is known as the date: {listed_columns(source)}"
        raise Question(cause, "Map it", {"columns": {table.names[0] or "1": "date"}})
    keys["date"] = place
    for role in keys.keys() & {"symbol", "measure"}:
        # In a table that is wide by asset, SYM or NAME is a ticker.
        if any(map(_DECIMAL.fullmatch, table.examples(keys[role])[:1])):
            del keys[role]
    layout = _known_layout(source)
    value_place = keys.pop("value", None)
    if value_place is None or keys.get("measure") == value_place:
        keys.pop("measure", None)
    if "measure" in keys and value_place is not None:
        columns = DailyColumns(keys, {value_place: "value"}, _own_symbol(source, keys))
        return daily_part(source, layout.format, columns, lambda name: _meaning(name, layout))
    values = _value_columns(source, keys, layout)
    if table.has("dateid") or tickers:
        return _wide_by_both(source, keys, values, tickers)
    if "symbol" not in keys and _is_by_asset(source, values, layout):
        assets = {place: _asset(source, name) for place, name in values.items()}
        columns = DailyColumns(keys, dict.fromkeys(values, "value"), assets=assets)
        return daily_part(source, "daily", columns, {"value": Meaning("ext")})
    meanings = {name: known for name in values.values() if (known := _meaning(name, layout))}
    has_prices_only = all(meaning.unit == "price" for meaning in meanings.values())
    is_level = source.options.unit not in (None, "price") and not table.has("volume")
    if has_prices_only and (is_level or source.options.attach_to):
        # The close of an index such as the VIX is a series, not the price of an asset.
        closes = [name for name, meaning in meanings.items() if meaning.measure == "close"]
        meanings = {name: Meaning("ext_close") for name in closes} or meanings
    if source.options.unit not in (None, "price") and all(each.unit for each in meanings.values()):
        source.warn("The `unit` setting is not used, since the layout fixes every column's unit.")
    if not meanings:
        raise source.error(f"no column holds daily values: {listed_columns(source)}", "Check it.")
    meanings |= _volumes(source, values, meanings)
    values = {place: name for place, name in values.items() if name in meanings}
    columns = DailyColumns(keys, values, _own_symbol(source, keys))
    columns = replace(columns, letters_are_missing=layout.format == "crsp")
    is_yahoo = layout is daily_layouts.PLAIN and table.has("date", "close", "volume")
    return daily_part(source, "yahoo" if is_yahoo else layout.format, columns, meanings)


def _known_layout(source: TabularSource) -> DailyLayout:
    for layout in daily_layouts.LAYOUTS:
        is_marked = any(source.table.has(*marks) for marks in layout.marks)
        if is_marked if layout.format == "daily" else source.is_format(layout.format, is_marked):
            return layout
    return daily_layouts.PLAIN


def _meaning(name: str, layout: DailyLayout) -> Meaning | None:
    key = name_key(name)
    if key in layout.meanings or not layout.keeps_others:
        return layout.meanings.get(key)
    if key in UNUSED or not key:
        return None
    return known_meaning(name) or Meaning(f"ext_{snake_case(name)}")


def _volumes(
    source: TabularSource, values: Mapping[int, str], meanings: Mapping[str, Meaning]
) -> dict[str, Meaning]:
    """Beside a close, volume tells a crash from a split. One written as 1.2M is done without."""
    named = {place: name for place, name in values.items() if name_key(name) == "volume"}
    cells = (text for place in named for text in source.table.examples(place))
    is_plain = all(_PLAIN_NUMBER.fullmatch(text) or text.lower() in MISSING for text in cells)
    if not is_plain or all(meaning.measure != "close" for meaning in meanings.values()):
        return {}
    return dict.fromkeys(named.values(), Meaning("volume", "none"))


def _own_symbol(source: TabularSource, keys: Mapping[str, int]) -> str | None:
    if "symbol" in keys and source.options.symbol:
        source.warn("The file names its own symbols, so the `symbol` setting is not used.")
    stem = source.member.stem[:MAX_SYMBOL_LENGTH]
    if _LOWER_CASE_TICKER.fullmatch(stem) and source.table.has("close", "volume"):
        stem = stem.upper()
    return None if "symbol" in keys else stated_symbol(source, stem)


def _asset(source: TabularSource, name: str) -> str:
    if (symbol := plain_symbol(name)) is None:
        cause = f"the column name {shown(name)} is not a symbol"
        raise Question(cause, "Rename it", {"columns": {name: "IBM"}})
    return symbol


def _value_columns(
    source: TabularSource, keys: Mapping[str, int], layout: DailyLayout
) -> dict[int, str]:
    """The columns of numbers, under the user's names. Row numbers and text are left out."""
    table, renamed, values = source.table, renamed_columns(source), {}
    for place, theirs in enumerate(table.names):
        name = renamed.get(place, theirs)
        if place in keys.values() or name == IGNORE or not name_key(name):
            continue
        if name_key(name) in _BESIDE_PRICES and table.has("open", "high", "low"):
            continue
        cells = [text for text in table.examples(place) if text.lower() not in MISSING]
        counting = [str(number) for number in range(len(cells) + 1)]
        if name_key(name) in _ROW_NUMBERS and cells and cells in (counting[1:], counting[:-1]):
            continue
        numbers = sum(
            bool(_STARTS_AS_NUMBER.match(text)) and ":" not in text and not _ISO_DATE.match(text)
            for text in cells
        )
        if 2 * numbers >= len(cells) or name_key(name) in layout.meanings:
            values[place] = name
        elif layout.keeps_others:
            source.warn(f"The column {shown(theirs)} holds no numbers and is left out.")
    if not values:
        cause = f"no column holds numbers: {listed_columns(source)}"
        raise source.error(cause, "Check the file, and the delimiter setting.")
    return values


def _is_by_asset(source: TabularSource, values: Mapping[int, str], layout: DailyLayout) -> bool:
    options = source.options
    # OPEN, LOW or RV may be one ticker among many, but rv_5m and Close are not.
    known = [name for name in values.values() if known_meaning(name) or is_variance_like(name)]
    has_measures = 2 * len(known) >= len(values) or any(
        not re.fullmatch("[A-Z]{1,4}", name) for name in known
    )
    # One setting may serve a whole folder, so plain evidence of measures outweighs it.
    if layout is not daily_layouts.PLAIN or source.table.has("open", "high", "low", "close"):
        return False
    if options.layout:
        return options.layout == "assets"
    if options.symbol or options.attach_to or len(values) == 1 or has_measures:
        return False
    cause = f"the columns could be assets or measures: {listed_columns(source)}"
    advice = (
        "Say which (assets or measures), and give their unit (variance, volatility, "
        "annual_volatility, annual_percent, percent_squared, price or none)"
    )
    is_upper = all(name.isupper() for name in values.values())
    unit = options.unit or _likely_unit(source.table.examples(next(iter(values))))
    raise Question(cause, advice, {"layout": "assets" if is_upper else "measures", "unit": unit})


def _likely_unit(examples: list[str]) -> str:
    """For the example in a message only."""
    size = pl.Series(examples, dtype=pl.String).cast(pl.Float64, strict=False).median()
    bounds = {"variance": 0.0025, "volatility": 0.06, "annual_volatility": 1.0}
    fitting = (unit for unit, bound in bounds.items() if isinstance(size, float) and size < bound)
    return next(fitting, "none")


def _wide_by_both(
    source: TabularSource, keys: Mapping[str, int], values: Mapping[int, str], tickers: list[str]
) -> RecognisedSource:
    """A column for each asset and measure, as from yfinance and version 0.2 of Oxford-Man."""
    layout = daily_layouts.PLAIN if tickers else daily_layouts.OXFORD_MAN_WIDE
    pairs = {}
    for place, name in values.items():
        if tickers and tickers[place]:
            pairs[place] = tickers[place], name
        elif match := _INDEX_AND_MEASURE.fullmatch(name):
            pairs[place] = match[1], match[2]
    meanings = {name: known for _, name in pairs.values() if (known := _meaning(name, layout))}
    meanings |= _volumes(source, {place: name for place, (_, name) in pairs.items()}, meanings)
    names = {place: name for place, (_, name) in pairs.items() if name in meanings}
    if not names:
        cause = f"no column is named like SPX2.rv or Close: {listed_columns(source)}"
        raise Question(cause, "Read it as a plain table", {"columns": {"DateID": "date"}})
    assets = {place: _asset(source, pairs[place][0]) for place in names}
    columns = DailyColumns({"date": keys["date"]}, names, assets=assets)
    return daily_part(source, "yahoo" if tickers else layout.format, columns, meanings)
