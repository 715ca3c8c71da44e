"""The summary that a flow run leaves in Prefect, as Markdown."""

import re
from collections.abc import Iterable, Sequence

from duckdb import DuckDBPyConnection

from voltick.lake.layout import Layout
from voltick.lake.quoting import among
from voltick.lake.reader import fetch_rows
from voltick.lake.runs import Run
from voltick.report.columns import ANSWER_IN_A_LINE, word
from voltick.report.notes import run_notes

MOST_ASSETS = 100
MOST_MESSAGES = 50
_SHOWN = {"Symbol": word("symbol"), "Last day": word("last_date"), **ANSWER_IN_A_LINE}


def escaped(text: object) -> str:
    """``text`` on one line, with nothing left that Markdown or HTML would act on."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))


def work_done(run: Run) -> str:
    return run.work_done or ("Nothing could be added." if run.failures else "Nothing new.")


def run_summary(
    layout: Layout,
    database: DuckDBPyConnection,
    symbols: Sequence[str],
    run: Run,
    alarms: Sequence[str],
) -> str:
    query = f"FROM summary WHERE {among(symbols)} ORDER BY run_id DESC, symbol"
    assets = fetch_rows(database, query)
    notes = run_notes(database, assets[:MOST_ASSETS])
    lines = [f"## Run {run.run_id} of {escaped(layout.root)}", "", work_done(run)]
    lines += _listed("Failures", run.failures) + _listed("Alarms", alarms)
    lines += _listed("Warnings", run.warnings)
    if assets:
        lines += ["", "### Assets", "", _row(_SHOWN), _row("---" for _ in _SHOWN)]
        for asset in assets[:MOST_ASSETS]:
            lines.append(_row(escaped(show(asset)) for show in _SHOWN.values()))
    if len(assets) > MOST_ASSETS:
        lines += ["", f"And {len(assets) - MOST_ASSETS:,} more; `voltick show` lists them all."]
    return "\n".join(lines + _listed("Notes and flags", notes))


def _listed(title: str, messages: Sequence[str]) -> list[str]:
    lines = [f"- {escaped(message)}" for message in messages[:MOST_MESSAGES]]
    if len(messages) > MOST_MESSAGES:
        lines.append(f"- And {len(messages) - MOST_MESSAGES:,} more; see `voltick status`.")
    return ["", f"### {title}", "", *lines] if lines else []


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
