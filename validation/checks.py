"""Planted faults and real events against the checks, and the checks' alarms on real data."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from validation import planted_faults as faults
from voltick import Lake, estimate_persistence, fit_har
from voltick.analysis.assemble import assemble
from voltick.analysis.imports import NO_IMPORTS, Imports
from voltick.analysis.listed import Listed
from voltick.cleaning.days import clean_days
from voltick.lake.layout import Layout
from voltick.lake.sources import add_sources, change_settings
from voltick.measures.days import measure_days
from voltick.sessions import market_for
from voltick.settings.days import DaySettings
from voltick.settings.market import MarketSettings
from voltick.simulate.model import Simulation, draw_history
from voltick.simulate.ticks import AssetDay, true_prices
from voltick.stages.refresh import refresh_lake
from voltick.tables.day_flags import day_flags_that
from voltick.tables.measured import DAY_FACTS, MEASURES

DAYS, TRIALS, MINUTE = 400, 200, 60 * 10**9
SETTINGS = DaySettings(
    market=MarketSettings(timezone="UTC", open="09:30", close="16:00", weekdays="all")
)
MARKET = market_for(SETTINGS.market)
DATES = pl.date_range(date(2020, 1, 1), date(2022, 1, 1), eager=True).head(DAYS).alias("date")
ALARMS = [*day_flags_that(lambda flag: flag.marks == "results"), "overnight_move"]
READ = ["open", "close", "n_trades", "span", "max_gap", "rv_5m", "medrv_5m"]
PRICES_A_DAY = {"bars": 391, "ticks": 1561}


def true_days(count: int) -> np.ndarray:
    """A row of ``count`` evenly spaced prices for each day."""
    history, chance = draw_history(Simulation(), 0, np.ones(DAYS)), np.random.default_rng(0)
    grid, days = np.linspace(0, 390 * MINUTE, count), []
    for day in range(DAYS):
        times, cents = true_prices(AssetDay(history, 0, day, 0, 390 * MINUTE, 1), 8000, chance)
        days.append(np.rint(cents[np.minimum(times.searchsorted(grid), 7999)]) / 100)
    return np.array(days)


def raw_rows(symbol: str, day: int, prices: np.ndarray, kind: str) -> pl.DataFrame:
    """A false close is the next bar's open too, and inside its own range: the hardest case."""
    offsets = np.linspace(570 * MINUTE, 960 * MINUTE, len(prices)).astype("m8[ns]")
    price = pl.Series(prices, nan_to_null=True)
    rows = pl.DataFrame({"time": np.datetime64(DATES[day], "ns") + offsets, "price": price})
    rows = rows.with_columns(symbol=pl.lit(symbol))
    if kind == "ticks":
        return rows
    filled = pl.col("price").forward_fill().backward_fill()
    bars = rows.with_columns(
        open=filled,
        close=filled.shift(-1),
        volume=100.0 * pl.col("price").shift(-1).is_not_null(),
        length=60,
    )
    return bars.head(-1).with_columns(
        high=pl.max_horizontal("open", "close"), low=pl.min_horizontal("open", "close")
    )


