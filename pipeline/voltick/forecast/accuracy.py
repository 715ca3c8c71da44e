"""Ranking measures by how close they come to the day's variance."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import require_known
from voltick.forecast.scores import diebold_mariano, qlike
from voltick.inference.series import Floats
from voltick.inputs.daily import on_same_days
from voltick.inputs.options import section_from
from voltick.inputs.panels import daily_function
from voltick.measures.catalogue import CATALOGUE
from voltick.results import Result, block, number, sentences
from voltick.settings.accuracy import AccuracySettings
from voltick.tables.accuracy import ACCURACY_RANKING

_FAMILIES = {
    "total": (
        "rv",
        "rv_br",
        "rv_preavg",
        "rv_sparse",
        "rk_bartlett",
        "rk_cubic",
        "rk_parzen",
        "rk_th2",
        "msrv",
        "tsrv",
        "rrv",
        "qmle",
    ),
    "continuous": ("bv", "medrv", "minrv", "rv_threshold", "qrv"),
}
# What "auto" stands for, the first choice first. A proxy must be unbiased, so it is coarse.
_CHOICES = {
    "total_proxy": "rv_15m rv_10m rv_30m rv_10m_ss rv_5m rv_5m_ss rv_1h rv_4h rk_parzen_1t "
    "rk_th2_1t rv",
    "total_benchmark": "rv_5m rv_5m_ss rv_10m rv_10m_ss rv_15m rv_30m rv_1h rv_4h rv",
    "continuous_proxy": "bv_10m bv_10m_ss bv_5m bv_5m_ss medrv_10m medrv_5m minrv_10m minrv_5m bv",
    "continuous_benchmark": "bv_5m bv_5m_ss bv_10m bv_10m_ss bv",
}
FEWEST_DAYS, _MOST_MISSING, _SHOWN = 250, 0.05, 5


@dataclass(frozen=True, repr=False)
class AccuracyResult(Result):
    """What ``rank_accuracy`` returns."""

    _rows: pl.DataFrame

    @property
    def most_accurate(self) -> str | None:
        """The measure of total variance with the least loss."""
        best = self._rows.filter(target="total", rank=1)["measure"]
        return best[0] if len(best) else None

    @property
    def note(self) -> str | None:
        return sentences(*self._rows.filter(pl.col("n_obs").is_null())["note"])

    def to_frame(self) -> pl.DataFrame:
        """As the table ``accuracy_ranking``."""
        return self._rows.clone()

    def summary(self) -> str:
        rows = [
            (
                row["target"],
                str(row["rank"]),
                row["measure"],
                number(row["qlike"]),
                number(row["gap"]),
                number(row["gap_p"], ".3f"),
            )
            for row in leaders(self._rows, _SHOWN).to_dicts()
        ]
        head = [("target", "rank", "measure", "qlike", "gap", "gap_p")] if rows else []
        return block("Measures by accuracy; close places mean little", head + rows, [self.note])


def leaders(rows: pl.DataFrame, top: int) -> pl.DataFrame:
    """Each target's best measures and its benchmark."""
    is_shown = (pl.col("rank") <= top) | (pl.col("measure") == pl.col("benchmark"))
    shown = rows.drop_nulls("rank").filter(is_shown)
    return shown.sort("target", "rank", descending=[True, False])


@daily_function("measures")
def rank_accuracy(measures: Any, *, dates: Any = None, **settings: Any) -> AccuracyResult:
    """Which measure comes closest to the day's variance, and whether any beats five-minute RV.

    Parameters
    ----------
    measures
        A frame with a row a session and a column a measure, as from ``compute_measures``. The
        catalogue's estimates of the variance take part, and any column whose name begins with
        ``ext_``: as a measure of total variance, unless it is named as a part, such as ``ext_bv``.
    dates
        The days, if the frame does not carry them.
    **settings
        The keys of ``[accuracy]``, which name each target's proxy and benchmark. By default they
        are chosen among the columns.

    Returns
    -------
    AccuracyResult
        Each measure's loss and rank, by target.

    Notes
    -----
    The loss of measure M is the mean of θ_{t+1}/M_t − ln(θ_{t+1}/M_t) − 1. The proxy θ comes from
    the next session, so that its error is unrelated to the measure's. It needs 250 days.

    References
    ----------
    Patton (2011), J. Econometrics 161(2). Liu, Patton and Sheppard (2015), J. Econometrics 187(1).
    """
    require_known(settings, AccuracySettings.model_fields)
    chosen = section_from(AccuracySettings, settings)
    columns, _ = on_same_days(list(measures.values()))
    own = [name for name in measures if name.startswith("ext_")]
    return accuracy_of(dict(zip(measures, columns, strict=True)), own, chosen)


