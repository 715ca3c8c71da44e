"""The data of a replication package, without this machine's paths or the user's logins."""

import json
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import urlsplit

import polars as pl

from voltick.errors import UsageError
from voltick.lake import parquet, pieces
from voltick.lake.deliveries import Delivery, every_file_id, live_deliveries
from voltick.lake.manifest import Manifest
from voltick.lake.raw_changes import holdings
from voltick.lake.side_tables import Naming
from voltick.paper.rerun import DAILY, TICKS
from voltick.settings.addresses import is_address
from voltick.stages.estimate.inputs import AssetRows
from voltick.stages.ingest.task import content_hash

# Some layouts give the symbol or the kind of data in the folders above the file.
_FOLDERS_KEPT = {"lean": 4}


def sources_of(manifest: Manifest, naming: Naming, symbols: Collection[str]) -> list[Delivery]:
    """The deliveries whose rows count for these assets, in their order of arrival."""

    def concerns(delivery: Delivery) -> bool:
        claims, imports = holdings(manifest, [delivery.file_id])
        held = {claim.symbol for claim in claims}.union(
            *(naming.symbols_of(rows.ticker) for rows in imports)
        )
        return not held.isdisjoint(symbols)

    return list(filter(concerns, live_deliveries(manifest, every_file_id(manifest))))


def bare_name(path: str) -> str:
    return PurePath(urlsplit(path).path if is_address(path) else path).name


def write_daily(package: Path, folder: str, asset: AssetRows) -> None:
    facts, is_disputed = asset.read("day_facts"), pl.col("flags").list.contains("conflict")
    tables = {
        "day_facts": facts.with_columns(
            note=pl.when(is_disputed).then(pl.lit("Two files disagree.")).otherwise("note")
        ),
        "measures": asset.read("measures"),
    }
    if (imported := asset.imported_rows()) is not None:
        names = {
            path: f"{place}/{bare_name(path)}"
            for place, path in enumerate(imported["path"].unique().sort())
        }
        tables["imported"] = imported.with_columns(pl.col("path").replace(names))
    _write(package, folder, tables)


def write_basket(
    package: Path, folder: str, manifest: Manifest, basket: str, headline: str
) -> None:
    def stored(table: str) -> pl.DataFrame:
        return parquet.read_owned(
            manifest.layout, pieces.select_owned(manifest, table, basket), basket
        )

    _write(
        package,
        folder,
        {
            "basket_days": stored("basket_days"),
            "covariances": stored("covariances").filter(measure=headline),
        },
    )


def copy_sources(
    package: Path, manifest: Manifest, deliveries: Sequence[Delivery]
) -> list[dict[str, Any]]:
    """Copies the files, and returns the ``[[sources]]`` that read them as they were read."""
    sources = []
    for place, delivery in enumerate(deliveries):
        files = [manifest.layout.path_of(name) for name in (delivery.path, *delivery.companions)]
        if not all(file.is_file() for file in files) or content_hash(files) != delivery.sha256:
            raise UsageError(
                f"{delivery.path} is remote, gone or changed since it was read, so it cannot go "
                "into the package. Put it back, or leave out --ticks."
            )
        kept = _FOLDERS_KEPT.get(delivery.format or "", 0) + 1
        copies = [Path(TICKS, f"{place:06}", *file.parts[1:][-kept:]) for file in files]
        for file, copy in zip(files, copies, strict=True):
            (package / copy).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, package / copy)
        sources.append(
            {"path": copies[0].as_posix(), **json.loads(delivery.options)}
            | ({"on_conflict": "replace"} if delivery.replaces else {})
        )
    return sources


def _write(package: Path, folder: str, tables: Mapping[str, pl.DataFrame]) -> None:
    (package / DAILY / folder).mkdir(parents=True)
    for name, rows in tables.items():
        if rows.height:
            rows.write_parquet(package / DAILY / folder / f"{name}.parquet")
