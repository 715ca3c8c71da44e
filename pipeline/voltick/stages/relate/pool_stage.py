"""The stage that pools each basket whose members' samples have changed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from voltick.analysis.carried_flags import CARRIED
from voltick.analysis.headline import SQUARED_RETURNS
from voltick.analysis.pooling import VERSION
from voltick.fingerprint import fingerprint
from voltick.lake import pieces, results
from voltick.lake.assets import AssetRecord
from voltick.measures.catalogue import CATALOGUE
from voltick.results import some_of
from voltick.settings.baskets import MOST_MEMBERS, too_many
from voltick.stages.contract import Plan, Stage
from voltick.stages.estimate.stage import current_inputs
from voltick.stages.execution.task import Task
from voltick.stages.relate import members
from voltick.stages.relate.pool_task import (
    BasketPooled,
    Group,
    Headline,
    PoolJob,
    pool_basket,
    pooling_failed,
)

_PART = "pooling"
_MEMBERS_READ_AT_ONCE = 100


@dataclass(frozen=True)
class _Stale:
    basket: str
    headlines: Mapping[str, Headline | str]
    inputs: str


class PoolBaskets(Stage[PoolJob, BasketPooled]):
    task = Task("pool", pool_basket, pooling_failed, holds_interpreter_lock=True)
    activity = "Pooling baskets"

    def plan(self) -> Plan[PoolJob] | None:
        context = self.context
        if not context.settings.baskets:
            return None
        held = members.held_assets(context)
        with context.manifest.transaction():
            found = [self._stale(own, held) for own in members.requested_baskets(context, held)]
        stale = list(filter(None, found))
        return Plan(self._jobs(stale, held), len(stale)) if stale else None

    def commit(self, job: PoolJob, done: BasketPooled) -> None:
        manifest = self.context.manifest
        self.advance(1)
        if done.piece is None:
            return members.fail_basket(self.context, job.label, done.failures[0])
        pieces.add_batch(manifest, job.batch, 1, done.files)
        part = results.ResultPart(done.piece, str(VERSION), job.inputs, "{}")
        results.save_parts(manifest, results.Owner("basket", job.label), {_PART: part}, job.run_id)
        self.context.run.baskets_pooled.append(job.label)

    @cached_property
    def _behind(self) -> set[str]:
        """The assets whose days were put together from other data or settings than today's."""
        manifest, behind = self.context.manifest, set()
        for symbol, (inputs, _) in current_inputs(self.context).items():
            days = results.parts_of(manifest, results.Owner("symbol", symbol)).get("days")
            if days is None or days.inputs != inputs:
                behind.add(symbol)
        return behind

    def _stale(self, own: members.Members, held: members.Held) -> _Stale | None:
        context, manifest = self.context, self.context.manifest
        if len(own.symbols) > MOST_MEMBERS:
            members.fail_basket(context, own.basket, f"{too_many(len(own.symbols)).capitalize()}.")
            return None
        # Only a run on some assets can leave a member's sample behind its data or settings.
        if context.request.symbols and (
            behind := [name for name in own.symbols if name in self._behind]
        ):
            context.run.warnings.append(
                f"The basket {own.basket} is not pooled anew until all its members are up to "
                f"date. `voltick run` does that for {some_of(behind, 5)}."
            )
            return None
        unknown = members.unknown_members(own, held)
        headlines = {name: unknown.get(name) or _headline(held[name]) for name in own.symbols}
        # What an asset's persistence was last computed from is a digest of its sample.
        samples = [
            results.parts_of(manifest, results.Owner("symbol", name))["persistence"].inputs
            for name, headline in headlines.items()
            if isinstance(headline, Headline)
        ]
        shared = context.settings
        method = (VERSION, shared.estimation.estimator, shared.persistence)
        inputs = fingerprint(*method, list(map(str, headlines.items())), samples)
        stored = results.parts_of(manifest, results.Owner("basket", own.basket)).get(_PART)
        if stored and stored.inputs == inputs and not context.request.force:
            return None
        return _Stale(own.basket, headlines, inputs)

    def _jobs(self, stale: Sequence[_Stale], held: members.Held) -> Iterator[PoolJob]:
        context, manifest = self.context, self.context.manifest
        for each in stale:
            read = {name: own for name, own in each.headlines.items() if isinstance(own, Headline)}
            names, step = sorted(read), _MEMBERS_READ_AT_ONCE
            parts = (names[start : start + step] for start in range(0, len(names), step))
            try:
                groups = [self._group({name: read[name] for name in part}, held) for part in parts]
            except pieces.DamagedFile as error:
                members.fail_basket(context, each.basket, str(error))
                continue
            yield PoolJob(
                layout=manifest.layout,
                label=each.basket,
                headlines=each.headlines,
                groups=groups,
                settings=context.settings.for_symbol(""),
                inputs=each.inputs,
                batch=next(manifest.reserve_batches(1)),
                run_id=context.run.run_id,
            )

    def _group(self, headlines: Mapping[str, Headline], held: members.Held) -> Group:
        symbols = list(headlines)
        owners = {
            "days": symbols,
            "measures": [name for name in symbols if held[name].measured_with],
            "asset_measures": symbols,
            "log_squared_returns": [
                name for name in symbols if headlines[name].measure == SQUARED_RETURNS
            ],
        }
        manifest = self.context.manifest
        tables = {name: pieces.select_owned(manifest, name, *own) for name, own in owners.items()}
        return Group(symbols, tables)


def _headline(asset: AssetRecord) -> Headline | str:
    """Or why the asset has no series to pool."""
    if asset.error:
        return "Its last refresh failed, so its sample may be out of date."
    summary = json.loads(asset.summary or "{}")
    if not summary.get("n_days"):
        return "It has no day in the sample."
    if (measure := summary["measure"]) is None:
        return "It has no headline measure."
    own = {info["name"]: info["transform"] for info in json.loads(asset.own_measures or "[]")}
    transform = own.get(measure) or CATALOGUE[measure].transform
    carried = tuple(flag for flag in summary["flags"] if flag in CARRIED)
    return Headline(measure, transform == "log", carried)
