"""A night's refresh, beside the earlier release's."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure

_REPEATS = 5


def night(bench: Bench) -> Iterator[Figure]:
    """one more day for 20 assets of 1,258 days, and then nothing new"""
    earlier, assets = bench.earlier_release(), bench.scaled(20)
    files = night_files(bench)
    ours, theirs = history(bench, "ours", files), history(earlier, "earlier", files)
    # Side by side on one worker each, so that a change in the machine's speed strikes both.
    with ThreadPoolExecutor(2) as pool:
        days = pool.map(_one_more_day, (bench, earlier), (ours, theirs), [files / "new"] * 2)
        (whole, part), (whole_before, part_before) = days
    for label, seconds, seconds_before, at_most in (
        ("the whole command", whole, whole_before, 1),
        ("assembly, persistence, ranking and forecasts", part, part_before, 0.6),
    ):
        yield Figure(f"{label}, an asset", seconds / assets, "CPU s")
        yield Figure("  the earlier release", seconds_before / assets, "CPU s")
        yield Figure("  over the earlier release", seconds / seconds_before, "times", at_most)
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


def _one_more_day(bench: Bench, history: Path, day: Path) -> tuple[float, float]:
    """The CPU seconds of the whole command, and of the analyses that both releases are judged
    on."""
    with bench.new_lake() as lake:
        shutil.copytree(history, lake)
        bench.voltick("config", "refresh.workers=1", "--lake", lake)
        cost, printed = bench.python(
            "benchmarks.timed_analyses", "run", "--direct", "--lake", lake, day
        )
    return cost.cpu, float(printed.split()[-1])
