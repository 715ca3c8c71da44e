"""A scheduled night, beside the earlier release's."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure, Skipped


def night(bench: Bench) -> Iterator[Figure]:
    """one more day for 20 assets of 1,258 days, with their report, and then nothing new"""
    assets, files = bench.scaled(20), night_files(bench)
    sides = {"ours": bench}
    with suppress(Skipped):
        sides["earlier"] = bench.earlier_release()
    lakes = [history(side, name, files) for name, side in sides.items()]
    # Side by side, so that a change in the machine's speed strikes both.
    with ThreadPoolExecutor(2) as pool:
        (whole, idle), *before = pool.map(_two_nights, sides.values(), lakes, [files / "new"] * 2)
    yield Figure("the night", whole.cpu, "CPU s")
    yield Figure("  an asset", whole.cpu / assets, "CPU s")
    yield Figure("  peak memory", whole.peak_gb, "GB")
    for whole_before, _ in before:
        yield Figure("  the earlier release", whole_before.cpu, "CPU s")
        yield Figure("  over the earlier release", whole.cpu / whole_before.cpu, "times", 0.5)
    yield Figure("nothing new", idle.cpu, "CPU s")
    for _, idle_before in before:
        yield Figure("  over the earlier release", idle.cpu / idle_before.cpu, "times")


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


def _two_nights(bench: Bench, history: Path, day: Path) -> tuple[Cost, Cost]:
    with bench.new_lake() as lake:
        shutil.copytree(history, lake)
        return bench.refresh(lake, day, "--report"), bench.refresh(lake, "--report")
