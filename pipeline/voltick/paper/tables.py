"""The six tables for a journal."""

from collections.abc import Callable, Sequence
from datetime import date

from voltick.errors import UsageError
from voltick.inference.diagnostics.api import autocorrelation
from voltick.lake.quoting import quoted_text
from voltick.paper.sample import Sample, alike
from voltick.paper.table import Cell, Line, Number, PaperTable, half_life, half_lives
from voltick.report import labels
from voltick.report.details import specification
from voltick.report.results import AssetResults
from voltick.stages.estimate.comparisons import compare_periods

Entries = list[list[list[Cell]]]


def descriptives(sample: Sample) -> PaperTable:
    entries: Entries = []
    for asset in sample.assets:
        measure = sample.measure_of(asset)
        rows = asset.query(
            f"SELECT date, value FROM measures JOIN days USING (symbol, date) WHERE {asset.own} "
            f"AND measure = {quoted_text(measure)} AND is_used AND value > 0 ORDER BY date"
        )
        if rows.height < 2 or asset.catalogue[measure]["transform"] == "none":
            sample.absent(asset, [f"It has under two days of a positive {measure or 'measure'}"])
            continue
        logs, scale = rows["value"].log(), asset.scale(measure)
        volatility = float(scale(rows["value"]).mean()) if scale.days_a_year else None
        correlations = autocorrelation(logs, max_lag=1).acf
        moments = (logs.to_numpy().std(ddof=1), logs.skew(), logs.kurtosis(fisher=False))
        line: list[Cell] = [
            sample.named(asset),
            sample.label(measure),
            f"{rows['date'][0]} to {rows['date'][-1]}",
            Number(rows.height, 0),
            sample.number(volatility, 2),
            *(sample.number(each, 1) for each in moments),
            sample.number(next(iter(correlations), None)),
        ]
        entries.append([line])
    numbers = ("Days", "Volatility", "Std. dev.", "Skewness", "Kurtosis", "Autocorr.")
    headers = ("Asset", "Measure", "Period", *numbers)
    method = (
        "Days are the trading days that estimation uses. Volatility is the mean of the annualized "
        "square root of the daily measure, in percent, over the trading session alone. The other "
        "columns describe the log of the measure; the autocorrelation is at one day."
    )
    return _table(sample, "descriptives", "Daily realized measures", headers, 3, entries, method)


def persistence(sample: Sample) -> PaperTable:
    entries: Entries = []
    is_ranked = any(asset.summary["top_by_f"] for asset in sample.assets)
    for asset in sample.assets:
        fits = sample.fits(asset)
        fit, ols = fits.get(asset.settings.estimation.estimator, {}), fits.get("ols", {})
        if (answer := sample.answer(asset)).get("estimate") is None:
            reason = fit.get("estimate") is not None and labels.meaning("cannot_tell")
            sample.absent(asset, [reason or fit.get("note")])
            continue
        first: list[Cell] = [sample.named(asset, answer["flags"]), sample.label(fit["measure"])]
        second: list[Cell] = ["", ""]
        if is_ranked:
            ties = asset.summary["n_tied_with_top"]
            first.append(sample.label(asset.summary["top_by_f"] or ""))
            second.append(f"tied with {ties}" if ties else "")
        first += [
            sample.number(ols.get("estimate")),
            sample.number(answer["estimate"]),
            sample.interval(answer),
            half_life(labels.half_life_in(answer)),
            sample.number(answer.get("left_after_year"), 1),
            sample.number(None if labels.is_outdated(answer) else answer["unit_root_p"]),
            Number(fit["first_stage_f"], 0),
            Number(fit["n_obs"], 0),
        ]
        second += [
            sample.error(ols.get("std_error")),
            sample.error(fit["std_error"]),
            "",
            half_lives(answer, "half_life"),
            sample.interval(answer, "left", 1),
        ]
        entries.append([first, second])
    level = alike(labels.level(asset.settings.persistence.level) for asset in sample.assets)
    method = (
        "Persistence is the daily autoregressive root of the latent measure, in logs if it is a "
        "variance. OLS is biased down by measurement error. "
        f"IV is the estimator of Hansen and Lunde (2014), with {_instruments(sample)}, and has a "
        f"{level} interval that holds near a unit root. Robust standard errors are in parentheses, "
        "and intervals in brackets. The half-life is in trading days. Where one root is rejected "
        "it is that of a month's move, with a 95% interval, and the unit-root test, which assumes "
        "one root, is omitted; elsewhere it follows from IV. Left is the share of a move that "
        "remains after 252 trading days. An upper limit of ∞, or of 1 for that share, means that "
        "the sample is too short to tell. F is that of the first stage, and N counts the rows of "
        "the IV regression."
    )
    named = ["Asset", "Measure"]
    if is_ranked:
        named.append("Best instrument")
        method += " The best instrument for daily returns has the highest first-stage F."
    numbers = ("OLS", "IV", "Interval", "Half-life", "Left", "Unit root p", "F", "N")
    title = "The persistence of volatility"
    return _table(sample, "persistence", title, (*named, *numbers), len(named), entries, method)


