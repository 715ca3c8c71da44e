"""Tests of the headline measure, its residual and returns, and the AR-ARCH fit."""

from typing import Any

import polars as pl

from voltick.report.columns import Columns, TextTable, remarks, tabulate, value, word
from voltick.report.labels import Row, level, meanings, significant
from voltick.report.results import AssetResults, first_row
from voltick.results import p_equals

TITLE = "Diagnostics"

_STATISTICS = {
    "mean": "Mean",
    "long_run_variance": "Long-run variance",
    "ljung_box": "Ljung-Box",
    "box_pierce": "Box-Pierce",
    "slope": "Slope on its first lag",
    "max_chow": "MaxChow",
    "mean_chow": "MeanChow",
}
_ARCH_METHODS = {
    "sequential_gmm": "Sequential GMM",
    "two_step_gmm": "Two-step GMM",
    "naive_ml": "Naive ML",
}
_ARCH_TERMS = {
    "alpha": "α, AR slope",
    "beta": "β, ARCH slope",
    "omega": "ω, ARCH intercept",
    "noise_variance": "Noise variance",
    "ar_first_stage_f": "First-stage F for α",
    "arch_first_stage_f": "First-stage F for β",
    "j_test": "J test",
}
_UNIDENTIFIED = "arch_not_identified"


def describe(asset: AssetResults) -> dict[str, Any]:
    if not (tests := _tests(asset)):
        raise asset.reason_in(asset.table("diagnostics"), "There are no diagnostics.")
    arch = asset.table("arch_with_error").filter(series=asset.summary["measure"] or "")
    return {
        "tests": tests,
        "arch": _arch_fits(arch.filter(pl.col("method").is_in(list(_ARCH_METHODS))).to_dicts()),
        "no_arch": str(asset.reason_in(arch, "There is no fit.")),
        "noise_test": first_row(arch.filter(method="sw_test").drop_nulls("p_value")),
    }


def _tests(asset: AssetResults) -> TextTable:
    measure = asset.summary["measure"]
    is_logged = asset.headline_fit and asset.headline_fit["is_logged"]
    name = f"Log {measure}" if is_logged else str(measure)
    series = {measure: name, f"{measure}_residual": "Its residual", "ret_cc": "Daily returns"}
    # Most of the table is the Chow test's value on each date.
    stored = (
        asset.table("diagnostics").filter(pl.col("statistic").is_in(list(_STATISTICS))).to_dicts()
    )
    order = [(one, statistic) for one in series for statistic in _STATISTICS]
    rows = [row for key in order for row in stored if (row["series"], row["statistic"]) == key]
    columns: Columns = {
        "Series": lambda row: series[row["series"]],
        "Statistic": _statistic,
        "Value": value("value", 4, significant),
        "Std. error": value("std_error", 3, significant),
        "Test": _verdict,
    }
    notes = remarks(rows, columns["Series"], "value", name_all=True)
    computed = [row for row in rows if row["value"] is not None]
    return tabulate(computed, columns, text=["Statistic", "Test"], notes=notes)


def _statistic(row: Row) -> str:
    lags = f", {row['lag']} lags" if row["method"] == "autocorrelation" else ""
    return _STATISTICS[row["statistic"]] + lags


def _verdict(row: Row) -> str:
    if row["method"] != "chow":
        return "" if row["p_value"] is None else p_equals(row["p_value"])
    if row["rejects_at"] is None:
        return "not rejected at 10%"
    peak = f", peak on {row['date']}" if row["date"] else ""
    return f"rejected at {level(row['rejects_at'])}{peak}"


def _arch_fits(rows: list[Row]) -> TextTable:
    lines: dict[str, Row] = {}
    for term, name in _ARCH_TERMS.items():
        own = [row for row in rows if row["statistic"] == term and row["value"] is not None]
        for row in sorted(own, key=lambda row: row["lag"] or 1):
            label = name + (f", lag {row['lag']}" if (row["lag"] or 1) > 1 else "")
            line = lines.setdefault(label, dict.fromkeys(_ARCH_METHODS) | {"term": label})
            line[row["method"]] = _arch_value(row)
    methods = {header: word(method, "") for method, header in _ARCH_METHODS.items()}
    # Of a value that is not shown, only the reason matters.
    flags = ([_UNIDENTIFIED] if _UNIDENTIFIED in row["flags"] else row["flags"] for row in rows)
    return tabulate(lines.values(), {"Parameter": word("term"), **methods}, notes=meanings(flags))


def _arch_value(row: Row) -> str:
    if _UNIDENTIFIED in row["flags"] and row["statistic"] in ("beta", "omega"):
        return "not identified"
    error = "" if row["std_error"] is None else f" ({significant(row['std_error'], 2)})"
    test = "" if row["p_value"] is None else f", {p_equals(row['p_value'])}"
    return significant(row["value"], 3) + error + test
