"""Times every command and public function on a small input and on one ten times as large.

All run in this process, after a round that loads the libraries. It prints a line for each: the
name and both CPU times, which include printing a result and saving a figure. Left out are
`fetch`, `schedule` and the flows, which need a server, and `asymptotic_variance`,
which takes no data.
"""

import inspect
import io
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import voltick
from voltick_flows.cli import TASKS, app, prepare_process

Calls = Iterator[tuple[str, Callable[[], object]]]
_DAYS, _ASSETS, _DAYS_OF_ASSETS, _TRADES, _MEMBERS = 1300, 3, 600, 4000, 3
_DEMO_DAYS, _SESSION = 60, "2018-01-03"
# Other processes' time would not be counted.
_IN_THIS_PROCESS = ("refresh.jobs_for_processes=0", "refresh.settle_seconds=0")
_LEFT_OUT = {"fetch", "schedule", "asymptotic_variance"}
_OF_A_SERIES = (
    *("estimate_persistence", "rolling_persistence", "latent_acf", "yule_walker_iv"),
    *("estimate_components", "estimate_arch_with_error", "measurement_error_test"),
    *("autocorrelation", "chow_test", "long_run_variance"),
)
_FIGURES_OF_DAYS = (
    *("volatility", "filtered_volatility", "forecasts", "forecast_outcomes", "estimators"),
    *("measures", "autocorrelation", "decay", "rolling_persistence", "confidence_sets", "strength"),
)
_FIGURES_OF_TICKS = ("error_bands", "signature", "intraday_pattern", "jumps", "cleaning")


def _daily_table(n_assets: int, n_days: int, seed: int) -> Any:
    """With a second, noisier measure of total variance, which a ranking by accuracy needs."""
    from benchmarks.daily_inputs import daily_table

    table = daily_table(n_assets, n_days, seed)
    return table.with_columns(rv_30m=2 * table["rsv_neg_5m"])


def _of_days(times: int) -> Calls:
    n_days, panel = _DAYS * times, _daily_table(_ASSETS * times, _DAYS, seed=times)
    days = _daily_table(1, n_days, seed=times).drop("symbol", "close")
    series, wide = days["date", "rv_5m"], panel.pivot("symbol", index="date", values="rv_5m")
    for name in _OF_A_SERIES:
        yield name, partial(getattr(voltick, name), series)
    yield (
        "compare_persistence, two",
        lambda: voltick.compare_persistence(series, days["date", "bv_5m"]),
    )
    yield (
        "compare_persistence, unknown",
        lambda: voltick.compare_persistence(series, split="unknown"),
    )
    yield "robust_regression", lambda: voltick.robust_regression(days["ret_cc"], days["rv_5m"])
    yield "forecast_variance", lambda: voltick.forecast_variance(days)
    yield "fit_har", lambda: voltick.fit_har(days)
    yield "rank_accuracy", lambda: voltick.rank_accuracy(days)
    yield "rank_instruments", lambda: voltick.rank_instruments("ret_cc", days)
    yield "simulate_bi_integrated", lambda: voltick.simulate_bi_integrated(n_days)
    yield (
        "simulate_arch_with_error",
        lambda: voltick.simulate_arch_with_error(n_days, alpha=0.9, beta=0.3),
    )
    yield "estimate_persistence, a panel", lambda: voltick.estimate_persistence(wide)
    yield "pool_persistence", lambda: voltick.pool_persistence(wide)
    yield "compare_persistence, a panel", lambda: voltick.compare_persistence(wide, split="unknown")


def _of_ticks(folder: Path, times: int) -> Calls:
    import polars as pl

    files, lake = folder / "ticks", folder / "tick-lake"
    size = ("--symbols", _MEMBERS, "--days", 3, "--trades", _TRADES * times)
    yield "simulate", _command(lake, "simulate", files, *size)
    yield "inspect", _command(lake, "inspect", files / "trades.csv")
    _command(lake, "config", "baskets.all.symbols=*", "liquidity.enabled=true", *_IN_THIS_PROCESS)()
    yield "run, on ticks", _command(lake, "run", "--direct", files)
    yield "spot", _command(lake, "spot", "S1")
    yield "report --date", _command(lake, "report", "S1", "--date", _SESSION)
    yield "Lake.spot_variance", lambda: voltick.Lake(lake).spot_variance("S1")
    yield "Lake.covariance_matrix", lambda: voltick.Lake(lake).covariance_matrix("all")
    yield _figure("spreads", lake, "S1")
    for name in ("day", "spot_volatility", "drift_bursts"):
        yield _figure(name, lake, "S1", _SESSION)
    yield "export --ticks", _command(lake, "export", folder / "with-ticks", "--ticks")
    yield "read_ticks", lambda: voltick.read_ticks(files / "trades.csv")
    trades, quotes = (voltick.read_ticks(files / f"{kind}.csv") for kind in ("trades", "quotes"))
    yield "clean_ticks", lambda: voltick.clean_ticks(trades, quotes)
    yield "compute_liquidity", lambda: voltick.compute_liquidity(trades, quotes)
    clean = voltick.clean_ticks(trades, quotes).trades
    for name in ("compute_measures", "compute_spot_variance", "compute_covariances"):
        yield name, partial(getattr(voltick, name), clean)
    returns = clean.with_columns(r=pl.col("price").log().diff()).drop_nulls("r")
    sums = [getattr(voltick.expr, name)("r").alias(name) for name in voltick.expr.__all__]
    yield "expr, all", lambda: returns.group_by("symbol", "date").agg(sums)


