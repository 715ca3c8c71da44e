"""What the lake holds of a basket's members."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

import polars as pl

from voltick.covariance.tables import Basket
from voltick.lake import assets, baskets, claims, measured_days, parquet, pieces
from voltick.settings.baskets import BasketSettings
from voltick.stages.context import Context

Held = Mapping[str, assets.AssetRecord]


def requested_baskets(context: Context) -> Iterator[tuple[str, BasketSettings]]:
    for name, settings in context.settings.baskets.items():
        if any(map(context.request.includes, settings.symbols)):
            yield name, settings


def fail_basket(context: Context, name: str, message: str) -> None:
    """Its work stays stale, so the next run tries again."""
    if (failure := f"Basket {name}: {message}") not in context.run.failures:
        context.run.failures.append(failure)
    baskets.update_basket(
        context.manifest, name, error=message, related_with=None, estimated_with=None
    )


def sources_of(context: Context, settings: BasketSettings, held: Held) -> dict[str, list[str]]:
    """For each member, itself if it has ticks or bars, or the contracts of a continuous symbol."""
    sources, continuous = {}, context.continuous_symbols
    for member in settings.symbols:
        names = context.contracts_of(member, held) if member in continuous else [member]
        sources[member] = [name for name in names if name in held and held[name].measured_with]
    return sources


def absences(context: Context, settings: BasketSettings, held: Held) -> dict[str, str]:
    """Each member that has no ticks or bars, with a sentence on why."""
    reasons = {}
    for member, measured in sources_of(context, settings, held).items():
        if measured:
            continue
        if member in held or member in context.continuous_symbols:
            reasons[member] = f"{member} has no ticks or bars, which a member needs."
        elif nearest := get_close_matches(member.upper(), held.keys() - settings.symbols, n=1):
            reasons[member] = f"The lake has no asset {member}. Did you mean {nearest[0]}?"
        else:
            reasons[member] = f"The lake has no asset {member}."
    return reasons


def describe_basket(
    context: Context, name: str, settings: BasketSettings, sources: Mapping[str, list[str]]
) -> Basket:
    manifest, symbols = context.manifest, [symbol for own in sources.values() for symbol in own]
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
    return Basket(name, settings, headline, markets, context.settings.measures)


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
