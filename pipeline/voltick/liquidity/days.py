"""Raw trades and quotes of many symbol-days in, their liquidity out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from voltick.cleaning.codes import is_normal_quote, is_regular_sale, satisfies
from voltick.cleaning.contracts import find_contracts
from voltick.cleaning.placement import Placed, SymbolDays, session_edges
from voltick.cleaning.units import is_price, price_levels, units_for
from voltick.cleaning.venues import numbered_venues, venue_code
from voltick.liquidity import spreads
from voltick.liquidity.best_quotes import BestQuotes, VenueQuotes, best_quotes, session_clock
from voltick.measures.catalogue import LIQUIDITY
from voltick.numerics.segments import Ints
from voltick.sessions.calendars import FX
from voltick.sessions.clocks import SECOND
from voltick.sessions.market import Market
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
NAMES = tuple(sorted(family.name for family in LIQUIDITY if family.name != "amihud"))


@dataclass
class _Day:
    values: dict[str, float] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    no_quotes: str | None = None
    no_trades: str | None = None
    caution: str | None = None

    def row(self, name: str) -> tuple[float, str | None]:
        if not math.isnan(value := self.values.get(name, math.nan)):
            return float(value), None if name in _OF_TRADES else self.caution
        no_quotes, no_trades = (
            (None if name in _OF_TRADES else self.no_quotes),
            (None if name in _OF_QUOTES else self.no_trades),
        )
        return (
            math.nan,
            no_quotes or no_trades or "no trade meets a valid quote, and one after the horizon",
        )


def measure_liquidity(
    batch: SymbolDays,
    days: pl.DataFrame,
    market: Market,
    cleaning: CleaningSettings,
    settings: LiquiditySettings,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of ``measures``, and cleaning's ``days`` of the same batch with liquidity's flags
    added."""
    has_session, edges, _ = session_edges(market, batch.days)
    rows = _Rows(batch, market, cleaning, settings)
    found = [
        rows.day(day, edges[day], venue) if has_session[day] else _Day()
        for day, venue in enumerate(days["venue"])
    ]
    cells = [
        day.row(name)
        for day, is_open in zip(found, has_session, strict=True)
        if is_open
        for name in NAMES
    ]
    columns = pl.DataFrame(cells, {"value": pl.Float64, "note": pl.String}, orient="row").to_dict()
    names = pl.Series(NAMES * int(has_session.sum()), dtype=pl.String)
    flags = pl.Series([day.flags for day in found], dtype=pl.List(pl.String))
    measures = batch.frame(has_session * len(NAMES), {"measure": names, **columns})
    return MEASURES.conform(measures), days.with_columns(flags=pl.concat_list("flags", flags))


