"""The figures of docs/validation/crashes.md: planted events and faults against value at risk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from validation import planted_events as events
from validation.persistence_tables import table
from validation.planted_events import SESSION_SECONDS, Event, TradingDay
from voltick.analysis import return_forecasts
from voltick.analysis.assemble import Assembled, assemble
from voltick.analysis.imports import NO_IMPORTS, merge_imports
from voltick.analysis.listed import Listed
from voltick.analysis.settings import AssetSettings
from voltick.book.correlations import Correlations
from voltick.book.panel import Panel, volatilities_of
from voltick.book.past import past_outcomes
from voltick.book.tails import book_risk
from voltick.cleaning.days import clean_days
from voltick.findings.doubts import doubts_of
from voltick.measures.days import measure_days
from voltick.sessions import market_for
from voltick.settings.cleaning import CleaningSettings
from voltick.settings.forecasts import ForecastSettings
from voltick.settings.market import MarketSettings
from voltick.simulate.model import Simulation, draw_history
from voltick.simulate.ticks import AssetDay, true_prices
from voltick.tables.measured import DAY_FACTS, MEASURES

DAYS, FIRST_TRIAL_DAY, TRIALS, TRADES = 440, 360, 200, 1560
SETTINGS = AssetSettings(
    market=MarketSettings(timezone="UTC", open="09:30", close="16:00", weekdays="all"),
    forecasts=ForecastSettings(horizons=(1,)),
)
UNSCREENED = CleaningSettings(spike_size=50, scale_factor=1e9, q4_floor=1e6)
MARKET = market_for(SETTINGS.market)
DATES = pl.date_range(date(2020, 1, 1), date(2022, 1, 1), eager=True).head(DAYS).alias("date")
READ = [
    "open",
    "close",
    "n_trades",
    "span",
    "max_gap",
    "rv_1m",
    "rv_5m",
    "rv_30m",
    "medrv_5m",
    "rk_parzen_1t",
]
COLUMNS = {
    "variances": ("close", "rv_5m"),
    "prices": ("open", "close", "volume"),
    "adjusted": ("open", "close", "adj_close", "volume"),
    "closes": ("close",),
}
INTRADAY = ("ticks", "bars")
EVERY = (*INTRADAY, "variances", "prices")


@dataclass(frozen=True)
class Kind:
    event: Event
    forms: tuple[str, ...]
    has_next_day: bool = False
    model: str | None = None
    """In place of the recommended one."""

    @property
    def name(self) -> str:
        parts = self.event.__name__.replace("_", " "), self.has_next_day and "next day", self.model
        return ", ".join(part for part in parts if part)


REAL = (
    Kind(events.halt, (*INTRADAY, "variances")),
    Kind(events.half_day, INTRADAY),
    Kind(events.calm_day, (*INTRADAY, "variances")),
    Kind(events.gap, EVERY),
    Kind(events.collapse, EVERY),
    Kind(events.brief_crash, INTRADAY),
    Kind(events.brief_crash, INTRADAY, model="realized_gjr"),
    Kind(events.reopening, INTRADAY),
)
FAULTS = (
    Kind(events.nothing, EVERY),
    Kind(events.split, EVERY),
    Kind(events.small_split, (*INTRADAY, "prices", "adjusted")),
    Kind(events.reverse_split, EVERY),
    Kind(events.other_unit, (*INTRADAY, "closes")),
    Kind(events.spin_off, ("adjusted",)),
    Kind(events.dividend, ("adjusted",)),
    Kind(events.false_close, EVERY, has_next_day=True),
    Kind(events.frozen_feed, INTRADAY),
    Kind(events.frozen_feed, INTRADAY, model="realized_gjr"),
    Kind(events.stale_prints, INTRADAY),
    Kind(events.stale_prints, INTRADAY, model="realized_gjr"),
    Kind(events.impossible_variance, ("variances",)),
)
UNDECIDABLE = (
    Kind(events.halt, ("prices",)),
    Kind(events.gap, ("closes",)),
    Kind(events.split, ("closes",)),
    Kind(events.small_split, ("variances",)),
    Kind(events.spin_off, ("bars",)),
    Kind(events.false_close, ("bars", "variances", "prices")),
    Kind(events.high_variance, ("variances",)),
)


@cache
def true_days() -> list[TradingDay]:
    """Volume moves with volatility, and has a noise of its own of 25% a day."""
    history, chance = draw_history(Simulation(), 0, np.ones(DAYS)), np.random.default_rng(0)
    seconds, days, close = np.linspace(1, SESSION_SECONDS - 1, TRADES), [], np.nan
    for day in range(DAYS):
        session = AssetDay(history, 0, day, 0, SESSION_SECONDS * 10**9, 1)
        times, cents = true_prices(session, 8000, chance)
        prices = np.rint(cents[np.minimum(times.searchsorted(seconds * 1e9), 7999)]) / 100
        level = history.integrated_variance[day] ** 0.5 * chance.lognormal(0, 0.25)
        days.append(TradingDay(close, seconds, prices, chance.exponential(3e4 * level, TRADES) + 1))
        close = prices[-1]
    return days


def raw_rows(sessions: list[tuple[str, int, TradingDay]], form: str) -> pl.DataFrame:
    """Trades, or their minute bars."""
    owners = np.arange(len(sessions)).repeat([len(own.prices) for *_, own in sessions])
    opens = DATES.to_numpy()[[day for _, day, _ in sessions]] + np.timedelta64(570, "m")
    seconds, prices, sizes = (
        np.concatenate([getattr(own, name) for *_, own in sessions])
        for name in ("seconds", "prices", "sizes")
    )
    trades = pl.DataFrame(
        {
            "symbol": pl.Series([symbol for symbol, *_ in sessions]).gather(owners),
            "time": opens[owners] + (seconds * 1000).astype("m8[ms]").astype("m8[ns]"),
            "price": prices.round(6),
            "size": sizes.round(2),
        }
    )
    if form == "ticks":
        return trades
    price = pl.col("price")
    return trades.group_by("symbol", pl.col("time").dt.truncate("1m"), maintain_order=True).agg(
        open=price.first(),
        high=price.max(),
        low=price.min(),
        close=price.last(),
        volume=pl.col("size").sum(),
        length=60,
    )


def table_row(day: TradingDay) -> dict[str, float]:
    """The vendor takes the variance from the session, and the close from elsewhere."""
    grid = day.seconds[:-1].searchsorted(np.arange(0, SESSION_SECONDS + 1, 300), "right") - 1
    variance = (np.diff(np.log(day.prices[grid.clip(0)])) ** 2).sum()
    return {
        "open": day.prices[0],
        "close": day.prices[-1],
        "adj_close": day.prices[-1] * day.adjustment,
        "volume": day.sizes.sum(),
        "rv_5m": variance * day.variance_error,
    }


def stored(
    sessions: list[tuple[str, int, TradingDay]],
    form: str,
    cleaning: CleaningSettings = SETTINGS.cleaning,
) -> list[pl.DataFrame]:
    """What a lake would hold of these days: their facts and measures, or a table's rows."""
    if form in COLUMNS:
        rows = [
            {"symbol": name, "date": DATES[day], **table_row(own)} for name, day, own in sessions
        ]
        units = pl.col("measure").replace_strict(
            {"rv_5m": "variance", "volume": "none"}, default="price"
        )
        long = pl.DataFrame(rows).unpivot(
            COLUMNS[form], index=["symbol", "date"], variable_name="measure"
        )
        delivery = dict.fromkeys(("replaces", "is_attached", "is_utc_days"), False)
        return [
            long.with_columns(unit=units, file_id=0, arrival=0, path=pl.lit("A.csv"), **delivery)
        ]
    rows = raw_rows(sessions, form)
    cleaned = clean_days(
        trades=rows if form == "ticks" else None,
        quotes=None,
        bars=rows if form == "bars" else None,
        market=MARKET,
        settings=cleaning,
        price_source="trades" if form == "ticks" else "trade_bars",
    )
    measures = measure_days(cleaned.prices, cleaned.days, MARKET, SETTINGS.measures).measures
    return [cleaned.days, measures.filter(pl.col("measure").is_in(READ))]


