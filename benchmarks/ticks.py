"""From tick files to daily measures: CPU against the parse floor, memory, and growth."""

import math
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import inputs
from benchmarks.bench import Bench, Cost, Figure, Skipped, folder_bytes
from benchmarks.daily_taq import write_daily_taq

_REPEATS = 3
_RAW_ROWS = "SELECT (SELECT count(*) FROM trades) + (SELECT count(*) FROM quotes)"
_DAYS_MEASURED = "SELECT days_measured FROM runs ORDER BY run_id DESC LIMIT 1"


def taq(bench: Bench) -> Iterator[Figure]:
    """40 real TAQ days of one symbol"""
    yield from _against_the_floor(bench, inputs.taq_days(bench))


def liquidity(bench: Bench) -> Iterator[Figure]:
    """what liquidity and the further measures add on the real TAQ days"""
    folder = inputs.taq_days(bench)
    floor = _floor(bench, folder)
    costs: dict[str, list[Cost]] = {}
    with bench.new_lake() as lake:
        bench.to_measures(lake, folder)
        for enabled in ("true", "false") * _REPEATS:
            bench.voltick("config", f"liquidity.enabled={enabled}", "--lake", lake)
            costs.setdefault(enabled, []).append(bench.to_measures(lake))
        further = float(bench.python("benchmarks.further_measures", lake)[1])
    on, off = Cost.median(costs["true"]), Cost.median(costs["false"])
    yield Figure("liquidity", (on.cpu - off.cpu) / floor, "floors", 1)
    yield Figure("  peak memory", on.peak_gb, "GB", 1)
    yield Figure("QMLE, quantiles, swap test and drift bursts", further / floor, "floors", 0.1)


def beside_r(bench: Bench) -> Iterator[Figure]:
    """the real TAQ days in R's highfrequency, which computes five measures and stores nothing"""
    folder = inputs.taq_days(bench)
    try:
        bench.program("Rscript", "-e", "library(highfrequency)")
    except (OSError, RuntimeError):
        raise Skipped("there is no Rscript with the package highfrequency.") from None
    theirs, _ = bench.program("Rscript", Path(__file__).with_name("highfrequency.R"), folder)
    with bench.new_lake() as lake:
        ours = bench.to_measures(lake, folder)
    for name, cost in (("voltick", ours), ("R", theirs)):
        yield Figure(name, cost.cpu, "CPU s")
        yield Figure("  peak memory", cost.peak_gb, "GB")
    yield Figure("voltick over R", ours.cpu / theirs.cpu, "times")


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


def market(bench: Bench) -> Iterator[Figure]:
    """a simulated market day of 500 symbols"""
    yield from _against_the_floor(bench, inputs.market_day(bench))


def market_by_time(bench: Bench) -> Iterator[Figure]:
    """the same day, with its rows in order of time and not of symbol"""
    yield from _against_the_floor(bench, inputs.market_day(bench, "time"))


def more_rows(bench: Bench) -> Iterator[Figure]:
    """the market day against one with a tenth of its rows"""
    yield from _tenfold(bench, inputs.market_day(bench, trades=400), inputs.market_day(bench))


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
    turns = [
        (*(_one_symbol(bench, source) for source in sources), _floor(bench, folder, "*.gz"))
        for _ in range(_REPEATS)
    ]
    among_others, alone, unpacking = map(statistics.median, zip(*turns, strict=True))
    passing = among_others - alone
    yield Figure("a million rows to stored measures", kept.cpu / rows * 1e6, "CPU s")
    yield Figure("  wall time over CPU time", kept.wall / kept.cpu, "")
    yield Figure("  lake on disk", stored / rows, "B a row")
    yield Figure("a million rows outside the universe", passing / rows * 1e6, "CPU s")
    yield Figure("  over unpacking them", passing / unpacking, "times", 2)
    yield Figure("  with start-up and the one wanted symbol", among_others / unpacking, "times")


