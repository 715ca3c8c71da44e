"""Raw trades and quotes of many symbol-days in, their liquidity out."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from voltick.cleaning.codes import categories, condition_is, is_regular_sale, is_set, venue_code
from voltick.cleaning.contracts import find_contracts, of_kept_contract
from voltick.cleaning.placement import Batch
from voltick.cleaning.steps import is_firm, p2_priced_trades, t1_uncorrected
from voltick.cleaning.ticks import tick_units
from voltick.cleaning.units import in_units, is_price
from voltick.liquidity import spreads
from voltick.liquidity.best_quotes import BestQuotes, VenueQuotes, best_quotes
from voltick.measures.catalogue import LIQUIDITY
from voltick.numerics.by_day import DAY, by_day, day_arrays, of_day
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import SECOND, session_clock
from voltick.settings.cleaning import CleaningSettings
from voltick.settings.liquidity import LiquiditySettings
from voltick.tables.measured import MEASURES

LIQUIDITY_VERSION = 3
_BEFORE_OPEN, _AFTER_CLOSE = 1800 * SECOND, 900 * SECOND
_REPEATS, _CLOSING_AUCTION = frozenset("MQ9"), "6"
_MOST_CROSSED, _LEAST_SHARE = 0.1, 0.8
_OF_QUOTES, _OF_TRADES = (
    ("quoted_spread", "quoted_spread_price", "quoted_share"),
    ("volume", "dollar_volume"),
)
_NATIONAL = "national best"
NAMES = tuple(sorted(family.name for family in LIQUIDITY if family.name != "amihud"))


@dataclass
class _Day:
    """One session, as its liquidity is worked out."""

    facts: dict[str, Any]
    """Its row of cleaning's ``days``, with its units and volumes."""
    edges: Ints
    cleaning: CleaningSettings
    settings: LiquiditySettings
    values: dict[str, float] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    no_quotes: str | None = None
    no_trades: str | None = None

    def measure(self, trades: list[np.ndarray], quotes: VenueQuotes, venues: list[str]) -> None:
        """``venues`` names the codes of both; "" is none."""
        session, scale = int(session_clock(self.edges[-1:], self.edges)[0]), self.facts["scale"]
        best, venue = self._best(quotes, venues, session)
        *columns, codes = trades
        is_used = np.isin(codes, (0, venue)) if venue else slice(None)
        utc, price, size, own_mids, own_spreads = (column[is_used] for column in columns)
        if not len(utc):
            had_any = self.facts["had_trades"]
            self.no_trades = (
                "there is no regular trade with a size" if had_any else "there are no trades"
            )
        if best is None:
            where = "" if self.settings.venue == "all" else f" of venue {self.settings.venue}"
            self.no_quotes = f"there are no quotes{where}"
            return
        self.values = spreads.quoted(best, scale, session)
        self.no_quotes = None if best.is_valid.any() else "no best quote is valid"
        if len(utc):
            lag = self.settings.quote_lag
            lag = round((self.cleaning.quote_lag if lag is None else lag) * SECOND)
            horizon = round(self.settings.horizon_seconds * SECOND)
            is_paired = lag == 0 and not np.isnan(own_mids).all()
            mids, widths = (own_mids, own_spreads) if is_paired else best.before(utc - lag)
            mids = spreads.matched_mids(price, mids, widths, best.median_spread)
            self.values |= spreads.traded(utc, price, size, mids, best, self.edges, horizon, scale)
            if not (is_paired or (utc % SECOND).any() or (best.utc % SECOND).any()):
                self.flags.append("coarse_stamps")
        if min(self.values["quoted_share"], self.values.get("matched_share", 1)) < _LEAST_SHARE:
            self.flags.append("poorly_matched")
        self.cautions += [f"flagged {flag}" for flag in self.flags if flag != "one_venue"]

    def cell(self, name: str) -> tuple[float | None, str | None]:
        """A measure's value and note."""
        if name in _OF_TRADES and self.facts[name] is not None:
            return self.facts[name], None
        if not math.isnan(value := self.values.get(name, math.nan)):
            return float(value), "; ".join(self.cautions) or None
        no_quotes = None if name in _OF_TRADES else self.no_quotes
        no_trades = None if name in _OF_QUOTES else self.no_trades
        return (
            None,
            no_quotes or no_trades or "no trade meets a valid quote, and one after the horizon",
        )

    def _best(
        self, quotes: VenueQuotes, venues: list[str], session: int
    ) -> tuple[BestQuotes | None, int]:
        """The best quotes, and the code of their venue if they are a single one's."""
        built = partial(
            best_quotes, edges=self.edges, scale=self.facts["scale"], settings=self.cleaning
        )
        codes = np.flatnonzero(np.bincount(quotes.venue))
        present = [venues[code] for code in codes]
        venue, reason = present[0] if present else "", ""
        if self.settings.venue != "all":
            venue = venue_code(self.settings.venue)
        elif _NATIONAL in present:
            return built(quotes.where(quotes.venue == venues.index(_NATIONAL))), 0
        elif len(present) > 1:
            best, venue = built(quotes), self.facts["venue"]
            if best.time_crossed <= _MOST_CROSSED * session or venue not in present:
                return best, 0
            share = f"{best.time_crossed / session:.0%}"
            reason = (
                f", since the best quote of all is locked or crossed for {share} of the session"
            )
        if venue not in present:
            return None, 0
        self.flags.append("one_venue")
        self.cautions.append(
            f"of venue {venue} alone{reason}"
            if venue
            else "of one feed, whose quotes name no venue"
        )
        return built(quotes.where(quotes.venue == venues.index(venue))), venues.index(venue)