@cache
def clean_rows(form: str) -> list[pl.DataFrame]:
    return stored([("A", day, own) for day, own in enumerate(true_days())], form)


def assembled(frames: list[pl.DataFrame], listed: Listed = Listed()) -> Assembled:  # noqa: B008
    is_table = len(frames) == 1
    return assemble(
        "A",
        facts=DAY_FACTS.empty() if is_table else frames[0],
        measured=MEASURES.empty() if is_table else frames[1],
        imports=merge_imports("A", frames[0]) if is_table else NO_IMPORTS,
        market=None if is_table else MARKET,
        listed=listed,
        settings=SETTINGS,
    )


class Desk:
    """The 99% VaR of one long position, by the steps of a refresh and of ``voltick risk``.

    As in a lake, a fit whose days are unchanged is not made again."""

    def __init__(self) -> None:
        self._fits: dict[str, pl.DataFrame] = {}
        self._known: dict[bytes, float] = {}

    def var(self, whole: Assembled, model: str | None = None) -> float:
        asset = return_forecasts.holders_days(whole.asset, SETTINGS)
        key = asset.daily.to_numpy().astype(np.float32).round(7).tobytes() + str(model).encode()
        if key not in self._known:
            tables, _ = return_forecasts.analyse(replace(asset, stored=self._fits), SETTINGS)
            self._fits = self._fits or {"return_forecast_fits": tables["return_forecast_fits"]}
            is_chosen = pl.col("model") == model if model else pl.col("is_recommended")
            chosen = tables["return_forecasts"].filter(is_chosen).sort("origin_date")
            made = chosen["variance"].to_numpy()
            returns = asset.daily["ret_cc"].to_numpy()[:, None]
            forecasts = np.append(np.full(len(returns) - len(made), np.nan), made)[:, None]
            dates, size = asset.daily["date"].to_numpy(), np.ones(1)
            panel = Panel(dates, returns, volatilities_of(returns, forecasts))
            past = past_outcomes(panel, size, Correlations(panel))
            book, *_ = book_risk(size, panel.next_volatilities, np.ones((1, 1)), past, 1000)
            self._known[key] = book["var_99"]
        return self._known[key]


