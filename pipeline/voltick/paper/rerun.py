"""Computing a replication package's results again, and comparing. It contacts nothing."""

import json
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from voltick.analysis import basket as basket_analysis
from voltick.analysis.asset import Tables
from voltick.analysis.pooling import pooled_tables
from voltick.analysis.registry import ANALYSES
from voltick.analysis.settings import AssetSettings
from voltick.fingerprint import content_hash
from voltick.lake.layout import PACKAGE_INDEX, Layout
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import connect, fetch_frame
from voltick.lake.tables import PUBLIC, STORED, SUMMARY
from voltick.paper.package_rows import load_rows
from voltick.paper.package_tables import FOLDER, Listed, Recomputed, tables_that_differ
from voltick.paper.request import TableRequest
from voltick.paper.sample import Sample
from voltick.paper.source import LakeSource, Source
from voltick.paper.staleness import reading_context
from voltick.sessions import market_for
from voltick.stages.context import read_configuration
from voltick.stages.estimate.asset import AssetJob, estimate_asset
from voltick.stages.estimate.history import summary_row
from voltick.stages.refresh import refresh_lake

CONTENTS, DAILY, EXPECTED, TICKS, RAW = PACKAGE_INDEX, "daily", "expected", "sources", "raw"
# Another processor rounds otherwise, and an optimizer carries that into the later digits.
TOLERANCE = 1e-6
_NEED_PRICES = ("jumps", "intraday_pattern", "co_jumps")
_OF_ASSETS = (
    "summary",
    "days",
    *(table.name for analysis in ANALYSES for table in analysis.tables),
)
_OF_BASKETS = (
    *("basket_summary", "basket_members", "basket_decay"),
    *("basket_persistence", "basket_forecasts", "covariance_losses", "co_jumps"),
)
_NOT_RESULTS = ("run_id", "note", "input_digest")

Rerun = tuple[Tables, Callable[[TableRequest, Listed], Source]]
"""The results, and what gives the assets of a table for a journal."""


@dataclass(frozen=True)
class _PackagedAsset:
    folder: Path
    symbol: str

    def read(self, table: str) -> pl.DataFrame:
        path = self.folder / f"{table}.parquet"
        return pl.read_parquet(path, glob=False) if path.exists() else STORED[table].empty()

    def imported_rows(self) -> pl.DataFrame | None:
        return self.read("imported") if (self.folder / "imported.parquet").exists() else None


def published_results(layout: Layout, contents: Mapping) -> Iterator[tuple[str, pl.DataFrame]]:
    """The tables that a rerun is held to."""
    baskets = f"basket IN ({', '.join(map(quoted_text, contents['baskets'])) or 'NULL'})"
    with connect(layout) as database:
        for name in (*_OF_ASSETS, *_OF_BASKETS):
            if contents["has_ticks"] or name not in _NEED_PRICES:
                chosen = baskets if name in _OF_BASKETS else among(list(contents["assets"]))
                yield name, _comparable(name, fetch_frame(database, f"FROM {name} WHERE {chosen}"))


def mismatches(package: Path, results_to: Path | None = None) -> list[str]:
    """A sentence for each altered file, and for each table that does not come out as expected."""
    contents = json.loads((package / CONTENTS).read_text(encoding="utf-8"))
    found = [
        f"{name} is missing, or not as it was exported."
        for name, sha256 in contents["sha256"].items()
        if not (package / name).is_file() or content_hash([package / name]) != sha256
    ]
    start = _from_ticks if contents["has_ticks"] else _from_daily
    with threadpool_limits(1), start(package, contents) as (results, source_for):
        found += tables_that_differ(contents["tables"], source_for, results_to)
    for path in sorted((package / EXPECTED).glob("*.parquet")):
        rows = _comparable(path.stem, results.get(path.stem, PUBLIC[path.stem].empty()))
        if results_to:
            results_to.mkdir(exist_ok=True)
            rows.write_parquet(results_to / path.name)
        if difference := _difference(path.stem, rows, pl.read_parquet(path, glob=False)):
            found.append(difference)
    return found


def main(package: Path) -> int:
    print("Computing the results again...", flush=True)
    try:
        found = mismatches(package, package / "results")
    except Exception as error:
        found = [f"The results could not be computed: {error}"]
    for line in found:
        print(f"MISMATCH: {line}")
    tables = len([*package.glob(f"{EXPECTED}/*.parquet"), *package.glob(f"{FOLDER}/*")])
    print(
        "The results differ."
        if found
        else f"All {tables} tables match. They are in {package / 'results'}."
    )
    return 1 if found else 0


