"""A new day for a large basket with a long history."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Figure


def basket(bench: Bench) -> Iterator[Figure]:
    """a new day of 5,000 prices each for a basket of 100, after 1,000 days"""
    names, days = [f"S{number:03}" for number in range(max(bench.scaled(100), 2))], 1000
    market = (
        "--symbols",
        ",".join(names),
        "--set",
        "market=S000",
        "--set",
        "quotes_per_trade=0",
        "--set",
        "venues=1",
    )

    def build(folder: Path) -> None:
        # Only the stored matrices of the past matter to a new day, so thin days will do for them.
        lake = folder / "lake"
        bench.voltick(
            "simulate",
            folder / "old",
            *market,
            "--days",
            days,
            "--start",
            "2014-01-02",
            "--trades",
            200,
        )
        settings = (
            f"baskets.book.symbols={','.join(names)}",
            "ranking.enabled=false",
            "persistence.measures=rv_5m",
        )
        bench.voltick("config", *settings, "--lake", lake)
        bench.refresh(lake, folder / "old")
        bench.voltick(
            "simulate",
            folder / "new",
            *market,
            "--days",
            1,
            "--start",
            "2017-12-21",
            "--trades",
            5000,
        )

    folder = bench.cached("basket", build)
    with bench.new_lake() as lake:
        bench.voltick("branch", lake, "--lake", folder / "lake")
        members, _ = bench.python(
            "benchmarks.up_to", "estimate", "run", folder / "new", "--direct", "--lake", lake
        )
        cost = bench.refresh(lake)
        latest = "SELECT count(*) FROM covariance_forecasts WHERE origin_date = '2017-12-21'"
        if not (entries := bench.value(lake, latest)):
            raise RuntimeError("The new day gave no forecast.")
        yield Figure("forecast entries from the new day", entries, "")
    yield Figure("the members' own measures and estimates", members.cpu, "CPU s")
    yield Figure("the basket: covariances, betas, forecasts, publishing", cost.cpu, "CPU s", 20)
    yield Figure("  peak memory", cost.peak_gb, "GB", 1)