@cache
def desk_for(form: str) -> Desk:
    desk = Desk()
    desk.var(assembled(clean_rows(form)))
    return desk


@cache
def clean_var(form: str, last: int, model: str | None) -> float:
    frames = [rows.filter(pl.col("date") <= DATES[last]) for rows in clean_rows(form)]
    return desk_for(form).var(assembled(frames), model)


def _with_day(
    form: str, planted: list[pl.DataFrame], trial: int, day: int, last: int
) -> list[pl.DataFrame]:
    is_other = (pl.col("date") <= DATES[last]) & (pl.col("date") != DATES[day])
    return [
        pl.concat([clean.filter(is_other), own.filter(symbol=str(trial))]).sort("date")
        for clean, own in zip(clean_rows(form), planted, strict=True)
    ]


def trials(kind: Kind, form: str, count: int, *, is_real: bool = False) -> Iterator[dict]:
    """Each trial's VaR over the clean one and over the right one, and whether it exits with 1."""
    chance = np.random.default_rng(list(f"{kind.name} {form}".encode()))
    days, desk = chance.integers(FIRST_TRIAL_DAY, DAYS - 1, count).tolist(), desk_for(form)
    sessions = [(str(at), day, kind.event(true_days()[day], chance)) for at, day in enumerate(days)]
    planted = stored(sessions, form)
    # The user's word brings back no price that cleaning removed, so the right day has them all.
    unscreened = stored(sessions, form, UNSCREENED) if is_real and form in INTRADAY else planted
    for at, day in enumerate(days):
        last = day + kind.has_next_day
        whole = assembled(_with_day(form, planted, at, day, last))
        found, clean = desk.var(whole, kind.model), clean_var(form, last, kind.model)
        right = clean
        if is_real:
            vouched = Listed(splits={DATES[day]: 1.0}, inclusions=[(DATES[day], DATES[day], "")])
            right = desk.var(
                assembled(_with_day(form, unscreened, at, day, last), vouched), kind.model
            )
        rows = whole.tables["days"].filter(pl.col("flags").list.len() > 0).to_dicts()
        yield {
            "over_clean": found / clean,
            "is_right": abs(found / right - 1) <= 0.1,
            "exits": any(any(doubts_of(row)) for row in rows),
            "flags": ",".join(flag for row in rows for flag in row["flags"]),
        }


