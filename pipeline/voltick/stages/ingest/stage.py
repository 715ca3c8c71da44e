"""The ingest stage: which source files need reading, and in what jobs."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes
from voltick.lake.address_names import follow_variables
from voltick.lake.compaction import compact
from voltick.lake.deliveries import RETRIED, Delivery
from voltick.lake.layout import PACKAGE_INDEX
from voltick.lake.manifest import day_of
from voltick.lake.pieces import DamagedFile
from voltick.ledger import Ledger
from voltick.numerics.packing import packed
from voltick.readers.source import READER_VERSION
from voltick.settings.addresses import covers, is_address
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.execution.task import Task
from voltick.stages.fetch.files import RemoteFile, is_same_version
from voltick.stages.fetch.remote import list_source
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


class _Offer(NamedTuple):
    """A file that a source covers now."""

    name: str
    terms: discover.Terms
    is_named: bool
    remote: RemoteFile | None = None


class Ingest(Stage[ReadJob, FilesRead]):
    task = Task("ingest", read_files, keep_files_read)
    activity = "Reading files"

    def plan(self) -> Plan[ReadJob] | None:
        context, layout = self.context, self.context.manifest.layout
        raw_changes.follow_renames(context.manifest, context.naming)
        follow_variables(context.manifest, context.settings.sources)
        if not (orders := _fully_written(context, _not_our_own(context, _orders(context)))):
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
    """The files to read, each with the number of its delivery."""
    manifest, current = context.manifest, deliveries.current_deliveries(context.manifest)
    offers = [*_local_offers(context, current), *_remote_offers(context, current)]
    wanted = (_order(context, offer, current.pop(offer.name, None)) for offer in offers)
    # Numbered by age, so that of two files that arrive together the later one is "later".
    orders = sorted(filter(None, wanted), key=lambda o: (_modified(o.delivery), o.delivery.path))
    with manifest.transaction():
        for gone in current.values():
            if gone.status in ("refused", *RETRIED):
                deliveries.retire_path(manifest, gone.path)
        numbers = manifest.reserve_batches(len(orders))
    return [replace(o, delivery=replace(o.delivery, file_id=next(numbers))) for o in orders]


def _local_offers(context: Context, current: dict[str, Delivery]) -> Iterator[_Offer]:
    layout, sources = context.manifest.layout, context.settings.sources
    context.run.warnings += [
        f"The source {folder} is not there. Mount it, or delete its entry from "
        f"{layout.settings}; its rows stay in the lake either way."
        for folder in discover.vanished_sources(layout, sources, current)
    ]
    named = {file for one in context.request.named_paths for file in discover.files_of(layout, one)}
    found = discover.find_files(layout, sources)
    for book in context.settings.books.values():
        positions = layout.path_of(book.positions)
        for path in [path for path in found if path.name == positions.name]:
            if path.resolve() == positions.resolve():
                del found[path]
    for path, terms in found.items():
        if (name := layout.name_of(path)).isprintable():
            yield _Offer(name, terms, path in named)
        else:
            context.run.failures.append(f"{name!r}: the name is not plain text. Rename the file.")


def _remote_offers(context: Context, current: dict[str, Delivery]) -> Iterator[_Offer]:
    """It takes the deliveries of a source that cannot be reached out of ``current``."""
    listings = []
    found: dict[str, RemoteFile] = {}
    addresses = (source for source in context.settings.sources if is_address(source.path))
    for source in sorted(addresses, key=lambda source: len(source.path.partition("*")[0])):
        try:
            files = {file.name: file for file in list_source(source) if _is_meant(file)}
        except OSError as error:
            context.run.failures.append(
                f"{source.name} cannot be reached: {error.strerror}. What it gave before stays."
            )
            for name in [name for name in current if covers(source.path, name)]:
                del current[name]
            continue
        if not files:
            context.run.warnings.append(f"No object matches {source.name}.")
        listings.append((source, list(files)))
        found |= files
    for name, terms in discover.terms_by_file(listings).items():
        is_named = any(covers(path, name) for path in context.request.named_paths)
        yield _Offer(name, terms, is_named, found[name])


def _is_meant(file: RemoteFile) -> bool:
    """What a walk through a folder on a disk passes over, a listing does too."""
    return all(discover.is_finished(part) and part != "__MACOSX" for part in file.found_under)


def _order(context: Context, offer: _Offer, known: Delivery | None) -> FileToRead | None:
    """None if the file's last reading, ``known``, leaves nothing to read."""
    (name, terms, _, remote), path_of, missing = offer, context.manifest.layout.path_of, None
    if known := known if known and _is_reading_valid(context, known, offer) else None:
        unread = () if known.status == "removed" else known.skipped
        missing = frozenset(filter(context.naming.wants_ticker, unread)) or None
        if not missing and (
            # What a web server sent in a file's place, it may have sent under the file's ETag.
            is_same_version(remote.stamp, known.stamp)
            and (remote.is_in_bucket or known.status in ("loaded", "removed"))
            if remote
            else discover.stamp_of(map(path_of, (name, *known.companions))) == known.stamp
        ):
            if known.status == "refused":
                context.run.warnings.append(f"Still refused: {known.note}")
            return None
    stamp = remote.stamp if remote else discover.stamp_of([path_of(name)])
    size = 0 if stamp == "absent" else int(stamp.partition(":")[0])
    how = terms.options_text, READER_VERSION, terms.replaces, context.run.run_id
    delivery = Delivery(0, name, "loaded", size, stamp, *how)
    withdrawn = context.settings.withdrawn.get(name)
    return FileToRead(delivery, terms.options, known, missing, withdrawn, remote)


