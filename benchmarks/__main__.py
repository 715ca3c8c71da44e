"""Speed and memory beside their targets. The method is in docs/performance.md.

python -m benchmarks                           # all of them, at full size
python -m benchmarks taq market --folder DIR   # some, keeping the inputs for the next time
"""

import argparse
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import baskets, books, calls, exports, lakes, nights, pooling, ticks
from benchmarks.bench import Bench, Skipped

BENCHMARKS = {
    "taq": ticks.taq,
    "r": ticks.beside_r,
    "market": ticks.market,
    "liquidity": ticks.liquidity,
    "dask": ticks.on_dask,
    "daily-taq": ticks.daily_taq,
    "more-days": ticks.more_days,
    "more-symbols": ticks.more_symbols,
    "busy-day": ticks.busy_day,
    "estimate": lakes.estimate,
    "night": nights.night,
    "young-assets": nights.young_assets,
    "costly-calls": calls.costly_calls,
    "survey": calls.survey,
    "commands": lakes.commands,
    "history": lakes.history,
    "exports": exports.exports,
    "pooling": pooling.pooling,
    "split": pooling.split,
    "basket": baskets.basket,
    "large-baskets": baskets.large_baskets,
    "book": books.book,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Speed and memory.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    parser.add_argument("--folder", type=Path, help="where to keep the inputs for another run")
    parser.add_argument("--scale", type=float, default=1.0, help="0.2 for a fifth of the size")
    parser.add_argument(
        "--earlier", type=Path, metavar="PYTHON", help="one that has release c79e513 installed"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of which to take the median")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)}")
    if not 0 < arguments.scale <= 1:
        parser.error("--scale is above 0 and at most 1")
    if arguments.repeats < 1:
        parser.error("--repeats is at least 1")

    packages = ", ".join(f"{name} {version(name)}" for name in ("voltick", "polars", "duckdb"))
    print(f"{packages}, Python {platform.python_version()}, {os.cpu_count()} cores")
    if arguments.scale < 1:
        print("The targets are for the full size, so none is judged.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (arguments.folder or Path(temporary)).resolve()
        bench = Bench(folder, arguments.scale, arguments.earlier, repeats=arguments.repeats)
        misses = sum(_report(name, bench) for name in arguments.names or BENCHMARKS)
    sys.exit(1 if misses else 0)


def _report(name: str, bench: Bench) -> int:
    """Prints one benchmark's figures, and returns how many targets it missed."""
    benchmark, misses = BENCHMARKS[name], 0
    print(f"\n{name}: {benchmark.__doc__}", flush=True)
    try:
        for figure in benchmark(bench):
            line = f"  {figure.label:<58}{figure.value:>10,.2f} {figure.unit:<7}"
            if figure.at_most is not None:
                line += f"target {figure.at_most:<6g}"
                if bench.scale == 1:
                    is_missed = figure.value > figure.at_most
                    line += "MISSED" if is_missed else "met"
                    misses += is_missed
            print(line.rstrip(), flush=True)
    except Skipped as reason:
        print(f"  Skipped: {reason}")
    return misses


if __name__ == "__main__":
    main()
