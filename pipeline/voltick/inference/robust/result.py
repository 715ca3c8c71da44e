"""What :func:`rank_instruments` returns."""

import textwrap
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from voltick.errors import UnknownName
from voltick.inference.robust.noise_ratio import NoiseRatio
from voltick.inference.robust.sets import ConfidenceSet
from voltick.results import Result, aligned, number
from voltick.settings.ranking import RankingSettings
from voltick.tables.ranking import RANKING_FLAGS

_GROUP = ("lags", "regressors", "n_series")
_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class RankingResult(Result):
    """What ``rank_instruments`` returns: both rankings, and the confidence sets."""

    headline: ConfidenceSet | None
    """The FF set of the instrument chosen in advance, with one lag and no regressors."""
    headline_instrument: str | None
    n_obs: int
    """Days with a return."""
    noise_ratio: NoiseRatio | None
    settings: RankingSettings
    sets: pl.DataFrame
    """A row for each instrument and method, with the columns of ``confidence_sets``."""
    _ranking: pl.DataFrame
    flags: tuple[str, ...] = ()
    """The headline set's flags."""
    note: str | None = None
    """Why there is no headline set, or why it comes from another instrument."""

    def to_frame(self) -> pl.DataFrame:
        """A row for each instrument, best F first, with the columns of ``instrument_ranking``."""
        return self._ranking.clone()

    def confidence_set(
        self,
        instrument: str,
        method: str = "ff",
        *,
        lags: int | None = None,
        regressors: str | None = None,
    ) -> ConfidenceSet | None:
        """One set, by default for the first lags and regressors; None if its ``note`` says why."""
        key: dict[str, Any] = {
            "instrument": instrument,
            "method": method,
            "lags": self.settings.lags[0] if lags is None else lags,
            "regressors": regressors or self.settings.regressors[0],
        }
        for name, value in key.items():
            known = self.sets[name].unique(maintain_order=True).to_list()
            if value not in known:
                raise UnknownName.among(known, value, f"No set has {name}")
        return set_of(self.sets.filter(**key).row(0, named=True))

    def strength_by(self, by: Literal["family", "sampling"] = "family") -> pl.DataFrame:
        """Averages over the ranked single instruments of each class, or of each sampling."""
        if by not in ("family", "sampling"):
            raise UnknownName.among(("family", "sampling"), by, "Instruments are not grouped by")
        return (
            self._ranking.filter(pl.col("f_rank").is_not_null(), n_series=1)
            .group_by("lags", "regressors", by, maintain_order=True)
            .agg(
                pl.len().alias("n_instruments"),
                pl.col("is_weak").sum().alias("n_weak"),
                pl.col("mean_strength", "ff_strength", "first_stage_f").mean(),
                pl.col("instrument").first().alias("top_by_f"),
            )
            .sort(
                "lags",
                "regressors",
                "mean_strength",
                descending=[False, False, True],
                nulls_last=True,
                maintain_order=True,
            )
        )

    def summary(self) -> str:
        title = f"Instruments for volatility persistence, {self.n_obs:,} daily returns"
        notes = [self.note or "", *(RANKING_FLAGS[flag].meaning for flag in self.flags)]
        lines = [title]
        if self.headline is not None:
            lines.append(
                f"{100 * self.settings.level:g}% robust set (FF, {self.headline_instrument}): "
                f"{self.headline}"
            )
        lines += [textwrap.fill(note, 100, subsequent_indent="  ") for note in notes if note]
        if self.headline is None:
            return "\n".join(lines)
        for group in self._ranking.partition_by(_GROUP):
            lines += ["", *self._table(group)]
        lines += [
            "",
            "= tied with the leader. Strength is the mean of 1 − width over Ahsan's four sets,",
            "which do not hold their level; F is the better guide. The sets assume one AR(1) in",
            "log variance, and a set picked for being narrow or first loses its level.",
        ]
        return "\n".join(lines)

    def _table(self, group: pl.DataFrame) -> list[str]:
        lags, regressors, n_series = group.select(_GROUP).row(0)
        ranked, unranked = group.drop_nulls("f_rank"), group.filter(pl.col("f_rank").is_null())
        header = ("instrument", "transform", "F rank", "F", "", "rank", "strength", "FF set")
        cells: list[tuple[str, ...]] = [header]
        for place, row in enumerate(ranked.iter_rows(named=True)):
            if place < _ROWS_SHOWN or row["strength_rank"] == 1:
                found = self.confidence_set(row["instrument"], lags=lags, regressors=regressors)
                cells.append((*_cells(row), str(found)))
        lines = [f"Lags: {lags}. Regressors: {regressors}.{' Combined.' if n_series > 1 else ''}"]
        lines += aligned(cells, "<<>><>><") if ranked.height else []
        reasons = unranked["note"].unique(maintain_order=True).head(_ROWS_SHOWN)
        lines += [f"Not ranked: {reason}" for reason in reasons]
        if group.height > len(cells) - 1 + len(reasons):
            lines.append(f"All {group.height} instruments are in to_frame().")
        return lines


def set_of(row: dict[str, Any]) -> ConfidenceSet | None:
    """The set in a row of ``confidence_sets``; None if it was not computed."""
    if row.get("intervals") is None:
        return None
    intervals = tuple((run["lower"], run["upper"]) for run in row["intervals"])
    return ConfidenceSet(intervals, row["p_max"], row["point_estimate"])


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    return (
        row["instrument"],
        row["transform"],
        f"{row['f_rank']}{'=' if row['tied_with_leader'] else ' '}",
        f"{row['first_stage_f']:.2f}",
        "weak" if row["is_weak"] else "",
        f"{row['strength_rank'] or '-'}{'=' if row['tied_by_strength'] else ' '}",
        number(row["mean_strength"]),
    )
