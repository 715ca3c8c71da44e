"""The raw rows of chosen assets, taken out of one lake and put into a new one."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import polars as pl

from voltick.lake import parquet, pieces, raw_changes
from voltick.lake.claims import Claim, save_claims
from voltick.lake.deliveries import Delivery, Import, save_delivery, save_import
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.measured_days import mark_claims_stale
from voltick.lake.runs import open_for_writing
from voltick.lake.side_tables import Naming

_INDEX = "deliveries.json"


def write_rows(
    folder: Path,
    manifest: Manifest,
    naming: Naming,
    symbols: Collection[str],
    deliveries: Sequence[Delivery],
) -> None:
    """A Parquet file for each data file with such rows, and what the manifest says of them."""
    folder.mkdir()
    listed, names = [], dict[str, str]()
    for delivery in deliveries:
        claims, imports = raw_changes.holdings(manifest, [delivery.file_id])
        claims = [
            replace(claim, conflict=claim.conflict and "Two files disagree.")
            for claim in claims
            if claim.symbol in symbols
        ]
        imports = [one for one in imports if not naming.symbols_of(one.ticker).isdisjoint(symbols)]
        wanted = defaultdict(list, {"imported": [one.piece for one in imports]})
        for claim in claims:
            wanted[claim.table].append(claim.piece)
        files: list[str] = []
        for table, own in wanted.items():
            for path in pieces.files_holding(manifest, table, own):
                rows = parquet.read_pieces(manifest.layout, table, [path], own)
                if table == "imported":
                    rows = _of_symbols(rows, naming, symbols, imports)
                if rows.height:
                    files.append(f"{table}-{delivery.file_id}-{len(files)}.parquet")
                    rows.write_parquet(folder / files[-1])
        listed.append(
            {
                "file_id": delivery.file_id,
                "path": names.setdefault(delivery.path, f"file {len(names) + 1}"),
                "replaces": bool(delivery.replaces),
                "format": delivery.format,
                "bar_stamp": json.loads(delivery.options).get("bar_stamp"),
                "files": files,
                "claims": list(map(asdict, claims)),
                "imports": list(map(asdict, imports)),
            }
        )
    (folder / _INDEX).write_text(json.dumps(listed), encoding="utf-8")


def _of_symbols(
    rows: pl.DataFrame, naming: Naming, symbols: Collection[str], imports: Sequence[Import]
) -> pl.DataFrame:
    """On some of its days, a ticker may have been another company's."""
    attached = {one.piece for one in imports if one.is_attached}
    keys = rows.select("piece", "symbol", pl.col("date").to_physical()).iter_rows()
    is_own = [piece in attached or naming.symbol_of(*day) in symbols for piece, *day in keys]
    return rows.filter(pl.Series(is_own, dtype=pl.Boolean))


def load_rows(folder: Path, layout: Layout) -> None:
    """Stores them in a new lake, as if their files had been read and then deleted."""
    listed: list[dict[str, Any]] = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
    with open_for_writing(layout, "a rerun") as manifest, manifest.transaction():
        manifest.reserve_batches(max((one["file_id"] for one in listed), default=0))
        for one in listed:
            claims, imports = [Claim(**row) for row in one["claims"]], one["imports"]
            delivery = Delivery(
                one["file_id"], one["path"], "loaded", 0, "absent", "{}", 0, one["replaces"], 0
            )
            options = json.dumps({"bar_stamp": one["bar_stamp"]} if one.get("bar_stamp") else {})
            save_delivery(manifest, replace(delivery, format=one["format"], options=options))
            files = [
                parquet.write_data_file(
                    layout, name.partition("-")[0], pl.read_parquet(folder / name, glob=False)
                )
                for name in one["files"]
            ]
            pieces.add_batch(manifest, one["file_id"], len(claims) + len(imports), files)
            save_claims(manifest, claims)
            mark_claims_stale(manifest, claims)
            for row in imports:
                save_import(manifest, Import(**row))
