"""Raw rows put in order and assigned to sessions, which is all that step P1 needs."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.numerics.text_codes import encode
from voltick.sessions.clocks import DAY, SECOND, wall_to_utc
from voltick.sessions.market import Market

# A symbol-day's key is its symbol's rank times this, plus its day counted from 1970-01-01.
_KEY_SPAN = 1 << 20


@dataclass(frozen=True)
class Placed:
    """A raw table's rows in order of symbol and time; ``days`` divides them."""

    frame: pl.DataFrame
    order: Ints | None
    """Which row of the frame each one is, or None if the frame was in order."""
    days: Segments
    utc: Ints
    in_session: Bools

    def arrange(self, values: np.ndarray) -> np.ndarray:
        return values if self.order is None else values.take(self.order)

    def numbers(self, name: str) -> Floats:
        """A column in this order, with NaN for null."""
        return self.arrange(self.frame[name].cast(pl.Float64).to_numpy())

    def is_set(self, name: str) -> Bools:
        """Where a flag or indicator is neither null nor zero."""
        flags = self.frame[name].cast(pl.Boolean)
        if not flags.any():
            return np.zeros(len(self.utc), bool)
        return self.arrange(flags.fill_null(False).to_numpy())


@dataclass(frozen=True)
class SymbolDays:
    """Every symbol-day that has a row of any kind, in order of symbol and date."""

    symbols: pl.Series
    days: Ints
    trades: Placed
    quotes: Placed
    bars: Placed

    def __len__(self) -> int:
        return len(self.days)

    def frame(self, counts: Ints, columns: dict[str, pl.Series]) -> pl.DataFrame:
        """``symbol``, ``date`` and these columns, which hold so many rows of each day."""
        days = pl.DataFrame({"symbol": self.symbols, "date": pl.Series(self.days).cast(pl.Date)})
        rows = pl.DataFrame(columns)
        if len(self) == 1:
            # A constant takes no memory, which counts for a day that fills a batch alone.
            rows = rows.with_columns(symbol=pl.lit(days["symbol"][0]), date=days["date"][0])
            return rows.select(*days.columns, *columns)
        return days[np.repeat(np.arange(len(self), dtype=np.uint32), counts)].hstack(rows)


