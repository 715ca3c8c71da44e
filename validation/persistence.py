"""Figures for docs/validation/persistence.md."""

from collections.abc import Sequence
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from validation import persistence_processes as processes
from validation.persistence_arch import salamh_wang, sw_test, two_step_coverage
from validation.persistence_tables import share, table
from voltick.inference.diagnostics.api import (
    autocorrelation,
    chow_test,
    long_run_variance,
    robust_regression,
    simulate_bi_integrated,
)
from voltick.inference.persistence.api import estimate_persistence, yule_walker_iv
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.estimators import fit_many
from voltick.inference.persistence.local_to_unity import half_life
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.series import Floats, UsableSeries
from voltick.settings.estimators import PAPER_ESTIMATORS, Estimator
from voltick.settings.persistence import PersistenceSettings

ROOTS = (0.9, 0.98, 1.0)
ROOT_HEADS = [f"π = {root:g}" for root in ROOTS]
# Returns a day and the noise ratio.
MEASURES = {
    "5-minute, λ = 4": (78, 4),
    "30-minute, λ = 10": (13, 10),
    "squared return, λ = 120": (1, 120),
    "irrelevant, λ = 10⁶": (1, 10**6),
}

# Hansen and Lunde (2014), Table 1, and the last column of Table 3.
PUBLISHED = {
    "AXP": ((0.926, 0.988, 0.986, 0.987, 0.991, 0.989, 0.990, 0.991, 0.993), -13.3),
    "BA": ((0.832, 0.960, 0.972, 0.987, 0.994, 0.976, 0.984, 0.988, 0.989), -21.6),
    "CAT": ((0.845, 0.949, 0.975, 0.987, 0.994, 0.971, 0.983, 0.987, 0.987), -25.1),
    "IBM": ((0.857, 0.968, 0.970, 0.992, 0.993, 0.978, 0.983, 0.986, 0.984), -30.3),
}


def sections(reference_data: Path | None) -> dict[str, str]:
    figures = {
        "headline": headline_coverage(),
        "levels": coverage_by_level(),
        "estimators": coverage_by_estimator(),
        "other_processes": other_processes(),
        "yule_walker": yule_walker(),
        "unit_root": unit_root_test(),
        "mean": mean_coverage(),
        "diagnostic_tests": diagnostic_tests(),
        "salamh_wang": salamh_wang(),
        "two_step": two_step_coverage(),
        "sw_test": sw_test(),
    }
    if reference_data:
        figures |= {"table_1": table_1(reference_data), "indices": indices(reference_data)}
    return figures


def fits(
    series: Floats, estimators: Sequence[str] = ("iv_4_10",), level: float = 0.95
) -> list[Sequence[PersistenceResult]]:
    """For each estimator, its results on every sample."""
    samples = [UsableSeries.screen(row, log=False) for row in series]
    results = fit_samples(
        samples, [*map(Estimator.parse, estimators)], PersistenceSettings(level=level)
    )
    return list(zip(*results, strict=True))


def coverage(results: Sequence[PersistenceResult], root: float) -> str:
    return share(fit.ci_lower <= root <= fit.ci_upper for fit in results)


def flagged(results: Sequence[PersistenceResult], flag: str) -> str:
    return share(flag in fit.flags for fit in results)


def table_1(reference_data: Path) -> str:
    stocks = pl.read_csv(reference_data / "daily/risklab/risklab_rv.csv", try_parse_dates=True)
    path = reference_data / "daily/ibm-realized/realized_quantities_IBM_cts.csv"
    ibm = pl.read_csv(path, try_parse_dates=True).select(date=pl.first(), IBM="rvol")
    in_sample = pl.col("date").is_between(date(2002, 1, 3), date(2009, 7, 31))
    columns = []
    for symbol, (estimates, statistic) in PUBLISHED.items():
        series = (ibm if symbol == "IBM" else stocks).filter(in_sample).select("date", symbol)
        ours = [estimate_persistence(series, estimator=name) for name in PAPER_ESTIMATORS[:-1]]
        cells = [f"{a.estimate:.3f} [{b:.3f}]" for a, b in zip(ours, estimates, strict=True)]
        headline = ours[-1]
        interval = f"{headline.ci_lower:.3f} to {headline.ci_upper:.3f}"
        columns.append([*cells, interval, f"{headline.unit_root_stat:.1f} [{statistic}]"])
    names = [*(f"`{name}`" for name in PAPER_ESTIMATORS[:-1]), "its 95% interval", "its n(π̂ − 1)"]
    return table(["", *PUBLISHED], zip(names, *columns, strict=True))


