"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from itertools import chain
from typing import Any

import typer
from typer.core import TyperGroup

from voltick import __version__
from voltick.errors import UsageError, VoltickError
from voltick.memory import share_freed_arrays, sweep_seldom
from voltick_flows.cli import (
    book,
    compare,
    config,
    demo,
    estimate,
    fetch,
    inspect,
    paper,
    report,
    run,
    schedule,
    show,
    simulate,
    spot,
    sql,
    status,
    upkeep,
)
from voltick_flows.cli.options import NoticingRepeats
from voltick_flows.cli.outputs import noting_paths
from voltick_flows.cli.terminal import note_lake, pasteable

TASKS: dict[str, tuple[Callable[..., None], ...]] = {
    "Try it": (demo.demo, simulate.simulate),
    "Load data": (run.run, fetch.fetch, inspect.inspect, config.config, schedule.schedule),
    "Read the results": (show.show, report.report, sql.sql, spot.spot),
    "Forecast and measure risk": (book.forecast, book.risk),
    "Write a paper": (estimate.estimate, compare.compare, upkeep.branch, paper.table, paper.export),
    "Keep the lake": (status.status, upkeep.verify, upkeep.remove, upkeep.restore),
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in TASKS.items():
            summaries = {
                name.ljust(width): (self.commands[name].help or "").partition(". ")[0].rstrip(".")
                for name in (command.__name__ for command in commands)
            }
            with formatter.section(task):
                formatter.write_dl([(name, f"{text}.") for name, text in summaries.items()])


app = typer.Typer(
    name="voltick",
    cls=_ByTask,
    help="From high-frequency ticks to how persistent volatility is, and which realized measure "
    "tells most about it. Start with `voltick demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in chain.from_iterable(TASKS.values()):
    app.command(cls=NoticingRepeats)(noting_paths(command))


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"voltick {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def prepare_process() -> None:
    """Settings for a process that is ours alone, made before the libraries are imported."""
    sweep_seldom()
    atexit.register(gc.freeze)  # Nor is a last sweep of any use.
    # Tasks already fill the cores, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars' allocator should reuse the last batch's pages, and not hand them back and fault anew.
    reuse = "narenas:1,dirty_decay_ms:10000,oversize_threshold:0"
    os.environ.setdefault("_RJEM_MALLOC_CONF", reuse)
    share_freed_arrays()


def main() -> None:
    """Exits with 0 when done, 1 if a file or asset failed, and 2 on wrong usage or settings."""
    prepare_process()
    for stream in (sys.stdout, sys.stderr):
        # A console such as Windows' cp1252 lacks some signs, and a pipe must carry them all.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_free = not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_free else None, errors="backslashreplace")
    note_lake(None)
    try:
        app()
    except (VoltickError, OSError) as error:
        print(pasteable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