def place(
    trades: pl.DataFrame,
    quotes: pl.DataFrame,
    bars: pl.DataFrame,
    market: Market,
    only: pl.DataFrame | None,
) -> SymbolDays:
    frames = (trades, quotes, bars)
    encoded = [encode(frame["symbol"]) for frame in frames]
    names = sorted({name for _, labels in encoded for name in labels})
    ranks = {name: rank for rank, name in enumerate(names)}
    wanted = None
    if only is not None:
        pairs = zip(only["symbol"], only["date"].cast(pl.Date).to_physical(), strict=True)
        listed = [ranks[name] * _KEY_SPAN + day for name, day in pairs if name in ranks]
        wanted = np.array(listed, np.int64)

    parts = []
    for frame, (codes, labels) in zip(frames, encoded, strict=True):
        rank_of = np.array([ranks[name] for name in labels], np.min_scalar_type(len(names)))
        parts.append(_place_rows(frame, rank_of.take(codes), market, wanted))
    keys = np.unique(np.concatenate([run_keys for _, run_keys in parts]))
    placed = [
        replace(
            rows,
            days=Segments.starting_at(rows.days.bounds[runs.searchsorted(keys)], len(rows.utc)),
        )
        for rows, runs in parts
    ]
    symbols = (keys + _KEY_SPAN // 2) // _KEY_SPAN
    return SymbolDays(
        pl.Series(names, dtype=pl.String).gather(symbols), keys - symbols * _KEY_SPAN, *placed
    )


def _place_rows(
    frame: pl.DataFrame, symbols: np.ndarray, market: Market, wanted: Ints | None
) -> tuple[Placed, Ints]:
    """Rows divided into runs that are wholly in or out of a session, and each run's key."""
    if frame.is_empty():
        nothing = np.empty(0, np.int64)
        return Placed(frame, None, Segments(nothing), nothing, np.empty(0, bool)), nothing
    utc = _instants(frame, market)
    order = _order(symbols, utc)
    if order is not None:
        symbols, utc = symbols.take(order), utc.take(order)
    cuts, cut_days, cut_is_open = _timeline(market, int(utc.min()), int(utc.max()))

    keys, lengths, is_open = [], [], []
    for _, rows in Segments.of_runs(symbols).slices():
        starts = np.append(np.searchsorted(utc[rows], cuts), rows.stop - rows.start)
        counts = starts[1:] - starts[:-1]
        used = counts > 0
        keys.append(int(symbols[rows.start]) * _KEY_SPAN + cut_days[used])
        lengths.append(counts[used])
        is_open.append(cut_is_open[used])
    run_keys, run_lengths = np.concatenate(keys), np.concatenate(lengths)
    in_session = np.repeat(np.concatenate(is_open), run_lengths)

    if wanted is not None and not (is_wanted := np.isin(run_keys, wanted)).all():
        chosen = np.flatnonzero(np.repeat(is_wanted, run_lengths))
        order = chosen if order is None else order[chosen]
        utc, in_session = utc[chosen], in_session[chosen]
        run_keys, run_lengths = run_keys[is_wanted], run_lengths[is_wanted]
    return Placed(frame, order, Segments(run_lengths), utc, in_session), run_keys


def _instants(frame: pl.DataFrame, market: Market) -> Ints:
    wall = frame["time"].cast(pl.Datetime("ns")).to_physical().to_numpy()
    codes, clocks = encode(frame["time_zone"])
    if len(clocks) == 1:
        return wall_to_utc(wall, clocks[0] or market.timezone)
    utc = np.empty_like(wall)
    for code, clock in enumerate(clocks):
        rows = codes == code
        utc[rows] = wall_to_utc(wall[rows], clock or market.timezone)
    return utc


def _order(symbols: np.ndarray, utc: Ints) -> Ints | None:
    """Stable sorts, each skipped when it has nothing to do: files are mostly in order."""
    order = None
    if (symbols[1:] < symbols[:-1]).any():
        order = np.argsort(symbols, kind="stable")
        symbols, utc = symbols.take(order), utc.take(order)
    if ((utc[1:] < utc[:-1]) & (symbols[1:] == symbols[:-1])).any():
        by_time = np.lexsort((utc, symbols))
        return by_time if order is None else order[by_time]
    return order


def _timeline(market: Market, first: int, last: int) -> tuple[Ints, Ints, Bools]:
    """Instants that cut a span into pieces, with each piece's date and whether trading is open."""
    days = np.arange(first // DAY - 1, last // DAY + 2)
    edges = market.sessions_near(days).edges
    # Both ends of a stretch of trading belong to it.
    starts, ends = edges[:, ::2].ravel(), edges[:, 1::2].ravel() + 1
    cuts = np.unique(
        np.concatenate([[first], wall_to_utc(days * DAY, market.timezone), starts, ends])
    )
    cuts = cuts[(cuts >= first) & (cuts <= last)]
    started = np.searchsorted(np.sort(starts), cuts, side="right")
    ended = np.searchsorted(np.sort(ends), cuts, side="right")
    return cuts, market.locate(cuts), started > ended


def session_edges(market: Market, days: Ints) -> tuple[Bools, Ints, Floats]:
    """Whether each day has a session, its edges as in ``Sessions`` (else zeros) and its seconds."""
    sessions = market.sessions_near(np.unique(days))
    has_session = np.isin(days, sessions.days)
    edges = np.zeros((len(days), sessions.edges.shape[1]), np.int64)
    edges[has_session] = sessions.edges[np.searchsorted(sessions.days, days[has_session])]
    return has_session, edges, (edges[:, 1::2] - edges[:, ::2]).sum(axis=1) / SECOND
