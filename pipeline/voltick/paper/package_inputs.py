"""The data of a replication package, without this machine's paths or the user's logins."""

import csv
import json
import shutil
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import urlsplit

import polars as pl

from voltick.errors import UsageError
from voltick.fingerprint import content_hash
from voltick.inputs.symbols import respelled
from voltick.lake import parquet, pieces
from voltick.lake.deliveries import Delivery, live_deliveries
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest, day_of
from voltick.lake.raw_changes import holdings
from voltick.lake.side_tables import EVERY_SYMBOL, Naming, SideTables
from voltick.paper.rerun import DAILY, TICKS
from voltick.settings.addresses import is_address
from voltick.stages.estimate.inputs import AssetRows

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

    return list(filter(concerns, live_deliveries(manifest)))


def bare_name(path: str) -> str:
    return PurePath(urlsplit(path).path if is_address(path) else path).name


def options_for(delivery: Delivery, symbols: Collection[str]) -> str:
    """How the file was read, without the other assets that it is attached to."""
    options = json.loads(delivery.options)
    if "attach_to" in options:
        options["attach_to"] = [name for name in options["attach_to"] if name in symbols]
    return json.dumps(options)


def write_side_files(
    package: Layout, naming: Naming, side: SideTables, symbols: Collection[str]
) -> None:
    """The lines of the lake's own files that concern these assets."""
    files: dict[str, list[Sequence[Any]]] = {}
    keys = sorted({*symbols, *map(respelled, symbols)})
    for name, column in (("splits", "factor"), ("dividends", "amount"), ("rolls", "contract")):
        listed = getattr(side, name)
        lines = ((one, *entry) for one in keys for entry in listed.get(one, {}).items())
        files[name] = [("symbol", "date", column), *lines]
    for name in ("exclusions", "inclusions"):
        listed = getattr(side, name)
        lines = ((one, *days) for one in (EVERY_SYMBOL, *keys) for days in listed.get(one, ()))
        files[name] = [("symbol", "start", "end", "reason"), *lines]
    files["aliases"] = [("ticker", "start", "end", "symbol")]
    files["aliases"] += [
        (ticker, day_of(rename.first_date), day_of(rename.last_date), rename.symbol)
        for ticker, renames in naming.renames.items()
        for rename in renames
        if rename.symbol in symbols
    ]
    for name, rows in files.items():
        if rows[1:]:
            with package.side_file(name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(
                    ["" if cell in (date.min, date.max) else cell for cell in row] for row in rows
                )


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
