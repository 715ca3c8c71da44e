"""The tables of each asset's persistence: by its headline, by measure, and in components."""

from collections.abc import Mapping, Sequence

from voltick.analysis.persistence import summary_share
from voltick.paper.sample import Asset, Sample, alike, instruments_of
from voltick.paper.table import Cell, Line, Number, PaperTable, half_life, half_lives, medians
from voltick.report import labels
from voltick.report.labels import Row

LEFT = "Left is the share of a move that remains after 252 trading days."
OPEN_LIMITS = (
    "An upper limit of ∞, or of 1 for that share, means that the sample is too short to tell."
)
_ROOT = (
    "Persistence is the daily autoregressive root of the latent measure, in logs if it is a "
    "variance. OLS is biased down by measurement error. IV is the estimator of Hansen and Lunde "
    "(2014), with"
)
_BY_MEASURE = "Persistence by realized measure"
_ANSWER = ("persistence", "components")
# No table shows rolling windows, which cost more than the estimates.
_NO_WINDOWS: dict[str, object] = {"rolling_window": 10**6}
_HEADLINE_ALONE = _NO_WINDOWS | {"measures": ()}
# The best instrument is the single one with the highest F, which needs none of Ahsan's sets.
_BY_F = {"methods": ("ff",), "combine": ()}
_MOST_COLUMNS, _MOST_ROWS = 8, 30
_TEST_LEVEL = 0.05
_USUAL_MEASURES = (
    *("rk_parzen_1t", "rk_th2_1t", "rv_1m", "rv_5m", "rv_5m_ss", "rv_15m", "rv_30m"),
    *("bv_5m", "medrv_5m", "log_sq_ret"),
)

_Fitted = Mapping[str, Sequence[tuple[Row, Row]]]
"""For each asset, each measure's IV and OLS fit."""


def persistence(sample: Sample) -> PaperTable:
    is_ranked = any(row["top_by_f"] for row in sample.source.summaries.values())
    # The ranking follows the period, and not the measure.
    ranks_anew = is_ranked and sample.period
    analyses = (*_ANSWER, "ranking") if ranks_anew else _ANSWER
    assets = sample.assets("persistence", analyses, persistence=_HEADLINE_ALONE, ranking=_BY_F)
    entries = []
    for asset in assets:
        answer, fits = asset.summary, _fits(asset, asset.summary["measure"])
        fit = fits.get(asset.settings.estimation.estimator, {})
        if answer["estimate"] is None:
            reason = fit.get("estimate") is not None and labels.meaning("cannot_tell")
            sample.absent(asset.symbol, [reason or fit.get("note"), answer["note"]])
            continue
        first: list[Cell] = [
            sample.named(asset.symbol, answer["flags"]),
            sample.label(fit["measure"]),
        ]
        second: list[Cell] = ["", ""]
        if is_ranked:
            ranked = answer if ranks_anew else sample.source.summaries[asset.symbol]
            first.append(sample.label(ranked["top_by_f"]))
            second.append(f"tied with {ties}" if (ties := ranked["n_tied_with_top"]) else "")
        above, beneath = _estimates(sample, answer, fit, fits.get("ols", {}))
        entries.append([[*first, *above], [*second, *beneath]])
    level = alike(labels.level(asset.settings.persistence.level) for asset in assets)
    method = (
        f"{_ROOT} {instruments_of(asset.settings for asset in assets)}, and has a {level} interval "
        "that holds near a unit root. Robust standard errors are in parentheses, and intervals in "
        "brackets. The half-life is in trading days. Where one root is rejected it is that of a "
        "month's move, with a 95% interval, and the unit-root test, which assumes one root, is "
        f"omitted; elsewhere it follows from IV. {LEFT} {OPEN_LIMITS} F is that of the first "
        "stage, and N counts the rows of the IV regression."
    )
    if any(_rejects_beside_one(asset.summary) for asset in assets):
        method += (
            " Where the unit-root test rejects and the interval includes 1, the matter is open: "
            "the test alone is one-sided and assumes constant variance."
        )
    words = ["Asset", "Measure"]
    if is_ranked:
        words.append("Best instrument")
        method += " The best instrument for daily returns has the highest first-stage F."
    numbers = ("OLS", "IV", "Interval", "Half-life", "Left", "Unit root p", "F", "N")
    closing = medians(first for first, _ in entries)
    return sample.table("The persistence of volatility", words, numbers, entries, method, closing)


def _rejects_beside_one(answer: Row) -> bool:
    chance = answer["unit_root_p"]
    return chance is not None and chance < _TEST_LEVEL and (answer["ci_upper"] or 0) >= 1


def _estimates(sample: Sample, answer: Row, fit: Row, ols: Row) -> tuple[Line, Line]:
    above: Line = [
        sample.number(ols.get("estimate")),
        sample.number(answer["estimate"]),
        sample.interval(answer),
        half_life(answer["half_life"]),
        sample.number(answer["left_after_year"], 1),
        sample.p_value(answer["unit_root_p"]),
        Number(fit["first_stage_f"], 0),
        Number(fit["n_obs"], 0),
    ]
    errors = map(sample.error, (ols.get("std_error"), fit["std_error"]))
    return above, [*errors, "", half_lives(answer, "half_life"), sample.interval(answer, "left", 1)]


def _fits(asset: Asset, measure: str | None) -> dict[str, Row]:
    """Its rows of ``persistence``, by estimator."""
    return {row["estimator"]: row for row in asset.rows.filter(measure=measure or "").to_dicts()}


