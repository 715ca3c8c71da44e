"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import io
import os
import sys

import typer

from voltick import __version__
from voltick.errors import UsageError, VoltickError
from voltick_flows.cli import (
    book,
    compare,
    config,
    demo,
    estimate,
    fetch,
    inspect,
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

app = typer.Typer(
    name="voltick",
    help="From high-frequency ticks to how persistent volatility is, and which realized measure "
    "tells most about it. Start with `voltick demo`.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    demo.demo,
    run.run,
    fetch.fetch,
    show.show,
    book.forecast,
    book.risk,
    report.report,
    sql.sql,
    estimate.estimate,
    compare.compare,
    spot.spot,
    inspect.inspect,
    config.config,
    schedule.schedule,
    status.status,
    upkeep.verify,
    upkeep.remove,
    upkeep.restore,
    upkeep.branch,
    simulate.simulate,
):
    app.command(cls=NoticingRepeats)(command)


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
    # Importing them makes half a million lasting objects, which need few sweeps, and none at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Tasks already fill the cores, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars' allocator should reuse the last batch's pages, and not hand them back and fault anew.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1,dirty_decay_ms:3000,oversize_threshold:0")


def main() -> None:
    """Exits with 0 when done, 1 if a file or asset failed, and 2 on wrong usage or settings."""
    prepare_process()
    for stream in (sys.stdout, sys.stderr):
        # A console such as Windows' cp1252 lacks some signs, and a pipe must carry them all.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_free = not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_free else None, errors="backslashreplace")
    try:
        app()
    except (VoltickError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