def indices(reference_data: Path) -> str:
    path = reference_data / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz"
    frames = pl.read_csv(path, try_parse_dates=True).partition_by("symbol", include_key=False)
    results = [estimate_persistence(frame) for frame in frames]
    near, far = np.median([(fit.estimate, fit.far_lag_estimate) for fit in results], axis=0)
    return (
        f"Of the {len(results)} Oxford-Man indices (realized kernel), "
        f"{sum('slower_component' in fit.flags for fit in results)} are flagged. Their median "
        f"`iv_4_10` estimate is {near:.3f}, and that from the far lags {far:.3f}."
    )


def headline_coverage() -> str:
    rows = []
    for (name, measure), days, leverage in product(MEASURES.items(), (750, 1900), (0, -0.7)):
        cells = []
        for root in ROOTS:
            (results,) = fits(processes.log_realized_variance(2000, days, root, *measure, leverage))
            cells.append(f"{coverage(results, root)} ({flagged(results, 'weak_instruments')})")
        rows.append([name, days, leverage, *cells])
    return table(["Measure", "Days", "Leverage", *ROOT_HEADS], rows)


def coverage_by_level() -> str:
    rows = []
    for level in (0.9, 0.95, 0.99):
        for_root, for_half_life = [], []
        for root in ROOTS:
            series = processes.log_realized_variance(2000, 1258, root, 78, 4, -0.7)
            (results,), truth = fits(series, level=level), half_life(root)
            for_root.append(coverage(results, root))
            for_half_life.append(
                share(fit.half_life_lower <= truth <= fit.half_life_upper for fit in results)
            )
        rows += [[level, "persistence", *for_root], [level, "half-life", *for_half_life]]
    return table(["Level", "Interval for", *ROOT_HEADS], rows)


def coverage_by_estimator() -> str:
    chosen = [measure for measure in MEASURES.values() if measure[1] != 120]
    columns = []
    for measure, root in product(chosen, ROOTS):
        both = [processes.log_realized_variance(500, 1258, root, *measure, x) for x in (0, -0.7)]
        columns.append([coverage(each, root) for each in fits(np.vstack(both), PAPER_ESTIMATORS)])
    head = [f"λ = {noise}, π = {root:g}" for noise, root in product((4, 10, "10⁶"), ROOTS)]
    return table(
        ["", *head], zip((f"`{name}`" for name in PAPER_ESTIMATORS), *columns, strict=True)
    )


def other_processes() -> str:
    rows = []
    slopes = (0.975 * 0.75, 0.975 * 0.25)
    largest = max(np.roots([1, -slopes[0], -slopes[1]]))
    for days in (750, 1900):
        cases = [(f"AR(1), π = {x:g}", x, processes.noisy_ar(1000, days, (x,), 4)) for x in ROOTS]
        cases.append(("AR(2), π = 0.980", largest, processes.noisy_ar(1000, days, slopes, 4)))
        cases.append(("two roots, 0.99 and 0.8", 0.99, processes.two_components(1000, days)))
        for name, root, series in cases:
            (results,) = fits(series)
            median = f"{np.median([fit.estimate for fit in results]):.3f}"
            warned = flagged(results, "slower_component")
            rows.append([name, days, median, coverage(results, root), warned])
    return table(["Latent process", "Days", "Median estimate", "Coverage", "Flagged"], rows)