@contextmanager
def _from_ticks(package: Path, contents: Mapping) -> Iterator[Rerun]:
    """In a lake beside the package's files, so that their relative paths lead the same way."""
    with TemporaryDirectory(dir=package, prefix=".lake-") as folder:
        layout, own = Layout(Path(folder).resolve()), Layout(package)
        for path in filter(Path.exists, own.side_files):
            shutil.copy(path, layout.root)
        text = own.settings.read_text(encoding="utf-8")
        layout.settings.write_text(
            text.replace(f'path = "{TICKS}/', f'path = "../{TICKS}/'), encoding="utf-8"
        )
        if not contents["has_sources"]:
            load_rows(package / RAW, layout)
        refresh_lake(layout)
        with connect(layout) as database, reading_context(layout) as context:
            yield (
                dict(published_results(layout, contents)),
                lambda asked, _: LakeSource(context, database, asked),
            )


@contextmanager
def _from_daily(package: Path, contents: Mapping) -> Iterator[Rerun]:
    settings, _, side = read_configuration(Layout(package))
    settings = settings.with_applied(settings.found)
    stored = {
        symbol: _PackagedAsset(package / DAILY / name, symbol)
        for symbol, name in contents["folders"].items()
    }
    jobs, parts = {}, defaultdict[str, list[pl.DataFrame]](list)
    for symbol, facts in contents["assets"].items():
        own = settings.for_symbol(symbol)
        market = facts["calendar"] and market_for(own.market, facts["calendar"])
        contracts = [stored[name] for name in facts["contracts"]]
        jobs[symbol] = AssetJob(symbol, own, market, side.of(symbol), stored[symbol], contracts)
        done = estimate_asset(jobs[symbol])
        parts["summary"].append(
            SUMMARY.from_rows([summary_row(symbol, json.loads(done.summary or "{}"))])
        )
        for name, rows in (table for tables in done.tables.values() for table in tables.items()):
            parts[name].append(rows)
    results = {name: pl.concat(frames) for name, frames in parts.items()}
    parts.clear()
    for basket, facts in contents["baskets"].items():
        held = [symbol for symbol in facts["symbols"] if symbol in jobs]
        lacking = dict.fromkeys(set(facts["symbols"]) - set(held), "")
        members = Sample(
            Recomputed(settings, results, jobs, held, lacking), TableRequest(name="basket")
        ).members()
        shared = settings.for_symbol("")
        kept = _PackagedAsset(package / DAILY / facts["folder"], basket)
        related = _of_covariances(kept, facts["intraday_symbols"], results["days"], shared)
        for tables in chain([pooled_tables(members, shared)], related):
            for table in tables.keys() & _OF_BASKETS:
                parts[table].append(tables[table].with_columns(basket=pl.lit(basket)))
    results |= {name: pl.concat(frames) for name, frames in parts.items()}

    def source_for(_: TableRequest, table: Listed) -> Source:
        years = table["days_a_year"]
        return Recomputed(settings, results, jobs, list(years), table["left_out"], years)

    yield results, source_for


def _of_covariances(
    basket: _PackagedAsset, symbols: Sequence[str], days: pl.DataFrame, settings: AssetSettings
) -> Iterator[Tables]:
    if not symbols:
        return
    days = days.filter(pl.col("symbol").is_in(symbols))
    data = basket_analysis.gather(
        symbols, basket.read("basket_days"), days, [basket.read("covariances")]
    )
    yield {"basket_persistence": basket_analysis.persistence_rows(data, settings)}
    if settings.forecasts.enabled:
        for _, tables in basket_analysis.forecast_tables(data, 0, settings.forecasts):
            yield tables


def _comparable(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    table = PUBLIC[name]
    return table.conform(rows).drop(_NOT_RESULTS, strict=False).sort(table.key, maintain_order=True)


def _difference(name: str, found: pl.DataFrame, expected: pl.DataFrame) -> str | None:
    if found.shape != expected.shape:
        return f"{name} has {found.height:,} rows, and {expected.height:,} were expected."
    for column in expected.columns:
        if (is_off := _differs(found[column], expected[column])).any():
            row = int(is_off.argmax())
            where = ", ".join(str(expected[key][row]) for key in PUBLIC[name].key)
            ours, theirs = (rows[column].to_list()[row] for rows in (found, expected))
            return (
                f"{name}.{column} differs in {is_off.sum():,} row(s). For {where} it is {ours}, "
                f"and {theirs} was expected."
            )
    return None


def _differs(found: pl.Series, expected: pl.Series) -> np.ndarray:
    if expected.dtype.is_float():
        # A value that is zero but for rounding is judged by its column's size.
        ours, theirs = found.to_numpy(), expected.to_numpy()
        sizes = np.abs(theirs[np.isfinite(theirs)])
        return ~np.isclose(
            ours,
            theirs,
            TOLERANCE,
            1e-3 * TOLERANCE * np.median(sizes) if sizes.size else 0,
            equal_nan=True,
        )
    if isinstance(expected.dtype, pl.List) and expected.dtype.inner != pl.String:
        # The numbers of each row, such as a set's intervals, are compared through their sum.
        number = (
            pl.element()
            if expected.dtype.inner == pl.Float64
            else pl.sum_horizontal(pl.element().struct.field(end) for end in ("lower", "upper"))
        )
        return _differs(*(lists.list.eval(number).list.sum() for lists in (found, expected)))
    return found.ne_missing(expected).to_numpy()