def measure_liquidity(
    batch: Batch, days: pl.DataFrame, cleaning: CleaningSettings, settings: LiquiditySettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of ``measures``, and cleaning's ``days`` of the same batch with liquidity's flags."""
    facts = batch.days.with_columns(
        days["venue"],
        *tick_units(batch, cleaning),
        *find_contracts(batch.trades if batch.trades.height else batch.quotes, days.height),
        *by_day(batch.trades, days.height, had_trades=pl.len()),
    )
    trades = of_kept_contract(
        t1_uncorrected(p2_priced_trades(_with_own_quotes(batch, facts))), facts
    )
    trades = trades.filter(is_price("size")).with_columns(in_units(pl.col("price"), facts))
    facts = facts.hstack(_volumes(trades, facts))
    regular = trades.filter(
        "in_session", condition_is(trades, lambda code: is_regular_sale(code, cleaning))
    )
    regular = regular.with_columns(pl.col("venue").to_physical())
    venues = [*categories(trades["venue"]), _NATIONAL]
    quotes = _standing_quotes(batch.quotes, facts, len(venues) - 1, cleaning)

    rows, flags = [], []
    for own, edges, own_trades, own_quotes in zip(
        facts.iter_rows(named=True),
        batch.edges,
        day_arrays(regular, days.height, "utc", "price", "size", "own_mid", "own_spread", "venue"),
        day_arrays(quotes, days.height, "utc", "venue", "bid", "ask"),
        strict=True,
    ):
        day = _Day(own, edges, cleaning, settings)
        if own["session_open"] is not None:
            day.measure(own_trades, VenueQuotes(*own_quotes), venues)
            rows += [(own["symbol"], own["date"], name, *day.cell(name)) for name in NAMES]
        flags.append(day.flags)
    flagged = pl.concat_list("flags", pl.Series(flags, dtype=pl.List(pl.String)))
    return pl.DataFrame(rows, MEASURES.schema, orient="row"), days.with_columns(flags=flagged)


def _with_own_quotes(batch: Batch, days: pl.DataFrame) -> pl.DataFrame:
    """The trades with ``own_mid`` and ``own_spread``, on days whose every quote came with a trade.

    Within a stamp, trades and quotes pair off in their order. NaN is for a trade without a quote.
    """
    if not batch.quotes["is_before_trade"].any():
        return batch.trades.with_columns(own_mid=math.nan, own_spread=math.nan)
    place = pl.int_range(pl.len()).over("day", "utc")
    bid, ask = (
        pl.when(is_price(side)).then(in_units(pl.col(side), days)) for side in ("bid", "ask")
    )
    own = batch.quotes.filter(is_set("is_before_trade").all().over(DAY)).select(
        "day", "utc", place=place, own_mid=(bid + ask) / 2, own_spread=ask - bid
    )
    trades = batch.trades.with_columns(place=place)
    return trades.join(own, on=["day", "utc", "place"], how="left", maintain_order="left")


def _volumes(trades: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    after_close = pl.col("utc") - of_day(days["session_close"])
    is_auction = condition_is(trades, lambda code: _CLOSING_AUCTION in code)
    is_timely = pl.col("in_session") | is_auction & after_close.is_between(1, _AFTER_CLOSE)
    counted = trades.filter(is_timely, condition_is(trades, _REPEATS.isdisjoint))
    counted = counted.select("day", "size", value=pl.col("size") * pl.col("price"))
    totals = by_day(counted, days.height, volume=pl.sum("size"), dollar_volume=pl.sum("value"))
    return totals.with_columns(pl.col("dollar_volume") / days["scale"])


def _standing_quotes(
    quotes: pl.DataFrame, days: pl.DataFrame, national: int, cleaning: CleaningSettings
) -> pl.DataFrame:
    """A row that is not firm must stay: without it, that venue's old quote would stand."""
    hours = of_day(days["session_open"] - _BEFORE_OPEN), of_day(days["session_close"])
    # A side without size is withdrawn, unless the day's feed gives no sizes at all.
    gives_sizes = (pl.max_horizontal("bid_size", "ask_size") > 0).any().over(DAY)
    bid, ask = (
        pl.when(is_price(side), ~gives_sizes | pl.col(f"{side}_size").ne_missing(0)).then(
            in_units(pl.col(side), days)
        )
        for side in ("bid", "ask")
    )
    rows = of_kept_contract(quotes, days).select(
        "day",
        "utc",
        bid=bid,
        ask=ask,
        venue=pl.when(is_set("is_nbbo")).then(national).otherwise(pl.col("venue").to_physical()),
        is_firm=is_firm(quotes, cleaning),
    )
    stands = pl.col("is_firm") & (pl.col("bid") <= pl.col("ask")).fill_null(True)
    return rows.filter(pl.col("utc").is_between(*hours)).with_columns(
        pl.when(stands).then("bid").fill_null(-math.inf),
        pl.when(stands).then("ask").fill_null(math.inf),
    )
