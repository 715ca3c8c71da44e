"""From tick files to measures and results: CPU time and memory, also beside other programs."""

import csv
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure, Skipped, folder_bytes
from benchmarks.daily_taq import write_daily_taq

_RAW_ROWS = "SELECT (SELECT count(*) FROM trades) + (SELECT count(*) FROM quotes)"
# The two cleanings differ in small things, such as the order of the steps.
_LIKE_R = 0.05


def taq(bench: Bench) -> Iterator[Figure]:
    """40 real TAQ days of one symbol"""
    yield from _to_measures(bench, inputs.taq_days(bench))


def market(bench: Bench) -> Iterator[Figure]:
    """a simulated market day of 500 symbols"""
    yield from _to_measures(bench, inputs.market_day(bench))


def beside_r(bench: Bench) -> Iterator[Figure]:
    """the real TAQ days to results, and in R's highfrequency to five measures"""
    folder, script = inputs.taq_days(bench), Path(__file__).with_name("highfrequency.R")
    try:
        bench.program("Rscript", "-e", "library(highfrequency)")
    except (OSError, RuntimeError):
        raise Skipped("there is no Rscript with the package highfrequency.") from None
    variances = {}

    def in_r() -> Cost:
        cost, printed = bench.program("Rscript", script, folder)
        variances["R"] = sum(float(day["rv"]) for day in csv.DictReader(printed.splitlines()))
        return cost

    def in_voltick() -> Cost:
        with bench.new_lake() as lake:
            cost = bench.refresh(lake, folder)
            variances["voltick"] = bench.value(lake, "SELECT sum(rv_5m) FROM daily")
        return cost

    ours, theirs = _in_turn(bench, folder, in_voltick, in_r)
    if not math.isclose(variances["voltick"], variances["R"], rel_tol=_LIKE_R):
        raise RuntimeError(f"The two have not measured the same days: {variances}")
    for name, cost in (("voltick", ours), ("R", theirs)):
        yield Figure(name, cost.cpu, "CPU s")
        yield Figure("  wall time", cost.wall, "s")
        yield Figure("  peak memory", cost.peak_gb, "GB")
    yield Figure("voltick's sum of rv_5m over R's", variances["voltick"] / variances["R"], "times")
    yield Figure("voltick's CPU time over R's", ours.cpu / theirs.cpu, "times", 0.5)


def liquidity(bench: Bench) -> Iterator[Figure]:
    """the real TAQ days to measures, with liquidity and without"""
    folder = inputs.taq_days(bench)
    runs = (
        partial(_first_run, bench, folder, f"liquidity.enabled={on}") for on in ("true", "false")
    )
    on, off = _in_turn(bench, folder, *runs)
    yield Figure("with liquidity", on.cpu, "CPU s")
    yield Figure("  over without", on.cpu / off.cpu, "times")
    yield Figure("  peak memory", on.peak_gb, "GB")


