"""The figures of docs/validation/baskets.md."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from tests.support.lakes import Desk

from validation.covariance_days import matrices, measured_series, simulated_day
from validation.persistence_tables import share, table
from voltick import estimate_persistence
from voltick.covariance.matrix import whole_matrix
from voltick.simulate.market import Simulation, write_simulation

CASES = {
    "20,000 and 5,000 prices": {"counts": (20_000, 5000)},
    "300 prices for 5,000": {"counts": (20_000, 300)},
    "Ten times the noise": {"counts": (20_000, 5000), "noise": 1e-7},
    "Half of each move lags": {"counts": (20_000, 5000), "lagging": True},
}
MEASURES = ("rcov_1m", "rcov_5m_ss", "composite_1t", "preavg_1t", "hy_1t")
SERIES = (
    ("beta", 0.2, 0.98, 1000),
    ("beta", 0.2, 0.9, 1000),
    ("beta", 0.2, 0.98, 250),
    ("beta", 0.07, 0.98, 1000),
    ("fisher", 0.15, 0.98, 1000),
    ("fisher", 0.15, 0.98, 250),
)
QUICK = ("ranking.enabled=false", "persistence.measures=rv_5m")


def correlations(measures, days, **case):
    chance = np.random.default_rng(0)
    found = [matrices(simulated_day(chance, **case), measures) for _ in range(days)]
    return {
        name: np.array(
            [day[name][0, 1] / np.sqrt(day[name][0, 0] * day[name][1, 1]) for day in found]
        )
        for name in measures
    }


def _bias():
    found = [correlations(MEASURES, 400, **case) for case in CASES.values()]
    rows = [
        [f"`{name}`", *(f"{case[name].mean():.3f} ({_rmse(case[name]):.3f})" for case in found)]
        for name in MEASURES
    ]
    return table(["", *CASES], rows)


def _rmse(values):
    return np.sqrt(np.mean((np.asarray(values) - 0.6) ** 2))


def _many_and_jumps():
    chance, names = np.random.default_rng(0), ("composite_1t", "kernel_1t")
    days = [
        matrices(simulated_day(chance, np.geomspace(300, 10_000, 20).astype(int)), names)
        for _ in range(100)
    ]
    rows = []
    for name in names:
        pairs = [
            (day[name] / np.sqrt(np.outer(*[np.diag(day[name])] * 2)))[np.triu_indices(20, 1)]
            for day in days
        ]
        repaired = share(whole_matrix(day[name])[2] for day in days)
        rows.append(
            [
                "20 members of 300 to 10,000 prices",
                f"`{name}`",
                f"RMSE {_rmse(pairs):.3f}; share of days repaired {repaired}",
            ]
        )
    jumped = [
        matrices(simulated_day(chance, (20_000, 5000), jump=0.007), ("thcov_5m", "bpcov_5m"))
        for _ in range(400)
    ]
    for name in jumped[0]:
        rows.append(
            [
                "A common jump of 0.7%",
                f"`{name}`",
                f"{np.mean([day[name][0, 1] for day in jumped]) / 1e-4:.2f} for a true 0.60",
            ]
        )
    return table(["Case", "Measure", "Result"], rows)


def _coverage(runs=1000):
    rows = []
    for name, deviation, root, days in SERIES:
        chance, fits, plain = np.random.default_rng(0), [], []
        for _ in range(runs):
            series = measured_series(chance, name, deviation, root, days)
            fits.append(estimate_persistence(series, log=False))
            plain.append(estimate_persistence(series, log=False, estimator="ols").estimate)
        medians = f"{np.median(plain):.2f}", f"{np.median([fit.estimate for fit in fits]):.3f}"
        covers, weak = (
            share(fit.ci_lower <= root <= fit.ci_upper for fit in fits),
            share("weak_instruments" in fit.flags for fit in fits),
        )
        rows.append([f"{name} ({deviation})", root, days, *medians, covers, weak])
    return table(
        ["Series (true s.d.)", "Root", "Days", "OLS", "IV", "Covers", "Flagged weak"], rows
    )


def real_lake(root, folder):
    """The Dow and SPY, with five-minute variances and closes."""
    desk = Desk(root, *QUICK)
    dow = pl.read_csv(folder / "daily/oxford-man/oxford_man_DJI_all_measures.csv.gz")
    spy = pl.read_csv(folder / "daily/highfrequency/SPYRM.csv")
    night = (pl.col("close_price") / pl.col("open_price")).log()
    dow.select(
        "date", symbol=pl.lit("DJI"), rv_5m="rv5", close="close_price", ret_oc=night
    ).write_csv(desk.incoming / "dow.csv")
    spy.select(date="DT", symbol=pl.lit("SPY"), rv_5m="RV5", close="CLOSE").write_csv(
        desk.incoming / "spy.csv"
    )
    desk.run()
    return desk


def _simulated_book(root):
    names = [f"S{number}" for number in range(10)]
    assets = [
        Simulation(
            symbol=name,
            market="S0",
            beta=0.5 + 0.1 * place,
            trades_per_day=600,
            quotes_per_trade=0,
            venues=1,
        )
        for place, name in enumerate(names)
    ]
    desk = Desk(
        root, *QUICK, f"baskets.book.symbols={','.join(names)}", "baskets.book.measures=rcov_5m"
    )
    write_simulation(desk.incoming, assets, days=2500)
    desk.run()
    return desk


def _scores(desk, symbols):
    query = (
        "SELECT symbol, horizon, qlike_ratio_gjr_garch, qlike_p_gjr_garch, qlike_ratio_ewma, "
        "qlike_p_ewma, coverage "
        "FROM return_forecast_scores WHERE model = 'realized_gjr' AND list_contains(?, symbol) "
        "ORDER BY ALL"
    )
    return [
        [symbol, horizon, f"{a:.3f} ({p:.3f})", f"{b:.3f} ({q:.3f})", f"{covered:.3f}"]
        for symbol, horizon, a, p, b, q, covered in desk.sql(query, [symbols]).rows()
    ]


def sections(folder):
    return {"bias": _bias(), "more": _many_and_jumps(), "coverage": _coverage()} | in_lakes(folder)


def in_lakes(folder):
    figures = {}
    with tempfile.TemporaryDirectory() as scratch:
        desk = _simulated_book(Path(scratch, "book"))
        scores = _scores(desk, ["S0"])
        fits = desk.sql(
            "SELECT estimator, median(estimate), count(*) FILTER (0.98 BETWEEN ci_lower AND "
            "ci_upper) FROM basket_persistence WHERE series = 'beta' AND estimator IN ('ols', "
            "'iv_4_10') GROUP BY ALL ORDER BY 1"
        )
        figures["lake"] = table(
            ["Estimator", "Median of nine betas", "Intervals that hold 0.98"],
            [[f"`{name}`", f"{median:.3f}", held] for name, median, held in fits.rows()],
        )
        if folder:
            real = real_lake(Path(scratch, "real"), folder)
            figures["scores"] = table(
                [
                    "Asset",
                    "Horizon",
                    "QLIKE ÷ GJR-GARCH (p)",
                    "QLIKE ÷ EWMA (p)",
                    "Coverage of 95%",
                ],
                _scores(real, ["DJI", "SPY"]) + scores,
            )
    return figures