def measured(rows: pl.DataFrame, kind: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    cleaned = clean_days(
        trades=rows if kind == "ticks" else None,
        quotes=None,
        bars=rows if kind == "bars" else None,
        market=MARKET,
        settings=SETTINGS.cleaning,
        price_source="trades" if kind == "ticks" else "trade_bars",
    )
    measures = measure_days(cleaned.prices, cleaned.days, MARKET, SETTINGS.measures).measures
    return cleaned.days, measures.filter(pl.col("measure").is_in(READ)), cleaned.steps


def outcome(
    day: int, facts: pl.DataFrame, measures: pl.DataFrame, imports: Imports = NO_IMPORTS
) -> tuple[list[str], float, float]:
    """The day's flags, the headline, and the HAR forecast made on that day."""
    whole = assemble(
        "A",
        facts=facts,
        measured=measures,
        imports=imports,
        market=MARKET,
        listed=Listed(),
        settings=SETTINGS,
    )
    series = whole.asset.daily.select("date", "rv_5m")
    forecast = fit_har(series.filter(pl.col("date") <= DATES[day]), model="har_log").forecast
    return (
        whole.tables["days"]["flags"][day].to_list(),
        estimate_persistence(series).estimate,
        forecast,
    )


def imported(variances: np.ndarray) -> Imports:
    values = pl.DataFrame(
        {
            "date": DATES,
            "measure": "rv_5m",
            "value": variances,
            "unit": "variance",
            "is_attached": False,
        }
    )
    return Imports(values, NO_IMPORTS.conflicts, NO_IMPORTS.sources)


@cache
def without_faults(source: str) -> tuple[np.ndarray, pl.DataFrame, pl.DataFrame]:
    """The true prices, and their days' facts and measures."""
    truth = true_days(PRICES_A_DAY[source])
    rows = pl.concat(raw_rows("A", *day, source) for day in enumerate(truth))
    facts, measures, _ = measured(rows, source)
    return truth, facts, measures


def trials(kind: str, plants: tuple[faults.Plant, ...], count: int) -> Iterator[dict]:
    truth, facts, measures = without_faults("bars" if kind == "daily table" else kind)
    variances = measures.filter(measure="rv_5m")["value"].to_numpy()
    headline = estimate_persistence(variances).estimate
    forecast = cache(lambda day: fit_har(variances[: day + 1], model="har_log").forecast)
    for number, plant in enumerate(plants):
        chance = np.random.default_rng([number, len(kind)])
        days = chance.integers(250, DAYS, count).tolist()
        if kind != "daily table":
            rows = (
                raw_rows(str(at), day, plant(truth[day], truth[day - 1], chance), kind)
                for at, day in enumerate(days)
            )
            own_facts, own_measures, steps = measured(pl.concat(rows), kind)
            removed = dict(steps.group_by("symbol").agg(pl.col("rows_removed").sum()).rows())
        for at, day in enumerate(days):
            if kind == "daily table":
                changed = variances.copy()
                changed[day] = plant(variances[day : day + 1], variances[day - 1 : day], chance)[0]
                found, rows_removed = (
                    outcome(day, DAY_FACTS.empty(), MEASURES.empty(), imported(changed)),
                    0,
                )
            else:
                both = (
                    pl.concat(
                        [clean.filter(pl.col("date") != DATES[day]), own.filter(symbol=str(at))]
                    )
                    for clean, own in ((facts, own_facts), (measures, own_measures))
                )
                found, rows_removed = outcome(day, *both), removed[str(at)]
            yield {
                "kind": plant.__name__,
                "is_mended": rows_removed > 0,
                "is_flagged": any(flag in ALARMS for flag in found[0]),
                "is_left_out": any(
                    flag in day_flags_that(lambda flag: flag.leaves_out) for flag in found[0]
                ),
                "headline": abs(found[1] - headline),
                "forecast": abs(found[2] / forecast(day) - 1),
            }


def planted(count: int = TRIALS) -> dict[str, pl.DataFrame]:
    intraday = faults.INTRADAY_FAULTS + faults.REAL_EVENTS
    plants = {
        "bars": intraday,
        "ticks": tuple(plant for plant in intraday if plant is not faults.filler),
        "daily table": faults.DAILY_FAULTS,
    }
    return {kind: pl.DataFrame(list(trials(kind, own, count))) for kind, own in plants.items()}


def planted_tables() -> dict[str, str]:
    events = [plant.__name__ for plant in faults.REAL_EVENTS]
    fault_lines = [
        "| Data | Fault | Size | Mended or flagged | Rows removed | Headline off by | Forecast off "
        "by |",
        "|---|---|---|---|---|---|---|",
    ]
    event_lines = ["| Data | Event | Every price kept, and the day used |", "|---|---|---|"]
    for data, results in planted().items():
        for (kind,), rows in results.group_by("kind", maintain_order=True):
            size = getattr(faults, kind).__doc__.rstrip(".")
            if kind in events:
                kept = (~rows["is_mended"] & ~rows["is_left_out"]).mean()
                event_lines.append(f"| {data} | {size} | {kept:.1%} |")
                continue
            headline, forecast = (
                np.quantile(rows[name], [0.5, 0.95]) for name in ("headline", "forecast")
            )
            fault_lines.append(
                f"| {data} | {kind.replace('_', ' ')} | {size} | "
                f"{(rows['is_mended'] | rows['is_flagged']).mean():.1%} "
                f"| {rows['is_mended'].mean():.0%} | {headline[0]:.4f}, {headline[1]:.4f} | "
                f"{forecast[0]:.0%}, {forecast[1]:,.0%} |"
            )
    return {"faults": "\n".join(fault_lines), "events": "\n".join(event_lines)}


def real_alarms(folder: Path) -> str:
    samples = {
        "TAQ ticks": (
            [
                "ticks/lean/tick",
                "ticks/lobster",
                "ticks/tsay-taq",
                "ticks/highfrequency/sample_?dataraw*",
            ],
            {},
        ),
        "Minute bars": (["bars/histdata", "ticks/lean/minute"], {}),
        "31 indices": (["daily/oxford-man/oxford_man_rk_31_indices.csv.gz"], {}),
        "AXP, BA and CAT": (
            ["daily/risklab/risklab_rv.csv"],
            {"layout": "assets", "unit": "annual_volatility"},
        ),
    }
    lines = [
        "| Data | Days | Flagged | Left out | Left out for a high variance |",
        "|---|---|---|---|---|",
    ]
    for name, (paths, keys) in samples.items():
        with TemporaryDirectory() as root:
            layout = Layout.at(root)
            add_sources(layout, [str(folder.resolve() / path) for path in paths], keys)
            change_settings(layout, ["ranking.enabled=false", "forecasts.enabled=false"])
            refresh_lake(layout)
            counts = Lake(root).sql(
                "SELECT count(*), count(*) FILTER (list_has_any(flags, $alarms)), "
                "count(*) FILTER (list_has_any(flags, $out)), count(*) FILTER (note LIKE 'Left "
                "out%' AND "
                "'variance_outlier' IN flags AND 'variance_too_low' NOT IN flags) FROM days WHERE "
                "has_values",
                {"alarms": ALARMS, "out": day_flags_that(lambda flag: flag.leaves_out)},
            )
        days, flagged, out, high = counts.row(0)
        lines.append(
            f"| {name} | {days:,} | {flagged} ({flagged / days:.2%}) | {out} ({out / days:.3%}) | "
            f"{high} |"
        )
    return "\n".join(lines)


def sections(folder: Path | None) -> dict[str, str]:
    return planted_tables() | ({"real": real_alarms(folder)} if folder else {})
