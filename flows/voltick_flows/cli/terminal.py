"""Printing. Results go to standard output; progress and warnings go to standard error."""

from __future__ import annotations

import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import TextWrapper
from typing import TYPE_CHECKING

from voltick.pasting import lake_flag, with_lake

if TYPE_CHECKING:
    from rich.console import Console

    from voltick.lake.runs import Run
    from voltick.stages.execution.runner import Advance

_MOST_WARNINGS = 20
_UNLIMITED_WIDTH = 10_000
_lake_flag = ""


def note_lake(lake: Path | None) -> Path | None:
    """The commands that messages quote then name the same lake."""
    global _lake_flag
    _lake_flag = lake_flag(lake) if lake else ""
    return lake


def pasteable(text: str) -> str:
    return with_lake(text, _lake_flag)


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so a symbol or a path is printed as it is."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Never cuts a value short: a table too wide for the terminal wraps there."""
    from rich.cells import cell_len

    # Laid out here, since Rich takes a second over the rows of 500 assets.
    listed = [[printable(cell) for cell in row] for row in rows]
    columns = []
    for place, header in enumerate(headers):
        cells = [row[place] for row in listed]
        is_numeric = place and all(cell[:1] in "-+.<[0123456789" or cell == "inf" for cell in cells)
        cells.insert(0, header)
        width = max(map(cell_len, cells))
        pad = str.rjust if is_numeric else str.ljust
        columns.append([pad(cell, width + len(cell) - cell_len(cell)) for cell in cells])
    head, *body = ("  ".join(cells) for cells in zip(*columns, strict=True))
    output = console()
    output.width = _UNLIMITED_WIDTH
    if title:
        output.print(f"\n{printable(title)}", style="bold")
    output.print(head.rstrip(), style="bold")
    rule = ("-" if output.options.ascii_only else "─") * cell_len(head)
    print(rule, *(line.rstrip() for line in body), sep="\n")


def print_wrapped(text: str, indent: str = "") -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    wrapper = TextWrapper(width, indent, break_long_words=False, break_on_hyphens=False)
    wrapper.subsequent_indent = f"{indent}  " if indent else ""
    # A command that is broken over two lines cannot be pasted.
    whole = re.sub("`[^`]*`", lambda found: found[0].replace(" ", "\0"), pasteable(printable(text)))
    print(wrapper.fill(whole).replace("\0", " "))


def printable(text: str) -> str:
    """``text`` without control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def tell(message: str) -> None:
    print("\n".join(map(printable, pasteable(message).splitlines())), file=sys.stderr)


def report_run(run: Run, alarm: str | None = None) -> None:
    for warning in run.warnings[:_MOST_WARNINGS]:
        tell(f"Warning: {warning}")
    if (more := len(run.warnings) - _MOST_WARNINGS) > 0:
        tell(f"And {more:,} more warnings; see `voltick status` and the table files.")
    if alarm:
        tell(f"Warning: {alarm}")
    for failure in run.failures:
        tell(f"Error: {failure}")
    if done := run.work_done:
        tell(done)
    elif not run.failures:
        tell("Nothing new has arrived." if alarm else "The lake is up to date.")


class Bars:
    """A progress bar for each stage, or a line for each where standard error is a log."""

    def tell(self, notice: str) -> None:
        tell(notice)

    @contextmanager
    def track(self, description: str, total: float) -> Iterator[Advance]:
        output = console(stderr=True)
        if not output.is_terminal:
            tell(f"{description}...")
            yield lambda amount: None
            return
        from rich import progress

        with progress.Progress(
            progress.TextColumn(f"{description:<24}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
            console=output,
            redirect_stdout=False,
        ) as bars:
            task = bars.add_task(description, total=total)
            yield lambda amount: bars.advance(task, amount)
            bars.update(task, completed=total)
