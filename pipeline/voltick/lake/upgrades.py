"""What a new release must redo in a lake, and what it must carry over."""

import json
from collections.abc import Mapping

from voltick.lake.deliveries import find_deliveries
from voltick.lake.manifest import Manifest
from voltick.lake.settings_file import save_settings, with_withdrawn

_WORK = {
    "reading": (
        "source file(s) read again, if still there",
        "deliveries WHERE is_current AND status = 'loaded'",
    ),
    "measuring": ("symbol-day(s) measured again", "measured_days"),
    "estimation": ("asset(s) estimated again", "assets WHERE summary IS NOT NULL"),
}


def upgrade_notice(manifest: Manifest, versions: Mapping[str, str]) -> str | None:
    """How much is redone and why, if the methods of these stages are not those of the last run."""
    before = json.loads(manifest.state("versions", "{}"))
    changed = [stage for stage in _WORK if before.get(stage) != versions[stage]]
    redone = {*changed, "estimation"} if changed else set()
    counts = {
        what: manifest.value(f"SELECT count(*) FROM {rows}")
        for stage, (what, rows) in _WORK.items()
        if stage in redone
    }
    if not (work := [f"{count:,} {what}" for what, count in counts.items() if count]):
        return None
    return (
        f"This release has changed its methods ({', '.join(changed)}). So, this once, up to "
        f"{'; '.join(work)}. The run can be stopped, and the next one goes on."
    )


def record_versions(manifest: Manifest, versions: Mapping[str, str]) -> None:
    manifest.set_state("versions", json.dumps(dict(versions)))


def list_old_withdrawals(manifest: Manifest) -> None:
    """Format 1 kept them in the manifest alone."""
    if manifest.state("format_1_lake"):
        removed = find_deliveries(manifest, "is_current AND status = 'removed'")
        if listed := {file.path: file.sha256 for file in removed}:
            path = manifest.layout.settings
            save_settings(path, with_withdrawn(path, listed))
        manifest.set_state("format_1_lake", 0)
