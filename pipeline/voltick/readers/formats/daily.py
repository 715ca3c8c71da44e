"""Daily tables of measures or prices, long or wide."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import Question, Settings, shown
from voltick.inputs.names import (
    DAILY_ROLES,
    is_variance_like,
    is_variance_name,
    name_key,
    snake_case,
)
from voltick.inputs.numbers import MISSING
from voltick.inputs.symbols import MAX_SYMBOL_LENGTH, plain_symbol
from voltick.readers import content
from voltick.readers.daily_cells import DailyColumns
from voltick.readers.daily_dates import date_place, holds_days, lacks_dates
from voltick.readers.daily_rows import daily_part
from voltick.readers.daily_units import (
    FEWEST_TO_TELL,
    UNUSED,
    Meaning,
    fitting_units,
    fluctuates,
    known_meaning,
)
from voltick.readers.file_names import stated_symbol, without_vendor
from voltick.readers.formats import daily_layouts
from voltick.readers.formats.daily_layouts import DailyLayout
from voltick.readers.formats.yfinance import split_tickers
from voltick.readers.labels import asset_places, cells_of, tells_apart
from voltick.readers.problems import NoDates
from voltick.readers.roles import (
    IGNORE,
    assign_roles,
    listed_columns,
    renamed_columns,
    warn_of_roles_by_content,
)
from voltick.readers.stamp_parts import join_stamp_parts
from voltick.readers.tabular import RecognisedSource, TabularSource

_FORMATS = ("daily", "yahoo", "crsp", "oxford_man")
_STARTS_AS_NUMBER = re.compile(r"[-+−$€£¥ ]*[.,]?\d")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_INDEX_AND_MEASURE = re.compile(r"(.+)\.(\w+)")
_LOWER_CASE_TICKER = re.compile(r"[a-z]{1,5}([.-][a-z]{1,2})?")
_DECIMAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_PLAIN_NUMBER = re.compile(r"\d+(\.\d*)?([eE][-+]?\d+)?")
_ABBREVIATED = re.compile(r".*\d ?[%KMB万亿億]")
_OF_VOLATILITY = re.compile(r"vol|vix|vx|var|sigma|std|sd|^iv|rate|yield")
_BESIDE_PRICES = ("vol", "change", "time", "openint")
_LAST_PRICES = ("last", "lastprice", "settle", "settlement")
_NEAR_THE_CLOSE = 0.1
_ROW_NUMBERS = ("index", "id", "row", "obs", "x", "n")


def detect(source: TabularSource) -> RecognisedSource | None:
    stated = source.options.format
    join_stamp_parts(source.table)
    is_undated = stated in (None, "daily") and lacks_dates(source)
    if is_undated and not source.may_lack_dates:
        cause = f"the dates are missing, since no column holds any: {listed_columns(source)}"
        command = f"voltick estimate {shlex.quote(str(source.path))}"
        remedy = f"Add a column of dates, or use `{command}`, which takes the rows in order."
        raise NoDates(source.path, cause, remedy)
    is_daily = stated in _FORMATS or is_undated
    if not is_daily and (stated not in (None, "polygon") or not holds_days(source)):
        return None
    table = source.table
    tickers = split_tickers(source)
    keys = assign_roles(source, DAILY_ROLES)
    if (place := date_place(source)) is not None:
        keys["date"] = place
    elif not is_undated:
        cause = f"no column is known as the date: {listed_columns(source)}"
        raise Question(cause, "Map it", {"columns": {table.names[0] or "1": "date"}})
    for role in keys.keys() & {"symbol", "measure"}:
        # In a table that is wide by asset, SYM or NAME is a ticker.
        if any(map(_DECIMAL.fullmatch, table.examples(keys[role])[:1])):
            del keys[role]
    layout = _known_layout(source)
    value_place = keys.pop("value", None)
    if value_place is None or keys.get("measure") == value_place:
        keys.pop("measure", None)
    if "symbol" not in keys and not tickers:
        keys |= _symbol_by_content(source, keys)
    if "measure" in keys and value_place is not None:
        columns = DailyColumns(keys, {value_place: "value"}, _own_symbol(source, keys))
        return daily_part(source, layout.format, columns, lambda name: _meaning(name, layout))
    values = _value_columns(source, keys, layout)
    if table.has("dateid") or tickers:
        return _wide_by_both(source, keys, values, tickers)
    if layout is daily_layouts.PLAIN:
        values = _beside_a_close(source, _prices_by_content(source, values))
    if "symbol" not in keys and _is_by_asset(source, values, layout, "date" in keys):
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
    if {meaning.measure for meaning in meanings.values()} == {"open"}:
        source.warn("It has no closes. Until the asset has some, returns run from open to open.")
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
    stem = without_vendor(source.member.stem)[:MAX_SYMBOL_LENGTH]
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


def _is_by_asset(
    source: TabularSource, values: Mapping[int, str], layout: DailyLayout, has_dates: bool
) -> bool:
    options = source.options
    # One setting may serve a whole folder, so plain evidence of measures outweighs it.
    if layout is not daily_layouts.PLAIN or source.table.has("open", "high", "low", "close"):
        return False
    if options.layout:
        return options.layout == "assets"
    if options.symbol or options.attach_to or len(values) == 1:
        return False
    if _are_measures(columns := _numbers_by_name(source, values)):
        return False
    are_tickers = all(name.isupper() for name in columns)
    units = [options.unit] if options.unit else fitting_units(list(columns.values()))
    is_long = len(source.table.sample) >= FEWEST_TO_TELL
    # Smoothed volatilities move as little as prices do, but lie closer together.
    are_prices = units == ["price"] and not _are_alike(columns, 5)
    is_shown = is_long and (units == ["variance"] or are_prices)
    # The persistence of logs is the same in every unit of variance or volatility.
    needs_no_unit = not has_dates and bool(units) and "price" not in units
    if are_tickers and (options.unit or is_shown or needs_no_unit):
        source.warn("Each column is taken for an asset; if they are measures, set layout.")
        if is_shown and not options.unit:
            source.options = options.model_copy(update={"unit": units[0]})
            source.warn(f"The values show that the unit is {units[0]}; --unit gives another.")
        return True
    cause = f"the columns could be assets or measures: {listed_columns(source)}"
    advice = (
        "Say which with --layout, and give their --unit (variance, volatility, daily_percent, "
        "annual_volatility, annual_percent, percent_squared, price, or none for no logs)"
    )
    choices: list[Settings] = [{"layout": "assets", "unit": unit} for unit in units]
    if not are_tickers and (units != ["price"] or any(map(_is_no_price, columns.values()))):
        choices = [{"layout": "measures"}, *(choices if _are_alike(columns) else ())]
    raise Question(cause, advice, *choices, is_choice=True)


def _numbers_by_name(source: TabularSource, values: Mapping[int, str]) -> dict[str, pl.Series]:
    numbers = _numbers(source, values)
    return {name: numbers[str(place)].drop_nulls() for place, name in values.items()}


def _numbers(source: TabularSource, places: Iterable[int]) -> pl.DataFrame:
    """Those of the first block, since the first rows may be empty or fall in a crisis."""
    cells = cells_of(source, {str(place): place for place in places}, is_whole=False)

    def number(name: str) -> pl.Expr:
        text = pl.col(name).cast(pl.String).str.strip_chars()
        mark = "" if cells.select(text.str.contains(r",\d{3}[,.]").any()).item() else "."
        return text.str.replace_all(",", mark).cast(pl.Float64, strict=False).fill_nan(None)

    return cells.select(map(number, cells.columns))


def _is_no_price(values: pl.Series) -> bool:
    return fluctuates(values) or bool((values < 0).any())


def _are_measures(columns: Mapping[str, pl.Series]) -> bool:
    """OPEN, LOW or RV may be one ticker among many, but rv_5m and Close are not. Nor is an RV
    that is no price and unlike the other columns."""
    named = [name for name in columns if is_variance_name(name) and not name.isupper()]
    known = [
        name for name in columns if known_meaning(name) or is_variance_like(name) or name in named
    ]
    if 2 * len(known) >= len(columns) or any(not re.fullmatch("[A-Z]{1,4}", n) for n in known):
        return True
    variances = (columns[name] for name in known if is_variance_name(name))
    return any(map(_is_no_price, variances)) and not _are_alike(columns)


def _are_alike(columns: Mapping[str, pl.Series], factor: float = 30) -> bool:
    """Whether they have one sign and about one size, as one measure of several assets has."""
    sizes = [size for own in columns.values() if isinstance(size := own.median(), float)]
    if not sizes or min(sizes) * max(sizes) <= 0:
        return False
    return max(map(abs, sizes)) < factor * min(map(abs, sizes))


def _symbol_by_content(source: TabularSource, keys: Mapping[str, int]) -> dict[str, int]:
    """The column that tells apart the rows of one date."""
    places = {str(place): place for place in asset_places(source, keys.values())}
    if not places or "date" not in keys:
        return {}
    rows = cells_of(source, {**keys, **places}, is_whole=True)
    others = [role for role in keys if role != "value"]
    for label, place in places.items():
        is_measure = any(map(is_variance_name, source.table.examples(place)))
        if tells_apart(rows, others, label) and not is_measure:
            warn_of_roles_by_content(source, {"symbol": place})
            return {"symbol": place}
    return {}


def _prices_by_content(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """Finds the close of a table that names none: a last price, that of four columns which make
    a bar, or a lone series that can only be a price."""
    names, options = values.values(), source.options
    known = {meaning.measure for meaning in map(known_meaning, names) if meaning}
    if options.layout or known - {"open", "adj_close"} or any(map(is_variance_name, names)):
        return values
    lasts = [place for place, name in values.items() if name_key(name) in _LAST_PRICES]
    if lasts and (source.table.has("open") or not all(map(str.isupper, names))):
        return values | {lasts[0]: "close"}
    roles, is_sure = content.prices_by_content(source.table, list(values))
    if len(source.table.sample) < FEWEST_TO_TELL:
        return values
    if "close" not in roles or not is_sure:
        roles = {} if known or options.unit or options.attach_to else _lone_price(source, values)
    if not roles or any(name_key(values[at]) == "open" for r, at in roles.items() if r != "open"):
        return values
    roles.pop("size", None)
    warn_of_roles_by_content(source, roles)
    return values | {place: role for role, place in roles.items()}


def _lone_price(source: TabularSource, values: Mapping[int, str]) -> dict[str, int]:
    """The only series, or the only one called a close, if it moves as only prices do."""
    series = {at: name for at, name in values.items() if name_key(name) not in UNUSED}
    series = {at: name for at, name in series.items() if "close" in name_key(name)} or series
    if len(series) != 1 or _OF_VOLATILITY.search(name_key(*series.values())):
        return {}
    units = fitting_units(list(_numbers_by_name(source, series).values()))
    return {"close": next(iter(series))} if units == ["price"] else {}


def _beside_a_close(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """Leaves out what charts and portals put beside prices: figures such as 1.2M or 3%,
    indicators that share a name, further prices such as a day's average, and open interest."""
    keys = Counter(map(snake_case, values.values()))
    meanings = {place: known_meaning(name) for place, name in values.items()}
    closes = [at for at, meaning in meanings.items() if meaning and meaning.measure == "close"]
    if not closes:
        return values

    def is_clutter(place: int, name: str) -> bool:
        if meanings[place] or is_variance_name(name):
            return False
        is_abbreviated = any(map(_ABBREVIATED.fullmatch, source.table.examples(place)))
        return is_abbreviated or keys[snake_case(name)] > 1

    values = {place: name for place, name in values.items() if not is_clutter(place, name)}
    if source.options.unit not in (None, "price") or source.options.attach_to:
        return values
    unknown = [
        place
        for place, name in values.items()
        if not (meanings[place] or is_variance_like(name) or name_key(name) in UNUSED)
    ]
    names = list(values.values())
    is_bar = {"open", "high", "low"} <= set(map(name_key, names))
    plain = {at: name_key(values[at]).replace("volume", "") for at in unknown}
    others = [at for at, key in plain.items() if not _OF_VOLATILITY.search(key)]
    # A download of days' bars also has turnover, ratios and the like, under any name.
    if not is_bar or any(map(is_variance_like, names)):
        others = _further_prices(source, closes[0], others)
    if others:
        listed = ", ".join(shown(values.pop(place)) for place in others)
        source.warn(
            f"These columns are not taken for measures of volatility: {listed}. "
            "--column NAME=ext_NAME keeps one as an instrument."
        )
    return values


def _further_prices(source: TabularSource, close: int, places: list[int]) -> list[int]:
    """The columns that stay near the close, or whose ratio to it moves as little as prices do."""
    if not places or (numbers := _numbers(source, [close, *places])).height < FEWEST_TO_TELL:
        return []
    level = pl.when(pl.col(str(close)) > 0).then(pl.col(str(close)).log())

    def is_price(own: pl.Expr) -> pl.Expr:
        gap = pl.when(own > 0).then(own.log()) - level
        is_near = gap.abs().median() < _NEAR_THE_CLOSE
        moves_with_it = gap.diff().abs().mean() < 1.5 * level.diff().abs().mean()
        return (own.min() >= 0) & (is_near | moves_with_it)

    found = numbers.select(is_price(pl.col(str(at))).alias(str(at)) for at in places)
    return [place for place, does in zip(places, found.row(0), strict=True) if does]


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
