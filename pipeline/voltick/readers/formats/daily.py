"""Daily tables of measures or prices, long or wide."""

import re
import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.inputs.names import (
    DAILY_ROLES,
    TICK_ROLES,
    name_key,
    snake_case,
)
from voltick.inputs.numbers import MISSING, are_amounts
from voltick.inputs.symbols import MAX_SYMBOL_LENGTH, plain_symbol
from voltick.readers.daily_cells import DailyColumns
from voltick.readers.daily_dates import date_place, holds_days, lacks_dates
from voltick.readers.daily_returns import RETURN_WORDS
from voltick.readers.daily_rows import daily_part
from voltick.readers.daily_units import (
    LAST_PRICES,
    LEVEL_UNITS,
    UNUSED,
    Meaning,
    known_meaning,
)
from voltick.readers.file_names import stated_symbol, without_vendor
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_assets import asset_columns, without_copies
from voltick.readers.formats.daily_bars import with_open_and_volume
from voltick.readers.formats.daily_content import (
    beside_a_close,
    symbol_by_content,
    with_found_close,
    with_named_volatility,
    without_smoothed,
)
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.formats.daily_own_returns import found_returns
from voltick.readers.formats.yfinance import split_tickers
from voltick.readers.instruments import contract_terms
from voltick.readers.labels import cells_of
from voltick.readers.problems import NoDates, as_flags
from voltick.readers.roles import (
    IGNORE,
    assign_roles,
    listed_columns,
    renamed_columns,
)
from voltick.readers.side_by_side import each_in_turn, tickers_with_own_dates
from voltick.readers.stamp_parts import join_stamp_parts
from voltick.readers.stated_splits import stating_columns
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.tables.raw import CONTRACT_ID

_FORMATS = ("daily", "yahoo", "crsp", "oxford_man")
_STARTS_AS_NUMBER = re.compile(r"[-+−$€£¥ ]*[.,]?\d")
_DATE = re.compile(r"\d{1,4}([-/])\w{1,3}\1\d|\d\d? [A-Za-z]{3} \d|\d\d\.\d\d\.\d{4}$")
_INDEX_AND_MEASURE = re.compile(r"(.+)\.(\w+)")
_LOWER_CASE_TICKER = re.compile(r"[a-z]{1,5}([.-][a-z]{1,2})?")
_DECIMAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_BESIDE_PRICES = ("vol", "change", "time", "openint")
_DATE_PARTS = ("year", "quarter", "month", "week", "day", "weekday", "dayofweek")
_ROW_NUMBERS = ("index", "id", "row", "obs", "x", "n")


def detect(source: TabularSource) -> RecognisedSource | None:
    stated = source.options.format
    join_stamp_parts(source.table)
    if stated in (None, "daily") and (blocks := tickers_with_own_dates(source)):
        return each_in_turn(source, blocks, lambda: _part(source, [], is_undated=False))
    is_undated = stated in (None, "daily") and lacks_dates(source)
    if is_undated and not source.may_lack_dates:
        cause = f"the dates are missing, since no column holds any: {listed_columns(source)}"
        command = f"voltick estimate {shlex.quote(str(source.path))}"
        remedy = f"Add a column of dates, or use `{command}`, which takes the rows in order."
        raise NoDates(source.path, cause, remedy)
    is_daily = stated in _FORMATS or is_undated
    if not is_daily and (stated not in (None, "polygon") or not holds_days(source)):
        return None
    return _part(source, split_tickers(source), is_undated)


def _part(source: TabularSource, tickers: list[str], is_undated: bool) -> RecognisedSource:
    table = source.table
    keys = assign_roles(source, DAILY_ROLES)
    if (place := date_place(source)) is not None:
        keys["date"] = place
    elif not is_undated:
        cause = f"no column is known as the date: {listed_columns(source)}"
        raise Question(cause, "Map it", {"columns": {table.names[0] or "1": "date"}})
    for role in keys.keys() & {"symbol", "measure"}:
        # In a table that is wide by asset, SYM or NAME is a ticker.
        # Above the dates, pandas writes the name that it has for the columns.
        if any(map(_DECIMAL.fullmatch, table.examples(keys[role])[:1])) or keys[role] == place:
            del keys[role]
    layout = _known_layout(source)
    value_place = keys.pop("value", None)
    if value_place is None or keys.get("measure") == value_place or table.has("close"):
        keys.pop("measure", None)
    if "symbol" not in keys and not tickers:
        keys |= symbol_by_content(source, keys)
    if "measure" in keys and value_place is not None:
        columns = DailyColumns(keys, {value_place: "value"}, _own_symbol(source, keys))
        return daily_part(source, layout.format, columns, lambda name: _meaning(name, layout))
    contract = None if tickers else _contract_place(source, keys)
    values = _value_columns(source, [*keys.values(), contract], layout)
    if tickers or (table.has("dateid") and any(map(_INDEX_AND_MEASURE.fullmatch, values.values()))):
        return _wide_by_both(source, keys, values, tickers)
    return _by_columns(source, keys, values, layout, contract)


