"""The measure stage: stale sessions are packed into jobs, and each job's outcome is committed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing

from voltick.errors import UsageError
from voltick.lake import pieces
from voltick.lake.claims import files_of_claims
from voltick.lake.measured_days import count_stale_days, save_sessions
from voltick.lake.tables import FLAG_MEANINGS
from voltick.stages.context import Context
from voltick.stages.measure.calendar_changes import mark_changed_sessions
from voltick.stages.measure.stale_sessions import mark_stale_days, stale_sessions
from voltick.stages.measure.task import MeasureJob, Method, Session, measure_sessions

ROWS_PER_JOB = 750_000
SESSIONS_PER_JOB = 2_000
# Planning holds its sessions in memory, so a long history is planned a part at a time.
SESSIONS_PER_PLAN = 100_000


def measure(context: Context) -> None:
    manifest = context.manifest
    mark_changed_sessions(context)
    methods = mark_stale_days(context)
    if not methods:
        return
    total = sum(count_stale_days(manifest, symbol) for symbol in methods)
    flagged: dict[str, Counter[str]] = defaultdict(Counter)
    with (
        context.progress.track("Cleaning and measuring", total) as advance,
        closing(context.runner.map("measure", measure_sessions, _jobs(context, methods))) as jobs,
    ):
        for done in jobs:
            with manifest.transaction():
                pieces.add_batch(manifest, done.batch, len(done.pieces), done.files)
                save_sessions(manifest, done.pieces)
                for symbol, message in done.errors.items():
                    context.fail(symbol, message)
            context.run.days_measured += len(done.pieces)
            context.run.failures += [c for c in done.conflicts if c not in context.run.failures]
            for symbol, flag, count in done.flags:
                flagged[flag][symbol] += count
            advance(done.planned)
    flagged.pop("conflict", None)
    context.run.warnings += [_warning(flag, flagged[flag]) for flag in sorted(flagged)]


def _warning(flag: str, days: Counter[str]) -> str:
    names = sorted(days)
    who = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"{days.total():,} day(s) of {who} flagged {flag}. {FLAG_MEANINGS[flag]}"


def _jobs(context: Context, methods: Mapping[str, Method]) -> Iterator[MeasureJob]:
    planned: dict[Method, list[Session]] = defaultdict(list)
    for symbol, method in methods.items():
        try:
            sessions = stale_sessions(context.manifest, symbol, method.market)
        except UsageError as error:
            context.fail(symbol, str(error))
            continue
        if emptied := [(symbol, session.date) for session in sessions if not session.claims]:
            with context.manifest.transaction():
                save_sessions(context.manifest, dict.fromkeys(emptied))
        planned[method] += [session for session in sessions if session.claims]
        if len(planned[method]) >= SESSIONS_PER_PLAN:
            yield from _packed(context, method, planned.pop(method))
    for method, sessions in planned.items():
        yield from _packed(context, method, sessions)


def _packed(context: Context, method: Method, sessions: list[Session]) -> Iterator[MeasureJob]:
    """Sessions that were delivered together are stored together, so they are read together."""

    def place(session: Session) -> tuple[int, str, int]:
        largest = max(session.claims, key=lambda claim: claim.rows)
        return largest.file_id, session.symbol, session.date

    group: list[Session] = []
    rows = 0
    for session in sorted(sessions, key=place):
        size = sum(claim.rows for claim in session.claims)
        if group and (rows + size > ROWS_PER_JOB or len(group) == SESSIONS_PER_JOB):
            yield _job(context, method, group)
            group, rows = [], 0
        group.append(session)
        rows += size
    if group:
        yield _job(context, method, group)


def _job(context: Context, method: Method, sessions: Sequence[Session]) -> MeasureJob:
    manifest = context.manifest
    by_table = defaultdict(list)
    for session in sessions:
        for claim in session.claims:
            by_table[claim.table].append(claim)
    paths = {table: files_of_claims(manifest, claims) for table, claims in by_table.items()}
    batch = next(manifest.reserve_batches(1))
    return MeasureJob(manifest.layout, method, tuple(sessions), paths, batch, context.run.run_id)