def pegged_day(chance: np.random.Generator) -> TradingDay:
    """A price a minute, which flickers between two levels 2 to 40 times a day."""
    flickers = chance.random(390) < chance.uniform(2, 40) / 390
    prices = 1 + 1e-4 * (flickers.cumsum() % 2)
    return TradingDay(1.0, 30 + 60.0 * np.arange(390), prices, np.ones(390))


def thin_day(chance: np.random.Generator) -> TradingDay:
    """About 30 trades, at random times."""
    seconds = np.sort(chance.uniform(0, SESSION_SECONDS, chance.poisson(30)))
    moves = chance.normal(0, 0.02 * np.sqrt(np.diff(seconds, prepend=0) / SESSION_SECONDS))
    return TradingDay(20.0, seconds, (20 * np.exp(moves.cumsum())).round(2), np.ones(len(moves)))


def share_used(draw: Callable[[np.random.Generator], TradingDay], count: int) -> float:
    """Among the days on which the price moves from one five minutes to the next."""
    chance = np.random.default_rng(0)
    facts, measures = stored([("A", day, draw(chance)) for day in range(count)], "ticks")
    moving = measures.filter(pl.col("value") > 0, measure="rv_5m")
    days = assembled([facts, measures]).tables["days"].join(moving, on="date", how="semi")
    return float(days["is_used"].to_numpy().mean())


def _rows(kinds: tuple[Kind, ...], count: int, *, is_real: bool = False) -> Iterator[list[str]]:
    for kind in kinds:
        each = -(-count // len(kind.forms))
        found = {
            form: pl.DataFrame(list(trials(kind, form, each, is_real=is_real)))
            for form in kind.forms
        }
        every = pl.concat(found.values())
        yield [
            kind.name,
            str(kind.event.__doc__).rstrip("."),
            ", ".join(found),
            _share(found, "is_right"),
            _share(found, "exits"),
            f"{every['over_clean'].median():.2f}",
        ]


def _share(found: dict[str, pl.DataFrame], column: str) -> str:
    """Over all trials, and then for each kind of data if they differ."""
    shares = [f"{rows[column].mean():.0%}" for rows in found.values()]
    overall = f"{pl.concat(found.values())[column].mean():.1%}"
    return f"{overall} ({', '.join(shares)})" if len(set(shares)) > 1 else overall


def sections(folder: Path | None, count: int = TRIALS) -> dict[str, str]:
    header = ["Kind", "Size", "Data", "VaR within 10%", "Exits with 1", "VaR over clean"]
    doubts = ([*row[:3], *row[4:]] for row in _rows(UNDECIDABLE, count))
    quiet = (
        [str(draw.__doc__).rstrip("."), f"{share_used(draw, DAYS):.1%}"]
        for draw in (pegged_day, thin_day)
    )
    return {
        "real": table(header, list(_rows(REAL, count, is_real=True))),
        "faults": table(header, list(_rows(FAULTS, count))),
        "undecidable": table([*header[:3], *header[4:]], list(doubts)),
        "quiet": table([f"{DAYS} days of", "Used, of those whose price moves"], list(quiet)),
    }
