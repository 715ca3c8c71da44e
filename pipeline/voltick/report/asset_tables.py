"""The tables on an asset's page. Each is None where it would have no row."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence

import polars as pl

from voltick.report import labels
from voltick.report.charts import persistence, ranking
from voltick.report.labels import MISSING, interval, number, p_value, percent, significant
from voltick.report.markup import HtmlTable, meaning, meanings
from voltick.report.results import AssetResults, Row, changed_settings, sentence

_LARGEST_JUMPS = 8
_MOST_FILES = 200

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


def estimators(asset: AssetResults) -> HtmlTable:
    fits = persistence.estimator_fits(asset)
    names = [fit["estimator"] for fit in fits]
    remarks = _remarks(fits, list(map(labels.estimator_label, names)), "estimate")
    said_above = meanings([asset.summary["flags"]])
    return HtmlTable(
        (
            *("Estimator", "Persistence", "Std. error", "Interval", "Half-life"),
            *("Noise ratio", "First-stage F", "Unit-root p", "Rows"),
        ),
        [
            (
                *(labels.estimator_label(fit["estimator"]), number(fit["estimate"], 4)),
                *(number(fit["std_error"], 4), interval(fit["ci_lower"], fit["ci_upper"], 4)),
                *(number(fit["half_life"], 1), number(fit["noise_ratio"], 2)),
                *(number(fit["first_stage_f"], 1), p_value(fit["unit_root_p"])),
                number(fit["n_obs"], 0),
            )
            for fit in fits
        ],
        highlighted=names.index(asset.summary["estimator"]),
        notes=[remark for remark in remarks if remark not in said_above],
    )


def instruments(asset: AssetResults, *, leaders_only: bool) -> HtmlTable:
    rows = asset.table("instrument_ranking")
    if leaders_only:
        rows = pl.concat([ranking.leaders(asset, rank, 5) for rank in ("f_rank", "strength_rank")])
    key = ("n_series", "lags", "regressors", "f_rank", "instrument")
    listed = rows.unique(key).sort(key, nulls_last=True).to_dicts()
    has_variants = len({(row["lags"], row["regressors"]) for row in listed}) > 1

    def name(row: Row) -> str:
        variant = f" (lags {row['lags']}, regressors {row['regressors']})"
        return row["instrument"] + variant * has_variants

    def remark(row: Row) -> str:
        if row["first_stage_f"] is None:
            return row["note"] or ""
        is_tied = row["tied_with_leader"] and row["f_rank"] != 1
        return ", ".join(["weak"] * bool(row["is_weak"]) + ["tied with the best F"] * bool(is_tied))

    return HtmlTable(
        ("Instrument", "Rank by F", "F", "Rank by strength", "Mean strength", "FF set", "Remark"),
        [
            (
                *(name(row), number(row["f_rank"], 0), number(row["first_stage_f"], 1)),
                *(number(row["strength_rank"], 0), number(row["mean_strength"])),
                "empty"
                if "empty_set" in row["flags"] and row["ff_lower"] is None
                else interval(row["ff_lower"], row["ff_upper"]),
                remark(row),
            )
            for row in listed
        ],
        text_columns=(0, 6),
    )


def latest_forecasts(asset: AssetResults) -> HtmlTable | None:
    latest = asset.latest_forecasts
    if latest.is_empty():
        return None
    scale, horizons = asset.scale(latest["measure"][0]), sorted(set(latest["horizon"]))
    rows = _in_model_order(latest)
    show = (lambda value: number(value, 1)) if scale.days_a_year else significant
    cells = {}
    for row in rows:
        middle, lower, upper = map(show, scale([row["variance"], row["lower"], row["upper"]]))
        cells[row["model"], row["horizon"]] = f"{middle} ({lower} to {upper})"
    return HtmlTable(
        ("Model", *(labels.counted(horizon, "session") + " ahead" for horizon in horizons)),
        [
            (labels.MODELS[model], *(cells.get((model, horizon), MISSING) for horizon in horizons))
            for model in dict.fromkeys(row["model"] for row in rows)
        ],
        notes=_remarks(rows, [labels.MODELS[row["model"]] for row in rows], "variance"),
    )


def scoreboards(asset: AssetResults) -> dict[int, HtmlTable]:
    """By horizon, best QLIKE against HAR first."""
    scores, boards = asset.table("forecast_scores"), {}
    pairs = [(loss, rival) for rival in ("har", "random_walk") for loss in ("qlike", "mse")]

    def compared(row: Row, loss: str, rival: str) -> str:
        ratio, chance = row[f"{loss}_ratio_{rival}"], row[f"{loss}_p_{rival}"]
        return number(ratio) if chance is None else f"{number(ratio)} ({p_value(chance)})"

    for horizon in sorted(set(scores.drop_nulls("qlike")["horizon"])):
        own = scores.filter(horizon=horizon)
        scored = own.drop_nulls("qlike").sort("qlike_ratio_har", "model", nulls_last=True)
        every = _in_model_order(own)
        boards[horizon] = HtmlTable(
            (
                *("Model", "QLIKE ÷ HAR", "MSE ÷ HAR", "QLIKE ÷ random walk", "MSE ÷ random walk"),
                *("Coverage", "Forecasts"),
            ),
            [
                (
                    labels.MODELS[row["model"]],
                    *(compared(row, loss, rival) for loss, rival in pairs),
                    *(percent(row["coverage"]), number(row["n_obs"], 0)),
                )
                for row in scored.to_dicts()
            ],
            notes=_remarks(every, [labels.MODELS[row["model"]] for row in every], "qlike"),
        )
    return boards


def largest_jumps(asset: AssetResults) -> HtmlTable | None:
    rows = asset.table("jumps").sort(pl.col("size").abs(), "time", descending=True)
    listed = [
        (
            *(str(row["date"]), f"{row['time']:%H:%M}", percent(row["size"], 2)),
            *(number(row["statistic"], 1), p_value(row["p_value"])),
        )
        for row in rows.head(_LARGEST_JUMPS).to_dicts()
    ]
    headers = ("Session", "Five minutes to", "Log return", "Local std. deviations", "p")
    return HtmlTable(headers, listed) if listed else None


def cleaning_totals(steps: pl.DataFrame, kind: str) -> HtmlTable:
    totals = (
        steps.filter(kind=kind)
        .group_by("step_order", "step")
        .agg(pl.col("rows_left", "rows_removed").sum())
        .sort("step_order")
    )
    raw, *rest = totals.to_dicts()
    return HtmlTable(
        ("Step", "Removed", "Share", "Left"),
        [
            (f"Raw {kind}", "", "", number(raw["rows_left"], 0)),
            *(
                (
                    *(labels.step_label(row["step"]), number(row["rows_removed"], 0)),
                    *(percent(row["rows_removed"] / raw["rows_left"]), number(row["rows_left"], 0)),
                )
                for row in rest
            ),
        ],
    )


def flagged_days(asset: AssetResults) -> HtmlTable | None:
    flagged = asset.table("days").select("date", "flags").explode("flags").drop_nulls()
    counts = flagged.group_by("flags").agg(pl.len(), pl.col("date").max()).sort("flags")
    rows = [(meaning(flag), number(days, 0), str(last)) for flag, days, last in counts.iter_rows()]
    return HtmlTable(("What was found", "Days", "Latest"), rows) if rows else None


def diagnostics(asset: AssetResults) -> HtmlTable | None:
    measure = asset.summary["measure"]
    is_logged = asset.headline_fit and asset.headline_fit["is_logged"]
    name = f"Log {measure}" if is_logged else str(measure)
    series = {measure: name, f"{measure}_residual": "Its residual", "ret_cc": "Daily returns"}
    stored = asset.table("diagnostics").filter(pl.col("statistic").is_in(list(_STATISTICS)))
    rows = [row for row in stored.to_dicts() if row["series"] in series]
    rows.sort(
        key=lambda row: (
            list(series).index(row["series"]),
            list(_STATISTICS).index(row["statistic"]),
        )
    )

    def verdict(row: Row) -> str:
        if row["method"] != "chow":
            return "" if row["p_value"] is None else f"p {_equals(row['p_value'])}"
        if row["rejects_at"] is None:
            return "not rejected at 10%"
        peak = f", peak on {row['date']}" if row["date"] else ""
        return f"rejected at {labels.level(row['rejects_at'])}{peak}"

    listed = [
        (
            series[row["series"]],
            _STATISTICS[row["statistic"]]
            + (f", {row['lag']} lags" if row["method"] == "autocorrelation" else ""),
            *(significant(row["value"]), significant(row["std_error"], 3), verdict(row)),
        )
        for row in rows
        if row["value"] is not None
    ]
    headers = ("Series", "Statistic", "Value", "Std. error", "Test")
    notes = _remarks(rows, [series[row["series"]] for row in rows], "value", name_all=True)
    return HtmlTable(headers, listed, text_columns=(0, 1, 4), notes=notes) if listed else None


def arch_rows(asset: AssetResults) -> pl.DataFrame:
    return asset.table("arch_with_error").filter(series=asset.summary["measure"] or "")


def arch_with_error(asset: AssetResults) -> HtmlTable | None:
    rows = arch_rows(asset).filter(pl.col("method").is_in(list(_ARCH_METHODS))).to_dicts()
    cells: dict[tuple[str, int], dict[str, str]] = {}
    for row in rows:
        if row["value"] is None or row["statistic"] not in _ARCH_TERMS:
            continue
        text = significant(row["value"], 3)
        if row["std_error"] is not None:
            text += f" ({significant(row['std_error'], 2)})"
        if row["p_value"] is not None:
            text += f", p {_equals(row['p_value'])}"
        if "arch_not_identified" in row["flags"] and row["statistic"] in ("beta", "omega"):
            text = "not identified"
        cells.setdefault((row["statistic"], row["lag"] or 1), {})[row["method"]] = text
    listed = [
        (
            _ARCH_TERMS[term] + (f", lag {lag}" if lag > 1 else ""),
            *(cells[term, lag].get(method, "") for method in _ARCH_METHODS),
        )
        for term, lag in sorted(cells, key=lambda key: (list(_ARCH_TERMS).index(key[0]), key[1]))
    ]
    # Of a value that is not shown, only the reason matters.
    hidden = ["arch_not_identified"]
    notes = meanings(hidden if hidden[0] in row["flags"] else row["flags"] for row in rows)
    return (
        HtmlTable(("Parameter", *_ARCH_METHODS.values()), listed, notes=notes) if listed else None
    )


def settings(asset: AssetResults, *, changed_only: bool) -> HtmlTable | None:
    sections = asset.settings.model_dump(mode="json")
    rows = [
        (f"{name}.{key}", "not set" if value is None else json.dumps(value, ensure_ascii=False))
        for name, section in (changed_settings(sections) if changed_only else sections).items()
        for key, value in section.items()
    ]
    return HtmlTable(("Setting", "Value"), rows, text_columns=(0, 1)) if rows else None


def source_files(asset: AssetResults) -> HtmlTable | None:
    files = asset.query(
        "SELECT path, format, hash, count(*) AS days, min(date) AS first, max(date) AS last "
        f"FROM day_sources JOIN files USING (file_id) WHERE {asset.own} "
        "GROUP BY file_id, path, format, hash ORDER BY last DESC, path"
    )
    rows = [
        (path, layout or MISSING, number(days, 0), str(first), str(last), (digest or "")[:12])
        for path, layout, digest, days, first, last in files.head(_MOST_FILES).iter_rows()
    ]
    more = f"The latest {_MOST_FILES} of {files.height:,} files; the table day_sources has all."
    headers = ("File", "Format", "Days", "First", "Last", "SHA-256 begins")
    notes = [more] if files.height > _MOST_FILES else []
    return HtmlTable(headers, rows, text_columns=(0, 1, 5), notes=notes) if rows else None


def _equals(chance: float) -> str:
    return "< 0.001" if chance < 0.001 else f"= {number(chance)}"


def _in_model_order(rows: pl.DataFrame) -> list[Row]:
    order = list(labels.MODELS)
    return sorted(rows.to_dicts(), key=lambda row: (order.index(row["model"]), row["horizon"]))


def _remarks(
    rows: Iterable[Row], names: Sequence[str], result: str, *, name_all: bool = False
) -> list[str]:
    """Each flag, and each reason for a missing ``result``, once, with the rows it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for row, name in zip(rows, names, strict=True):
        reason = [sentence(row["note"])] if row[result] is None and row["note"] else []
        for text in meanings([row["flags"]]) + reason:
            concerned.setdefault(text, {})[name] = None
    return [
        text if len(who) == len(set(names)) and not name_all else f"{', '.join(who)}: {text}"
        for text, who in concerned.items()
    ]
