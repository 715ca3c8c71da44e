"""What users call besides the night: four costly cases, and a survey of everything."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure, Skipped, median_turn
from benchmarks.daily_inputs import daily_table

_REFRESH_ASSET = "import sys, voltick_flows; voltick_flows.refresh_asset('SIM', sys.argv[1])"
_FORECAST = """
import sys, polars, voltick
voltick.forecast_variance(polars.read_parquet(sys.argv[1]).drop("symbol", "close"))
"""


def costly_calls(bench: Bench) -> Iterator[Figure]:
    """four calls in a process of their own, start-up included"""
    twelve = inputs.simulated(bench, "twelve-days", "--days", 12)
    long = bench.cached(
        "long-series",
        lambda folder: daily_table(1, bench.scaled(25_000)).write_parquet(folder / "days.parquet"),
    )

    def refresh_asset(side: Bench) -> Cost:
        with side.new_lake() as lake:
            side.refresh(lake, twelve)
            return side.script(_REFRESH_ASSET, lake)

    yield from _beside_earlier(bench, "refresh_asset for 12 days", refresh_asset)
    yield from _beside_earlier(
        bench,
        "forecast_variance on 25,000 days",
        lambda side: side.script(_FORECAST, long / "days.parquet"),
    )
    root = os.environ.get("VOLTICK_REFERENCE_DATA", "")
    prices = sorted(Path(root, "daily", "yahoo").glob("*.csv"))
    indices = Path(root, "daily", "oxford-man", "oxford_man_rk_31_indices.csv.gz")
    if not (root and prices and indices.exists()):
        raise Skipped("VOLTICK_REFERENCE_DATA names no folder with the real daily tables.")
    yield from _beside_earlier(bench, "a first run on nine files of prices", _first_run(*prices))
    yield from _beside_earlier(bench, "a first run on 31 indices", _first_run(indices))


def survey(bench: Bench) -> Iterator[Figure]:
    """each command and function on an input and on ten times as much, the costliest first"""
    with bench.new_lake() as folder:
        _, printed = bench.python("benchmarks.survey", folder, bench.scale)
    rows = [line.split("\t") for line in printed.splitlines()]
    for name, small, large in sorted(rows, key=lambda row: -float(row[2])):
        growth = float(large) / float(small)
        yield Figure(f"{name} ({growth:.1f} times the small)", float(large), "CPU s")


def _first_run(*paths: Path) -> Callable[[Bench], Cost]:
    def run(side: Bench) -> Cost:
        with side.new_lake() as lake:
            return side.refresh(lake, *paths)

    return run


def _beside_earlier(bench: Bench, label: str, call: Callable[[Bench], Cost]) -> Iterator[Figure]:
    ours, *earlier = median_turn(bench, lambda side: call(side).cpu)
    yield Figure(label, ours, "CPU s")
    for before in earlier:
        yield Figure("  the earlier release", before, "CPU s")
        yield Figure("  over the earlier release", ours / before, "times", 0.5)
