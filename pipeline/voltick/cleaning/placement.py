"""Raw rows put in order and assigned to symbol-days, with their text decoded once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from voltick.cleaning.codes import as_enum, categories, venue_code
from voltick.numerics.segments import Bools, Ints, Segments
from voltick.numerics.text_codes import encode
from voltick.sessions.clocks import DAY, SECOND, wall_to_utc
from voltick.sessions.market import LONGEST_GRID, Market
from voltick.tables.declare import Table
from voltick.tables.raw import BARS, QUOTES, TRADES

# A symbol-day's key is its symbol's rank times this, plus its day counted from 1970-01-01.
_KEY_SPAN = 1 << 20


@dataclass(frozen=True)
class Batch:
    """Every symbol-day that has a row of any kind, numbered by ``day`` in order of symbol and date.

    Trades, quotes and bars are in order of ``day`` and ``utc``, which is in nanoseconds, and say
    whether they are ``in_session``. Their text is in enums, with "" for null.
    """

    days: pl.DataFrame
    """``symbol``, ``date`` and the session's columns of ``day_facts``."""
    edges: Ints
    """Of each day's session, as in ``Sessions``; zeros where there is none."""
    trades: pl.DataFrame
    quotes: pl.DataFrame
    bars: pl.DataFrame
    market: Market

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with ``symbol`` and ``date`` in place of ``day``."""
        names, values = self.days.select("symbol", "date"), rows.drop("day")
        if names.height == 1 and rows.height:
            # A constant takes no memory, which counts for a day that fills a batch alone.
            constants = (pl.lit(column[0]).alias(column.name) for column in names)
            return values.select(*constants, pl.all())
        return names[rows["day"]].hstack(values)


class _Runs(NamedTuple):
    """Consecutive rows of one symbol-day that are wholly in or out of its session."""

    length: Ints
    key: Ints
    is_open: Bools


def place(
    trades: pl.DataFrame | None,
    quotes: pl.DataFrame | None,
    bars: pl.DataFrame | None,
    market: Market,
    only: pl.DataFrame | None = None,
) -> Batch:
    """Sort raw rows into sessions.

    Parameters
    ----------
    trades, quotes, bars
        In any order, with any of their table's columns. Others are carried along.
    market
        Whose sessions count.
    only
        The ``symbol`` and ``date`` of the sessions to keep; by default all.

    Returns
    -------
    Batch
    """
    tables = [_columns(trades, TRADES), _columns(quotes, QUOTES), _columns(bars, BARS)]
    del trades, quotes, bars  # Their text is most of their memory, and goes as it is decoded.
    for name, named, spelling in (("symbol", tables, str), ("venue", tables[:2], venue_code)):
        for table, column in zip(named, as_enum([t[name] for t in named], spelling), strict=True):
            table[name] = column
    symbols = categories(tables[0]["symbol"])
    placed = [_in_runs(table, market) for table in tables]
    keys = np.unique(np.concatenate([runs.key for _, runs in placed]))
    rank = (pl.col("key") + _KEY_SPAN // 2) // _KEY_SPAN
    days = pl.DataFrame({"key": keys}).with_columns(
        symbol=pl.lit(symbols).gather(rank),
        date=(pl.col("key") - rank * _KEY_SPAN).cast(pl.Date),
    )
    if only is not None:
        wanted = only.select("symbol", pl.col("date").cast(pl.Date))
        days = days.join(wanted, on=["symbol", "date"], how="semi", maintain_order="left")
    sessions, edges = _sessions(market, days["date"])
    keys = days.drop_in_place("key").to_numpy()
    trades, quotes, bars = (_numbered(rows, runs, keys) for rows, runs in placed)
    trades = trades.with_columns(pl.col("size").fill_nan(None))
    # A national best quote belongs to no venue.
    nowhere = pl.lit("", quotes["venue"].dtype)
    quotes = quotes.with_columns(venue=pl.when("is_nbbo").then(nowhere).otherwise("venue"))
    return Batch(days.hstack(sessions), edges, trades, quotes, bars, market)


def _columns(frame: pl.DataFrame | None, table: Table) -> dict[str, pl.Series]:
    """Apart, since a frame would copy its text to align the chunks of a new column."""
    given = {} if frame is None else frame.to_dict()
    height = 0 if frame is None else frame.height
    for name, dtype in table.schema.items():
        column = given[name] if name in given else pl.Series(name, dtype=dtype).clear(height)
        is_coded = isinstance(column.dtype, pl.Categorical) or (
            isinstance(column.dtype, pl.Enum) and not column.has_nulls()
        )
        given[name] = column if is_coded else column.cast(dtype)
    for name in given.keys() & {"condition", "contract"}:
        (given[name],) = as_enum([given[name]])
    del given["date"]
    return given


def _in_runs(columns: dict[str, pl.Series], market: Market) -> tuple[pl.DataFrame, _Runs]:
    (codes, clocks), rank = encode(columns.pop("time_zone")), columns.pop("symbol").to_physical()
    rows = pl.DataFrame([columns.pop(name).rechunk().alias(name) for name in list(columns)])
    utc = market.to_utc(rows["time"], clocks[0] or None)
    for code, clock in enumerate(clocks[1:], 1):
        utc = market.to_utc(rows["time"], clock or None).zip_with(pl.Series(codes == code), utc)
    rows = rows.hstack([utc.to_physical().alias("utc")])
    if market.is_grid_start_stamped and "grid_seconds" in rows.schema:
        rows = _at_their_bars_ends(rows, rank, market)
    if rows.is_empty():
        return rows, _Runs(np.empty(0, int), np.empty(0, int), np.empty(0, bool))
    ranks, instants = rank.to_numpy(), rows["utc"].to_numpy()
    is_same = ranks[1:] == ranks[:-1]
    if (ranks[1:] < ranks[:-1]).any() or (is_same & (instants[1:] < instants[:-1])).any():
        rows, ranks = rows.sort(rank, "utc", maintain_order=True), np.sort(ranks)
        instants = rows["utc"].to_numpy()
    if "length" not in rows.schema and (shared := _shared(rows, ranks, market)).size:
        rows, ranks, instants = _with_closing_copies(rows, ranks, shared, market)
    starts, dates, is_open = _timeline(market, instants.min(), instants.max())
    found = []
    for _, own in Segments.of_runs(ranks).slices():
        lengths = np.diff(instants[own].searchsorted(starts), append=own.stop - own.start)
        keys, is_used = int(ranks[own.start]) * _KEY_SPAN + dates, lengths > 0
        found.append((lengths[is_used], keys[is_used], is_open[is_used]))
    return rows, _Runs(*map(np.concatenate, zip(*found, strict=True)))


def _days_around(utc: Ints) -> Ints:
    return np.arange(utc.min() // DAY - 1, utc.max() // DAY + 2)


def _at_their_bars_ends(rows: pl.DataFrame, rank: pl.Series, market: Market) -> pl.DataFrame:
    """Closes a step after their stamps. Where none follows, trading ended with the session."""
    if rows.is_empty():
        return rows
    utc, step = rows["utc"].to_numpy(), pl.col("grid_seconds").cast(pl.Int64) * SECOND
    step = pl.when(step <= LONGEST_GRID).then(step).otherwise(0)
    sessions = market.sessions_near(_days_around(utc))
    ends = np.append(np.sort(sessions.edges[:, 1::2], axis=None), utc.max() + DAY)
    left = pl.lit(pl.Series(ends[ends.searchsorted(utc, "right")] - utc))
    stamps = pl.struct(rank=rank, utc="utc").implode()
    is_followed = pl.struct(rank=rank, utc=pl.col("utc") + step).is_in(stamps)
    step = pl.when(is_followed).then(step).otherwise(pl.min_horizontal(step, left))
    return rows.with_columns(pl.col("utc") + step, pl.col("time") + step.cast(pl.Duration("ns")))


def _shared(rows: pl.DataFrame, ranks: Ints, market: Market) -> Ints:
    """The rows of prices at regular steps that stand where a session ends as the next begins.

    A tick with that stamp came after the instant, but such a price holds at it.
    """
    utc = rows["utc"].to_numpy()
    sessions = market.sessions_near(_days_around(utc))
    touching = sessions.where(sessions.closes == np.roll(sessions.opens, -1))
    if not touching.days.size:
        return np.empty(0, np.int64)
    found = []
    for _, own in Segments.of_runs(ranks).slices():
        start, at = (utc[own].searchsorted(edge) for edge in (touching.opens, touching.closes))
        is_shared = (start < at) & (utc[own].take(at, mode="clip") == touching.closes)
        found.append(own.start + at[is_shared])
    shared = np.concatenate(found)
    is_regular = utc[shared - 1] % (60 * SECOND) == 0
    if "grid_seconds" in rows.schema:
        is_regular |= rows["grid_seconds"][shared].is_not_null().to_numpy()
    return shared[is_regular]


def _with_closing_copies(
    rows: pl.DataFrame, ranks: Ints, shared: Ints, market: Market
) -> tuple[pl.DataFrame, Ints, Ints]:
    """The rows with those of each shared stamp twice, their ranks, and the instants that place
    them. A price that nothing follows starts no session, and a size counts once."""
    utc = rows["utc"].to_numpy()
    stamps = Segments.of_runs(
        rows.select(pl.struct("utc", rank=pl.Series(ranks)).rle_id()).to_numpy()[:, 0]
    )
    stamp = stamps.owner[shared]
    following = (stamps.last[stamp] + 1).clip(max=len(utc) - 1)
    goes_on = (utc[following] > utc[shared]) & (ranks[following] == ranks[shared])
    goes_on &= market.locate(utc[following]) == market.locate(utc[shared])
    copied = np.flatnonzero(np.isin(stamps.owner, stamp[goes_on]))
    before = stamps.first[stamps.owner[copied]]
    order = np.insert(np.arange(len(utc)), before, copied)
    is_copy = np.insert(np.zeros(len(utc), bool), before, True)
    is_last = np.isin(stamps.owner, stamp[~goes_on])[order]
    rows = rows[order]
    if "size" in rows.schema:
        rows = rows.with_columns(pl.col("size") * pl.Series(~is_copy))
    return rows, ranks[order], utc[order] - (is_copy | is_last)


def _numbered(rows: pl.DataFrame, runs: _Runs, keys: Ints) -> pl.DataFrame:
    """The rows of these symbol-days, with ``day`` and ``in_session``."""
    day = keys.searchsorted(runs.key).astype(np.uint32).repeat(runs.length)
    rows = rows.with_columns(day=day, in_session=runs.is_open.repeat(runs.length))
    is_wanted = np.isin(runs.key, keys)
    return rows if is_wanted.all() else rows.filter(is_wanted.repeat(runs.length))


def _timeline(market: Market, first: int, last: int) -> tuple[Ints, Ints, Bools]:
    """Instants that cut a span into stretches, with each one's date and whether trading is open."""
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


def _sessions(market: Market, dates: pl.Series) -> tuple[pl.DataFrame, Ints]:
    days = dates.to_physical().to_numpy().astype(np.int64)
    sessions = market.sessions_near(np.unique(days))
    has_session = np.isin(days, sessions.days)
    edges = np.zeros((len(days), sessions.edges.shape[1]), np.int64)
    edges[has_session] = sessions.edges[np.searchsorted(sessions.days, days[has_session])]
    seconds = (edges[:, 1::2] - edges[:, ::2]).sum(axis=1) / SECOND
    hours = {"session_open": edges[:, 0], "session_close": edges[:, -1], "session_seconds": seconds}
    return pl.DataFrame(hours).select(pl.when(pl.Series(has_session)).then(pl.all())), edges