def on_dask(bench: Bench) -> Iterator[Figure]:
    """the market day on a local Dask cluster with a worker for each core, and without it"""
    from distributed import LocalCluster

    folder, total = inputs.market_day(bench), "SELECT sum(rv_5m) FROM daily"
    with bench.new_lake() as lake:
        direct, expected = bench.refresh(lake, folder), bench.value(lake, total)
    with (
        LocalCluster(threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        bench.new_lake() as lake,
    ):
        spread = bench.refresh(lake, folder, "--dask", cluster.scheduler_address)
        if not math.isclose(bench.value(lake, total), expected, rel_tol=1e-12):
            raise RuntimeError("The cluster gave other numbers.")
    yield Figure("direct, wall time", direct.wall, "s")
    yield Figure("on the cluster", spread.wall, "s")
    yield Figure("  over direct", spread.wall / direct.wall, "times")


def more_days(bench: Bench) -> Iterator[Figure]:
    """ten market days against one, in gzip files that run by time"""
    small, large = inputs.packed_market_day(bench, "time"), inputs.ten_market_days(bench)
    yield from _tenfold(bench, small, large)


def more_symbols(bench: Bench) -> Iterator[Figure]:
    """5,000 symbols against 500, in gzip files that run by symbol"""
    yield from _tenfold(bench, inputs.packed_market_day(bench, "symbol"), inputs.ten_markets(bench))


def daily_taq(bench: Bench) -> Iterator[Figure]:
    """the market day as NYSE delivers it: Daily TAQ's columns, in gzip files"""
    folder = bench.cached("daily-taq", partial(write_daily_taq, inputs.market_day(bench)))
    with bench.new_lake() as lake:
        kept = bench.to_measures(lake, folder)
        rows, stored = bench.value(lake, _RAW_ROWS), folder_bytes(lake)
    first = partial(write_daily_taq, inputs.market_day(bench), symbol="SIM000")
    sources = folder, bench.cached("daily-taq-first", first)
    runs = (partial(_first_run, bench, source, "universe.symbols=SIM000") for source in sources)
    among_others, alone = _in_turn(bench, folder, *runs)
    passing = among_others.cpu - alone.cpu
    yield Figure("a million rows to measures", kept.cpu / rows * 1e6, "CPU s")
    yield Figure("  wall time over CPU time", kept.wall / kept.cpu, "")
    yield Figure("  lake on disk", stored / rows, "B a row")
    yield Figure("a million rows outside the universe", passing / rows * 1e6, "CPU s")


def busy_day(bench: Bench) -> Iterator[Figure]:
    """one symbol-day of 10 million quotes"""
    options = ("--days", 1, "--trades", bench.scaled(500_000), "--set", "quotes_per_trade=20")
    folder = inputs.simulated(bench, "busy-day", *options)
    with bench.new_lake() as lake:
        cost = bench.refresh(lake, folder)
        yield Figure("quotes", bench.value(lake, "SELECT count(*) FROM quotes") / 1e6, "million")
    yield Figure("the whole command", cost.cpu, "CPU s")
    yield Figure("peak memory", cost.peak_gb, "GB")


def _to_measures(bench: Bench, folder: Path) -> Iterator[Figure]:
    benches = [bench, bench.earlier_release()] if bench.has_earlier else [bench]
    ours, *earlier = _in_turn(bench, folder, *(partial(_first_run, b, folder) for b in benches))
    yield Figure("files to measures", ours.cpu, "CPU s")
    yield Figure("  wall time", ours.wall, "s")
    yield Figure("  peak memory", ours.peak_gb, "GB", 1)
    for before in earlier:
        yield Figure("the earlier release", before.cpu, "CPU s")
        yield Figure("  CPU time over its", ours.cpu / before.cpu, "times", 1.1)
        yield Figure("  peak memory over its", ours.peak_gb / before.peak_gb, "times", 1)
    yield Figure("only parsing the files, in Polars", _parse_floor(bench, folder), "CPU s")
    with bench.new_lake() as lake:
        whole = bench.refresh(lake, folder)
        yield Figure("files to results", whole.cpu, "CPU s")
        yield Figure("  peak memory", whole.peak_gb, "GB", 1)
        rows = bench.value(lake, _RAW_ROWS)
        yield Figure("  rows", rows / 1e6, "million")
        yield Figure("  lake on disk", folder_bytes(lake) / rows, "B a row")
        for setting in ("cleaning.odd_lots=false", "measures.min_prices=11"):
            bench.voltick("config", setting, "--lake", lake)
            again = bench.to_measures(lake).cpu
            yield Figure(f"to measures after a change of [{setting.split('.')[0]}]", again, "CPU s")


def _first_run(bench: Bench, folder: Path, *settings: str) -> Cost:
    with bench.new_lake() as lake:
        if settings:
            bench.voltick("config", *settings, "--lake", lake)
        return bench.to_measures(lake, folder)


def _in_turn(bench: Bench, folder: Path, *runs: Callable[[], Cost]) -> list[Cost]:
    """Each run's median cost. They take turns, since a machine's speed drifts."""

    def from_memory(run: Callable[[], Cost]) -> Cost:
        bench.program("cksum", *folder.iterdir())  # Or the first to run would pay for the disk.
        return run()

    turns = [list(map(from_memory, runs)) for _ in range(bench.repeats)]
    return list(map(Cost.median, zip(*turns, strict=True)))


def _parse_floor(bench: Bench, folder: Path) -> float:
    """The lower of two, since on a virtual machine the first use of memory costs far more."""
    files = list(folder.glob("*.csv"))
    return min(float(bench.python("benchmarks.floor", *files)[1]) for _ in range(2))


def _tenfold(bench: Bench, small: Path, large: Path) -> Iterator[Figure]:
    with bench.new_lake() as lake:
        before = bench.refresh(lake, small)
    with bench.new_lake() as lake:
        after = bench.refresh(lake, large)
        rows, stored = bench.value(lake, _RAW_ROWS), folder_bytes(lake)
    yield Figure("rows", rows / 1e6, "million")
    yield Figure("files to results", after.cpu, "CPU s")
    yield Figure("  over that of a tenth", after.cpu / before.cpu, "times")
    yield Figure("  wall time", after.wall, "s")
    yield Figure("  peak memory", after.peak_gb, "GB", 1)
    yield Figure("  over that of a tenth", after.peak_gb / before.peak_gb, "times")
    yield Figure("  lake on disk", stored / rows, "B a row")