def measures(sample: Sample) -> PaperTable:
    """A column for each measure; for a single asset, a row."""
    asked = sample.asked.measures
    keys = _NO_WINDOWS | ({"measures": asked} if asked else {})
    assets = sample.assets("persistence", ["persistence"], persistence=keys)
    shown, fitted = asked or _measures_to_show(assets), {}
    for asset in assets:
        fits, estimator = [_fits(asset, one) for one in shown], asset.settings.estimation.estimator
        pairs = [(_meaningful(own.get(estimator)), own.get("ols", {})) for own in fits]
        if any(iv for iv, _ in pairs):
            name = sample.named(asset.symbol, *(iv.get("flags", ()) for iv, _ in pairs))
            fitted[name] = pairs
        else:
            sample.absent(asset.symbol, [*asset.rows["note"], asset.summary["note"]])
    method = (
        f"{_ROOT} {instruments_of(asset.settings for asset in assets)}. Robust standard errors "
        "are in parentheses. A dash stands where an asset lacks the measure, or where its noise "
        "hides its persistence."
    )
    names = _distinct_labels({name: sample.label(name) for name in shown})
    layout = _measures_down if len(assets) == 1 else _measures_across
    return layout(sample, fitted, names, method)


def _measures_across(sample: Sample, fitted: _Fitted, names: list[str], method: str) -> PaperTable:
    entries: list[list[Line]] = [
        [
            [asset, "IV", *(sample.number(iv.get("estimate")) for iv, _ in pairs)],
            ["", "", *(sample.error(iv.get("std_error")) for iv, _ in pairs)],
            ["", "OLS", *(sample.number(ols.get("estimate")) for _, ols in pairs)],
        ]
        for asset, pairs in fitted.items()
    ]
    closing = [
        [lead, estimator, *line[2:]]
        for lead, estimator, place in (("Median", "IV", 0), ("", "OLS", 2))
        for line in medians(entry[place] for entry in entries)
    ]
    return sample.table(_BY_MEASURE, ("Asset", "Estimator"), names, entries, method, closing)


def _measures_down(sample: Sample, fitted: _Fitted, names: list[str], method: str) -> PaperTable:
    lines: list[Line] = [
        [
            *("" if place else asset, name),
            *(sample.number(fit.get("estimate")) for fit in (ols, iv)),
            sample.error(iv.get("std_error")),
            *(Number(iv.get(column), 0) for column in ("first_stage_f", "n_obs")),
        ]
        for asset, pairs in fitted.items()
        for place, (name, (iv, ols)) in enumerate(zip(names, pairs, strict=True))
    ]
    method += " F is that of the first stage, and N counts the rows of the IV regression."
    words, numbers = ("Asset", "Measure"), ("OLS", "IV", "Std. error", "F", "N")
    entries = [[line] for line in lines]
    return sample.table(_BY_MEASURE, words, numbers, entries, method, medians(lines))


def _measures_to_show(assets: Sequence[Asset]) -> list[str]:
    """The headlines, and all other estimated measures if they fit on a page, or the usual ones."""
    estimated = {name for asset in assets for name in asset.rows.drop_nulls("estimate")["measure"]}
    headlines = [asset.summary["measure"] for asset in assets]
    most = _MOST_ROWS if len(assets) == 1 else _MOST_COLUMNS
    others = sorted(estimated) if len(estimated) <= most else []
    return [n for n in dict.fromkeys([*headlines, *_USUAL_MEASURES, *others]) if n in estimated]


def _meaningful(fit: Row | None) -> Row:
    return fit if fit and summary_share(fit)["estimate"] is not None else {}


def _distinct_labels(labelled: Mapping[str, str]) -> list[str]:
    taken = [*labelled.values(), "Asset", "Estimator"]
    return [label if taken.count(label) == 1 else name for name, label in labelled.items()]


def components(sample: Sample) -> PaperTable:
    entries = []
    for asset in sample.assets("components", _ANSWER, persistence=_HEADLINE_ALONE):
        answer = asset.summary
        rows = asset.rows.filter(measure=answer["measure"] or "")
        if not (parts := {row["statistic"]: row for row in rows.drop_nulls("value").to_dicts()}):
            sample.absent(asset.symbol, [*rows["note"], answer["note"]])
            continue
        any_row = next(iter(parts.values()))
        slow, fast, d = (parts.get(name, {}) for name in ("slow_half_life", "fast_half_life", "d"))
        first: Line = [
            sample.named(asset.symbol, any_row["flags"], {"not_daily"} & set(answer["flags"])),
            sample.label(any_row["measure"]),
            labels.what_fits(any_row["memory"], bool(fast)),
            half_life(answer["half_life"]),
            sample.number(answer["left_after_year"], 1),
            *(half_life(row.get("value")) for row in (slow, fast)),
            sample.number(d.get("value"), 1),
            Number(any_row["n_obs"], 0),
        ]
        second: Line = [
            *("", "", "", half_lives(answer, "half_life"), sample.interval(answer, "left", 1)),
            *(half_lives(slow, "ci"), half_lives(fast, "ci"), sample.interval(d, fewer=1)),
        ]
        entries.append([first, second])
    method = (
        "Where one root is rejected, the half-life is that of a month's move in the log measure, "
        "freed of measurement error; elsewhere it follows from the estimate of Hansen and Lunde "
        f"(2014). {LEFT} Slow and Fast are the half-lives of two autoregressive components; Fast "
        "is given only if one root is rejected. d is the order of long memory. These are fitted "
        "by Whittle's likelihood, with 95% intervals in brackets. Half-lives are in trading days. "
        f"{OPEN_LIMITS}"
    )
    title, words = "Slow and fast components of volatility", ("Asset", "Measure", "What fits")
    numbers = ("Half-life", "Left", "Slow", "Fast", "d", "N")
    closing = medians(first for first, _ in entries)
    return sample.table(title, words, numbers, entries, method, closing)