def components(sample: Sample) -> PaperTable:
    entries: Entries = []
    for asset in sample.assets:
        rows = asset.table("components").filter(measure=sample.measure_of(asset))
        if not (parts := {row["statistic"]: row for row in rows.drop_nulls("value").to_dicts()}):
            sample.absent(asset, rows["note"])
            continue
        any_row, answer = next(iter(parts.values())), sample.answer(asset)
        first: list[Cell] = [
            sample.named(asset, any_row["flags"], {"not_daily"} & set(answer.get("flags", ()))),
            sample.label(any_row["measure"]),
            labels.what_fits(any_row["memory"], "fast_half_life" in parts),
            half_life(labels.half_life_in(answer) if answer else None),
            sample.number(answer.get("left_after_year"), 1),
        ]
        second: list[Cell] = ["", "", ""]
        second += [half_lives(answer, "half_life"), sample.interval(answer, "left", 1)]
        for name in ("slow_half_life", "fast_half_life", "d"):
            row = parts.get(name, {})
            if name.endswith("half_life"):
                first.append(half_life(row.get("value")))
                second.append(half_lives(row, "ci"))
            else:
                first.append(sample.number(row.get("value"), 1))
                second.append(sample.interval(row, fewer=1))
        entries.append([[*first, Number(any_row["n_obs"], 0)], second])
    method = (
        "Where one root is rejected, the half-life is that of a month's move in the log measure, "
        "freed of measurement error; elsewhere it follows from the estimate of Hansen and Lunde "
        "(2014). Left is the share of a move that remains after 252 trading days. Slow and Fast "
        "are the half-lives of two autoregressive components; Fast is given only if one root is "
        "rejected. d is the order of long memory. These are fitted by Whittle's likelihood, with "
        "95% intervals in brackets. Half-lives are in trading days. An upper limit of ∞, or of 1 "
        "for that share, means that the sample is too short to tell."
    )
    headers = ("Asset", "Measure", "What fits", "Half-life", "Left", "Slow", "Fast", "d", "N")
    return _table(
        sample, "components", "Slow and fast components of volatility", headers, 3, entries, method
    )


def subsamples(sample: Sample) -> PaperTable:
    entries: Entries = []
    assets = []
    for asset in sample.assets:
        if asset.summary["measure"] or sample.measure:
            assets.append(asset)
        else:
            sample.absent(asset, [asset.summary["note"]])
    split, symbols = sample.split or _middle(assets), [asset.symbol for asset in assets]
    rows = (
        compare_periods(sample.layout, symbols, split, sample.measure, estimates=True).rows(
            named=True
        )
        if assets
        else []
    )
    for asset, row in zip(assets, rows, strict=True):
        if row["estimate_a"] is None and row["estimate_b"] is None:
            doubt = labels.meaning("cannot_tell") if "cannot_tell" in row["flags"] else None
            sample.absent(asset, [doubt, row["note"]])
            continue
        first: list[Cell] = [sample.named(asset, row["flags"]), sample.label(row["measure"])]
        second: list[Cell] = ["", ""]
        for side in "ab":
            first += [sample.number(row[f"estimate_{side}"]), Number(row[f"n_obs_{side}"], 0)]
            second += [sample.interval(row, ending=f"_{side}"), ""]
        chances = map(sample.number, (row["p_value"], row["p_adjusted"]))
        entries.append([[*first, sample.number(row["z"], 1), *chances], second])
    method = (
        "The second period starts on "
        f"{split}{'' if sample.split else ', the middle of the sample'}. Persistence is the IV "
        f"estimate of Hansen and Lunde (2014), with {_instruments(sample)} and "
        "95% intervals in brackets. z tests equal persistence without assuming one root, and is "
        "positive if the later period is more persistent; it needs 250 days on each side. "
        "The last p-value is adjusted for the number of assets."
    )
    headers = ("Asset", "Measure", "Before", "N before", "After", "N after", "z", "p", "Adjusted p")
    return _table(sample, "subsamples", "Persistence in two periods", headers, 2, entries, method)


