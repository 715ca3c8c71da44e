"""The stage that estimates and forecasts each basket whose days or members have changed."""

from collections.abc import Iterator, Sequence

from voltick.analysis.basket import VERSION
from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import baskets, pieces, results
from voltick.stages.contract import Plan, Stage
from voltick.stages.execution.task import Task
from voltick.stages.relate import members
from voltick.stages.relate.history_task import (
    BasketEstimated,
    BasketJob,
    basket_failed,
    estimate_basket,
)


class EstimateBaskets(Stage[BasketJob, BasketEstimated]):
    task = Task("baskets", estimate_basket, basket_failed, holds_interpreter_lock=True)
    activity = "Estimating baskets"

    def plan(self) -> Plan[BasketJob] | None:
        context, stale = self.context, []
        if not (records := baskets.all_baskets(context.manifest)):
            return None
        held = members.held_assets(context)
        shared = context.settings
        for own in members.requested_baskets(context, held):
            record, absent = records[own.basket], members.without_covariances(own, held)
            estimated = [held[member].estimated_with for member in own.sources if member in held]
            inputs = fingerprint(
                VERSION,
                record.related_with,
                estimated,
                shared.persistence,
                shared.forecasts,
                shared.estimation,
                own.symbols,
                absent,
            )
            if not record.error and (inputs != record.estimated_with or context.request.force):
                stale.append((own, absent, inputs))
        return Plan(self._jobs(stale), len(stale)) if stale else None

    def commit(self, job: BasketJob, done: BasketEstimated) -> None:
        manifest = self.context.manifest
        self.advance(1)
        if done.part is None:
            return members.fail_basket(self.context, job.label, done.failures[0])
        for batch in done.batches:
            pieces.add_batch(manifest, *batch)
        results.save_parts(
            manifest, results.Owner("basket", job.label), {"history": done.part}, job.run_id
        )
        baskets.save_days(manifest, job.label, "forecasts", done.origins)
        baskets.update_basket(
            manifest, job.label, estimated_with=job.inputs, summary=done.part.summary
        )

    def _jobs(
        self, stale: Sequence[tuple[members.Members, str | None, str]]
    ) -> Iterator[BasketJob]:
        context, manifest = self.context, self.context.manifest
        for chosen, absent, inputs in stale:
            name, settings = chosen.basket, chosen.settings
            owners = {
                "basket_days": (name,),
                "covariances": (name,),
                "days": settings.symbols,
                "jumps": settings.symbols,
            }
            try:
                headline = members.describe_basket(context, chosen).headline
                tables = {
                    table: pieces.select_owned(manifest, table, *own)
                    for table, own in owners.items()
                }
            except (UsageError, pieces.DamagedFile) as error:
                members.fail_basket(context, name, str(error))
                continue
            whole, forecasts = manifest.reserve_batches(2)
            yield BasketJob(
                layout=manifest.layout,
                label=name,
                symbols=settings.symbols,
                all_symbols=chosen.symbols,
                absent=absent,
                headline=headline,
                settings=context.settings.for_symbol(""),
                tables=tables,
                forecast_from=baskets.inputs_by_day(manifest, name, "forecasts"),
                is_forced=context.request.force,
                inputs=inputs,
                batches=(whole, forecasts),
                run_id=context.run.run_id,
            )