def accuracy_of(
    columns: Mapping[str, Floats], own: list[str], settings: AccuracySettings
) -> AccuracyResult:
    """``own`` names the user's variances, which the catalogue does not know."""
    rows = []
    for target in _FAMILIES:
        names = {n for n in columns if (n in own or n in CATALOGUE) and _target_of(n) == target}
        proxy = _chosen(f"{target}_proxy", columns, settings)
        benchmark = _chosen(f"{target}_benchmark", columns, settings) or proxy
        labels: dict[str, Any] = {
            "target": target,
            "proxy": proxy,
            "benchmark": benchmark,
            "flags": [],
        }
        if need := _lacking(target, names, proxy, benchmark, columns):
            usual = _CHOICES[f"{target}_benchmark"].split()[0]
            note = f"Ranking by accuracy for {target} variance needs {need}."
            rows.append(labels | {"measure": benchmark or usual, "note": note})
        elif proxy and benchmark:
            candidates = {name: columns[name] for name in sorted({*names, benchmark})}
            rows += [labels | row for row in _ranked(candidates, columns[proxy], benchmark)]
    return AccuracyResult(ACCURACY_RANKING.from_rows(rows).drop("symbol"))


def _target_of(name: str) -> str | None:
    """An imported column counts as what it is named after, and otherwise as a total variance."""
    stem = name.removeprefix("ext_")
    family = CATALOGUE[stem].family if stem in CATALOGUE else re.split(r"[_\d]", stem)[0]
    if family in _FAMILIES["continuous"] or stem == "cont":
        return "continuous"
    is_total = family in _FAMILIES["total"] or (stem not in CATALOGUE and family != "rsv")
    return "total" if is_total else None


def _chosen(key: str, columns: Mapping[str, Floats], settings: AccuracySettings) -> str | None:
    """The named measure; for "auto" the first choice that has enough days, or else the most."""
    if (named := getattr(settings, key)) != "auto":
        return named
    choices = [prefix + name for prefix in ("", "ext_") for name in _CHOICES[key].split()]
    days = {name: _is_usable(columns[name]).sum() for name in choices if name in columns}
    return max(days, key=lambda name: min(days[name], FEWEST_DAYS), default=None)


def _lacking(
    target: str,
    names: set[str],
    proxy: str | None,
    benchmark: str | None,
    columns: Collection[str],
) -> str | None:
    if absent := [n for n in dict.fromkeys((proxy, benchmark)) if n and n not in columns]:
        keys = f"{target}_proxy and {target}_benchmark"
        return f"{' and '.join(absent)}. The settings {keys} of [accuracy] name others"
    if len((names | {benchmark}) - {None}) < 2:
        return "two measures of it"
    if proxy is None:
        return f"an unbiased measure. Name one with the setting accuracy.{target}_proxy"
    return None


def _ranked(
    candidates: Mapping[str, Floats], proxy: Floats, benchmark: str
) -> list[dict[str, Any]]:
    days = np.flatnonzero(_is_usable(proxy[1:]))
    if len(days) + 1 < FEWEST_DAYS:
        note = (
            f"Ranking by accuracy needs {FEWEST_DAYS} days; there are "
            f"{len(days) + bool(len(days))}."
        )
        return [{"measure": benchmark, "note": note}]
    sources, left_out = {}, {}
    for name, values in candidates.items():
        is_usable = _is_usable(values)
        if (missing := 1 - is_usable[days].mean()) > _MOST_MISSING:
            left_out[name] = (
                f"{name} is left out: it is missing or not positive on {missing:.0%} of the days."
            )
        else:
            sources[name] = np.maximum.accumulate(np.where(is_usable, np.arange(len(values)), -1))
    # Before its first value a measure borrows the benchmark's, so that it moves no other's sample.
    for latest in [sources[benchmark]] if benchmark in sources else sources.values():
        days = days[latest[days] >= 0]

    def filled(name: str) -> Floats:
        at = sources[name][days]
        values = candidates[name][at]
        return values if (at >= 0).all() else np.where(at >= 0, values, filled(benchmark))

    losses = {name: qlike(proxy[days + 1], filled(name)) for name in sources}
    rows: list[dict[str, Any]] = []
    for rank, name in enumerate(sorted(losses, key=lambda name: losses[name].mean()), start=1):
        row = {"measure": name, "qlike": losses[name].mean(), "rank": rank}
        if benchmark in losses:
            lags = int(len(days) ** (1 / 3))
            test = diebold_mariano(losses[name], losses[benchmark], horizon=1, lags=lags)
            row |= {"gap": (losses[name] - losses[benchmark]).mean(), "gap_p": test and test[1]}
        n_filled = int((sources[name][days] != days).sum())
        rows.append(row | {"n_filled": n_filled, "note": left_out.get(benchmark)})
    rows += [{"measure": name, "note": note} for name, note in left_out.items()]
    return [row | {"n_obs": len(days)} for row in rows]


def _is_usable(values: Floats) -> np.ndarray:
    return np.isfinite(values) & (values > 0)
