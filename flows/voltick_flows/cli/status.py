"""``voltick status``."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

from typer import Exit

from voltick_flows.cli.export import FormatOption, OutputOption, export_frame, is_for_people
from voltick_flows.cli.options import LakeOption, date_option, flag
from voltick_flows.cli.terminal import print_wrapped, tell

if TYPE_CHECKING:
    from voltick.findings.finding import Finding
    from voltick.upkeep.status import Status

_MOST_DATES = 5
_MOST_LINES = 25


def status(
    lake: LakeOption = None,
    acknowledge: bool = flag("--acknowledge", "Mark all that is listed as seen."),
    show_all: bool = flag("--all", "Shorten no list."),
    due: date | None = date_option("--due", "The last day that should be in the lake."),
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Name stale assets, gaps, refused files and suspicious days. Exits 1 if any is new."""
    from voltick.lake.layout import Layout
    from voltick.lake.lock import is_locked
    from voltick.upkeep import status as health
    from voltick.upkeep.notify import notify

    layout = Layout.at(lake)
    found = health.lake_status(layout, due)
    if acknowledge:
        health.acknowledge(layout, found.findings)
    elif not is_locked(layout):  # A refresh under way may bring what is due, and tells for itself.
        notify(layout, tell, found=found)
    if is_for_people(form, output):
        _print_status(found, acknowledge, show_all)
    else:
        export_frame(found.to_frame(), form, output)
    if found.new and not acknowledge:
        raise Exit(1)


def _print_status(found: Status, is_acknowledged: bool, show_all: bool) -> None:
    run = found.last_run
    ending = f"{run['finished_at']:%Y-%m-%d %H:%M} UTC, {run['status']}"
    if any(finding.kind == "interrupted run" for finding in found.findings):
        ending = "interrupted"
    extent = f"{found.assets:,} asset(s), with data to {found.last_date or 'no date'}"
    print_wrapped(f"{extent}. Last run: {ending}.")
    new = found.new
    is_new = set(new)
    old = [finding for finding in found.findings if finding not in is_new]
    _print_findings("Needs a person", new, show_all)
    _print_findings("Acknowledged", [f for f in old if f.needs_person], show_all)
    _print_findings("For information", [f for f in old if not f.needs_person], show_all)
    print()
    if is_acknowledged:
        print(f"Acknowledged {len(new):,} finding(s).")
    elif new:
        print_wrapped("Mend these, or mark them as seen with `voltick status --acknowledge`.")
    else:
        print("Nothing new needs a person.")


def _print_findings(title: str, findings: Sequence[Finding], show_all: bool) -> None:
    groups: dict[str, dict[tuple[str, str | None], list[Finding]]] = defaultdict(dict)
    for finding in findings:
        groups[finding.kind].setdefault((finding.subject, finding.version), []).append(finding)
    if groups:
        print(f"\n{title}")
    for kind, by_subject in groups.items():
        shown = list(by_subject.values())[: None if show_all else _MOST_LINES]
        for alike in shown:
            print_wrapped(f"{kind}: {_describe(alike, show_all)}", "  ")
        if more := len(by_subject) - len(shown):
            print_wrapped(f"{kind}: {more:,} more; see --all.", "  ")


def _describe(alike: Sequence[Finding], show_all: bool) -> str:
    from voltick.findings.doubts import OF_A_RETURN

    last = alike[-1]
    if not last.is_of_one_day:
        return last.detail if last.subject in last.detail else f"{last.subject}: {last.detail}"
    shown = alike if show_all else alike[-_MOST_DATES:]
    earlier = f", and {len(alike) - len(shown):,} earlier" if len(shown) < len(alike) else ""
    if last.kind == "missing sessions":
        gaps = ", ".join(f"{gap.detail} before {gap.day}" for gap in reversed(shown))
        return f"{last.subject}: {gaps}{earlier}."
    dates = ", ".join(str(finding.day) for finding in reversed(shown))
    if last.version in OF_A_RETURN and len(alike) > 1:  # Each day has its own lines to paste.
        details = " ".join(f"{finding.day}: {finding.detail}" for finding in reversed(shown))
        more = " See --all for the earlier ones." if earlier else ""
        return f"{last.subject} on {dates}{earlier}. {details}{more}"
    return f"{last.subject} on {dates}{earlier}. {last.detail}"
