"""A replication package: all that someone else needs to get the same numbers."""

import json
import os
import platform
import shutil
from collections.abc import Collection, Mapping, Sequence
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import polars as pl
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from voltick.analysis.settings import AssetSettings
from voltick.errors import LakeError, UsageError
from voltick.fingerprint import content_hash
from voltick.lake.found_hours import hours_to_keep
from voltick.lake.layout import Layout
from voltick.lake.reader import connect, fetch_rows
from voltick.lake.runs import open_for_writing
from voltick.lake.settings import Settings
from voltick.lake.settings_file import as_toml
from voltick.paper import package_inputs, package_rows, rerun
from voltick.paper.package_tables import write_asked_tables
from voltick.paper.references import REFERENCES
from voltick.paper.staleness import chosen_summaries, require_current, require_refreshed
from voltick.report.folder import file_stem
from voltick.stages.context import Context, context_of
from voltick.stages.estimate.stage import jobs_of_assets
from voltick.stages.outputs import Outputs
from voltick.version import __version__

_NOT_FOR_RERUNS = {"prefect", "apprise", "matplotlib", "jinja2", "typer", "rich"}
_EXTRAS = {"databento": "databento-dbn", "rda": "rdata", "rds": "rdata", "rdata": "rdata"}
_TEMPLATES = files("voltick.paper").joinpath("templates")


class Exported(NamedTuple):
    n_assets: int
    tables: Sequence[str]
    """The files of its tables for a journal."""
    left_out: Mapping[str, str]
    """Why it lacks each other table that was written from the lake."""