def ranking(sample: Sample) -> PaperTable:
    entries: Entries = []
    specifications = []
    for asset in sample.assets:
        if not (rows := asset.leaders("f_rank", sample.top).to_dicts()):
            sample.absent(asset, asset.table("confidence_sets")["note"])
            continue
        specifications.append(specification(rows[0]))
        for place, row in enumerate(rows):
            line: list[Cell] = [
                "" if place else sample.named(asset, row["flags"]),
                sample.label(row["instrument"]),
                sample.number(row["first_stage_f"], 2),
                sample.interval(row, "ff") or "empty",
                sample.number(row["mean_strength"]),
                Number(row["strength_rank"], 0),
                Number(row["n_obs"], 0),
            ]
            entries.append([line])
    level = alike(labels.level(asset.settings.ranking.level) for asset in sample.assets)
    method = (
        "Each measure in turn is the instrument for log squared daily returns, with "
        f"{alike(specifications)}. The best by first-stage F are shown. The robust set is the "
        f"{level} forward-filter set for persistence, which holds its level only for an instrument "
        "chosen in advance. Strength is one less the mean width of Ahsan's four confidence sets, "
        "and Rank is by that. N counts the days with a return."
    )
    headers = ("Asset", "Instrument", "F", "Robust set", "Strength", "Rank", "N")
    return _table(
        sample, "ranking", "Realized measures as instruments", headers, 2, entries, method
    )


def forecasts(sample: Sample) -> PaperTable:
    entries: Entries = []
    measures = []
    for asset in sample.assets:
        scores = asset.table("forecast_scores").filter(horizon=sample.horizon)
        if not (rows := scores.drop_nulls("qlike").sort("qlike_ratio_har", "model").to_dicts()):
            sample.absent(
                asset, [*scores["note"], f"It has no forecast for the horizon {sample.horizon}"]
            )
            continue
        measures.append(sample.label(rows[0]["measure"]))
        for place, row in enumerate(rows):
            numbers = ("qlike", "qlike_ratio_har", "mse_ratio_har", "coverage")
            line: list[Cell] = [
                "" if place else sample.named(asset, *(each["flags"] for each in rows)),
                labels.MODELS[row["model"]] + (" *" if row["in_mcs"] else ""),
                *(sample.number(row[name]) for name in numbers),
                Number(row["n_obs"], 0),
            ]
            p_values = [sample.error(row[name]) for name in ("qlike_p_har", "mse_p_har")]
            entries.append([line, ["", "", "", *p_values]] if any(map(str, p_values)) else [line])
    settings = [asset.settings.forecasts for asset in sample.assets]
    ahead = f"its mean over the next {sample.horizon} trading days"
    ahead = "the next trading day" if sample.horizon == 1 else ahead
    method = (
        f"Out-of-sample forecasts of the measure ({alike(measures)}) for {ahead}, fitted on at "
        f"most {alike(f'{each.window:,}' for each in settings)} past days. Ratios are to the loss "
        "of HAR on the same days, with Diebold-Mariano p-values in parentheses. A star marks the "
        "90% model confidence set for QLIKE (Hansen, Lunde and Nason, 2011). Coverage is that of "
        f"the {alike(labels.level(each.level) for each in settings)} interval, and N counts the "
        "forecasts."
    )
    headers = ("Asset", "Model", "QLIKE", "QLIKE ratio", "MSE ratio", "Coverage", "N")
    return _table(sample, "forecasts", "Forecasts of variance", headers, 2, entries, method)


TABLES: dict[str, Callable[[Sample], PaperTable]] = {
    build.__name__: build
    for build in (descriptives, persistence, components, subsamples, ranking, forecasts)
}


def _table(
    sample: Sample,
    name: str,
    title: str,
    headers: Sequence[str],
    n_text: int,
    entries: Entries,
    method: str,
) -> PaperTable:
    if not entries:
        symbol, reason = next(iter(sample.absences.items()))
        raise UsageError(f"No asset has the results for this table. {symbol}: {reason}")
    padded: list[list[Line]] = [
        [[*line, *[""] * (len(headers) - len(line))] for line in entry] for entry in entries
    ]
    return PaperTable(name, title, headers, n_text, padded, sample.note(method))


def _instruments(sample: Sample) -> str:
    lags = alike(
        " to ".join(asset.settings.estimation.estimator.split("_")[1:]) or "none"
        for asset in sample.assets
    )
    return f"lags {lags} as instruments"


def _middle(assets: Sequence[AssetResults]) -> date:
    dates = sorted(day for asset in assets for day in asset.table("days").filter("is_used")["date"])
    return dates[len(dates) // 2] if dates else date.min
