"""The relate stage: which basket-days are stale, and the commit of each job."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from voltick.covariance.day import COVARIANCE_VERSION
from voltick.covariance.tables import Basket
from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import baskets, claims, pieces
from voltick.lake.clean_prices import files_of_prices
from voltick.lake.manifest import day_of
from voltick.numerics.packing import packed
from voltick.results import some_of
from voltick.stages.contract import Plan, Stage
from voltick.stages.execution.task import Task
from voltick.stages.relate import members
from voltick.stages.relate.day_task import DaysRelated, RelateJob, days_failed, relate_days

# Rows read and written. A basket-day is never split, so the largest one bounds the memory.
_ROWS_PER_JOB, _DAYS_PER_JOB = 1_500_000, 250


@dataclass(frozen=True)
class _Stale:
    basket: Basket
    days: Mapping[int, str]
    sessions: Mapping[int, Mapping[int, str]]
    rows: Mapping[int, int]


class Relate(Stage[RelateJob, DaysRelated]):
    task = Task("relate", relate_days, days_failed, holds_interpreter_lock=True)
    activity = "Relating baskets"

    def plan(self) -> Plan[RelateJob] | None:
        context, manifest = self.context, self.context.manifest
        stale: list[_Stale] = []
        self._left: dict[str, int] = {}
        self._states: dict[str, str] = {}
        records = baskets.all_baskets(manifest)
        held = members.held_assets(context)
        with manifest.transaction():
            for name in records.keys() - context.settings.baskets.keys():
                baskets.forget_basket(manifest, name)
            for own in members.requested_baskets(context, held):
                if own.unknown and not context.request.symbols:
                    context.run.warnings.append(
                        f"The basket {own.basket} names {some_of(own.unknown, 10)}, but no asset "
                        "is called so."
                    )
                record = records.get(own.basket, baskets.BasketRecord(own.basket))
                try:
                    stale += self._stale(record, own, held)
                except (UsageError, pieces.DamagedFile) as error:
                    members.fail_basket(context, own.basket, str(error))
        jobs = (job for each in stale for job in self._jobs(each))
        return Plan(jobs, sum(self._left.values())) if stale else None

    def commit(self, job: RelateJob, done: DaysRelated) -> None:
        manifest, name = self.context.manifest, job.basket.name
        self.advance(len(job.days))
        if done.failures:
            return members.fail_basket(self.context, name, done.failures[0])
        pieces.add_batch(manifest, job.batch, len(done.days), done.files)
        baskets.save_days(manifest, name, "covariances", done.days)
        self.context.run.basket_days += len(done.days)
        self._left[name] -= len(done.days)
        if not self._left[name]:
            baskets.update_basket(manifest, name, related_with=self._states[name])

    def _stale(
        self, record: baskets.BasketRecord, chosen: members.Members, held: members.Held
    ) -> Iterator[_Stale]:
        context, manifest, name = self.context, self.context.manifest, record.basket
        settings, sources = chosen.settings, chosen.sources
        absent = [member for member, own in sources.items() if not own]
        rolled = [
            held[member].estimated_with
            for member in context.continuous_symbols & sources.keys() & held.keys()
        ]
        method = fingerprint(COVARIANCE_VERSION, settings, context.settings.measures, absent)
        serials = [
            (symbol, held[symbol].measured_serial) for own in sources.values() for symbol in own
        ]
        state = fingerprint(method, serials, sorted(map(str, rolled)))
        if state == record.related_with and not context.request.force:
            return
        basket = members.describe_basket(context, chosen)
        hours = [
            (context.settings.for_symbol(own[0]).market, context.implied_calendar(own[0]))
            for own in sources.values()
            if own
        ]
        method = fingerprint(method, basket.headline, hours)
        sessions = members.sessions_by_day(context, sources)
        stored = baskets.inputs_by_day(manifest, name, "covariances")
        inputs = {day: fingerprint(method, list(sessions[day])) for day in sorted(sessions)}
        days = {
            day: now
            for day, now in inputs.items()
            if now != stored.get(day) or context.request.forces(day_of(day))
        }
        gone = dict.fromkeys(stored.keys() - inputs.keys())
        baskets.save_days(manifest, name, "covariances", gone)
        baskets.update_basket(manifest, name, error=None, related_with=None if days else state)
        if days:
            self._left[name], self._states[name] = len(days), state
            rows: Counter[int] = Counter()
            for symbol, _ in serials:
                source = str(context.price_source(symbol))
                rows.update(claims.rows_by_day(manifest, symbol, source, min(days)))
            yield _Stale(basket, days, sessions, rows)

    def _jobs(self, stale: _Stale) -> Iterator[RelateJob]:
        manifest, basket = self.context.manifest, stale.basket
        measures = basket.settings.chosen_measures(basket.headline)
        written = len(basket.settings.symbols) ** 2 * len(measures)
        sizes = {day: stale.rows[day] + written for day in stale.days}
        for days in packed(sizes, sizes.__getitem__, _ROWS_PER_JOB, _DAYS_PER_JOB):
            owners = {piece: who for day in days for piece, who in stale.sessions[day].items()}
            try:
                paths = files_of_prices(manifest, owners, days)
            except pieces.DamagedFile as error:
                members.fail_basket(self.context, basket.name, str(error))
                continue
            inputs, (batch,) = {day: stale.days[day] for day in days}, manifest.reserve_batches(1)
            yield RelateJob(manifest.layout, basket, inputs, owners, paths, batch)
