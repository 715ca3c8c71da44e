"""Working out which sessions must be measured again, and which claims feed each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from voltick.cleaning.days import CLEANING_VERSION
from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, measured_days
from voltick.lake.claims import Claim, Span, claims_between, spans_of
from voltick.lake.deliveries import get_delivery
from voltick.lake.manifest import Manifest, day_of
from voltick.liquidity.days import LIQUIDITY_VERSION
from voltick.measures.days import MEASURES_VERSION
from voltick.sessions import Market
from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.market import LONGEST_GRID, REACH_DAYS
from voltick.stages.context import Context
from voltick.stages.measure.jobs import Method, Session

# A stamp's clock can be a day from the market's.
_REACH_DAYS = REACH_DAYS + 1


@dataclass(frozen=True)
class StaleAsset:
    method: Method
    is_still_clean: bool = False
    """Whether only the measures have changed, but for the days that follow."""
    unclean_days: frozenset[int] = frozenset()


def mark_stale_days(context: Context) -> dict[str, StaleAsset]:
    """Brings ``stale_days`` up to date, and returns the assets that have some."""
    manifest, stale = context.manifest, {}
    with manifest.transaction():
        for asset in assets.all_assets(manifest):
            symbol = asset.symbol
            if not context.request.includes(symbol):
                continue
            if asset.error:
                assets.set_error(manifest, symbol, None)
            try:
                marked = _mark(context, symbol, asset.measured_with)
            except UsageError as error:
                context.fail(symbol, str(error))
                continue
            if marked and measured_days.count_stale_days(manifest, symbol):
                stale[symbol] = marked
    return stale


def stale_sessions(manifest: Manifest, symbol: str, method: Method) -> list[Session]:
    """The symbol's stale sessions. One that no claim feeds any longer has none."""
    days = measured_days.stale_days(manifest, symbol)
    claims = [
        claim
        for first, last in _stretches(days)
        for claim in claims_between(manifest, symbol, first - _REACH_DAYS, last + _REACH_DAYS)
        if claim.is_visible or claim.conflict
    ]
    spans = [claim.span for claim in claims]
    feeding = defaultdict(list)
    for claim, (first, last) in zip(claims, _session_ranges(method, spans), strict=True):
        for day in range(first, last + 1):
            feeding[day].append(claim)
    return [_session(manifest, method.market, symbol, day, feeding[day]) for day in days]


def _mark(context: Context, symbol: str, measured_with: str | None) -> StaleAsset | None:
    manifest, request = context.manifest, context.request
    price_source = context.price_source(symbol) if context.naming.wants(symbol) else None
    if price_source is None:
        if measured_with is not None:
            measured_days.forget_sessions(manifest, symbol)
        measured_days.clear_stale_spans(manifest, symbol)
        return None

    own = context.settings.for_symbol(symbol)
    method = Method(context.market(symbol), own.cleaning, own.measures, price_source, own.liquidity)
    # Liquidity needs the raw ticks, so it counts as cleaning.
    cleaned_with = fingerprint(
        (CLEANING_VERSION, LIQUIDITY_VERSION),
        (own.market, own.cleaning, price_source, context.implied_calendar(symbol), own.liquidity),
    )
    now = f"{cleaned_with} {fingerprint(MEASURES_VERSION, own.measures)}"
    days = _days_of(method, measured_days.stale_spans(manifest, symbol))
    stale = StaleAsset(method)
    if now != measured_with and not request.force and cleaned_with in (measured_with or ""):
        unclean = frozenset({*days, *measured_days.stale_days(manifest, symbol)})
        stale = StaleAsset(method, True, unclean)
    if now != measured_with or request.force:
        every = _days_of(method, spans_of(manifest, symbol))
        every.update(measured_days.days_of(manifest, symbol))
        days |= {day for day in every if now != measured_with or request.forces(day_of(day))}
        assets.set_measured_with(manifest, symbol, now)
    measured_days.add_stale_days(manifest, symbol, days)
    measured_days.clear_stale_spans(manifest, symbol)
    return stale


def _utc(market: Market, spans: Sequence[Span]) -> np.ndarray:
    stamps = np.array([span[1:] for span in spans], dtype=np.int64).reshape(-1, 2)
    for zone in {span[0] for span in spans}:
        on_clock = np.array([span[0] == zone for span in spans])
        converted = wall_to_utc(stamps[on_clock].ravel(), market.clock_of(zone))
        stamps[on_clock] = converted.reshape(-1, 2)
    return stamps


def _session_ranges(method: Method, spans: Sequence[Span]) -> list[list[int]]:
    """The first and last date that each span's ticks can belong to."""
    if not spans:
        return []
    market, utc = method.market, _utc(method.market, spans)
    if market.is_end_stamped or not method.price_source.endswith("bars"):
        utc[:, 0] -= 1  # A price at the instant when one session opens may end the one before.
    if market.is_grid_start_stamped:
        utc[:, 1] += LONGEST_GRID
    return np.sort(market.locate(utc.ravel()).reshape(-1, 2)).tolist()


def _days_of(method: Method, spans: Sequence[Span]) -> set[int]:
    return {day for first, last in _session_ranges(method, spans) for day in range(first, last + 1)}


def _stretches(days: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Sorted days as ranges that lie too far apart for any claim to be near two of them."""
    first = previous = days[0]
    for day in days[1:]:
        if day - previous > 2 * _REACH_DAYS:
            yield first, previous
            first = day
        previous = day
    yield first, previous


def _session(
    manifest: Manifest, market: Market, symbol: str, day: int, claims: Sequence[Claim]
) -> Session:
    conflicts = {claim.conflict for claim in claims if claim.conflict}
    # Rows on two clocks, or under two tickers, were not compared on arrival.
    for one, other in combinations(claims, 2):
        if (one.source, one.variant) != (other.source, other.variant):
            continue
        if one.ticker == other.ticker and one.clock == other.clock:
            continue
        starts, ends = _utc(market, [one.span, other.span]).T
        if starts.max() <= ends.min():
            files = (get_delivery(manifest, file_id) for file_id in {one.file_id, other.file_id})
            names = sorted(file.path for file in files)
            remedy = "Withdraw one with `voltick remove FILE`."
            if len(names) > len(set(names)):
                names = [names[0], "an earlier version of it"]
                remedy = (
                    "Run the file with its earlier flags. Or, to let the new ones win that day, "
                    "use `voltick remove FILE` and load it again."
                )
            conflicts.add(
                f"{' and '.join(names)} both hold the {one.table} of {symbol} on {day_of(day)}, on "
                f"different clocks or under different tickers, so that day is left out. {remedy}"
            )
    return Session(symbol, day, tuple(claims), min(conflicts, default=None))
