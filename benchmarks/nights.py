"""A night's refresh, beside the earlier release's."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure

_REPEATS = 5
_NOT_COMPARED = ("jumps", "diagnostics")
_ADDED_SINCE = ("components", "accuracy", "return_forecasts")


def night(bench: Bench) -> Iterator[Figure]:
    """one more day for 20 assets of 1,258 days, and then nothing new"""
    earlier, assets = bench.earlier_release(), bench.scaled(20)
    files = night_files(bench)
    ours, theirs = history(bench, "ours", files), history(earlier, "earlier", files)
    for label, off, added, at_most in (
        ("all default analyses", (), (), 1),
        ("assembly, persistence, ranking, forecasts", _NOT_COMPARED, _ADDED_SINCE, 0.6),
    ):
        now = _one_more_day(bench, ours, files / "new", (*off, *added))
        before = _one_more_day(earlier, theirs, files / "new", off)
        yield Figure(f"{label}, an asset", now.cpu / assets, "CPU s")
        yield Figure("  the earlier release", before.cpu / assets, "CPU s")
        yield Figure("  over the earlier release", now.cpu / before.cpu, "times", at_most)
    turns = [(bench.refresh(ours), earlier.refresh(theirs)) for _ in range(_REPEATS)]
    now, before = map(Cost.median, zip(*turns, strict=True))
    yield Figure("nothing new", now.cpu, "CPU s")
    yield Figure("  over the earlier release", now.cpu / before.cpu, "times", 0.5)


def young_assets(bench: Bench) -> Iterator[Figure]:
    """estimating 200 assets that have five days each"""
    assets = bench.scaled(200)
    folder = inputs.simulated(bench, "young", "--symbols", assets, "--days", 5, "--trades", 500)
    with bench.new_lake() as lake:
        bench.to_measures(lake, folder)
        files_before = len(list(lake.rglob("*.parquet")))
        cost = bench.refresh(lake)
        added = len(list(lake.rglob("*.parquet"))) - files_before
    yield Figure("an asset, start-up included", cost.cpu / assets, "CPU s", 0.03)
    yield Figure("files written for an asset", added / assets, "", 1)


def night_files(bench: Bench) -> Path:
    def build(folder: Path) -> None:
        size = ("--symbols", bench.scaled(20), "--days", 1259, "--trades", 300)
        shape = ("--start", "2009-01-02", "--files", "daily", "--set", "quotes_per_trade=0")
        bench.voltick("simulate", folder / "old", *size, *shape)
        (folder / "new").mkdir()
        last = max(folder.glob("old/*.csv"))
        last.rename(folder / "new" / last.name)

    return bench.cached("night-files", build)


def history(bench: Bench, name: str, files: Path) -> Path:
    lake = bench.cached(f"night-{name}", lambda folder: bench.refresh(folder, files / "old"))
    bench.refresh(lake)
    return lake


def _one_more_day(bench: Bench, history: Path, day: Path, off: Sequence[str]) -> Cost:
    """The whole command: start-up, reading, measuring and publishing count too."""
    with bench.new_lake() as lake:
        shutil.copytree(history, lake)
        if off:
            bench.voltick("config", *(f"{name}.enabled=false" for name in off), "--lake", lake)
        return bench.refresh(lake, day)
