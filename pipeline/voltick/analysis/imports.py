"""Merging an asset's imported daily tables by column."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.info import MeasureInfo
from voltick.numerics.by_date import day_numbers
from voltick.numerics.segments import Segments
from voltick.numerics.text_codes import hashed
from voltick.tables.raw import CONTRACT_ID

PRICE_COLUMNS = ("open", "close", "adj_close", "ret_cc")
_CELL = ("date", "measure")
_SAME_VALUE = 1e-12
_MOST_NONPOSITIVE_TO_LOG = 0.1
_EVIDENCE = {
    "date": pl.Date,
    "volume": pl.Float64,
    "adjustment": pl.Float64,
    "since": pl.Date,
    CONTRACT_ID: pl.Float64,
}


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
    """What helps to read a change in price: the ``volume``, the contract, and the ``adjustment``,
    which is the log change in adjusted close over close ``since`` an earlier date."""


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
    delivered = rows
    # A file changed in place replaces the days it now holds; a replacing file, the cells it fills.
    if rows["file_id"].min() != rows["file_id"].max():
        rows = rows.filter(file_id == file_id.max().over("path", "date"))
    if rows["replaces"].any():
        winner = pl.col("arrival").filter(pl.col("replaces") & value.is_not_null()).max()
        rows = rows.filter(pl.col("arrival") >= winner.over(_CELL).fill_null(0))
    # Vendors revise volumes, and no estimate rests on one, so files need not agree about them.
    evidence = _evidence(delivered, rows)
    rows = rows.filter(~pl.col("measure").is_in(["volume", "split_factor", CONTRACT_ID]))
    _require_one_unit(symbol, rows)

    rows, cells = _by_cell(rows)
    least, most = (
        each.reduceat(rows["value"].to_numpy(), cells.first) for each in (np.fmin, np.fmax)
    )
    is_disputed = most - least > _SAME_VALUE * np.maximum(np.abs(least), np.abs(most))
    is_attached, is_utc_day = (
        np.logical_and.reduceat(rows[name].to_numpy(), cells.first)
        for name in ("is_attached", "is_utc_days")
    )
    values = rows["date", "measure", "unit"][cells.first].hstack(
        [
            pl.Series("value", np.where(is_disputed, np.nan, least), nan_to_null=True),
            pl.Series("is_attached", is_attached),
        ]
    )
    utc_days = values["date"].filter((values["measure"] == "close") & pl.Series(is_utc_day))
    return Imports(
        values[NO_IMPORTS.values.columns],
        _conflicts(rows[np.flatnonzero(cells.spread(is_disputed))]),
        rows["date", "file_id"].unique(),
        tuple(utc_days),
        evidence,
    )


def _by_cell(rows: pl.DataFrame) -> tuple[pl.DataFrame, Segments]:
    """The rows by measure and date, and which of them fill one cell."""
    codes, names = hashed(rows["measure"])
    cells = (np.argsort(np.argsort(names))[codes] << 32) + day_numbers(rows)
    order = np.argsort(cells, kind="stable")
    return rows[order], Segments.of_runs(cells[order])


def _conflicts(disputed: pl.DataFrame) -> pl.DataFrame:
    if disputed.is_empty():
        return NO_IMPORTS.conflicts
    is_of_measure = ~pl.col("is_attached") & ~pl.col("measure").is_in(PRICE_COLUMNS)
    return (
        disputed.group_by("date")
        .agg(pl.col("path", "measure").unique().sort(), is_of_measure=is_of_measure.any())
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


def _evidence(delivered: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """``standing`` are those of the delivered rows that nothing has replaced."""
    volumes, adjusted = (_own(standing, name) for name in ("volume", "adj_close"))
    splits, contracts = (_own(standing, name) for name in ("split_factor", CONTRACT_ID))
    if all(each.is_empty() for each in (volumes, adjusted, splits, contracts)):
        return NO_IMPORTS.evidence
    largest = volumes.group_by("date").agg(pl.max("volume"))
    adjustments = (
        _adjustments(delivered)
        .join(adjusted, on=["date", "file_id"], how="semi")
        .sort("date", "since", "adjustment")
        .unique("date", keep="last")
    )
    if splits.height:
        days = _own(standing, "close").drop_nulls()["date"].unique().sort().to_frame()
        stated = splits.join(days.with_columns(since=pl.col("date").shift()), on="date").select(
            "file_id", "date", adjustment=pl.col("split_factor").log(), since="since"
        )
        adjustments = pl.concat([adjustments, stated.sort("file_id")]).unique("date", keep="last")
    found = largest.join(adjustments, on="date", how="full", coalesce=True)
    contracts = contracts.group_by("date").agg(pl.max(CONTRACT_ID))
    return found.join(contracts, on="date", how="full", coalesce=True)[list(_EVIDENCE)]


def _own(rows: pl.DataFrame, measure: str) -> pl.DataFrame:
    is_wanted = (rows["measure"] == measure) & ~rows["is_attached"]
    return rows["file_id", "date", "value"].filter(is_wanted).rename({"value": measure})


def _adjustments(rows: pl.DataFrame) -> pl.DataFrame:
    """Within each delivery, since a later one adjusts the whole past anew."""
    key = ["file_id", "date"]
    adjusted, plain = (_own(rows, name).filter(pl.col(name) > 0) for name in ("adj_close", "close"))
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
    columns = sorted(rows["measure", "unit", "path"].unique().rows())
    for measure, of_measure in groupby(columns, lambda column: column[0]):
        readings = list(of_measure)
        if len({unit for _, unit, _ in readings}) == 1:
            continue
        listed = " and ".join(f"{unit} in {path}" for _, unit, path in readings)
        raise UsageError(
            f"The unit of {symbol}'s column {measure} is {listed}. Run those files again with the "
            "right --unit, or rename one column with --column."
        )
