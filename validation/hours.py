"""How often an asset's hours are found, from bars whose market nobody names.

    python -m validation hours
    python -m validation.hours DRAWS [SEED]

The true sessions come straight from exchange_calendars and pandas, and not from voltick.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd
import polars as pl

from voltick.sessions import market_for
from voltick.sessions.finding.decide import decide
from voltick.sessions.finding.extra_days import days_traded_without_session
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import trading_of
from voltick.settings.market import MarketSettings

EXCHANGES = "XNYS XTSE BVMF XLON XPAR XETR XSWX XBOM XHKG XSHG XTKS XASX".split()  # noqa: SIM905
MARKETS = [*EXCHANGES, "FX", "CMES", "24/7"]
NEW_YORK = "America/New_York"
MINUTE, DAY = 60 * 10**9, 86_400 * 10**9
DRAWS = 900
_LOOKS = (20, 25, 35, 50, 80, 130, 200)


@dataclass(frozen=True)
class Draw:
    market: str
    clock: str
    minutes: int
    is_end_stamped: bool
    is_extended: bool
    is_gradual: bool
    bars: pl.DataFrame
    """As the file has them."""
    truth: dict[int, float]
    """Each session's ``rv_5m``, by days since 1970."""

    def __str__(self) -> str:
        kind = f"{'end' if self.is_end_stamped else 'start'}{', extended' * self.is_extended}"
        first = self.bars["timestamp"][0]
        return f"{self.market} {self.clock} {self.minutes}m {kind}, {len(self.truth)} from {first}"


@cache
def true_sessions(market: str) -> tuple[str, np.ndarray, np.ndarray]:
    """The zone, the dates, and in UTC the open, the break's ends and the close."""
    if market == "FX":
        days = pd.bdate_range("2021-01-01", "2024-12-31")
        days = days[~days.strftime("%m-%d").isin(["01-01", "12-25"])]
        opens, closes = ((days + pd.Timedelta(hours=h)).tz_localize(NEW_YORK) for h in (-7, 17))
        zone, columns = NEW_YORK, [opens, closes, closes, closes]
    else:
        calendar = exchange_calendars.get_calendar(market, start="2021-01-01", end="2024-12-31")
        zone, table = str(calendar.tz), calendar.schedule
        has_break = table["break_end"] < table["close"]
        pause = (
            table[end].where(has_break, table["close"]) for end in ("break_start", "break_end")
        )
        days, columns = table.index, [table["open"], *pause, table["close"]]
    edges = np.column_stack([pd.DatetimeIndex(each).as_unit("ns").asi8 for each in columns])
    return zone, days.as_unit("ns").asi8 // DAY, edges


def draw(seed: int, number: int, most_days: int = 300) -> Draw:
    random = np.random.default_rng([seed, number])
    market = MARKETS[number % len(MARKETS)]
    zone, days, edges = true_sessions(market)
    count = round(np.exp(random.uniform(np.log(5), np.log(most_days))))
    first = random.integers(len(days) - count)
    days, edges = days[first : first + count], edges[first : first + count]
    clock, minutes = str(random.choice([zone, "UTC", NEW_YORK])), int(random.choice([1, 5, 5]))
    is_end_stamped, is_extended = (random.random(2) < 0.5).tolist()
    is_extended &= market in EXCHANGES
    before, after = (330, 240) if market == "XNYS" else random.choice([30, 60, 120], 2)
    step, quiet, present = minutes * MINUTE, random.uniform(0.03, 0.3), random.uniform(0.4, 1)

    starts, busy = [], []
    for opening, pause, resume, closing in edges:
        own = np.append(np.arange(opening, pause, step), np.arange(resume, closing, step))
        if market == "CMES":
            own = own[own < opening + 23 * 60 * MINUTE]
        shape = 1 + 8 * (np.linspace(0, 1, len(own)) - 0.5) ** 2 * (market in EXCHANGES)
        early = np.arange(opening - before * MINUTE, opening, step)
        outer = np.append(early, np.arange(closing, closing + after * MINUTE, step))
        outer = outer[(random.random(len(outer)) < present) & is_extended]
        starts += [own, outer]
        busy += [shape, np.full(len(outer), quiet)]
    order = np.concatenate(starts).argsort()
    utc, activity = np.concatenate(starts)[order], np.concatenate(busy)[order]
    closes = (100 * np.exp(random.normal(0, 3e-4 * np.sqrt(minutes * activity)).cumsum())).round(4)
    opens = np.append(100, closes[:-1])
    stamps = pd.DatetimeIndex(utc + step * is_end_stamped, tz="UTC").tz_convert(clock)
    bars = pl.DataFrame(
        {
            "timestamp": stamps.tz_localize(None).as_unit("ns").to_numpy(),
            "open": opens,
            "high": np.maximum(opens, closes),
            "low": np.minimum(opens, closes),
            "close": closes,
            "volume": np.ceil(1000 * activity * random.lognormal(0, 0.7, len(utc))),
        }
    )
    truth = variances(bars, utc, days, edges)
    return Draw(market, clock, minutes, is_end_stamped, is_extended, number % 2 == 1, bars, truth)


