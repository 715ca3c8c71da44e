"""From the series of a daily table to imported rows: named, converted, sorted and checked."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.inputs.names import snake_case
from voltick.readers import limits
from voltick.readers.chunk import Chunk
from voltick.readers.daily_cells import DailyColumns, read_long
from voltick.readers.daily_units import (
    ANNUAL_UNITS,
    MOSTLY_POSITIVE,
    TRADING_DAYS,
    Meaning,
    convert,
)
from voltick.readers.filled_holidays import filled_holidays
from voltick.readers.padded_days import between_updates, padded_days, untraded_days
from voltick.readers.stated_splits import with_split_factors
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.tables.raw import IMPORTED

_KEY = ("symbol", "measure", "date")
_SATURDAY, _WEEKEND_SHARE = 6, 0.24
_ATTACHED = "attached"
_FILLERS = (
    (between_updates, "Some closes change only once a week or less, and are copied in between"),
    (padded_days, "The closes fill weekends and holidays with a neighbouring day's"),
    (untraded_days, "Some rows repeat the last close on no volume, as on a holiday"),
    (filled_holidays, "Some rows only repeat the last day's prices, as on a holiday"),
)

Meanings = Callable[[str], Meaning | None]


def daily_part(
    source: TabularSource,
    name: str,
    columns: DailyColumns,
    meanings: Mapping[str, Meaning] | Meanings,
) -> RecognisedSource:
    """``meanings`` gives the meaning of each series' name; a series without one is left out."""
    meaning_of = meanings if callable(meanings) else meanings.get
    theirs = [name or str(place + 1) for place, name in enumerate(source.table.names)]
    described = {theirs[place]: role for role, place in columns.keys.items()}
    source.note_symbols(set((columns.assets or {}).values()))
    seen: dict[tuple[str | None, str], int] = {}
    for place, series in columns.values.items():
        meaning = None if "measure" in columns.keys else meaning_of(series)
        described[theirs[place]] = measure = meaning.measure if meaning else "value"
        first = seen.setdefault(((columns.assets or {}).get(place), measure), place)
        if first != place:
            cause = f"the columns {shown(theirs[first])} and {shown(theirs[place])} are one series"
            raise Question(cause, "Rename or drop one", {"columns": {str(place + 1): "ignore"}})
    return RecognisedSource(name, described, lambda: _chunks(source, columns, meaning_of))


def daily_prices(
    source: TabularSource, name: str, roles: Mapping[str, int], symbol: str | None, scale: float = 1
) -> RecognisedSource:
    """The opens and closes of a vendor's bars that are a day long."""
    keys = {"date": roles["time"]} | ({} if symbol else {"symbol": roles["symbol"]})
    meanings = {price: Meaning(price, "price", divisor=scale) for price in ("open", "close")}
    columns = DailyColumns(keys, {roles[price]: price for price in meanings}, symbol)
    return daily_part(source, name, columns, meanings)


def _chunks(source: TabularSource, columns: DailyColumns, meaning_of: Meanings) -> Iterator[Chunk]:
    cells = read_long(source, columns)
    source.rejects.judge()
    if cells["name"].n_unique() > limits.MAX_COLUMNS:
        cause = f"it names more than {limits.MAX_COLUMNS:,} measures"
        raise source.error(cause, "Check which column holds the measure's name.")
    source.check_script(cells["name"].unique())
    series = []
    # One asset's column of returns must not turn logs off for the others.
    is_signed = ((pl.col("value") < 0).mean() > 1 - MOSTLY_POSITIVE).over("name", "symbol")
    is_odd = is_signed.fill_null(False) & ~is_signed.fill_null(True).all().over("name")
    cells = cells.with_columns(
        odd=pl.when(is_odd if (cells["value"] < 0).any() else False).then("symbol")
    )
    for rows in cells.partition_by("name", "odd"):
        name, odd = rows["name"][0], rows.drop_in_place("odd")[0]
        if (meaning := meaning_of(name)) is None:
            continue
        values, unit = convert(
            source, odd if odd and columns.assets else name, meaning, rows["value"]
        )
        if unit == "variance" and meaning.unit is None and source.options.unit in ANNUAL_UNITS:
            values = _over_own_year(source, rows, values)
        is_price_table = meaning.measure == "ext" and unit == "price"
        measure = pl.lit("close" if is_price_table else meaning.measure)
        series.append(rows.drop("name").with_columns(values, measure=measure, unit=pl.lit(unit)))
    if not series:
        return
    rows = pl.concat(series)
    rows = _without_repeated_days(source, rows.sort(*_KEY, "line"))
    rows = with_split_factors(rows)
    for find, cause in _FILLERS:
        if (filled := find(rows)).height:
            source.warn(f"{cause}, so {filled.height:,} such day(s) are left out.")
            rows = rows.join(filled, on=["symbol", "date"], how="anti", maintain_order="left")
    _warn_of_weekends(source, rows)
    if rows["value"].has_nulls() or rows.is_empty():
        rows = _without_empty(source, rows)
    if source.options.attach_to:
        rows = _as_instruments(source, rows, has_symbols=columns.symbol is None)
    for part in IMPORTED.conform(rows).iter_slices(4 * limits.BATCH_ROWS):
        yield Chunk("imported", part)


