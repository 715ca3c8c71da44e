"""Every refresh measures every book, since the clock alone can make one stale."""

import os
from collections.abc import Mapping
from pathlib import Path

from voltick.book.positions import Position, read_positions
from voltick.book.values import by_asset
from voltick.errors import UsageError, VoltickError
from voltick.lake import assets, books, pieces, results
from voltick.lake.publish import write_snapshot
from voltick.stages.books.task import BookJob, BookMeasured, book_failed, measure_book
from voltick.stages.contract import Plan, Stage
from voltick.stages.execution.task import Task
from voltick.stages.ingest.discover import being_written
from voltick.tables.book import AS_ISSUED

_PART = "risk"
_OF_THE_ASSETS = ("asset_measures", "days", "return_forecasts")


class MeasureBooks(Stage[BookJob, BookMeasured]):
    task = Task("books", measure_book, book_failed, holds_interpreter_lock=True)
    activity = "Measuring risk"

    def plan(self) -> Plan[BookJob] | None:
        context, manifest = self.context, self.context.manifest
        for name in set(books.assessed_books(manifest)) - set(context.settings.books):
            with manifest.transaction():
                results.forget_results(manifest, results.Owner("book", name))
        known = assets.reported_symbols(manifest) if context.settings.books else []
        jobs = [job for name in context.settings.books if (job := self._job(name, known))]
        if not jobs:
            return None
        manifest.layout.scratch.mkdir(exist_ok=True)
        write_snapshot(manifest, context.settings, self._snapshot)
        return Plan(jobs, len(jobs))

    def commit(self, job: BookJob, done: BookMeasured) -> None:
        manifest, run = self.context.manifest, self.context.run
        self.advance(1)
        for batch in done.batches:
            pieces.add_batch(manifest, *batch)
        if done.part:
            owner = results.Owner("book", job.label)
            results.save_parts(manifest, owner, {_PART: done.part}, run.run_id)
        books.save_issues(manifest, done.issues)
        run.books[job.label] = done.alarms
        run.books_changed += bool(done.part or done.issues)
        run.failures += done.failures

    def finish(self) -> None:
        self._snapshot.chmod(0o666)
        self._snapshot.unlink()

    @property
    def _snapshot(self) -> Path:
        return self.context.manifest.layout.scratch / "books.duckdb"

    def _job(self, name: str, known: list[str]) -> BookJob | None:
        """None if the refresh is for assets that the book does not hold."""
        context, manifest = self.context, self.context.manifest
        positions: Mapping[str, Position] = {}
        refusal = None
        try:
            positions = self._positions(name, known)
        except (VoltickError, OSError) as error:
            refusal = str(error)
        symbols = list(by_asset(positions, known))
        if context.request.symbols and not any(map(context.request.includes, symbols)):
            return None
        try:
            for table in _OF_THE_ASSETS:
                pieces.select_owned(manifest, table, *symbols)
            for kept in AS_ISSUED:
                pieces.select_owned(manifest, kept.name, name)
            damage = None
        except pieces.DamagedFile as error:
            damage = str(error)
        standing, history = manifest.reserve_batches(2)
        return BookJob(
            layout=manifest.layout,
            label=name,
            snapshot=self._snapshot,
            settings=context.settings,
            positions=positions,
            refusal=refusal,
            damage=damage,
            stored=results.parts_of(manifest, results.Owner("book", name)).get(_PART),
            issues=books.issues_of(manifest, name),
            batches=(standing, history),
        )

    def _positions(self, name: str, known: list[str]) -> Mapping[str, Position]:
        book = self.context.settings.books[name]
        path = self.context.manifest.layout.path_of(book.positions)
        if being_written([os.path.realpath(path)]):
            raise UsageError(f"{path} is still being written. Run again when it is whole.")
        return read_positions(path, book.ignore_columns, known)