class _Rows:
    """A batch's raw columns, decoded once for all its days."""

    def __init__(
        self,
        batch: SymbolDays,
        market: Market,
        cleaning: CleaningSettings,
        settings: LiquiditySettings,
    ) -> None:
        self._cleaning, self._settings = cleaning, settings
        self._trades, self._quotes = trades, quotes = batch.trades, batch.quotes
        self._price, self._size = trades.numbers("price"), trades.numbers("size")
        bid, ask = quotes.numbers("bid"), quotes.numbers("ask")
        levels = price_levels(bid, quotes.days, price_levels(self._price, trades.days))
        self._units = units = units_for(levels, cleaning, is_fx=market.calendar == FX)
        self._names, self._trade_venue, venue = numbered_venues(trades, quotes, settings.venue)
        contracts = find_contracts(trades if len(trades.utc) else quotes)

        def sales(test: Callable[[str], bool]) -> np.ndarray:
            return trades.arrange(satisfies(trades.frame["condition"], test))

        is_sound = is_price(self._price) & ~trades.is_set("correction") & contracts.keeps(trades)
        is_sound &= (self._size > 0) & (self._size < np.inf)
        self._is_regular = (
            is_sound & trades.in_session & sales(lambda code: is_regular_sale(code, cleaning))
        )
        self._is_counted = is_sound & sales(_REPEATS.isdisjoint)
        self._is_auction = sales(lambda code: _CLOSING_AUCTION in code)

        # A row that is not firm must stay: without it, that venue's old quote would stand.
        has_bid, has_ask = is_price(bid), is_price(ask)
        bid, ask = units.whole(bid, quotes.days), units.whole(ask, quotes.days)
        is_firm = quotes.arrange(
            satisfies(quotes.frame["condition"], lambda code: is_normal_quote(code, cleaning))
        )
        is_firm &= ~quotes.is_set("is_cancelled") & ~(has_bid & has_ask & (bid > ask))
        self._is_national, self._is_own_contract = quotes.is_set("is_nbbo"), contracts.keeps(quotes)
        self._all_quotes = VenueQuotes(
            quotes.utc,
            venue * ~self._is_national,
            np.where(is_firm & has_bid, bid, -np.inf),
            np.where(is_firm & has_ask, ask, np.inf),
        )

    def day(self, number: int, edges: Ints, cleaning_venue: str | None) -> _Day:
        day, rows, scale = _Day(), _rows_of(self._trades, number), self._units.scales[number]
        utc, size = self._trades.utc[rows], self._size[rows]
        price = np.maximum(np.floor(self._price[rows] * scale + 0.5), 1)
        is_late_auction = (
            self._is_auction[rows] & (utc > edges[-1]) & (utc <= edges[-1] + _AFTER_CLOSE)
        )
        if (
            counted := self._is_counted[rows] & (self._trades.in_session[rows] | is_late_auction)
        ).any():
            day.values |= {
                "volume": size[counted].sum(),
                "dollar_volume": (size * price)[counted].sum() / scale,
            }
        session = int(session_clock(edges[-1:], edges)[0])
        best, venue = self._best(day, number, edges, session, cleaning_venue)
        is_used = self._is_regular[rows] & (
            np.isin(self._trade_venue[rows], (0, venue)) if venue else True
        )
        if not is_used.any():
            day.no_trades = (
                "there is no regular trade with a size" if len(utc) else "there are no trades"
            )
        if best is None:
            day.no_quotes = "there are no quotes" + f" of venue {self._settings.venue}" * (
                self._settings.venue != "all"
            )
            return day
        day.values |= spreads.quoted(best, scale, session)
        day.no_quotes = None if best.is_valid.any() else "no best quote is valid"
        if is_used.any():
            utc, price, settings = utc[is_used], price[is_used], self._settings
            lag = self._cleaning.quote_lag if settings.quote_lag is None else settings.quote_lag
            mids = spreads.matched_mids(utc, price, best, round(lag * SECOND))
            day.values |= spreads.traded(
                utc,
                price,
                size[is_used],
                mids,
                best,
                edges,
                round(settings.horizon_seconds * SECOND),
                scale,
            )
            day.flags += ["coarse_stamps"] * (
                not (utc % SECOND).any() and not (best.utc % SECOND).any()
            )
        day.flags += ["poorly_matched"] * any(
            day.values.get(name, 1) < _LEAST_SHARE for name in ("quoted_share", "matched_share")
        )
        day.caution = (
            "; ".join(
                filter(
                    None,
                    [
                        day.caution,
                        *(f"flagged {flag}" for flag in day.flags if flag != "one_venue"),
                    ],
                )
            )
            or None
        )
        return day

    def _best(
        self, day: _Day, number: int, edges: Ints, session: int, cleaning_venue: str | None
    ) -> tuple[BestQuotes | None, int | None]:
        """The day's best quotes, and the venue if they are a single one's."""
        rows = _rows_of(self._quotes, number)
        quotes = VenueQuotes(*(column[rows] for column in vars(self._all_quotes).values()))
        is_wanted = (
            (quotes.utc >= edges[0] - _BEFORE_OPEN)
            & (quotes.utc <= edges[-1])
            & self._is_own_contract[rows]
        )

        def built(chosen: np.ndarray) -> BestQuotes:
            return best_quotes(
                quotes.where(chosen), edges, self._units.floors[number], self._cleaning
            )

        is_national, reason = is_wanted & self._is_national[rows], ""
        is_wanted &= ~is_national
        if self._settings.venue != "all":
            venue = self._names.index(venue_code(self._settings.venue))
        elif is_national.any():
            return built(is_national), None
        elif len(venues := np.flatnonzero(np.bincount(quotes.venue[is_wanted]))) > 1:
            best = built(is_wanted)
            if best.time_crossed <= _MOST_CROSSED * session or cleaning_venue not in [
                self._names[code] for code in venues
            ]:
                return best, None
            venue = self._names.index(str(cleaning_venue))
            reason = (
                ", since the best quote of all is locked or crossed for "
                f"{best.time_crossed / session:.0%} of the session"
            )
        else:
            venue = int(venues[0]) if len(venues) else 0
        if not (is_wanted := is_wanted & (quotes.venue == venue)).any():
            return None, None
        day.flags.append("one_venue")
        day.caution = (
            f"of venue {self._names[venue]} alone{reason}"
            if venue
            else "of one feed, whose quotes name no venue"
        )
        return built(is_wanted), venue


def _rows_of(placed: Placed, day: int) -> slice:
    return slice(*placed.days.bounds[day : day + 2])
