"""Which stored daily rows a new version of their file takes the place of."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from voltick.lake import parquet, pieces, raw_changes
from voltick.lake.deliveries import Import, imports_between, save_import
from voltick.lake.manifest import Manifest
from voltick.stages.ingest.spans import Stretch, clock_shift, hulls, spans_of_truth

_DAY = pl.col("date").to_physical()
_LONG_WEEKEND = 4
_BEFORE, _GOING, _AFTER = range(3)


def displaced_imports(
    manifest: Manifest, new: Sequence[Import], older: Collection[int], previous: Sequence[Import]
) -> list[tuple[Import, int]]:
    """The imports of the deliveries ``older`` that go, each with the number of its dates that
    ``new`` lacks or revises. An import of which only a part goes is cut first."""
    now, before = (
        hulls((one.ticker, Stretch(one.first_date, one.last_date)) for one in imports)
        for imports in (new, previous)
    )
    spans, arriving = spans_of_truth(now, before), {one.piece for one in new}
    stored = {
        one.piece: one
        for ticker, span in spans.items()
        for one in imports_between(manifest, ticker, *span)
        if pieces.batch_of(one.piece) in older and one.piece not in arriving
    }
    if not stored:
        return []
    old_rows, new_rows = _rows(manifest, stored), _rows(manifest, arriving)
    lacking = old_rows.join(new_rows, on=old_rows.columns[:-1], how="anti", nulls_equal=True)
    for ticker in set(_labelled(lacking, spans).filter(label=_GOING)["symbol"]):
        old, arrived = (_lines(rows.filter(symbol=ticker)) for rows in (old_rows, new_rows))
        head, tail = clock_shift(old, arrived, step=_LONG_WEEKEND) or (0, 0)
        spans[ticker] = Stretch(
            spans[ticker].first - max(head, 0), spans[ticker].last - min(tail, 0)
        )
    lacking = _labelled(lacking, spans).filter(label=_GOING)
    lost = dict(lacking.group_by("piece").agg(pl.col("date").n_unique()).iter_rows())
    going = _cut(manifest, stored, _labelled(old_rows, spans))
    return [(part, lost.get(piece, 0)) for piece, part in going.items()]


def _rows(manifest: Manifest, wanted: Collection[int]) -> pl.DataFrame:
    paths = pieces.files_holding(manifest, "imported", wanted)
    return parquet.read_pieces(manifest.layout, "imported", paths, wanted)


def _lines(rows: pl.DataFrame) -> pl.DataFrame:
    cells = pl.struct("measure", "value").hash() // (1 << 32)
    return rows.group_by(stamp=_DAY).agg(values=cells.sum()).sort("stamp")


def _labelled(rows: pl.DataFrame, spans: dict[str, Stretch]) -> pl.DataFrame:
    first, last = (
        pl.col("symbol").replace_strict(
            {ticker: span[end] for ticker, span in spans.items()}, return_dtype=pl.Int32
        )
        for end in (0, 1)
    )
    label = pl.when(first > _DAY).then(_BEFORE).when(last < _DAY).then(_AFTER).otherwise(_GOING)
    return rows.with_columns(label=label)


def _cut(manifest: Manifest, stored: dict[int, Import], rows: pl.DataFrame) -> dict[int, Import]:
    """The part of each import that goes. Those with several labels are stored anew, in parts."""
    rows = rows.filter((pl.col("label") == _GOING).any().over("piece"))
    going = {piece: stored[piece] for piece in rows["piece"].unique()}
    rows = rows.filter(pl.col("label").n_unique().over("piece") > 1)
    if rows.is_empty():
        return going
    parts = (
        rows.with_columns(digest=rows.drop("piece", "label").hash_rows() // (1 << 32))
        .group_by("piece", "label", maintain_order=True)
        .agg(pl.sum("digest"), first_date=_DAY.min(), last_date=_DAY.max())
    )
    numbers = [pieces.extend_batch(manifest, pieces.batch_of(old), 1)[0] for old in parts["piece"]]
    for number, (old, label, digest, first, last) in zip(numbers, parts.iter_rows(), strict=True):
        part = replace(stored[old], piece=number, digest=digest, first_date=first, last_date=last)
        save_import(manifest, part)
        if label == _GOING:
            going[old] = part
    raw_changes.drop_imports(manifest, [stored[old] for old in parts["piece"].unique()])
    numbered = parts.select("piece", "label", number=pl.Series(numbers))
    rows = rows.join(numbered, on=["piece", "label"], maintain_order="left")
    rows = rows.drop("piece", "label").rename({"number": "piece"})
    pieces.add_files(manifest, [parquet.write_data_file(manifest.layout, "imported", rows)])
    return going
