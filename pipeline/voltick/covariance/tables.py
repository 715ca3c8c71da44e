"""Clean prices of a basket's members in, the rows of its daily tables out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from voltick.covariance.day import BasketDay, relate_day
from voltick.covariance.matrix import correlations_of
from voltick.covariance.on_clock import ON_CLOCK
from voltick.covariance.window import MemberDay
from voltick.numerics.segments import Floats, Ints, key_runs
from voltick.sessions.market import Market
from voltick.settings.baskets import BasketSettings
from voltick.settings.measures import MeasureSettings
from voltick.tables.baskets import BASKET_DAYS, BETAS, COVARIANCES

_NEEDS_TICKS = "needs ticks, and a member has bars"
_TOO_FEW = "too few returns or price changes, or bars that do not fit this sampling"


@dataclass(frozen=True)
class Basket:
    """All that decides a basket-day's numbers, apart from its prices."""

    name: str
    settings: BasketSettings
    headline: str
    markets: tuple[Market | None, ...]
    """Each member's; None if it has no intraday data."""
    measuring: MeasureSettings


def basket_tables(
    basket: Basket, dates: Sequence[date], prices: pl.DataFrame, days: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """``prices`` and ``days`` are as ``measure_days`` takes them."""
    symbols, measures = basket.settings.symbols, basket.settings.chosen_measures(basket.headline)
    keys, runs = key_runs(prices, "symbol", "date")
    rows_of = {key: rows for key, (_, rows) in zip(keys.rows(), runs.slices(), strict=True)}
    utc, price = prices["time_utc"].to_physical().to_numpy(), prices["price"].to_numpy()
    bars = {
        (symbol, day): seconds or 0
        for symbol, day, seconds in days["symbol", "date", "grid_seconds"].rows()
    }
    edges = {market: _edges(market, dates) for market in set(basket.markets) if market}

    def member(symbol: str, market: Market | None, day: date) -> MemberDay | None:
        rows = rows_of.get((symbol, day), slice(0))
        if market is None:
            return None
        return MemberDay(edges[market].get(day), utc[rows], price[rows], bars.get((symbol, day), 0))

    related = {}
    for day in dates:
        members = [member(*each, day) for each in zip(symbols, basket.markets, strict=True)]
        if found := relate_day(
            members, measures, basket.measuring, basket.settings.min_overlap_seconds
        ):
            related[day] = found
    facts = [
        {"date": day, "flags": found.flags, "note": _absentees(symbols, found), **found.facts}
        for day, found in related.items()
    ]
    tables = {
        BASKET_DAYS: BASKET_DAYS.from_rows(facts),
        COVARIANCES: COVARIANCES.empty(),
        BETAS: BETAS.empty(),
    }
    if related:
        tables[COVARIANCES] = _pair_rows(symbols, related, measures, *np.triu_indices(len(symbols)))
        tables[BETAS] = _beta_rows(symbols, related, basket.headline)
    return {
        table.name: table.conform(rows.with_columns(basket=pl.lit(basket.name)))
        for table, rows in tables.items()
    }


def _edges(market: Market, dates: Sequence[date]) -> dict[date, Ints]:
    sessions = market.sessions_near(np.array(dates, "M8[D]").astype(np.int64))
    return dict(zip(sessions.days.astype("M8[D]").tolist(), sessions.edges, strict=True))


def _absentees(symbols: Sequence[str], day: BasketDay) -> str | None:
    absent = [symbol for symbol, reason in zip(symbols, day.reasons, strict=True) if reason]
    return f"There are no values for {', '.join(absent)}." if absent else None


def _pair_rows(
    symbols: Sequence[str],
    related: Mapping[date, BasketDay],
    measures: Sequence[str],
    a: Ints,
    b: Ints,
) -> pl.DataFrame:
    """Text is picked from short lists by number, since a large basket has millions of rows."""
    notes: dict[str | None, int] = {None: 0, _TOO_FEW: 1, _NEEDS_TICKS: 2}
    flag_lists: list[list[str]] = []
    values, note_codes, flag_codes = [], [], []
    for day in related.values():
        own = np.array([notes.setdefault(reason, len(notes)) for reason in day.reasons])
        absent, flags = np.where(own[a], own[a], own[b]), len(flag_lists) + day.is_thin[a, b]
        flag_lists += [day.flags, [*day.flags, "thin"]]
        for name in measures:
            values.append(day.matrices[name][a, b])
            otherwise = notes[_NEEDS_TICKS if day.has_bars and name not in ON_CLOCK else _TOO_FEW]
            note_codes.append(np.where(absent, absent, np.isnan(values[-1]) * otherwise))
            flag_codes.append(flags)
    blocks, names = np.arange(len(values)).repeat(len(a)), pl.Series(symbols)
    return pl.DataFrame(
        {
            "date": pl.Series(list(related)).gather(blocks // len(measures)),
            "measure": pl.Series(measures).gather(blocks % len(measures)),
            "symbol_a": names.gather(np.tile(a, len(values))),
            "symbol_b": names.gather(np.tile(b, len(values))),
            "value": np.concatenate(values),
            "flags": pl.Series(flag_lists, dtype=pl.List(pl.String)).gather(
                np.concatenate(flag_codes)
            ),
            "note": pl.Series(list(notes), dtype=pl.String).gather(np.concatenate(note_codes)),
        }
    )


def against_market(market: Floats, shared: Floats, own: Floats) -> dict[str, Floats]:
    """beta = S_mb/S_mm, corr = S_mb/√(S_mm S_bb) and fisher = atanh(corr); NaN where undefined."""
    corr = correlations_of(shared, market, own)
    return {
        "beta": shared / np.where(np.isnan(corr), np.nan, market),
        "corr": corr,
        "fisher": np.arctanh(np.where(np.abs(corr) < 1, corr, np.nan)),
    }


def _beta_rows(
    symbols: Sequence[str], related: Mapping[date, BasketDay], headline: str
) -> pl.DataFrame:
    others = np.arange(1, len(symbols))
    matrices = np.array([day.matrices[headline] for day in related.values()])
    series = against_market(matrices[:, :1, 0], matrices[:, 0, 1:], matrices[:, others, others])
    rows = _pair_rows(symbols, related, [headline], 0 * others, others)
    flat = pl.when(pl.col("beta").is_nan()).then(pl.lit("a variance is not positive"))
    return rows.with_columns(
        symbol="symbol_b", **{name: values.ravel() for name, values in series.items()}
    ).with_columns(note=pl.coalesce("note", flat))
