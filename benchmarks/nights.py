"""A scheduled night, beside the earlier release's."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure, side_by_side


def night(bench: Bench) -> Iterator[Figure]:
    """one more day for 20 assets of 1,258 days, with their report, and then nothing new"""
    files = night_files(bench)
    sides = bench.releases()
    lakes = [history(side, name, files) for name, side in sides.items()]
    ours, *earlier = side_by_side(partial(_night, day=files / "new"), sides.values(), lakes)
    yield Figure("the night's peak memory", max(cost.peak_gb for cost in ours), "GB")
    for label, steps, at_most in (
        ("the night", slice(0, 2), 0.5),
        ("of that the refresh", slice(0, 1), None),
        ("of that the report", slice(1, 2), None),
        ("a refresh with nothing new", slice(2, 3), None),
    ):
        seconds, *before = (sum(cost.cpu for cost in costs[steps]) for costs in (ours, *earlier))
        yield Figure(label, seconds, "CPU s")
        for other in before:
            yield Figure("  the earlier release", other, "CPU s")
            yield Figure("  over the earlier release", seconds / other, "times", at_most)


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
        # The last day is the first of a month, and so has a file to itself.
        shape = ("--start", "2009-01-02", "--files", "monthly", "--set", "quotes_per_trade=0")
        bench.voltick("simulate", folder / "old", *size, *shape)
        (folder / "new").mkdir()
        last = max(folder.glob("old/*.csv"))
        last.rename(folder / "new" / last.name)

    return bench.cached("night-files", build)


def history(bench: Bench, name: str, files: Path) -> Path:
    """Without a report, since the night draws every page anew."""
    lake = bench.cached(f"night-{name}", lambda folder: bench.refresh(folder, files / "old"))
    bench.refresh(lake)  # A lake kept from other code catches up, untimed.
    return lake


def _night(bench: Bench, history: Path, day: Path) -> list[Cost]:
    """The refresh, the report, and a refresh that finds nothing new."""
    with bench.new_lake() as lake:
        shutil.copytree(history, lake)
        return [
            bench.refresh(lake, day),
            bench.voltick("report", "--lake", lake),
            bench.refresh(lake),
        ]
