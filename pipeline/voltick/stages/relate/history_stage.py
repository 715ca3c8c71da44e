"""The stage that estimates and forecasts each basket whose days or members have changed."""

from collections.abc import Iterator, Mapping

from voltick.analysis.basket import VERSION
from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, baskets, pieces, results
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
        context, stale = self.context, {}
        if not (records := baskets.all_baskets(context.manifest)):
            return None
        held = {asset.symbol: asset for asset in assets.all_assets(context.manifest)}
        shared = context.settings
        for name, settings in members.requested_baskets(context):
            record = records[name]
            estimated = [
                held[member].estimated_with for member in settings.symbols if member in held
            ]
            inputs = fingerprint(
                VERSION,
                record.related_with,
                estimated,
                shared.persistence,
                shared.forecasts,
                shared.estimation,
                *members.absences(context, settings, held).values(),
            )
            if not record.error and (inputs != record.estimated_with or context.request.force):
                stale[name] = inputs
        return Plan(self._jobs(stale, held), len(stale)) if stale else None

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

    def _jobs(self, stale: Mapping[str, str], held: members.Held) -> Iterator[BasketJob]:
        context, manifest = self.context, self.context.manifest
        for name, inputs in stale.items():
            settings = context.settings.baskets[name]
            owners = {
                "basket_days": (name,),
                "covariances": (name,),
                "days": settings.symbols,
                "jumps": settings.symbols,
            }
            try:
                sources = members.sources_of(context, settings, held)
                headline = members.describe_basket(context, name, settings, sources).headline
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
                absences=members.absences(context, settings, held),
                headline=headline,
                settings=context.settings.for_symbol(""),
                tables=tables,
                forecast_from=baskets.inputs_by_day(manifest, name, "forecasts"),
                is_forced=context.request.force,
                inputs=inputs,
                batches=(whole, forecasts),
                run_id=context.run.run_id,
            )
