"""A session's trades and quotes around the true price, with the dirt that real feeds carry.

Good rows fall on whole microseconds. Dirt is added beside them and never replaces one, so the
same seed without dirt gives the rows that cleaning should leave.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.simulate.model import Stream, TrueHistory, generator

Columns = dict[str, np.ndarray]

SALE_CONDITIONS = ("", "@", "F", "I", "F I", "Z", "4 B", "T")
QUOTE_CONDITIONS = ("R", "N")
_ODD_LOT, _IRREGULAR, _OUTSIDE_HOURS = 3, 5, 7
_NOT_FIRM = 1
_HOUR = 3600 * 10**9
_FACTOR_STEPS = 23_400
# On a thinner day no rule could tell an outlier from a move.
_FEWEST_ROWS_FOR_DIRT = 40

_TRADE_DIRT = ("outside_hours", "zero_price", "corrected", "irregular", "repeat", "outlier")
_QUOTE_DIRT = (
    "outside_hours",
    "zero_price",
    "not_firm",
    "cancelled",
    "repeat",
    "crossed",
    "wide",
    "outlier",
)


@dataclass(frozen=True)
class AssetDay:
    history: TrueHistory
    asset: int
    day: int
    open: int
    """Nanoseconds after midnight on the market's clock."""
    close: int
    share: float
    """The session's length over a full one's."""


