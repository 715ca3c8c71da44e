"""One asset's diagnostics and AR-ARCH tables."""

import numpy as np
import polars as pl

from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.declare import SettingsRead
from voltick.analysis.persistence import measure_sample, measures_in_depth, too_noisy_for
from voltick.inference.arch_error.assemble import METHODS, fit_arch, unfitted_arch
from voltick.inference.arch_error.design import Orders
from voltick.inference.diagnostics.autocorrelation import fit_autocorrelation
from voltick.inference.diagnostics.chow import ChowResult, fit_chow
from voltick.inference.diagnostics.common import Row
from voltick.inference.diagnostics.long_run import fit_long_run_variance
from voltick.inference.diagnostics.regression import fit_regression
from voltick.inference.persistence.estimators import Fits, fit_many
from voltick.inference.series import UsableSeries
from voltick.settings.diagnostics import DiagnosticsSettings
from voltick.settings.estimators import Estimator
from voltick.tables.declare import Table
from voltick.tables.diagnostics import ARCH_WITH_ERROR, DIAGNOSTICS

_RETURNS = "ret_cc"
_CLUSTERING_TESTS = ("box_pierce", "ljung_box", "max_chow", "mean_chow")


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    return diagnostic_tables(asset, settings), {}


def diagnostic_tables(asset: AssetData, settings: SettingsRead) -> Tables:
    """``diagnostics`` and ``arch_with_error``."""
    section = settings.diagnostics
    estimator = Estimator.parse(section.estimator)
    orders = Orders(
        section.ar_order, section.arch_order, section.ar_instruments, section.arch_instruments
    )
    diagnostics: dict[str, list[Row]] = {}
    arch: dict[str, list[Row]] = {}
    chow_tests: dict[str, ChowResult] = {}
    for measure in measures_in_depth(asset, settings):
        sample, residual = measure_sample(asset, measure), f"{measure}_residual"
        persistence = fit_many(sample.values[np.newaxis], estimator)
        diagnostics[measure] = _description(sample, section, persistence)
        chow_tests[residual] = _residual_test(sample, persistence)
        diagnostics[residual] = _residual_rows(chow_tests[residual])
        weak_f = settings.persistence.weak_f
        if reason := too_noisy_for("an AR-ARCH model", asset.symbol, measure, settings):
            fits = [unfitted_arch(sample, method, orders, reason) for method in METHODS]
        else:
            fits = [fit_arch(sample, method, orders, weak_f=weak_f) for method in METHODS]
        arch[measure] = [row for fit in fits for row in fit.rows()]
    returns = measure_sample(asset, _RETURNS)
    chow_tests[_RETURNS] = fit_chow(returns)
    diagnostics[_RETURNS] = _return_rows(returns, chow_tests[_RETURNS], section)
    frames = [_table(DIAGNOSTICS, asset.symbol, diagnostics)]
    if section.store_chow_sequence:
        frames += [
            test.sequence_rows(symbol=asset.symbol, series=series)
            for series, test in chow_tests.items()
            if test.breaks
        ]
    return {
        DIAGNOSTICS.name: pl.concat(frames),
        ARCH_WITH_ERROR.name: _table(ARCH_WITH_ERROR, asset.symbol, arch),
    }


def _table(table: Table, symbol: str, by_series: dict[str, list[Row]]) -> pl.DataFrame:
    return table.from_rows(
        [
            {"symbol": symbol, "series": series, "flags": (), **row}
            for series, rows in by_series.items()
            for row in rows
        ]
    )


def _description(
    sample: UsableSeries, section: DiagnosticsSettings, prewhiten_by: Fits | bool
) -> list[Row]:
    prewhiten = prewhiten_by if section.prewhiten else False
    mean = fit_long_run_variance(sample, section.kernel, section.bandwidth, prewhiten)
    correlations = fit_autocorrelation(sample, section.max_lag, section.portmanteau_lags)
    return mean.rows() + correlations.rows()


def _return_rows(
    returns: UsableSeries, chow: ChowResult, section: DiagnosticsSettings
) -> list[Row]:
    earlier = returns.values[:-1]
    regression = fit_regression(returns.values[1:], earlier, earlier)
    rows = _description(returns, section, True) + chow.rows()
    rows += [row | {"lag": 1} if row["statistic"] == "slope" else row for row in regression.rows()]
    for row in rows:
        if not len(returns.raw):
            row["note"] = "The asset has no daily returns."
        elif row["statistic"] in _CLUSTERING_TESTS and row["value"] is not None:
            row["flags"] = ("rejects_under_clustering",)
    return rows


def _residual_test(sample: UsableSeries, fit: Fits) -> ChowResult:
    n_obs = int(fit.n_obs[0])
    if reason := fit.reasons[0]:
        return ChowResult(n_obs, note=reason)
    dates = None if sample.raw_dates is None else sample.raw_dates[sample.positions[-n_obs:]]
    residuals = UsableSeries.screen(
        fit.residuals[0], log=False, dates=dates, missed=np.zeros(n_obs, np.int64)
    )
    return fit_chow(residuals)


def _residual_rows(test: ChowResult) -> list[Row]:
    rows = test.rows()
    for row in rows:
        if (row["rejects_at"] or 1) <= 0.05:
            row["flags"] = ("residual_variance_changes",)
    return rows
