"""What the risk of a large book costs, on request and in a refresh."""

import json
from collections.abc import Iterator
from pathlib import Path

from tests.support.book_prices import closes, factor_returns

from benchmarks.bench import Bench, Cost, Figure

_DAYS = 2500
# A book reads as many stored forecasts however they were fitted, and this builds the lake sooner.
_SETTINGS = ("ranking.enabled=false", "forecasts.refit_days=2500", "refresh.workers=1")


def book(bench: Bench) -> Iterator[Figure]:
    """the risk of 500 positions with 2,500 daily closes each, a tenth of them younger"""
    names = [f"S{number:03}" for number in range(max(bench.scaled(500), 2))]

    def build(folder: Path) -> None:
        prices = closes(factor_returns(_DAYS, len(names)), names)
        (folder / "prices").mkdir()
        for place, own in enumerate(prices.partition_by("symbol")):
            days = _DAYS if place % 10 != 9 else 30 + place * 4
            own.tail(days).write_csv(folder / "prices" / f"{names[place]}.csv")
        rows = (
            f"{name},{'Long' if at % 3 else 'Short'},{100 + at}" for at, name in enumerate(names)
        )
        (folder / "positions.csv").write_text("\n".join(["Ticker,Side,Qty", *rows, ""]))
        bench.voltick("config", *_SETTINGS, "--lake", folder / "lake")
        bench.refresh(folder / "lake", folder / "prices")

    folder = bench.cached("book", build)
    positions, lake = folder / "positions.csv", folder / "lake"
    # Simulated days in doubt would end the command with 1.
    bench.voltick("status", "--acknowledge", "--lake", lake)
    command = ("voltick_flows", "risk", positions, "--format", "json", "--lake", lake)
    runs = [bench.python(*command) for _ in range(bench.repeats)]
    cost, whole = Cost.median([cost for cost, _ in runs]), json.loads(runs[0][1])[0]
    yield Figure("days in the backtest", whole["n_tested"], "")
    yield Figure("  beyond the 99% VaR", 100 * whole["exceeded_99"] / whole["n_tested"], "%")
    yield Figure("voltick risk", cost.cpu, "CPU s", 10)
    yield Figure("  peak memory", cost.peak_gb, "GB", 1)
    with bench.new_lake() as branch:
        bench.voltick("branch", branch, "--lake", lake)
        idle = bench.refresh(branch)
        bench.voltick("config", f"books.desk.positions={positions}", "--lake", branch)
        cost = bench.refresh(branch)
        if bench.value(branch, "SELECT count(var_99) FROM risk_positions") != len(names):
            raise RuntimeError("The refresh did not issue every position.")
    yield Figure("what the book adds to a refresh", cost.cpu - idle.cpu, "CPU s", 10)
    yield Figure("  peak memory of that refresh", cost.peak_gb, "GB", 1)