def _one_symbol(bench: Bench, folder: Path) -> float:
    with bench.new_lake() as lake:
        bench.voltick("config", "universe.symbols=SIM000", "--lake", lake)
        return bench.to_measures(lake, folder).cpu


def busy_day(bench: Bench) -> Iterator[Figure]:
    """one symbol-day of 10 million quotes"""
    options = ("--days", 1, "--trades", bench.scaled(500_000), "--set", "quotes_per_trade=20")
    folder = inputs.simulated(bench, "busy-day", *options)
    with bench.new_lake() as lake:
        cost = bench.refresh(lake, folder)
        yield Figure("quotes", bench.value(lake, "SELECT count(*) FROM quotes") / 1e6, "million")
    yield Figure("the whole command", cost.cpu, "CPU s")
    yield Figure("peak memory", cost.peak_gb, "GB", 3)


def _against_the_floor(bench: Bench, folder: Path) -> Iterator[Figure]:
    floors, firsts, seconds, thirds = [], [], [], []
    for _ in range(_REPEATS):
        floors.append(_floor(bench, folder))
        with bench.new_lake() as lake:
            firsts.append(bench.to_measures(lake, folder))
            rows, stored = bench.value(lake, _RAW_ROWS), folder_bytes(lake)
            days = bench.value(lake, _DAYS_MEASURED)
            bench.voltick("config", "cleaning.odd_lots=false", "--lake", lake)
            seconds.append(bench.to_measures(lake))
            if bench.value(lake, _DAYS_MEASURED) != days:
                raise RuntimeError("The change of settings did not redo every day.")
            bench.voltick("config", "measures.min_prices=11", "--lake", lake)
            thirds.append(bench.to_measures(lake))
    with bench.new_lake() as lake:
        whole = bench.refresh(lake, folder)
    floor, first, second = statistics.median(floors), Cost.median(firsts), Cost.median(seconds)

    yield Figure("rows", rows / 1e6, "million")
    yield Figure("parse floor", floor, "CPU s")
    yield Figure("files to stored measures", first.cpu, "CPU s")
    yield Figure("files to stored measures", first.cpu / floor, "floors", 2)
    yield Figure("  wall time over CPU time", first.wall / first.cpu, "")
    yield Figure("  peak memory", first.peak_gb, "GB", 1)
    yield Figure("  lake on disk", stored / rows, "B a row")
    yield Figure("cleaning and measuring again", second.cpu, "CPU s")
    yield Figure("cleaning and measuring again", second.cpu / floor, "floors", 0.7)
    yield Figure("measuring again without cleaning", Cost.median(thirds).cpu / floor, "floors")
    yield Figure("the whole command, with estimates", whole.cpu / floor, "floors")
    yield Figure("  wall time over CPU time", whole.wall / whole.cpu, "")
    yield Figure("  peak memory", whole.peak_gb, "GB", 1)


def _floor(bench: Bench, folder: Path, pattern: str = "*.csv") -> float:
    """The lower of two in a row: on a virtual machine, the first use of so much memory can double
    its cost, which would flatter every ratio."""
    runs = [bench.python("benchmarks.floor", *folder.glob(pattern)) for _ in range(2)]
    return min(float(printed) for _, printed in runs)


def _tenfold(bench: Bench, small: Path, large: Path) -> Iterator[Figure]:
    with bench.new_lake() as lake:
        before = bench.to_measures(lake, small)
    with bench.new_lake() as lake:
        after = bench.to_measures(lake, large)
        rows, stored = bench.value(lake, _RAW_ROWS), folder_bytes(lake)
    yield Figure("rows", rows / 1e6, "million")
    yield Figure("files to stored measures", after.cpu, "CPU s")
    yield Figure("  over the CPU time of a tenth", after.cpu / before.cpu, "times", 12)
    yield Figure("  wall time", after.wall, "s")
    is_long = after.wall >= 60
    yield Figure("  over CPU time", after.wall / after.cpu, "", 0.65 if is_long else None)
    yield Figure("  peak memory", after.peak_gb, "GB", 1)
    yield Figure("  lake on disk", stored / rows, "B a row")
