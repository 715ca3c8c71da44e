"""``voltick verify``, ``voltick remove``, ``voltick restore`` and ``voltick branch``."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, any_number_of, flag, symbol_option
from voltick_flows.cli.terminal import Bars, print_wrapped, report_run

if TYPE_CHECKING:
    from voltick.lake.layout import Layout

_ASSETS = symbol_option("An asset, with its history.")


def verify(
    lake: LakeOption = None,
    repair: bool = flag("--repair", "Rebuild what can be rebuilt, and refresh."),
    accept_loss: bool = flag(
        "--accept-loss", "With --repair, give up the rows that no source has."
    ),
) -> None:
    """Check every data file against the manifest. Exits 1 if one is missing or altered."""
    from voltick.lake.layout import Layout
    from voltick.lake.reader import connect
    from voltick.lake.saved_manifest import rebuild_manifest
    from voltick.upkeep import verify as integrity

    layout = Layout.at(lake)
    if accept_loss and not repair:
        raise UsageError("--accept-loss goes with --repair.")
    if repair and (rebuilt := rebuild_manifest(layout)):
        print_wrapped(rebuilt)
    checked, damaged = integrity.verify(layout, Bars())
    if repair:
        report_run(integrity.repair(layout, damaged, Bars(), accept_loss))
        checked, damaged = integrity.verify(layout, Bars())
    for damage in damaged:
        print_wrapped(f"{layout.data / damage.path} ({damage.table}) is {damage.fault}.")
        print_wrapped(damage.remedy, "  ")
    if unknown := integrity.unknown_files(layout):
        print_wrapped(
            f"The manifest does not list {len(unknown):,} file(s) under data/, such as "
            f"{unknown[0]}. They are not used, and are left alone."
        )
    if damaged:
        raise typer.Exit(1)
    with connect(layout):
        print(f"All {checked:,} data files are as they were written, and lake.duckdb opens.")


def remove(
    paths: list[str] | None = any_number_of("PATH", "Source files, folders or globs to withdraw."),
    lake: LakeOption = None,
    symbol: list[str] | None = _ASSETS,
    history: bool = flag("--history", "Also withdraw what a file held before it was overwritten."),
    dry_run: bool = flag("--dry-run", "Only say what would go."),
) -> None:
    """Withdraw a wrong file or an asset, and refresh. Source files stay on disk."""
    from voltick.lake.layout import Layout
    from voltick.lake.settings_file import load_settings
    from voltick.upkeep import remove as withdrawal

    if not paths and not symbol:
        raise UsageError("Name the files to withdraw, or an asset with --symbol.")
    layout = Layout.at(lake)
    names = _source_names(layout, paths)
    losses, outcome = withdrawal.remove(layout, names, symbol or (), history, Bars(), dry_run)
    if outcome:
        report_run(outcome)
    for loss in losses:
        print_wrapped(f"{'Withdrew' if outcome else 'Would withdraw'} {loss}")
    if outcome:
        days = load_settings(layout.settings).refresh.keep_superseded_days
        undo = f"`voltick restore` undoes this within {days:g} day(s). " if days else ""
        print_wrapped(
            f"{undo}A source that is still there comes back with `voltick run FILE`, and an asset "
            "when it is taken out of universe.exclude."
        )
    if outcome and outcome.failures:
        raise typer.Exit(1)


def restore(
    paths: list[str] | None = any_number_of(
        "PATH", "Withdrawn or corrected files, folders or globs."
    ),
    lake: LakeOption = None,
    symbol: list[str] | None = _ASSETS,
) -> None:
    """Undo `voltick remove`, or else a file's latest correction, even without its source."""
    from voltick.lake.layout import Layout
    from voltick.upkeep import restore as undoing

    if not paths and not symbol:
        raise UsageError("Name the files to restore, or an asset with --symbol.")
    layout = Layout.at(lake)
    restored, outcome = undoing.restore(layout, _source_names(layout, paths), symbol or (), Bars())
    report_run(outcome)
    print_wrapped(f"Restored {', '.join(restored)}.")
    if outcome.failures:
        raise typer.Exit(1)


def _source_names(layout: "Layout", paths: list[str] | None) -> list[str]:
    from voltick.lake.sources import source_name

    # A name as `status` and the table files show it is relative to the lake.
    return [
        path
        if not Path(path).exists() and Path(path).parts[0] == layout.incoming.name
        else source_name(layout, path)
        for path in filter(None, paths or ())
    ]


def branch(
    folder: Path = typer.Argument(metavar="DIR", help="A new folder for the branch."),
    lake: LakeOption = None,
) -> None:
    """Make an independent lake that shares this one's data files, to try other settings."""
    from voltick.lake.layout import Layout
    from voltick.upkeep import branch as branching

    is_linked = branching.branch(Layout.at(lake), Layout.at(folder))
    how = "shares this lake's data files" if is_linked else "has its own copy of the data files"
    print_wrapped(f"The branch {how}. Next: voltick config KEY=VALUE --lake {folder}")