def variances(
    bars: pl.DataFrame, starts: np.ndarray, days: np.ndarray, edges: np.ndarray
) -> dict[int, float]:
    """The sum of squared five-minute returns of each session that has bars."""
    returns = np.log(bars["close"].to_numpy() / bars["open"].to_numpy())
    day = edges[:, 0].searchsorted(starts, "right") - 1
    opening, *pause, closing = edges[day][:, [0, 1, -2, -1]].T
    inside = (day >= 0) & (starts < closing) & ~((starts >= pause[0]) & (starts < pause[1]))
    cells = pl.DataFrame(
        {"day": days[day], "cell": (starts - opening) // (5 * MINUTE), "r": returns}
    )
    sums = cells.filter(inside).group_by("day", "cell").agg(pl.sum("r"))
    return dict(sums.group_by("day").agg((pl.col("r") ** 2).sum()).rows())


def outcome(case: Draw) -> str:
    """Whether the decision gives every session's variance, and if not whether it says so."""
    written = case.bars["timestamp"].to_physical()
    rows = case.bars.lazy().select(time=written, price="close", size="volume")
    trading = trading_of(rows, 60 * case.minutes)
    unknowns = Unknowns(None, clock=True, bar_stamp=True)
    # A lake that is filled by the day keeps the first decision that is final.
    looks = [day for day in _LOOKS if case.is_gradual and day < len(trading.dates)]
    so_far = (rows.filter(pl.col("time") < trading.dates[day] * DAY) for day in looks)
    early = (decide("QRS", trading_of(part, 60 * case.minutes), unknowns) for part in so_far)
    decision = next((each for each in early if each.is_final), None)
    decision = decision or decide("QRS", trading, unknowns)
    market = market_for(MarketSettings(**decision.chosen))
    spans = written.to_frame("t").group_by(pl.col("t") // DAY).agg(a=pl.min("t"), b=pl.max("t"))
    extra = days_traded_without_session(market, [(None, a, b) for _, a, b in spans.rows()])
    extra_days = np.array(extra, "M8[D]").tolist()
    market = market_for(MarketSettings(**decision.chosen, extra_days=extra_days))
    starts = market.to_utc(case.bars["timestamp"], None).to_physical().to_numpy()
    sessions = market.sessions_near(trading.days)
    edges = np.pad(sessions.edges, ((0, 0), (0, max(0, 4 - sessions.edges.shape[1]))), "edge")
    starts = starts - market.is_end_stamped * case.minutes * MINUTE
    has_doubt = decision.rival is not None or decision.repeated_hour is not None
    if is_true(variances(case.bars, starts, sessions.days, edges), case):
        return "right, with a doubt" if has_doubt else "right"
    return "in doubt" if has_doubt else "wrong in silence"


def is_true(found: dict[int, float], case: Draw) -> bool:
    return found.keys() == case.truth.keys() and all(
        np.isclose(found[day], value, rtol=1e-6, atol=0) for day, value in case.truth.items()
    )


def tally(draws: int, seed: int = 0) -> Counter[str]:
    counts = Counter[str]()
    for number in range(draws):
        counts[verdict := outcome(case := draw(seed, number))] += 1
        if verdict != "right":
            print(f"{number}: {verdict}: {case}")
    return counts


def sections(data: object) -> dict[str, str]:
    counts = tally(DRAWS, seed=2)
    kinds = ("right", "right, with a doubt", "in doubt", "wrong in silence")
    rows = (f"| {kind.capitalize()} | {counts[kind]:,} |" for kind in kinds)
    return {"found": "\n".join(["| Outcome | Files |", "|---|---|", *rows])}


if __name__ == "__main__":
    print(dict(tally(*map(int, sys.argv[1:]))))
