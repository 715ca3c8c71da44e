"""What the lake holds of a basket's members."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from voltick.covariance.tables import Basket
from voltick.lake import assets, baskets, claims, measured_days, parquet, pieces
from voltick.results import sentences, some_of
from voltick.settings.baskets import EVERY_ASSET, MOST_WITH_COVARIANCES, BasketSettings
from voltick.stages.context import Context

Held = Mapping[str, assets.AssetRecord]
_MOST_NAMED = 5


@dataclass(frozen=True)
class Members:
    basket: str
    symbols: tuple[str, ...]
    """All, with "*" written out."""
    unknown: Sequence[str]
    """Those that name no asset."""
    n_intraday: int
    """How many have ticks or bars."""
    sources: Mapping[str, list[str]]
    """For each that gets covariances, itself or the contracts of a continuous symbol."""
    settings: BasketSettings
    """With those as its ``symbols``."""


def held_assets(context: Context) -> Held:
    return {asset.symbol: asset for asset in assets.all_assets(context.manifest)}


def requested_baskets(context: Context, held: Held) -> Iterator[Members]:
    known = {name for name, asset in held.items() if asset.summary or asset.error}
    contracts = {name: context.contracts_of(name, held) for name in context.continuous_symbols}
    whole = context.whole_assets()
    for name, settings in context.settings.baskets.items():
        symbols = settings.members_among(whole)
        if context.request.symbols and not any(map(context.request.includes, symbols)):
            continue
        sources = {
            member: [
                source
                for source in contracts.get(member, [member])
                if source in held and held[source].measured_with
            ]
            for member in symbols
        }
        intraday = [member for member in symbols if sources[member]]
        related = _with_covariances(settings, intraday)
        yield Members(
            name,
            symbols,
            [member for member in symbols if member not in known and not sources[member]],
            len(intraday),
            {member: sources[member] for member in related},
            settings.model_copy(update={"symbols": related}),
        )


def _with_covariances(settings: BasketSettings, intraday: Sequence[str]) -> tuple[str, ...]:
    """A market that is named keeps its place without prices, or betas would be on another."""
    if not 2 <= len(intraday) <= MOST_WITH_COVARIANCES:
        return ()
    market = intraday[0] if settings.symbols[0] == EVERY_ASSET else settings.symbols[0]
    return tuple(dict.fromkeys([market, *intraday]))


def fail_basket(context: Context, name: str, message: str) -> None:
    """Its work stays stale, so the next run tries again."""
    if (failure := f"Basket {name}: {message}") not in context.run.failures:
        context.run.failures.append(failure)
    baskets.update_basket(
        context.manifest, name, error=message, related_with=None, estimated_with=None
    )


def unknown_members(members: Members, held: Held) -> dict[str, str]:
    """A sentence on each name that is no asset. The first few get the nearest that is one."""
    others = [name for name in held.keys() - members.symbols if held[name].summary]
    reasons = {name: f"The lake has no asset {name}." for name in members.unknown}
    for name in members.unknown[:_MOST_NAMED]:
        if nearest := get_close_matches(name.upper(), others, n=1):
            reasons[name] += f" Did you mean {nearest[0]}?"
    return reasons


def without_covariances(members: Members, held: Held) -> str | None:
    """Which members get no covariances, and why."""
    unknown = unknown_members(members, held)
    named = list(unknown.values())[:_MOST_NAMED]
    if members.n_intraday > MOST_WITH_COVARIANCES:
        return sentences(
            *named,
            f"Covariances are computed for at most {MOST_WITH_COVARIANCES} members with ticks or "
            f"bars, and this basket has {members.n_intraday:,}. A smaller one would get them.",
        )
    daily = [one for one in members.symbols if one not in unknown and not members.sources.get(one)]
    if not members.sources:
        return sentences(*named, "Covariances need two members with ticks or bars.")
    lacking = f"Covariances leave out {some_of(daily, _MOST_NAMED)}, for lack of ticks or bars."
    return sentences(*named, lacking if daily else None)


def describe_basket(context: Context, members: Members) -> Basket:
    manifest, settings, sources = context.manifest, members.settings, members.sources
    symbols = [symbol for own in sources.values() for symbol in own]
    spacings = [
        claims.bar_seconds(manifest, symbol, str(context.price_source(symbol)))
        for symbol in symbols
    ]
    # A table of prices at regular instants is stored as trades, and only its days tell.
    firsts = measured_days.first_pieces(manifest, symbols)
    facts = parquet.read_pieces(
        manifest.layout, "day_facts", pieces.files_holding(manifest, "day_facts", firsts), firsts
    )
    spacings += facts.filter(price_source="trades")["grid_seconds"].drop_nulls().to_list()
    markets = tuple(context.market(own[0]) if own else None for own in sources.values())
    headline = settings.chosen_headline(max(spacings, default=0))
    return Basket(members.basket, settings, headline, markets, context.settings.measures)


def sessions_by_day(
    context: Context, sources: Mapping[str, list[str]]
) -> dict[int, dict[int, str]]:
    """For each date, the piece of each member's measured session, with that member."""
    manifest, found = context.manifest, defaultdict[int, dict[int, str]](dict)
    for member, symbols in sources.items():
        in_use = None
        if symbols and symbols != [member]:
            days = parquet.read_owned(
                manifest.layout, pieces.select_owned(manifest, "days", member), member
            )
            in_use = set(days.select(pl.col("date").to_physical(), "contract").rows())
        for symbol in symbols:
            for day, piece in measured_days.pieces_by_day(manifest, symbol).items():
                if in_use is None or (day, symbol) in in_use:
                    found[day][piece] = member
    return found
