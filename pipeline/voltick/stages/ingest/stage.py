"""The ingest stage: which source files need reading, and in what jobs."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes
from voltick.lake.compaction import compact
from voltick.lake.deliveries import RETRIED, Delivery
from voltick.lake.manifest import day_of
from voltick.lake.pieces import DamagedFile
from voltick.readers.source import READER_VERSION
from voltick.settings.addresses import covers, is_address
from voltick.settings.source import ReadOptions, Source
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage, packed
from voltick.stages.execution.task import Task
from voltick.stages.fetch.remote import RemoteFile, is_same_version, list_source
from voltick.stages.ingest import discover
from voltick.stages.ingest.commit import commit_file
from voltick.stages.ingest.task import (
    ByteCounter,
    FilesRead,
    FileToRead,
    ReadJob,
    keep_files_read,
    read_files,
    waiting,
)

BYTES_PER_JOB = 16 << 20
FILES_PER_JOB = 100


class Ingest(Stage[ReadJob, FilesRead]):
    task = Task("ingest", read_files, keep_files_read)
    activity = "Reading files"

    def plan(self) -> Plan[ReadJob] | None:
        context, layout = self.context, self.context.manifest.layout
        raw_changes.follow_renames(context.manifest, context.naming)
        if not (orders := _settled(context, _orders(context))):
            return None
        groups = list(packed(orders, _bytes, BYTES_PER_JOB, FILES_PER_JOB))
        self._has_several_jobs = len(groups) > 1
        jobs = (ReadJob(layout, context.naming, g, ByteCounter(self.advance)) for g in groups)
        return Plan(jobs, sum(map(_bytes, orders)))

    def commit(self, job: ReadJob, read: FilesRead) -> None:
        for file in read.files:
            try:
                with self.context.manifest.savepoint():
                    commit_file(self.context, file)
            except DamagedFile as error:
                self.context.run.failures.append(f"{file.delivery.path} is not loaded: {error}")
        job.bytes_read.report(sum(map(_bytes, job.orders)))
        claim = next((claim for file in read.files for claim in file.claims), None)
        if claim and self._has_several_jobs:
            # Measuring needs the calendar first of all, and here it loads beside the other files.
            with suppress(UsageError):  # Measuring reports a calendar's fault.
                self.context.market(claim.symbol).schedule(day_of(claim.date), day_of(claim.date))

    def finish(self) -> None:
        # Else every asset would open every night's table. The run's end reports any damage.
        compact(self.context.manifest, "imported")


def _bytes(order: FileToRead) -> int:
    return order.delivery.bytes


def _orders(context: Context) -> list[FileToRead]:
    manifest, layout = context.manifest, context.manifest.layout
    found = discover.find_files(layout, context.settings.sources)
    named = {
        file for path in context.request.named_paths for file in discover.files_of(layout, path)
    }
    current = deliveries.current_deliveries(manifest)
    sources = {id(source): source for source in found.values()}
    read_options = {key: _read_options(source) for key, source in sources.items()}
    context.run.warnings += [
        f"The source {folder} is not there. Mount it, or delete its entry from "
        f"{layout.settings}; its rows stay in the lake either way."
        for folder in discover.vanished_sources(layout, context.settings.sources, current)
    ]

    orders = []
    for path, source in found.items():
        name = layout.name_of(path)
        if not name.isprintable():
            context.run.failures.append(f"{name!r}: the name is not plain text. Rename the file.")
            continue
        options, options_text = read_options[id(source)]
        known = current.pop(name, None)
        replaces = source.on_conflict == "replace"
        stands = known and _stands(context, known, options_text, replaces, path in named)
        missing = None
        if known and stands:
            missing = _wanted_now(context, known)
            if missing is None and discover.is_untouched(layout, path, known):
                if known.status == "refused":
                    context.run.warnings.append(f"Still refused: {known.note}")
                continue
        stamp = discover.stamp_of([path])
        size = int(stamp.partition(":")[0]) if stamp != "absent" else 0
        delivery = Delivery(
            0,
            name,
            "loaded",
            size,
            stamp,
            options_text,
            READER_VERSION,
            replaces,
            context.run.run_id,
        )
        orders.append(
            FileToRead(
                delivery,
                options,
                known if stands else None,
                missing,
                context.settings.withdrawn.get(name),
            )
        )

    orders += _remote_orders(context, current)
    with manifest.transaction():
        for gone in current.values():
            if gone.status in ("refused", *RETRIED):
                deliveries.retire_path(manifest, gone.path)
        # Numbered by age, so that of two files that arrive together the later one is "later".
        orders.sort(key=lambda order: (_modified(order.delivery), order.delivery.path))
        numbers = manifest.reserve_batches(len(orders))
    return [replace(o, delivery=replace(o.delivery, file_id=next(numbers))) for o in orders]


def _remote_orders(context: Context, current: dict[str, Delivery]) -> list[FileToRead]:
    """The new and changed objects. It takes the deliveries that it accounts for out of
    ``current``."""
    found: dict[str, tuple[RemoteFile, dict[str, Any]]] = {}
    addresses = (source for source in context.settings.sources if is_address(source.path))
    for source in sorted(addresses, key=lambda source: len(source.path.partition("*")[0])):
        try:
            files = [
                file
                for file in list_source(source)
                if discover.is_finished(file.address.rpartition("/")[2])
            ]
        except (OSError, UsageError) as error:
            cause = getattr(error, "strerror", None) or error
            context.run.failures.append(
                f"{source.path} cannot be reached: {cause}. What it gave before stays."
            )
            for name in [name for name in current if covers(source.path, name)]:
                del current[name]
            continue
        if not files:
            context.run.warnings.append(f"No object matches {source.path}.")
        stated = source.model_dump(exclude_unset=True)
        for file in files:
            found[file.address] = file, found.get(file.address, (file, {}))[1] | stated
    orders = []
    for name, (file, keys) in found.items():
        source, known = Source.model_validate(keys), current.pop(name, None)
        (options, text), replaces = _read_options(source), source.on_conflict == "replace"
        is_named = any(covers(path, name) for path in context.request.named_paths)
        standing = known if known and _stands(context, known, text, replaces, is_named) else None
        missing = _wanted_now(context, standing) if standing else None
        if not (standing and missing is None and is_same_version(file.stamp, standing.stamp)):
            size, run_id = int(file.stamp.partition(":")[0]), context.run.run_id
            delivery = Delivery(
                0, name, "loaded", size, file.stamp, text, READER_VERSION, replaces, run_id
            )
            withdrawn = context.settings.withdrawn.get(name)
            orders.append(FileToRead(delivery, options, standing, missing, withdrawn, file))
    return orders


def _wanted_now(context: Context, known: Delivery) -> frozenset[str] | None:
    unread = () if known.status == "removed" else known.skipped
    return frozenset(filter(context.naming.wants_ticker, unread)) or None


def _read_options(source: Source) -> tuple[ReadOptions, str]:
    stated = discover.stated_keys(source)
    return ReadOptions.model_validate(stated), json.dumps(stated, sort_keys=True)


def _stands(
    context: Context, known: Delivery, options: str, replaces: bool, is_named: bool
) -> bool:
    """Whether the last reading of a file holds for as long as the file's bytes do."""
    if known.status == "removed":
        return known.path in context.settings.withdrawn
    is_read_alike = (known.options, known.reader_version) == (options, READER_VERSION)
    if known.status in RETRIED or not is_read_alike:
        return False
    if known.status != "loaded":
        return not is_named
    if not context.is_told_to_win(known.path, replaces, [known]):
        return True
    # To win a conflict a file must be the later delivery, so it is delivered again.
    claims, imports = raw_changes.holdings(context.manifest, [known.file_id])
    return not imports and all(claim.hidden_until is None for claim in claims)


def _modified(delivery: Delivery) -> float:
    return 0 if delivery.stamp == "absent" else int(delivery.stamp.split(":")[1]) / 1e9


def _settled(context: Context, orders: list[FileToRead]) -> list[FileToRead]:
    """The orders whose files nobody is still writing. The others are recorded as waiting."""
    if not orders:
        return []
    manifest, settle_seconds = context.manifest, context.settings.refresh.settle_seconds
    youngest_age = time.time() - _modified(orders[-1].delivery)
    time.sleep(min(max(settle_seconds - youngest_age, 0), settle_seconds))
    being_written = discover.being_written(
        [str(manifest.layout.path_of(o.delivery.path).resolve()) for o in orders]
    )
    ready = []
    with manifest.transaction():
        for order in orders:
            path = manifest.layout.path_of(order.delivery.path)
            has_changed = not order.remote and discover.stamp_of([path]) != order.delivery.stamp
            if has_changed or str(path.resolve()) in being_written:
                delivery = waiting(order.delivery)
                deliveries.save_delivery(manifest, delivery)
                context.run.warnings.append(str(delivery.note))
            else:
                ready.append(order)
    return ready