def _of_the_demo(folder: Path, times: int) -> Calls:
    lake = folder / "demo"
    yield "demo", _command(lake, "demo", "--direct", "--days", _DEMO_DAYS * times)
    for name in _FIGURES_OF_TICKS:
        yield _figure(name, lake, "BUSY")


def _of_a_lake(folder: Path, times: int) -> Calls:
    from voltick.paper.tables import TABLES

    table, lake = _daily_table(_ASSETS * times, _DAYS_OF_ASSETS, seed=times), folder / "lake"
    source, positions = folder / "days.csv", folder / "positions.csv"
    table.write_csv(source)
    table["symbol"].unique().to_frame().with_columns(value=10_000).write_csv(positions)
    command = partial(_command, lake)
    settings = ("baskets.all.symbols=*", "persistence.rolling_window=500", *_IN_THIS_PROCESS)
    yield "config", command("config", *settings)
    yield "run, on a daily table", command("run", "--direct", source)
    yield "run, with nothing new", command("run", "--direct")
    for name in ("show", "forecast", "status", "verify", "report"):
        yield name, command(name)
    yield "show SYMBOL", command("show", "A000")
    yield "sql", command("sql", "FROM forecasts", "--output", folder / "forecasts.csv")
    yield "risk", command("risk", positions)
    yield "portfolio_risk", lambda: voltick.portfolio_risk(positions, lake)
    yield "Lake.sql", lambda: voltick.Lake(lake).sql("FROM forecasts")
    yield "estimate FILE", command("estimate", source)
    yield "compare", command("compare", "A000", "A001")
    yield "compare --basket", command("compare", "--basket", "all")
    yield "compare --split", command("compare", "--split", "2022-11-01")
    for name in TABLES:
        split = ("--split", "2022-11-01") if name == "subsamples" else ()
        yield f"table {name}", command("table", name, *split)
    yield "table persistence --start", command("table", "persistence", "--start", "2022-01-03")
    yield _figure("overview", lake)
    for name in _FIGURES_OF_DAYS:
        yield _figure(name, lake, table["symbol"].unique().sort()[:times].to_list())
    yield "export", command("export", folder / "export")
    yield "export --tables", command("export", folder / "package", "--tables")
    yield "branch", command("branch", folder / "branch")
    yield "remove", command("remove", "--symbol", "A000")
    yield "restore", command("restore", "--symbol", "A000")


def _command(lake: Path, *words: Any) -> Callable[[], object]:
    """An exit status of 1 is an answer too: these lakes are years behind the clock."""
    return partial(app, [*map(str, words), "--lake", str(lake)], standalone_mode=False)


def _figure(name: str, *arguments: object) -> tuple[str, Callable[[], object]]:
    from voltick import figures

    draw = getattr(figures, name)
    return f"figures.{name}", lambda: draw(*arguments).savefig(io.BytesIO(), format="pdf")


def _require_all(timed: Iterable[str]) -> None:
    from voltick import figures

    public = {
        *(command.__name__ for commands in TASKS.values() for command in commands),
        *(name for name in voltick.__all__ if inspect.isfunction(getattr(voltick, name))),
        *(f"figures.{name}" for name in figures.__all__),
        *(
            f"Lake.{name}"
            for name, _ in inspect.getmembers(voltick.Lake, inspect.isfunction)
            if not name.startswith("_")
        ),
    }
    if missing := public - _LEFT_OUT - {name.split()[0].rstrip(",") for name in timed}:
        raise SystemExit(f"The survey lacks {', '.join(sorted(missing))}.")


def _timed(folder: Path, times: int) -> dict[str, float]:
    folder.mkdir(parents=True)
    seconds = {}
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        of_lakes = (calls(folder, times) for calls in (_of_ticks, _of_the_demo, _of_a_lake))
        for calls in (_of_days(times), *of_lakes):
            for name, call in calls:
                started = time.process_time()
                print(call())
                seconds[name] = time.process_time() - started
    return seconds


def main(folder: Path, scale: float) -> None:
    prepare_process()
    _require_all(_timed(folder / "first", 1))
    small, large = _timed(folder / "small", 1), _timed(folder / "large", max(round(10 * scale), 1))
    for name in small:
        print(name, small[name], large[name], sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
