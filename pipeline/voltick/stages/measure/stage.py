"""The measure stage: stale sessions are packed into jobs, and each job's outcome is committed."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from voltick.errors import UsageError
from voltick.lake import pieces
from voltick.lake.claims import files_of_claims
from voltick.lake.found_hours import files_without_bar_stamp
from voltick.lake.manifest import Manifest
from voltick.lake.measured_days import count_stale_days, pieces_by_day, save_sessions
from voltick.numerics.packing import packed
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.execution.task import Task
from voltick.stages.measure.calendar_changes import mark_changed_sessions
from voltick.stages.measure.hours import with_hours_found
from voltick.stages.measure.jobs import CLEANED, MeasureJob, Method, Part, Session, SessionsMeasured
from voltick.stages.measure.stale_sessions import StaleAsset, mark_stale_days, stale_sessions
from voltick.stages.measure.task import measure_each_asset, measure_sessions

ROWS_PER_PART = 850_000
SESSIONS_PER_PART = 2_000
_MOST_PARTS_PER_JOB, _LEAST_JOBS_PER_WORKER = 8, 2
# Planning holds its sessions in memory, so a long history is planned a share at a time.
SESSIONS_PER_PLAN = 100_000


class Measure(Stage[MeasureJob, SessionsMeasured]):
    task = Task("measure", measure_sessions, measure_each_asset)
    activity = "Cleaning and measuring"

    def plan(self) -> Plan[MeasureJob] | None:
        self.context = with_hours_found(self.context)
        mark_changed_sessions(self.context)
        stale = mark_stale_days(self.context)
        total = sum(count_stale_days(self.context.manifest, symbol) for symbol in stale)
        return Plan(_jobs(self.context, stale), total) if stale else None

    def commit(self, job: MeasureJob, done: SessionsMeasured) -> None:
        manifest, run = self.context.manifest, self.context.run
        pieces.add_batch(manifest, job.batch, len(done.pieces), done.files)
        save_sessions(manifest, done.pieces)
        for symbol, message in done.errors.items():
            self.context.fail(symbol, message)
        run.days_measured += len(done.pieces)
        run.failures += [conflict for conflict in done.conflicts if conflict not in run.failures]
        self.advance(len(job.sessions))


def _jobs(context: Context, stale: Mapping[str, StaleAsset]) -> Iterator[MeasureJob]:
    planned: dict[Method, list[Session]] = defaultdict(list)
    for symbol, asset in stale.items():
        method = asset.method
        try:
            sessions = stale_sessions(context.manifest, symbol, method)
        except UsageError as error:
            context.fail(symbol, str(error))
            continue
        if emptied := [(symbol, session.date) for session in sessions if not session.claims]:
            with context.manifest.transaction():
                save_sessions(context.manifest, dict.fromkeys(emptied))
        if asset.is_still_clean:
            stored = pieces_by_day(context.manifest, symbol)
            sessions = [
                session
                if session.conflict or session.date in asset.unclean_days
                else replace(session, clean_piece=stored.get(session.date))
                for session in sessions
            ]
        planned[method] += [session for session in sessions if session.claims]
        if len(planned[method]) >= SESSIONS_PER_PLAN:
            yield from _jobs_of(context, method, planned.pop(method))
    for method, sessions in planned.items():
        yield from _jobs_of(context, method, sessions)


def _jobs_of(context: Context, method: Method, sessions: list[Session]) -> Iterator[MeasureJob]:
    """Jobs of several parts cost less, as long as they leave no worker idle."""
    manifest, parts = context.manifest, list(_parts(context, sessions))
    workers = context.settings.refresh.workers or os.cpu_count() or 1
    size = math.ceil(len(parts) / (_LEAST_JOBS_PER_WORKER * workers))
    for own in packed(parts, lambda part: 1, size, _MOST_PARTS_PER_JOB):
        symbols = {s.symbol for part in own for s in part.sessions if method.market.is_end_stamped}
        ends = frozenset().union(*(files_without_bar_stamp(manifest, each) for each in symbols))
        batch = next(manifest.reserve_batches(1))
        yield MeasureJob(manifest.layout, method, own, batch, context.run.run_id, ends)


def _parts(context: Context, sessions: list[Session]) -> Iterator[Part]:
    """Sessions that were delivered together are stored together, so they are read together."""

    def place(session: Session) -> tuple[int, str, int]:
        largest = max(session.claims, key=lambda claim: claim.rows)
        return largest.file_id, session.symbol, session.date

    def rows(session: Session) -> int:
        return sum(claim.rows for claim in session.claims)

    def groups(listed: Iterable[Session]) -> Iterator[tuple[Session, ...]]:
        return packed(sorted(listed, key=place), rows, ROWS_PER_PART, SESSIONS_PER_PART)

    unclean = [session for session in sessions if session.clean_piece is None]
    for group in groups(session for session in sessions if session.clean_piece is not None):
        try:
            yield Part(group, _files_of_clean(context.manifest, group))
        except pieces.DamagedFile:
            unclean += [replace(session, clean_piece=None) for session in group]
    for group in groups(unclean):
        try:
            yield Part(group, _files_of(context, group))
        except pieces.DamagedFile:
            sound = (one for one in group if _is_readable(context, one))
            yield from (Part((one,), _files_of(context, [one])) for one in sound)


def _files_of_clean(manifest: Manifest, sessions: Sequence[Session]) -> dict[str, tuple[str, ...]]:
    stored = [session.clean_piece or 0 for session in sessions]
    return {
        table: pieces.files_holding(manifest, table, stored) for table in (*CLEANED, "measures")
    }


def _files_of(context: Context, sessions: Sequence[Session]) -> dict[str, tuple[str, ...]]:
    by_table = defaultdict(list)
    for session in sessions:
        for claim in session.claims:
            by_table[claim.table].append(claim)
    return {table: files_of_claims(context.manifest, claims) for table, claims in by_table.items()}


def _is_readable(context: Context, session: Session) -> bool:
    try:
        _files_of(context, [session])
    except pieces.DamagedFile as error:
        context.fail(session.symbol, str(error))
        return False
    return True