def _by_columns(
    source: TabularSource,
    keys: Mapping[str, int],
    values: dict[int, str],
    layout: DailyLayout,
    contract: int | None,
) -> RecognisedSource:
    """A column for each measure, or else for each asset."""
    table, returns, every = source.table, {}, values
    if layout is daily_layouts.PLAIN:
        values = without_smoothed(source, values, keys.get("symbol"))
        values = with_found_close(source, values, keys.get("symbol"))
        values = with_open_and_volume(source, values)
        values = with_named_volatility(source, values)
        if source.options.layout != "assets" or "symbol" in keys:
            returns = found_returns(source, values, keys.get("symbol"))
        values = beside_a_close(source, values, returns)
    may_be_wide = "symbol" not in keys and not returns
    if may_be_wide and (wide := asset_columns(source, values, layout, "date" in keys)):
        names, meaning = wide
        if meaning.unit == "return":
            names = {
                at: RETURN_WORDS.sub("", name).strip("_. ") or name for at, name in names.items()
            }
        names = without_copies(source, names)
        assets = {place: _asset(name, place) for place, name in names.items()}
        columns = DailyColumns(keys, dict.fromkeys(names, "value"), assets=assets)
        return daily_part(source, "daily", columns, {"value": meaning})
    meanings = {name: known for name in values.values() if (known := _meaning(name, layout))}
    meanings |= returns
    has_prices_only = all(meaning.unit == "price" for meaning in meanings.values())
    is_level = source.options.unit in LEVEL_UNITS and not table.has("volume")
    if has_prices_only and (is_level or source.options.attach_to):
        # The close of an index such as the VIX is a series, not the price of an asset.
        closes = [name for name, meaning in meanings.items() if meaning.measure == "close"]
        meanings = {name: Meaning("ext_close") for name in closes} or meanings
    if source.options.unit in LEVEL_UNITS and all(each.unit for each in meanings.values()):
        source.warn("The `unit` setting is not used, since the layout fixes every column's unit.")
    if not meanings:
        raise source.error(f"no column holds daily values: {listed_columns(source)}", "Check it.")
    if {meaning.measure for meaning in meanings.values()} == {"open"}:
        source.warn("It has no closes. Until the asset has some, returns run from open to open.")
    if [meaning.measure for meaning in meanings.values()] == ["ret_oc"]:
        flag = as_flags({"columns": dict.fromkeys(meanings, "ret_cc")})
        source.warn(f"Its returns lack the nights. To estimate from them alone, pass {flag}.")
    meanings |= _volumes(source, values, meanings)
    if any(meaning.measure == "close" for meaning in meanings.values()):
        if contract is not None and not source.options.attach_to:
            keys, meanings[CONTRACT_ID] = (
                {**keys, "contract": contract},
                Meaning(CONTRACT_ID, "none"),
            )
        for place, meaning in stating_columns(every).items():
            if place not in values and _reads_as_numbers(source, place):
                values[place], meanings[every[place]] = every[place], meaning
    values = {place: name for place, name in values.items() if name in meanings}
    columns = DailyColumns(keys, values, _own_symbol(source, keys))
    columns = replace(columns, letters_are_missing=layout.format == "crsp")
    is_yahoo = layout is daily_layouts.PLAIN and table.has("date", "close", "volume")
    return daily_part(source, "yahoo" if is_yahoo else layout.format, columns, meanings)


def _contract_place(source: TabularSource, keys: Mapping[str, int]) -> int | None:
    """The column that names each day's futures contract, which lasts for weeks."""
    table, taken = source.table, {*keys.values(), *renamed_columns(source)}
    named = (at for at, key in enumerate(table.keys) if key in TICK_ROLES["contract"])
    place = next((at for at in named if at not in taken), None)
    place = contract_terms(source, taken).get("contract") if place is None else place
    if place is None or "symbol" in keys:
        return place
    return place if len(set(table.examples(place))) <= 1 + len(table.sample) / 4 else None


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
    """Beside prices, volume tells a crash from a split. One that would cost a row or the file, such
    as 1.2M, or 1,200 where nothing shows the decimal mark, is done without."""
    named = {place: name for place, name in values.items() if name_key(name) == "volume"}
    if not named or all(each.measure not in ("close", "open") for each in meanings.values()):
        return {}
    table, read = source.table, [at for at in values if at in named or values[at] in meanings]
    try:
        marks = table.marks({str(place): place for place in read})
    except Question:
        return {}
    if not all(are_amounts(table.examples(place), marks[str(place)]) for place in named):
        return {}
    return dict.fromkeys(named.values(), Meaning("volume", "none"))


