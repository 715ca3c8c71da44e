"""The lake's tables as plain Parquet files, in a folder or a bucket."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.outputs import drafted, refuse_a_lakes_own
from voltick.lake.quoting import among
from voltick.lake.reader import connect, summary_of
from voltick.lake.tables import GROUPS, PUBLIC
from voltick.settings.addresses import is_address, shown
from voltick.stages.fetch.remote import upload

# The logs hold this machine's paths and settings.
_LEFT_OUT = {table.name for table in GROUPS["Logs"]} - {"flag_codes"}
_PRICES = {table.name for table in GROUPS["Ticks"]} - {"cleaning_steps", "spot_variance"}


def export_tables(layout: Layout, target: str, symbols: Sequence[str], with_ticks: bool) -> int:
    """One file a table, all from one published state. Returns how many."""
    if is_address(target) and (not target.startswith("s3://") or shown(target) != target):
        raise UsageError(
            "Tables go to a folder, or to a plain s3:// address without a login in it."
        )
    names = [
        name for name in PUBLIC if name not in _LEFT_OUT and (with_ticks or name not in _PRICES)
    ]
    with connect(layout) as database, TemporaryDirectory() as scratch:
        for symbol in symbols:
            summary_of(database, symbol)
        folder = Path(scratch if is_address(target) else target).expanduser()
        refuse_a_lakes_own(folder / "table.parquet")
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            path, chosen = (
                folder / f"{name}.parquet",
                among(symbols if PUBLIC[name].owner == "symbol" else ()),
            )
            with drafted(path) as draft:
                database.sql(f"FROM {name} WHERE {chosen}").to_parquet(str(draft.absolute()))
            if is_address(target):
                upload(path, f"{target.rstrip('/')}/{path.name}")
                path.unlink()
    return len(names)
