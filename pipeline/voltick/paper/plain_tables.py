"""The lake's tables as plain Parquet files, in a folder or a bucket."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from voltick.errors import UsageError, VoltickError
from voltick.lake.layout import Layout
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import connect
from voltick.lake.settings_file import load_settings
from voltick.lake.tables import GROUPS, PUBLIC
from voltick.paper.staleness import Cause, chosen_summaries, require_one_state, require_refreshed
from voltick.settings.addresses import covers, is_address, shown
from voltick.settings.source import Source
from voltick.stages.fetch.remote import list_source, upload
from voltick.stages.outputs import Outputs, not_ours
from voltick.tables.declare import Table

# The logs hold this machine's paths and settings.
_LEFT_OUT = {table.name for table in GROUPS["Logs"]} - {"flag_codes"}
_PRICES = {table.name for table in GROUPS["Ticks"]} - {"cleaning_steps", "spot_variance"}


def export_tables(
    layout: Layout, target: str, symbols: Sequence[str], with_ticks: bool, overwrite: bool = False
) -> int:
    """One file a table, all from one published state. Returns how many."""
    if is_address(target) and (not target.startswith("s3://") or shown(target) != target):
        raise UsageError(
            "Tables go to a folder, or to a plain s3:// address without a login in it."
        )
    names = [
        name for name in PUBLIC if name not in _LEFT_OUT and (with_ticks or name not in _PRICES)
    ]
    outputs, files = Outputs([layout], overwrite=overwrite), [f"{name}.parquet" for name in names]
    with connect(layout) as database, TemporaryDirectory() as scratch:
        summaries = chosen_summaries(database, symbols)
        bucket = target.rstrip("/") if is_address(target) else None
        folder = Path(scratch if bucket else target).expanduser()
        if bucket:
            _require_free_objects(layout, outputs, bucket, files)
        for file in files:
            outputs.require_free(folder / file)
        # An asset that only lacks its latest days shows that in its rows, and holds up no other.
        failing = require_one_state(layout, database, summaries)
        require_refreshed([symbol for symbol, cause in failing.items() if cause is not Cause.DATA])
        folder.mkdir(parents=True, exist_ok=True)
        for name, file in zip(names, files, strict=True):
            rows = database.sql(f"FROM {name} WHERE {_of_assets(PUBLIC[name], symbols)}")
            with outputs.drafted(folder / file, may_replace=True) as draft:
                rows.to_parquet(str(draft.absolute()))
            if bucket:
                upload(folder / file, f"{bucket}/{file}")
                (folder / file).unlink()
                _note_object(outputs, f"{bucket}/{file}")
    return len(names)


def _of_assets(table: Table, symbols: Sequence[str]) -> str:
    """The condition that a row tells of no other asset. A basket's rows tell of all its members."""
    if symbols and "basket" in table.names:
        chosen = f"[{', '.join(map(quoted_text, symbols))}]"
        return f"basket IN (SELECT basket FROM baskets WHERE list_has_all({chosen}, symbols))"
    if symbols and "book" in table.names:
        return "false"
    return among(symbols if "symbol" in table.names else ())


def _require_free_objects(
    layout: Layout, outputs: Outputs, bucket: str, files: Sequence[str]
) -> None:
    addresses = [f"{bucket}/{file}" for file in files]
    for source in load_settings(layout.settings).sources:
        if any(covers(source.path, address) for address in addresses):
            raise UsageError(f"{bucket} lies within a source of the lake. Write somewhere else.")
    if outputs.overwrite:
        return
    try:
        versions = _versions(f"{bucket}/*.parquet")
    except OSError as error:
        remedy = "To write there whatever it holds, add --overwrite."
        raise VoltickError(f"{bucket} cannot be listed: {error.strerror}. {remedy}") from None
    for address in filter(versions.__contains__, addresses):
        if not any(ledger.lists(*versions[address]) for ledger in outputs.ledgers):
            raise not_ours(address)


def _note_object(outputs: Outputs, address: str) -> None:
    with suppress(OSError):  # A login may have the right to write and none to read.
        for version, ledger in product(_versions(address).values(), outputs.ledgers):
            ledger.add(*version)


def _versions(pattern: str) -> dict[str, list[str]]:
    """Each object's size and ETag."""
    return {one.name: one.stamp.split(":", 2)[::2] for one in list_source(Source(path=pattern))}
