"""Merging an asset's imported daily tables by column."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from voltick.errors import UsageError
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.info import MeasureInfo

PRICE_COLUMNS = ("open", "close", "adj_close", "ret_cc")
_SAME_VALUE = 1e-12
_MOST_NONPOSITIVE_TO_LOG = 0.1
_EVIDENCE = {"date": pl.Date, "volume": pl.Float64, "adjustment": pl.Float64, "since": pl.Date}


@dataclass(frozen=True)
class Imports:
    values: pl.DataFrame
    """``date, measure, value, unit, is_attached``, one row a date and measure."""
    conflicts: pl.DataFrame
    """``date, conflict, is_of_measure``: days on which files disagree, and whether it is about
    more than prices and attached columns. The disputed values are null."""
    sources: pl.DataFrame
    """``date, file_id`` of the files that count."""
    utc_days: tuple[date, ...] = ()
    """The dates whose prices come from bars of a UTC day alone."""
    evidence: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_EVIDENCE))
    """What helps to read a change in price: the ``volume``, and the ``adjustment``, which is the
    log change in adjusted close over close ``since`` an earlier date."""


NO_IMPORTS = Imports(
    pl.DataFrame(
        schema={
            "date": pl.Date,
            "measure": pl.String,
            "value": pl.Float64,
            "unit": pl.String,
            "is_attached": pl.Boolean,
        }
    ),
    pl.DataFrame(schema={"date": pl.Date, "is_of_measure": pl.Boolean, "conflict": pl.String}),
    pl.DataFrame(schema={"date": pl.Date, "file_id": pl.Int64}),
)


def merge_imports(symbol: str, rows: pl.DataFrame) -> Imports:
    """``rows`` are those of the table ``imported``, each with its file's ``file_id``, ``path``,
    ``arrival``, ``replaces``, ``is_attached`` and ``is_utc_days``."""
    file_id, value = pl.col("file_id"), pl.col("value")
    cell = ("date", "measure")
    delivered = rows
    # A file changed in place replaces the days it now holds; a replacing file, the cells it fills.
    if rows["file_id"].n_unique() > 1:
        rows = rows.filter(file_id == file_id.max().over("path", "date"))
    if rows["replaces"].any():
        winner = pl.col("arrival").filter(pl.col("replaces") & value.is_not_null()).max().over(cell)
        rows = rows.filter(pl.col("arrival") >= winner.fill_null(0))
    # Vendors revise volumes, and no estimate rests on one, so files need not agree about them.
    evidence, rows = _evidence(delivered, rows), rows.filter(pl.col("measure") != "volume")
    _require_one_unit(symbol, rows)

    # Plain aggregates, since Polars works out an expression of them group by group.
    least, most = pl.col("least"), pl.col("most")
    largest = pl.max_horizontal(least.abs(), most.abs())
    is_disputed = (most - least > _SAME_VALUE * largest).fill_null(False)
    values = (
        rows.group_by(cell)
        .agg(pl.first("unit"), pl.col("is_attached").all(), least=value.min(), most=value.max())
        .select(
            *cell,
            pl.when(~is_disputed).then(least).alias("value"),
            "unit",
            "is_attached",
            is_disputed=is_disputed,
        )
        .sort(cell)
    )
    conflicts = (
        rows.join(values.filter("is_disputed"), on=cell, how="semi")
        .group_by("date")
        .agg(
            pl.col("path", "measure").unique().sort(),
            is_of_measure=(~pl.col("is_attached") & ~pl.col("measure").is_in(PRICE_COLUMNS)).any(),
        )
        .select(
            "date",
            "is_of_measure",
            conflict=pl.format(
                "{} disagree about {} on {}, so that is left out. Keep one with `voltick run "
                "FILE --replace`, or withdraw one with `voltick remove FILE`.",
                pl.col("path").list.join(" and "),
                pl.col("measure").list.join(", "),
                "date",
            ),
        )
    )
    closes = rows.filter(measure="close").group_by("date").agg(pl.col("is_utc_days").all())
    sources, utc_days = (
        rows.select("date", "file_id").unique(),
        closes.filter("is_utc_days")["date"],
    )
    return Imports(values.drop("is_disputed"), conflicts, sources, tuple(utc_days.sort()), evidence)


def _evidence(delivered: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """``standing`` are those of the delivered rows that nothing has replaced."""
    own = standing.filter(~pl.col("is_attached"), pl.col("measure").is_in(["volume", "adj_close"]))
    if own.is_empty():
        return NO_IMPORTS.evidence
    volumes = own.filter(measure="volume").group_by("date").agg(volume=pl.col("value").max())
    adjustments = (
        _adjustments(delivered)
        .join(own.filter(measure="adj_close"), on=["date", "file_id"], how="semi")
        .sort("date", "since", "adjustment")
        .unique("date", keep="last")
    )
    return volumes.join(adjustments, on="date", how="full", coalesce=True).select(*_EVIDENCE)


def _adjustments(rows: pl.DataFrame) -> pl.DataFrame:
    """Within each delivery, since a later one adjusts the whole past anew."""
    key = ["file_id", "date"]
    adjusted, plain = (
        rows.filter(~pl.col("is_attached"), pl.col("value") > 0, measure=name).select(
            *key, pl.col("value").alias(name)
        )
        for name in ("adj_close", "close")
    )
    change = (pl.col("adj_close") / pl.col("close")).log().diff()
    return (
        adjusted.join(plain, on=key)
        .sort(key)
        .select(
            *key, adjustment=change.over("file_id"), since=pl.col("date").shift().over("file_id")
        )
        .drop_nulls()
    )


def beside_ticks(name: str) -> str:
    """An imported column's name in an asset that has ticks. Ours keep the plain names, so that
    one series never mixes two definitions."""
    is_ours = name in CATALOGUE and name != "adj_close" and not name.startswith("imv_")
    return f"ext_{name}" if is_ours else name


def describe_imports(values: pl.DataFrame) -> dict[str, MeasureInfo]:
    """Catalogue entries for the imported columns that the catalogue lacks."""
    columns = values.group_by("measure").agg(
        pl.col("unit").first(), nonpositive=(pl.col("value") <= 0).mean().fill_null(0)
    )
    described = {}
    for name, unit, nonpositive in columns.sort("measure").iter_rows():
        if name in CATALOGUE:
            continue
        twin = CATALOGUE.get(name.removeprefix("ext_"))
        is_logged = unit in ("variance", "unstated") and nonpositive <= _MOST_NONPOSITIVE_TO_LOG
        described[name] = MeasureInfo(
            name=name,
            family="ext_price" if twin and twin.name in PRICE_COLUMNS else "ext",
            sampling="1d",
            unit=unit,
            transform="log" if is_logged else "none",
            description="A column of an imported daily table.",
        )
    return described


def _require_one_unit(symbol: str, rows: pl.DataFrame) -> None:
    columns = rows.unique(["measure", "unit", "file_id"]).select("measure", "unit", "path")
    mixed = columns.unique().filter(pl.col("unit").n_unique().over("measure") > 1).sort(pl.all())
    if mixed.height:
        measure = mixed["measure"][0]
        readings = mixed.filter(measure=measure).iter_rows()
        listed = " and ".join(f"{unit} in {path}" for _, unit, path in readings)
        raise UsageError(
            f"The unit of {symbol}'s column {measure} is {listed}. Run those files again with the "
            "right --unit, or rename one column with --column."
        )
