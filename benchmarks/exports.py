"""What it costs to export a lake's tables, and how tables and exports grow with its assets."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Figure, Skipped

_ASSETS, _DAYS, _FEWER = 100, 40, 10
_SETTINGS = (
    *("ranking.enabled=false", "forecasts.enabled=false", "refresh.workers=1"),
    "estimation.estimator=iv_1",  # The default needs more days.
)
_TABLES = (
    ("descriptives",),
    ("persistence",),
    ("measures",),
    ("persistence", "--start=2018-01-04"),
)


def exports(bench: Bench) -> Iterator[Figure]:
    """exports and tables of 100 assets with ticks on 40 days, and of a tenth of them"""
    many = bench.scaled(_ASSETS)
    lakes = [_lake(bench, "ours", count) for count in (max(many // _FEWER, 1), many)]
    small, large = (_exported(bench, lake, "--tables") for lake in lakes)
    yield Figure("export --tables", large, "CPU s")
    with suppress(Skipped):
        earlier = bench.earlier_release()
        before = _exported(earlier, _lake(earlier, "earlier", many), "--tables")
        yield Figure("  the earlier release", before, "CPU s")
        yield Figure("  over the earlier release", large / before, "times", 0.5)
    yield Figure("  over a tenth of the assets", large / small, "times", 12)
    small, large = (_exported(bench, lake) for lake in lakes)
    yield Figure("export, with its rerun", large, "CPU s")
    yield Figure("  over a tenth of the assets", large / small, "times", 12)
    for words in _TABLES:
        small, large = (bench.voltick("table", *words, "--lake", lake).cpu for lake in lakes)
        yield Figure(f"table {' '.join(words)}", large, "CPU s")
        yield Figure("  over a tenth of the assets", large / small, "times", 12)


def _lake(bench: Bench, release: str, assets: int) -> Path:
    size = ("--symbols", assets, "--days", _DAYS, "--trades", 100)
    shape = ("--files", "daily", "--set", "quotes_per_trade=0")
    ticks = inputs.simulated(bench, f"export-ticks-{assets}", *size, *shape)

    def build(lake: Path) -> None:
        bench.voltick("config", *_SETTINGS, "--lake", lake)
        bench.refresh(lake, ticks)

    lake = bench.cached(f"export-{release}-{assets}", build)
    bench.refresh(lake)
    return lake


def _exported(bench: Bench, lake: Path, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return bench.voltick("export", Path(folder, "out"), *options, "--lake", lake).cpu