def _is_reading_valid(context: Context, known: Delivery, offer: _Offer) -> bool:
    """Whether the last reading of a file holds for as long as the file's bytes do."""
    if known.status == "removed":
        return known.path in context.settings.withdrawn
    today = offer.terms.options_text, READER_VERSION
    if known.status in RETRIED or (known.options, known.reader_version) != today:
        return False
    if known.status != "loaded":
        return not offer.is_named
    if not (offer.terms.replaces and context.request.newly_replaces(known.path, known.replaces)):
        return True
    # To win a conflict a file must be the later delivery, so it is delivered again.
    claims, imports = raw_changes.holdings(context.manifest, [known.file_id])
    return not imports and all(claim.hidden_until is None for claim in claims)


def _modified(delivery: Delivery) -> float:
    return 0 if delivery.stamp == "absent" else int(delivery.stamp.split(":")[1]) / 1e9


def _not_our_own(context: Context, orders: list[FileToRead]) -> list[FileToRead]:
    """A file that was written from this lake is passed over, unless a source names just it."""
    manifest, layout = context.manifest, context.manifest.layout
    ledger, named = Ledger(layout.outputs), {source.path for source in context.settings.sources}
    is_package = cache(lambda folder: ledger.lists_file(folder / PACKAGE_INDEX))

    def is_ours(order: FileToRead) -> bool:
        path, name = layout.path_of(order.delivery.path), order.delivery.path
        if order.remote or name in named:
            return False
        is_listed = any(map(is_package, path.parents)) or ledger.lists_file(path)
        # An export may by chance equal the source that it came from.
        return is_listed and all(
            one.status != "loaded" for one in deliveries.readings_of(manifest, name)
        )

    if not (ours := {order.delivery for order in orders if is_ours(order)}):
        return orders
    note = "voltick wrote it from this lake. To load it all the same, name it in `voltick run`."
    with manifest.transaction():
        for delivery in ours:
            deliveries.save_delivery(manifest, replace(delivery, status="passed_over", note=note))
    context.run.warnings.append(
        f"Passed over {len(ours):,} file(s) that voltick wrote from this lake, such as "
        f"{min(one.path for one in ours)}. To load one, name it in `voltick run`."
    )
    return [order for order in orders if order.delivery not in ours]


def _fully_written(context: Context, orders: list[FileToRead]) -> list[FileToRead]:
    """The orders whose files nobody is still writing. The others are recorded as waiting."""
    if not orders:
        return []
    manifest, quiet = context.manifest, context.settings.refresh.settle_seconds
    youngest_age = time.time() - _modified(orders[-1].delivery)
    time.sleep(min(max(quiet - youngest_age, 0), quiet))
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
