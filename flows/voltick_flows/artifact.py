"""The summary that a flow run leaves in Prefect, as Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from voltick.lake.layout import Layout
from voltick.lake.reader import connect
from voltick.lake.runs import Run

MOST_ASSETS = 100
MOST_MESSAGES = 50
_ASSETS = """
    SELECT symbol, last_date, measure, estimate, ci_lower, ci_upper, half_life, top_by_strength,
           concat_ws(' ', note, array_to_string(flags, ', '))
    FROM summary WHERE $everyone OR list_contains($symbols::VARCHAR[], symbol)
    ORDER BY run_id DESC, symbol
"""
_HEADINGS = ("Symbol", "Last day", "Measure", "Persistence", "Interval", "Half-life", "Instrument")


def escaped(text: object) -> str:
    """``text`` on one line, with nothing left that Markdown or HTML would act on."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))


def work_done(run: Run) -> str:
    return run.work_done or ("Nothing could be added." if run.failures else "Nothing new.")


def run_summary(layout: Layout, symbols: Sequence[str], run: Run) -> str:
    with connect(layout) as database:
        chosen = {"everyone": not symbols, "symbols": list(symbols)}
        assets = database.execute(_ASSETS, chosen).fetchall()
    lines = [f"## Run {run.run_id} of {escaped(layout.root)}", "", work_done(run)]
    lines += _listed("Failures", run.failures) + _listed("Warnings", run.warnings)
    if assets:
        lines += ["", "### Assets", "", _row(_HEADINGS), _row("---" for _ in _HEADINGS)]
        lines += [_asset_row(*asset[:-1]) for asset in assets[:MOST_ASSETS]]
    if len(assets) > MOST_ASSETS:
        lines += ["", f"And {len(assets) - MOST_ASSETS:,} more; `voltick show` lists them all."]
    notes = [f"{symbol}: {note}" for symbol, *_, note in assets[:MOST_ASSETS] if note]
    return "\n".join(lines + _listed("Notes and flags", notes))


def _listed(title: str, messages: Sequence[str]) -> list[str]:
    lines = [f"- {escaped(message)}" for message in messages[:MOST_MESSAGES]]
    if len(messages) > MOST_MESSAGES:
        lines.append(f"- And {len(messages) - MOST_MESSAGES:,} more; see `voltick status`.")
    return ["", f"### {title}", "", *lines] if lines else []


def _asset_row(*asset: Any) -> str:
    symbol, last_date, measure, estimate, lower, upper, half_life, instrument = asset
    interval = None if lower is None else f"[{_number(lower, 3)}, {_number(upper, 3)}]"
    numbers = (_number(estimate, 3), interval, _number(half_life, 1))
    cells = (symbol, last_date, measure, *numbers, instrument)
    return _row(escaped(cell or "") for cell in cells)


def _number(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:,.{digits}f}"


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
