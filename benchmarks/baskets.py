"""What large baskets cost: a new day after a long history, covariances alone, and a first run."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.bench import Bench, Figure, median_turn


def basket(bench: Bench) -> Iterator[Figure]:
    """a new day of 5,000 prices each for a basket of 100, after 1,000 days"""
    names, days = _names(max(bench.scaled(100), 2)), 1000
    market = _one_market(len(names))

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


def large_baskets(bench: Bench) -> Iterator[Figure]:
    """covariances of 200 members with 2,000 prices a day, and a first run with a basket of 100"""
    few, many, members = (max(bench.scaled(count), 2) for count in (20, 200, 100))
    wide, long = _market(bench, many, days=3, trades=2000), _market(bench, members, 60, 1000)

    def covariances(own: Bench, count: int) -> float:
        return float(own.python("benchmarks.timed_covariances", wide, count)[1])

    def first_run(own: Bench) -> float:
        with own.new_lake() as lake:
            basket = f"baskets.book.symbols={','.join(_names(members))}"
            own.voltick("config", basket, "refresh.workers=1", "--lake", lake)
            cost = own.refresh(lake, long)
            if not own.value(lake, "SELECT count(beta) FROM betas"):
                raise RuntimeError("The run gave no beta.")
        return cost.cpu

    cases: list[tuple[str, Callable[[Bench], float], float | None]] = [
        (f"three days' covariances of {few}", lambda own: covariances(own, few), None),
        (f"three days' covariances of {many}", lambda own: covariances(own, many), 0.5),
        (f"a first run of 60 days of 1,000 prices, for {members}", first_run, 0.5),
    ]
    for label, seconds_of, at_most in cases:
        now, *before = median_turn(bench, seconds_of)
        yield Figure(label, now, "CPU s")
        for seconds in before:
            yield Figure("  the earlier release", seconds, "CPU s")
            yield Figure("  over the earlier release", now / seconds, "times", at_most)


def _names(count: int) -> list[str]:
    return [f"S{number:03}" for number in range(count)]


def _one_market(count: int) -> list[str]:
    """The options of ``simulate`` for trades of assets that move with the first."""
    shape = ("market=S000", "quotes_per_trade=0", "venues=1")
    return ["--symbols", ",".join(_names(count)), *(f"--set={setting}" for setting in shape)]


def _market(bench: Bench, count: int, days: int, trades: int) -> Path:
    size = ("--days", days, "--trades", trades)
    return bench.cached(
        f"market-{count}-{days}-{trades}",
        lambda folder: bench.voltick("simulate", folder, *_one_market(count), *size),
    )