def yule_walker() -> str:
    rows = []
    for slopes, noise in (((1.5, -0.54), 1), ((0.73125, 0.24375), 4)):
        roots = np.roots([1, -slopes[0], -slopes[1]])
        results = [
            yule_walker_iv(x, log=False) for x in processes.noisy_ar(1000, 1900, slopes, noise)
        ]
        low, high = np.quantile([fit.estimate for fit in results], (0.05, 0.95))
        warned = share(fit.flags for fit in results)
        rows.append([f"{roots[0]:.2f}, {roots[1]:.2f}", noise, f"{low:.3f} to {high:.3f}", warned])
    return table(["Roots", "λ", "Central 90% of estimates", "Flagged"], rows)


def unit_root_test() -> str:
    names, rows = ("ols", "iv_1", "iv_4_10"), []
    for root, noise in product((1.0, 0.98), (4, 10)):
        results = fits(processes.noisy_ar(2000, 1900, (root,), noise), names)
        rates = [share(fit.unit_root_p < 0.05 for fit in each) for each in results]
        rows.append([f"{root:g}", noise, *rates])
    return table(["π", "λ", *(f"`{name}`" for name in names)], rows)


def mean_coverage() -> str:
    methods = {
        "Bartlett, Newey-West": {
            "kernel": "bartlett",
            "bandwidth": "newey_west",
            "prewhiten": False,
        },
        "quadratic spectral, Andrews": {"prewhiten": False},
        "the same, prewhitened by ρ(1)": {"prewhiten": True},
        "the same, prewhitened by `iv_4_10` (stored)": {"prewhiten": "iv_4_10"},
    }
    roots, columns = (0.9, 0.98, 0.995), []
    for root in roots:
        series, column = processes.noisy_ar(1000, 1900, (root,), 4), []
        for options in methods.values():
            results = [long_run_variance(row, **options) for row in series]
            usable = [fit for fit in results if fit.std_error]
            column.append(share(abs(fit.mean) <= 1.96 * fit.std_error for fit in usable))
        warned = share("near_unit_root" in fit.flags or not fit.std_error for fit in results)
        columns.append([*column, warned])
    names = [*methods, "share of those flagged, or without an error"]
    return table(["Method", *(f"π = {root}" for root in roots)], zip(names, *columns, strict=True))


def diagnostic_tests() -> str:
    generator = processes.generator_for("bi-integrated")
    noisy = processes.noisy_ar(1000, 1900, (0.98,), 4)
    cases = {
        "independent returns": processes.garch_returns(1000, 1900, 0, 0),
        "GARCH returns, 0.05 and 0.90": processes.garch_returns(1000, 1900, 0.05, 0.90),
        "GARCH returns, 0.08 and 0.91": processes.garch_returns(1000, 1900, 0.08, 0.91),
        "bi-integrated returns": [
            simulate_bi_integrated(1900, seed=generator) for _ in range(1000)
        ],
        "`iv_4_10` residual, π = 0.98": fit_many(noisy, Estimator.parse("iv_4_10")).residuals,
    }
    rows = []
    for name, series in cases.items():
        chows = [chow_test(row) for row in series]
        cells = [
            share((fit.max_rejects_at or 1) <= 0.05 for fit in chows),
            share((fit.mean_rejects_at or 1) <= 0.05 for fit in chows),
        ]
        if name.endswith("0.98"):
            rows.append([name, *cells, "", "", ""])
            continue
        means = [long_run_variance(row) for row in series]
        cells += [
            share(autocorrelation(row, max_lag=20).ljung_box_p < 0.05 for row in series),
            share(robust_regression(row[1:], row[:-1]).p_value < 0.05 for row in series),
            share(abs(fit.mean) > 1.96 * fit.std_error for fit in means),
        ]
        rows.append([name, *cells])
    return table(["Series", "MaxChow", "MeanChow", "Ljung-Box", "Lag-one slope", "Mean"], rows)