def _reads_as_numbers(source: TabularSource, place: int) -> bool:
    """Mere evidence must cost no row, so each of its cells is looked at."""
    cells = cells_of(source, {"cell": place}, is_whole=True)["cell"].cast(pl.String)
    others = cells.filter(cells.cast(pl.Float64, strict=False).is_finite().not_().fill_null(True))
    return bool(others.fill_null("").str.to_lowercase().is_in(MISSING).all())


def _own_symbol(source: TabularSource, keys: Mapping[str, int]) -> str | None:
    if "symbol" in keys and source.options.symbol:
        source.warn("The file names its own symbols, so the `symbol` setting is not used.")
    stem = without_vendor(source.member.stem)[:MAX_SYMBOL_LENGTH]
    if _LOWER_CASE_TICKER.fullmatch(stem) and source.table.has("close", "volume"):
        stem = stem.upper()
    return None if "symbol" in keys else stated_symbol(source, stem)


def _asset(name: str, place: int) -> str:
    if (symbol := plain_symbol(name)) is None:
        cause = f"the column name {shown(name)} is not a symbol"
        raise Question(cause, "Rename it or drop it", {"columns": {str(place + 1): IGNORE}})
    return symbol


def _value_columns(
    source: TabularSource, taken: Collection[int | None], layout: DailyLayout
) -> dict[int, str]:
    """The columns of numbers, under the user's names. Row numbers and text are left out."""
    table, renamed, values = source.table, renamed_columns(source), {}
    for place, theirs in enumerate(table.names):
        name = renamed.get(place, theirs)
        if place in taken or name == IGNORE or not name_key(name):
            continue
        if name_key(name) == "vol" and table.has("open", "high", "low") and not table.has("volume"):
            name = "volume"
        if name_key(name) in _BESIDE_PRICES and table.has("open", "high", "low"):
            continue
        is_whole = (text.removesuffix(".0").isdecimal() for text in table.examples(place))
        if name_key(name) in _DATE_PARTS and place not in renamed and all(is_whole):
            continue
        cells = [text for text in table.examples(place) if text.lower() not in MISSING]
        counting = [str(number) for number in range(len(cells) + 1)]
        if name_key(name) in _ROW_NUMBERS and cells and cells in (counting[1:], counting[:-1]):
            continue
        numbers = sum(
            bool(_STARTS_AS_NUMBER.match(text)) and ":" not in text and not _DATE.match(text)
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


def _wide_by_both(
    source: TabularSource, keys: Mapping[str, int], values: Mapping[int, str], tickers: list[str]
) -> RecognisedSource:
    """A column for each asset and measure, as from yfinance and version 0.2 of Oxford-Man."""
    layout = daily_layouts.PLAIN if tickers else daily_layouts.OXFORD_MAN_WIDE
    pairs = {}
    for place, name in values.items():
        if tickers and tickers[place]:
            pairs[place] = tickers[place], name
        elif not tickers and (match := _INDEX_AND_MEASURE.fullmatch(name)):
            pairs[place] = match[1], match[2]
    if tickers and (others := [shown(name) for at, name in values.items() if at not in pairs]):
        source.warn(f"These columns are no asset's prices, and are left out: {', '.join(others)}.")
    meanings = {name: known for _, name in pairs.values() if (known := _meaning(name, layout))}
    if not any(meaning.measure == "close" for meaning in meanings.values()):
        lasts = [name for name in meanings if name_key(name) in LAST_PRICES][:1]
        meanings |= dict.fromkeys(lasts, Meaning("close", "price"))
    meanings |= _volumes(source, {place: name for place, (_, name) in pairs.items()}, meanings)
    names = {place: name for place, (_, name) in pairs.items() if name in meanings}
    if not names:
        cause = f"no column is named like SPX2.rv or Close: {listed_columns(source)}"
        raise source.error(cause, "Check the export.")
    assets = {place: _asset(pairs[place][0], place) for place in names}
    columns = DailyColumns({"date": keys["date"]}, names, assets=assets)
    return daily_part(source, "yahoo" if tickers else layout.format, columns, meanings)