def draw_ticks(asset_days: Sequence[AssetDay]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Trades and quotes in the order given, then by time; prices are cents, labels are indexes."""
    drawn = [_draw_day(asset_day) for asset_day in asset_days]
    sessions: Columns = {
        "asset": np.array([each.asset for each in asset_days], np.uint32),
        "day": np.array([each.day for each in asset_days], np.uint32),
        "open": np.array([each.open for each in asset_days]),
        "close": np.array([each.close for each in asset_days]),
        "volatility": np.exp([each.history.log_variance[each.day] / 2 for each in asset_days]),
    }
    frames = []
    for kind, kinds_of_dirt in enumerate((_TRADE_DIRT, _QUOTE_DIRT)):
        parts, chances = zip(*(day[kind] for day in drawn), strict=True)
        counts = np.array([len(part["time"]) for part in parts])
        rows = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
        rows["session"] = np.repeat(np.arange(len(parts), dtype=np.int32), counts)

        pick, which, strength, side = np.concatenate(chances, axis=1)
        session = np.repeat(np.arange(len(parts)), [each.shape[1] for each in chances])
        hosts = (np.cumsum(counts) - counts)[session] + (pick * counts[session]).astype(np.int64)
        dirt = {name: column[hosts] for name, column in rows.items()}
        is_kind = {
            name: (which * len(kinds_of_dirt)).astype(int) == index
            for index, name in enumerate(kinds_of_dirt)
        }
        facts = {name: column[session] for name, column in sessions.items()}
        _misplace(dirt, is_kind, facts, strength, side)
        # Far beyond ten deviations of the neighbours, and beyond any spread.
        error = np.exp(np.sign(side - 0.5) * (0.1 + 10 * facts["volatility"]) * (1 + strength / 3))
        (_spoil_quotes if kind else _spoil_trades)(dirt, is_kind, error, strength)
        frames.append(_merged(rows, dirt, sessions))
    return frames[0], frames[1]


def _draw_day(asset_day: AssetDay) -> tuple[tuple[Columns, np.ndarray], ...]:
    """For trades and for quotes: the good rows, and four uniform numbers for each bad one."""
    asset = asset_day.history.asset
    chance = generator(asset_day.history.entropy, Stream.TICKS, asset_day.day)
    count = max(int(chance.poisson(asset.updates_per_day * asset_day.share)), 1)
    time, cents = true_prices(asset_day, count, chance)

    spread = np.maximum(np.rint(asset.spread * cents), 1)
    bid = np.maximum(np.rint(cents - spread / 2), 1).astype(np.int64)
    ask = bid + spread.astype(np.int64)
    place, traded = chance.random((2, count), np.float32)
    elsewhere = (place - asset.main_venue_share) / max(1 - asset.main_venue_share, 1e-9)
    venue = np.ceil(np.clip(elsewhere, 0, 1) * (asset.venues - 1)).astype(np.uint8)
    # The main venue quotes first, or T4 would have to keep an early bad trade.
    venue[0] = 0
    lots = chance.integers(1, 20, (2, count), np.uint8)

    at = np.flatnonzero(traded * max(asset.quotes_per_trade, 1) < 1)
    side, kind, amount = chance.random((3, len(at)))
    condition = (kind**2 * _IRREGULAR).astype(np.uint8)
    shares = np.where(condition >= _ODD_LOT, 1 + 98 * amount, 100 * np.ceil(0.01 + 9 * amount**4))
    trades = {
        "time": time[at],
        "venue": venue[at],
        "price": np.where(side < 0.5, bid[at], ask[at]),
        "size": shares.astype(np.uint16),
        "condition": condition,
        "correction": np.zeros(len(at), np.uint8),
    }
    shown = count if asset.quotes_per_trade else 0
    quotes = {
        "time": time[:shown],
        "venue": venue[:shown],
        "bid": bid[:shown],
        "ask": ask[:shown],
        "bid_size": lots[0, :shown],
        "ask_size": lots[1, :shown],
        "condition": np.zeros(shown, np.uint8),
        "is_cancelled": np.zeros(shown, bool),
    }
    if asset.fresh_quotes:
        quotes = _on_every_venue(quotes, asset_day)

    def dirt(rows: int) -> np.ndarray:
        is_dense = rows * asset.main_venue_share >= _FEWEST_ROWS_FOR_DIRT
        return chance.random((4, chance.poisson(asset.dirt_share * rows * is_dense)))

    return (trades, dirt(len(at))), (quotes, dirt(len(quotes["time"])))


def _on_every_venue(quotes: Columns, asset_day: AssetDay) -> Columns:
    """A microsecond earlier. One venue has the best quote, and each other may be a cent worse."""
    history, count = asset_day.history, len(quotes["time"])
    venues = np.tile(np.arange(history.asset.venues, dtype=np.uint8), count)
    every = {name: column.repeat(history.asset.venues) for name, column in quotes.items()}
    worse = generator(history.entropy, Stream.VENUE_QUOTES, asset_day.day).integers(
        0, 2, (2, len(venues))
    )
    worse *= venues != every["venue"]
    sides = {"bid": np.maximum(every["bid"] - worse[0], 1), "ask": every["ask"] + worse[1]}
    return every | sides | {"venue": venues, "time": every["time"] - 1000}


def true_prices(
    asset_day: AssetDay, count: int, chance: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Stamps at uniform times, and the price in cents on a Brownian bridge to the day's close."""
    history, day = asset_day.history, asset_day.day
    elapsed = np.cumsum(chance.standard_exponential(count + 1))
    elapsed /= elapsed[-1]
    if history.is_factor:
        path = _factor_path(history, day, elapsed)
    else:
        path = _bridge(history, day, elapsed, chance)
    if history.factor is not None and history.beta is not None:
        path += history.beta[day] * _factor_path(history.factor, day, elapsed)
    for jump in range(*history.jump_days.searchsorted([day, day + 1])):
        path[elapsed.searchsorted(history.jump_times[jump]) :] += history.jump_sizes[jump]

    free_microseconds = (asset_day.close - asset_day.open) // 1000 - count
    microseconds = (elapsed[:-1] * free_microseconds).astype(np.int64) + np.arange(count)
    cents = 100 * np.exp(np.minimum(history.log_open[day] + path[:-1], 25))
    return asset_day.open + 1000 * microseconds, cents


def _bridge(
    history: TrueHistory, day: int, elapsed: np.ndarray, chance: np.random.Generator
) -> np.ndarray:
    # The share of the day's variance so far: the integral of a parabola with mean 1.
    centred = elapsed - 0.5
    accrued = elapsed + history.asset.seasonality * centred * (4 * centred * centred - 1)
    steps = accrued.copy()
    steps[1:] -= accrued[:-1]
    path = np.cumsum(np.sqrt(np.abs(steps)) * chance.standard_normal(len(elapsed)))
    path += accrued * (history.shock[day] - path[-1])
    return path * np.sqrt(history.integrated_variance[day])


def _factor_path(market: TrueHistory, day: int, elapsed: np.ndarray) -> np.ndarray:
    """Drawn second by second, so that every asset sees the same path at its own times."""
    grid = np.arange(1, _FACTOR_STEPS + 1) / _FACTOR_STEPS
    path = _bridge(market, day, grid, generator(market.entropy, Stream.FACTOR, day))
    return np.append(0, path)[(elapsed * _FACTOR_STEPS).astype(np.int64)]


def _misplace(
    dirt: Columns, is_kind: Columns, facts: Columns, strength: np.ndarray, side: np.ndarray
) -> None:
    """Give bad rows stamps of their own on the main venue; a repeat keeps its host's."""
    is_new = ~is_kind["repeat"]
    dirt["venue"][is_new] = 0
    distance = (strength * _HOUR / 1000).astype(np.int64) * 1000
    outside = np.where(side < 0.5, facts["open"] - 1000 - distance, facts["close"] + distance)
    dirt["time"] = np.where(is_kind["outside_hours"], outside, dirt["time"])
    dirt["time"] += is_new * (1 + (side * 999).astype(np.int64))


def _spoil_trades(dirt: Columns, is_kind: Columns, error: np.ndarray, strength: np.ndarray) -> None:
    is_late = is_kind["corrected"] | is_kind["irregular"]
    factor = np.select(
        [is_kind["outlier"], is_late, is_kind["zero_price"]], [error, error**0.03, 0], 1
    )
    dirt["price"] = np.rint(dirt["price"] * factor).astype(np.int64)
    dirt["correction"][is_kind["corrected"]] = np.where(strength < 0.5, 8, 12)[is_kind["corrected"]]
    dirt["condition"][is_kind["irregular"]] = (_IRREGULAR + (strength < 0.5))[is_kind["irregular"]]
    dirt["condition"][is_kind["outside_hours"]] = _OUTSIDE_HOURS


def _spoil_quotes(dirt: Columns, is_kind: Columns, error: np.ndarray, strength: np.ndarray) -> None:
    bid, ask = dirt["bid"], dirt["ask"]
    shift = np.where(is_kind["outlier"], np.rint(bid * (error - 1)), 0).astype(np.int64)
    widening = is_kind["wide"] * (ask - bid) * (100 + 100 * strength).astype(np.int64)
    lowered = np.maximum(np.where(is_kind["crossed"], ask, bid + shift - widening), 1)
    dirt["bid"] = np.where(is_kind["zero_price"], 0, lowered)
    dirt["ask"] = np.where(is_kind["crossed"], bid, ask + shift + widening)
    dirt["condition"][is_kind["not_firm"]] = _NOT_FIRM
    dirt["is_cancelled"] = is_kind["cancelled"]


def _merged(rows: Columns, dirt: Columns, sessions: Columns) -> pl.DataFrame:
    joined = {name: np.concatenate([rows.pop(name), dirt[name]]) for name in dirt}
    session = joined.pop("session")
    order = np.argsort(session * np.int64(24 * _HOUR) + joined["time"], kind="stable")
    labels = {name: sessions[name][session[order]] for name in ("asset", "day")}
    return pl.DataFrame(labels | {name: joined.pop(name)[order] for name in list(joined)})
