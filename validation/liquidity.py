"""The figures of docs/validation/liquidity.md."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from validation.persistence_tables import table
from voltick import compute_liquidity, compute_measures, compute_spot_variance, read_ticks
from voltick.liquidity.best_quotes import VenueQuotes, best_quotes
from voltick.liquidity.spreads import matched_mids, trade_signs
from voltick.settings.cleaning import CleaningSettings
from voltick.simulate.market import Simulation, write_simulation

VARIANCE, SECONDS = 1e-4, 23_400
U_SHAPE = 0.6 + 4.8 * ((np.arange(390) + 0.5) / 390 - 0.5) ** 2
EVERY_DAY = {
    "timezone": "UTC",
    "open": "09:30",
    "close": "16:00",
    "weekdays": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
}


def walk(chance, days, steps, shape=1.0):
    moves = chance.standard_normal((days, steps)) * np.sqrt(VARIANCE / steps * shape)
    return np.hstack([np.zeros((days, 1)), moves.cumsum(axis=1)])


def as_ticks(logs, tick=0.0, kept=None):
    """Equally spaced prices from the open to the close, a row of ``logs`` a day."""
    days, count = logs.shape
    offsets = np.linspace(0, SECONDS * 1e6, count).astype("m8[us]")
    times = np.datetime64("2001-01-01T09:30") + np.arange(days).astype("m8[D]")[:, None] + offsets
    prices = 100 * np.exp(logs)
    rows = pl.DataFrame(
        {
            "time": times.ravel(),
            "price": (np.round(prices / tick) * tick if tick else prices).ravel(),
        }
    )
    return rows if kept is None else rows.filter(kept.ravel())


def measured(logs, **options):
    return compute_measures(as_ticks(logs, **options), **EVERY_DAY)


def with_jumps(chance, logs, size, count=1):
    """Jumps at consecutive prices, away from the ends."""
    steps = np.arange(logs.shape[1])
    at = chance.integers(len(steps) // 10, len(steps) - len(steps) // 10, (len(logs), 1))
    return logs + size * chance.choice([-1, 1], at.shape) * np.clip(steps - at, 0, count)


def _errors(chance):
    path, white = walk(chance, 1000, 5000), chance.standard_normal((1000, 5001)) * 1e-4
    minutes = walk(chance, 2000, 390)
    cases = {
        "5,000 prices, noise variance 1e-8": (
            measured(path + white),
            ("qmle_1t", "qmle_5t", "rk_parzen_1t"),
        ),
        "The same, noise autocorrelated by 0.5": (
            measured(path + lfilter([0.75**0.5], [1, -0.5], white)),
            ("qmle_1t", "qmle_5t", "rk_parzen_1t"),
        ),
        "Minutes without noise": (measured(minutes), ("qrv_1m", "medrv_1m")),
        "Jumps of 0.5% in two minutes in a row": (
            measured(with_jumps(chance, minutes, 0.005, 2)),
            ("qrv_1m", "medrv_1m"),
        ),
    }
    rows = [
        [
            case,
            f"`{name}`",
            f"{daily[name].mean() / VARIANCE:.2f}",
            f"{((daily[name] / VARIANCE - 1) ** 2).mean() ** 0.5:.1%}",
        ]
        for case, (daily, names) in cases.items()
        for name in names
    ]
    return table(["Case", "Measure", "Mean over the truth", "RMSE"], rows)


def _jump_tests(chance, days=10_000):
    minutes = walk(chance, days, 390, U_SHAPE)
    cases = {
        "No jump": measured(minutes),
        "No jump, prices on a 7 bp tick": measured(minutes, tick=0.07),
        "One jump of 0.5%": measured(with_jumps(chance, minutes, 0.005)),
    }
    rows = [
        [case, *(f"{(daily[name] < 0.001).mean():.2%}" for name in ("jo_p_1m", "bns_p_1m"))]
        for case, daily in cases.items()
    ]
    return table(
        ["Days rejected at level 0.001", "Jiang and Oomen", "Barndorff-Nielsen and Shephard"], rows
    )


def spot_errors(chance, days):
    """The volatility's RMSE and the band's coverage, with moving volatility and a jump a day."""
    shape = U_SHAPE * np.exp(0.3 * walk(chance, days, 389) / VARIANCE**0.5)
    spot = compute_spot_variance(
        as_ticks(with_jumps(chance, walk(chance, days, 390, shape), 0.005)), **EVERY_DAY
    )
    truth = VARIANCE * shape[:, 4::5].ravel()
    value, lower, upper = (spot[name].to_numpy() for name in ("value", "lower", "upper"))
    return np.sqrt(np.mean((np.sqrt(value / truth) - 1) ** 2)), np.mean(
        (lower <= truth) & (truth <= upper)
    )


def falling(logs):
    """A fall of 1% that gathers pace over the ten minutes before 12:50."""
    left = np.clip((12_000 - np.linspace(0, SECONDS, logs.shape[1])) / 600, 0, 1)
    return logs - 0.01 * (1 - np.sqrt(left))


def _bursts(chance, days=2000):
    calm, seconds = walk(chance, days, 4680), np.arange(4680) * 5
    cases = {
        "No burst": calm,
        "No burst, a jump of 1%": with_jumps(chance, calm, 0.01),
        "No burst, noise variance 1e-8": calm + 1e-4 * chance.standard_normal(calm.shape),
        "No burst, ten minutes of triple volatility": walk(
            chance, days, 4680, 1 + 8 * (np.abs(seconds - 12_000) < 300)
        ),
        "A 1% fall that gathers pace over ten minutes": falling(calm),
    }
    rows = [
        [case, f"{(measured(logs)['drift_burst_5s'].abs() > 4).mean():.2%}"]
        for case, logs in cases.items()
    ]
    return table(["Case", "Days with a burst"], rows)


def simulated_spreads(folder, days, **parameters):
    """Liquidity of a dirty simulated market, and the log spread that its whole cents give."""
    asset = Simulation(trades_per_day=2000, **parameters)
    truth = write_simulation(folder, [asset], days=days)
    found = compute_liquidity(
        *(read_ticks(folder / f"{kind}.csv") for kind in ("trades", "quotes"))
    )
    cents = 100 * np.linspace(truth["open"].to_numpy(), truth["close"].to_numpy(), 200)
    return found, np.mean(np.maximum(np.rint(asset.spread * cents), 1) / cents)


def _spreads():
    rows, names = [], ("quoted_spread", "effective_spread", "realized_spread", "price_impact")
    for spread in (0.0002, 0.0005, 0.002):
        with tempfile.TemporaryDirectory() as folder:
            found, truth = simulated_spreads(Path(folder), 100, spread=spread, fresh_quotes=True)
        rows.append(
            [
                f"{1e4 * truth:.2f}",
                *(f"{1e4 * found[name].mean():.2f}" for name in names),
                f"{found['matched_share'].mean():.3f}",
            ]
        )
    return table(
        ["True spread, bp", "Quoted", "Effective", "Realized", "Price impact", "Matched share"],
        rows,
    )


def lobster_signs(folder, lag=0):
    """The share of visible and hidden executions that get the side of the order that took them."""
    stem = folder / "ticks/lobster/AMZN_2012-06-21_34200000_57600000"
    events, book = (
        np.loadtxt(f"{stem}_{kind}_1.csv", delimiter=",") for kind in ("message", "orderbook")
    )
    utc, is_trade = np.rint(events[:, 0] * 1e9).astype(np.int64), np.isin(events[:, 1], (4, 5))
    quotes = VenueQuotes(utc, np.zeros(len(utc), np.uint8), book[:, 2], book[:, 0])
    best = best_quotes(quotes, np.array([34_200, 57_600]) * 10**9, 50.0, CleaningSettings())
    price = events[is_trade, 4]
    mids = matched_mids(price, *best.before(utc[is_trade] - lag), best.median_spread)
    return np.mean(trade_signs(price, mids) == -events[is_trade, 5])


def sections(folder):
    chance = np.random.default_rng(0)
    error, covered = spot_errors(chance, 1000)
    figures = {
        "spreads": _spreads(),
        "errors": _errors(chance),
        "tests": _jump_tests(chance),
        "bursts": _bursts(chance),
        "spot": f"The volatility's RMSE is {error:.1%}, and the 95% band holds the truth "
        f"{covered:.1%} "
        "of the time.",
    }
    if folder:
        figures["signs"] = (
            f"Of LOBSTER's AMZN executions, {lobster_signs(folder):.1%} get their true sign. "
            f"Quotes of the same stamp would give {lobster_signs(folder, -1):.1%}."
        )
    return figures