def export_package(
    layout: Layout, target: Path, symbols: Sequence[str] = (), with_ticks: bool = False
) -> Exported:
    """Writes the package, but only if its own rerun matches."""
    layout.require()
    target = target.expanduser().resolve()
    (outputs := Outputs([layout])).require_free(target, may_replace=True)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise UsageError(f"{target} is not empty. Name a new folder for the package.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=target.parent, prefix=".draft-") as scratch:
        (draft := Path(scratch, "package")).mkdir()
        with open_for_writing(layout, "voltick export") as manifest:
            context = context_of(manifest)
            contents = _write_inputs(draft, context, symbols, with_ticks)
            with connect(layout) as database:
                contents["tables"], left_out = write_asked_tables(
                    draft, context, database, contents["assets"]
                )
            has_numbers = _write_expected(draft, layout, contents)
        _write_instructions(draft, contents, has_numbers)
        listed = sorted(path for path in draft.rglob("*") if path.is_file())
        contents["sha256"] = {
            path.relative_to(draft).as_posix(): content_hash([path])
            for path in listed
            if path != draft / "README.md"
        }
        (draft / rerun.CONTENTS).write_text(json.dumps(contents, indent=1), encoding="utf-8")
        if found := rerun.mismatches(draft):
            raise LakeError(
                f"The package would not give the lake's results, so it was not written. {found[0]} "
                "Bring the lake up to date with `voltick run`, and export again."
            )
        outputs.note(draft / rerun.CONTENTS)
        if target.exists():
            target.rmdir()
        os.replace(draft, target)
    return Exported(len(contents["assets"]), list(contents["tables"]), left_out)


def _up_to_date(context: Context, symbols: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The chosen assets' rows of ``summary``, and those of the baskets that lie within them."""
    with connect(context.manifest.layout) as database:
        every = chosen_summaries(database, ())
        chosen = chosen_summaries(database, sorted(symbols))
        baskets = fetch_rows(database, "FROM baskets ORDER BY basket")
        require_current(context, database, chosen)
    require_refreshed([symbol for symbol, row in chosen.items() if "failed" in row["flags"]])
    within = {
        row["basket"]: row
        for row in baskets
        if row["basket"] in context.settings.baskets
        and row["symbols"]
        and set(row["symbols"]) & set(every) <= set(chosen)
    }
    return chosen, within


def _write_inputs(
    draft: Path, context: Context, symbols: Sequence[str], with_ticks: bool
) -> dict[str, Any]:
    manifest, (summaries, baskets) = context.manifest, _up_to_date(context, symbols)
    jobs = jobs_of_assets(context, list(summaries))
    stored = {rows.symbol: rows for job in jobs for rows in (job.stored, *job.contracts)}
    contents: dict[str, Any] = {
        "has_ticks": with_ticks,
        # A source file may hold other symbols, whose licence nobody has thought about.
        "has_sources": with_ticks and not symbols,
        "assets": {
            job.symbol: {
                "calendar": summaries[job.symbol]["calendar"],
                "contracts": [rows.symbol for rows in job.contracts],
            }
            for job in jobs
        },
        "folders": {symbol: file_stem(symbol) for symbol in stored},
        "baskets": {
            name: {
                "folder": f"baskets/{file_stem(name)}",
                "symbols": row["symbols"],
                "intraday_symbols": row["intraday_symbols"],
            }
            for name, row in baskets.items()
        },
    }
    for symbol, rows in stored.items():
        package_inputs.write_daily(draft, contents["folders"][symbol], rows)
    for name, row in baskets.items():
        if row["intraday_symbols"]:
            folder = contents["baskets"][name]["folder"]
            package_inputs.write_basket(draft, folder, manifest, name, row["measure"])
    sources = _write_sources(draft, context, contents)
    found = hours_to_keep(manifest, context.settings, stored)
    Layout(draft).settings.write_text(
        _settings_text(context.settings, stored, baskets, sources, found), encoding="utf-8"
    )
    if symbols:
        package_inputs.write_side_files(Layout(draft), context.naming, context.side_tables, stored)
    else:
        for path in filter(Path.exists, manifest.layout.side_files):
            shutil.copyfile(path, draft / path.name)
    used = {
        "ticks": any(row["price_source"] != "daily" for row in summaries.values()),
        "liquidity": any(job.settings.liquidity.enabled for job in jobs),
    }
    return contents | {"methods": [name for name, is_used in used.items() if is_used]}


def _write_sources(
    draft: Path, context: Context, contents: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Their hashes, and with ticks the files or their rows. Returns the ``[[sources]]``."""
    manifest, stored, has_sources = context.manifest, contents["folders"], contents["has_sources"]
    deliveries = package_inputs.sources_of(manifest, context.naming, stored)
    hashes = [
        {
            "file": package_inputs.bare_name(one.path),
            "sha256": one.sha256,
            "bytes": one.bytes,
            "format": one.format,
            "rows": one.rows,
            "options": package_inputs.options_for(one, stored),
        }
        for one in deliveries
    ]
    (draft / "sources.json").write_text(json.dumps(hashes, indent=1), encoding="utf-8")
    kinds = {
        kind.lower()
        for one in hashes
        for kind in (str(one["format"]), Path(str(one["file"])).suffix[1:])
    }
    _write_requirements(draft, {_EXTRAS[kind] for kind in kinds & _EXTRAS.keys() if has_sources})
    if contents["has_ticks"] and not has_sources:
        package_rows.write_rows(draft / rerun.RAW, manifest, context.naming, stored, deliveries)
    return package_inputs.copy_sources(draft, manifest, deliveries) if has_sources else []


def _settings_text(
    settings: Settings,
    symbols: Collection[str],
    baskets: Collection[str],
    sources: list[dict[str, Any]],
    found: Mapping[str, Any],
) -> str:
    """Only what decides a number is carried over, so no account, address or path is."""
    stated = settings.model_dump(
        include={*AssetSettings.model_fields, "labels"}, exclude_unset=True
    )
    stated |= {
        "universe": {"symbols": sorted(symbols)},
        "refresh": {"settle_seconds": 0, "jobs_for_processes": 0},
        "symbols": {name: keys for name, keys in settings.symbols.items() if name in symbols},
        "baskets": {
            name: settings.baskets[name].model_dump(exclude_unset=True) for name in baskets
        },
        "found": found,
        "sources": sources,
    }
    return as_toml({name: keys for name, keys in stated.items() if keys})


def _write_expected(draft: Path, layout: Layout, contents: Mapping[str, Any]) -> list[str]:
    """Returns the tables that hold any estimate."""
    (draft / rerun.EXPECTED).mkdir()
    has_numbers = []
    for name, rows in rerun.published_results(layout, contents):
        if rows.height:
            rows.write_parquet(draft / rerun.EXPECTED / f"{name}.parquet")
        numbers = rows.drop("level", strict=False).select(pl.col(pl.Float64))
        if any(column.count() for column in numbers.iter_columns()):
            has_numbers.append(name)
    return has_numbers


def _write_requirements(draft: Path, extras: Collection[str]) -> None:
    pinned: dict[str, str] = {}
    waiting = [*map(Requirement, (*(metadata.requires("voltick") or ()), *extras))]
    while waiting:
        name = canonicalize_name((wanted := waiting.pop()).name)
        is_needed = not wanted.marker or wanted.marker.evaluate({"extra": ""})
        if is_needed and name not in pinned and name not in _NOT_FOR_RERUNS:
            pinned[name] = metadata.version(name)
            waiting += map(Requirement, metadata.requires(name) or ())
    (draft / "requirements.txt").write_text(
        "".join(f"{name}=={pinned[name]}\n" for name in sorted(pinned))
    )


def _write_instructions(
    draft: Path, contents: Mapping[str, Any], has_numbers: Sequence[str]
) -> None:
    for name in ("voltick", "voltick_sql"):
        shutil.copytree(
            str(files(name)), draft / "code" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    (draft / "rerun.py").write_bytes(_TEMPLATES.joinpath("rerun.txt").read_bytes())
    methods = [*contents["methods"], *has_numbers]
    asked = (table["asked"]["request"] for table in contents["tables"].values())
    if any(request.get("split") == "unknown" for request in asked):
        methods.append("unknown_date")
    cited = {source for method in methods for source in REFERENCES.get(method, ())}
    start = "the source files in `sources/`"
    if not contents["has_ticks"]:
        start = (
            "the daily measures in `daily/`. The ticks are not included, and neither are the timed "
            "jumps, which need them"
        )
    elif not contents["has_sources"]:
        start = "the raw rows in `raw/`"
    template = _TEMPLATES.joinpath("readme.txt").read_text(encoding="utf-8")
    readme = template.format(
        version=__version__,
        python=platform.python_version(),
        count=len(contents["assets"]),
        tolerance=rerun.TOLERANCE,
        start=start,
        references="\n".join(f"- {source}" for source in sorted(cited)),
    )
    (draft / "README.md").write_text(readme, encoding="utf-8")