def _without_empty(source: TabularSource, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.filter(pl.col("value").is_not_null().any().over("symbol", "measure"))
    if not rows.height:
        raise source.error("every value is missing", "Check the export.")
    # An empty row of prices is a holiday, or a day of other assets, and interrupts no return.
    is_of_prices = ((pl.col("unit") == "price") | (pl.col("measure") == "volume")).all()
    is_filled = (pl.col("value").is_not_null() & (pl.col("measure") != "volume")).any()
    return rows.filter((is_filled | ~is_of_prices).over("symbol", "date"))


def _over_own_year(source: TabularSource, rows: pl.DataFrame, values: pl.Series) -> pl.Series:
    """An asset with a value on every day of the week spreads its year's variance over 365."""
    day = pl.col("date").filter(pl.col("value").is_not_null())
    is_daily = day.len() > 0.8 * (day.max() - day.min()).dt.total_days()
    has_weekends = (day.dt.weekday() >= _SATURDAY).mean() > _WEEKEND_SHARE
    never_closes = rows.select(
        (is_daily & has_weekends).over("symbol").fill_null(False)
    ).to_series()
    if never_closes.any():
        source.warn("Series with values on all seven days of the week get a year of 365 days.")
    return (values * TRADING_DAYS / 365).zip_with(never_closes, values)


def _without_repeated_days(source: TabularSource, rows: pl.DataFrame) -> pl.DataFrame:
    """Refuses days that have two values, unless ``max_rejects`` lets them be left out."""
    is_repeat = pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in _KEY)
    if rows.select(is_repeat.any()).item():
        # CRSP repeats a day for each distribution paid on it, and joined downloads overlap.
        rows = rows.unique([*_KEY, "value"], keep="first", maintain_order=True)
    repeats = rows.with_columns(earlier=pl.col("line").shift()).filter(is_repeat)
    if repeats.is_empty():
        return rows
    days = repeats.select("symbol", "date").unique()
    first = repeats.sort("line").row(0, named=True)
    cause = f"{shown(first['symbol'])} has {first['date']} twice, also on line {first['earlier']}"
    if days.height <= (source.options.max_rejects or 0):
        source.warn(f"{days.height:,} day(s) with differing rows are left out: {cause}.")
        return rows.join(days, on=["symbol", "date"], how="anti", maintain_order="left")
    advice = "Keep one row for each symbol and day"
    if 20 * days.height < rows.n_unique(["symbol", "date"]):
        advice += ", or leave out the few days that have more"
        raise Question(cause, advice, {"max_rejects": days.height}, line=first["line"])
    advice += (
        ". If the rows are ticks or bars, pass --input-format generic. If they are different "
        "assets, say which column names them, with --column NAME=symbol"
    )
    raise Question(cause, advice, line=first["line"])


def _warn_of_weekends(source: TabularSource, rows: pl.DataFrame) -> None:
    days = rows["date"].unique().sort()
    weekends = days.filter(days.dt.weekday() >= _SATURDAY)
    # Monthly series and markets that never close have two days in seven on a weekend.
    # A special session now and then is far rarer than a shift of zones would make them.
    if 0.02 * len(days) < len(weekends) < 0.25 * len(days):
        source.warn(
            f"{len(weekends):,} date(s) fall on a weekend, first {weekends[0]}. Some markets trade "
            "then; but a conversion between time zones also moves dates by a day."
        )


def _as_instruments(source: TabularSource, rows: pl.DataFrame, has_symbols: bool) -> pl.DataFrame:
    """Names that cannot collide with an asset's own measures, nor with another table's."""
    stem = source.options.symbol or source.member.stem
    names: dict[str, str] = {}
    for symbol, measure in rows.select("symbol", "measure").unique().rows():
        words = ("ext", symbol if has_symbols else stem, measure.removeprefix("ext"))
        names[f"{symbol}\n{measure}"] = snake_case("_".join(words))
    if len(set(names.values())) < len(names):
        cause = "two symbols differ only in case or punctuation, so their series would share a name"
        raise source.error(cause, "Rename one of them.")
    measure = pl.concat_str("symbol", "measure", separator="\n").replace_strict(names)
    unit = pl.col("unit").replace({"price": "unstated", "return": "none"})
    return rows.with_columns(measure=measure, unit=unit, symbol=pl.lit(_ATTACHED))
