"""A panel's answer, or the reason for which it has none."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from datetime import date
from typing import Any, cast

import polars as pl

from voltick.inference.components.equality import LEVEL
from voltick.inference.components.grids import Interval
from voltick.inference.components.spectrum import spectra_of
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.pooling.members import members_frame
from voltick.inference.pooling.panel import balanced
from voltick.inference.pooling.parts import PARTS, PoolPart, part_from
from voltick.inference.pooling.spectrum import pool_spectra, pooled_spectrum
from voltick.inference.series import UsableSeries, is_daily
from voltick.results import Result, block, distinct_flags, number, p_equals, sentences, some_of
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings

_HALF_LIFE = ("half_life", "half_life_lower", "half_life_upper")
_YEAR = ("left_after_year", "left_lower", "left_upper")
_SCHEMA: dict[str, Any] = {
    "part": pl.String,
    **dict.fromkeys(["n_members", "n_days"], pl.Int32),
    **dict.fromkeys(["first_date", "last_date"], pl.Date),
    **dict.fromkeys(["worth", "kappa", *_HALF_LIFE], pl.Float64),
    "half_life_method": pl.String,
    **dict.fromkeys(_YEAR, pl.Float64),
    "flags": pl.List(pl.String),
    "note": pl.String,
}
_DECAY: dict[str, Any] = {
    "part": pl.String,
    "horizon": pl.Int32,
    **dict.fromkeys(["remaining", "ci_lower", "ci_upper"], pl.Float64),
}
_MOST_NAMED = 10


@dataclass(frozen=True, repr=False, eq=False)
class PoolResult(Result):
    """What ``pool_persistence`` returns. Half-lives are in sessions."""

    pooled: PoolPart
    """Of the members' mean spectrum, in which the fast members weigh most."""
    common: PoolPart
    """Of the members' mean."""
    own: PoolPart
    """Pooled over each member less the mean of the others."""
    members: pl.DataFrame
    """A row for each asset given: its common share, its half-life and its test against the rest."""
    left_out: dict[str, str]
    """Why each of the other assets is no member."""
    n_members: int
    n_days: int
    first_date: date | None
    last_date: date | None
    common_series: pl.DataFrame
    """``date`` and ``value``: the members' mean, each less its own mean."""
    common_persistence: PersistenceResult | None
    """Hansen and Lunde's estimate for that series."""
    note: str | None = None

    @property
    def parts(self) -> dict[str, PoolPart]:
        """The three parts by name."""
        return {name: getattr(self, name) for name in PARTS}

    @property
    def flags(self) -> tuple[str, ...]:
        """Every flag that any part has."""
        return distinct_flags(part.flags for part in self.parts.values())

    @property
    def median_half_life(self) -> float | None:
        """The typical member's, which exceeds the pooled one where the members differ widely."""
        ordered = self.members["half_life"].drop_nulls().sort()
        if ordered.is_empty():
            return None
        # Polars' median of two infinite values is not a number.
        return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2

    @property
    def p_alike(self) -> float | None:
        """The p-value of the test that no member differs from the rest."""
        return cast(float | None, self.members["p_holm"].min())

    def to_frame(self) -> pl.DataFrame:
        """A row for each part."""
        shared = {name: getattr(self, name) for name in _SCHEMA if name in vars(self)}
        rows = []
        for name, part in self.parts.items():
            row = shared | {"part": name, "worth": part.worth, "kappa": part.kappa}
            if part.half_life:
                row |= dict(zip(_HALF_LIFE, astuple(part.half_life), strict=True))
                row["half_life_method"] = "decay"
            if part.left_after_year:
                row |= dict(zip(_YEAR, astuple(part.left_after_year), strict=True))
            rows.append(row | {"flags": list(part.flags), "note": sentences(part.note, self.note)})
        return pl.DataFrame(rows, schema=_SCHEMA)

    def decay_frame(self) -> pl.DataFrame:
        """What remains of a move, with its limits, by part and horizon."""
        rows = [
            (name, horizon, *astuple(left))
            for name, part in self.parts.items()
            for horizon, left in part.decay.items()
        ]
        return pl.DataFrame(rows, schema=_DECAY, orient="row")

    def summary(self) -> str:
        title = f"Persistence of {self.n_members:,} members over {self.n_days:,} days"
        if self.common_persistence is None:
            return block(title, [], [f"No estimate. {self.note}"])
        rows = [("", "half-life", "left after a year", "worth")]
        remarks: list[str | None] = []
        for name, part in self.parts.items():
            cells = _with_limits(part.half_life, ".1f"), _with_limits(part.left_after_year, ".0%")
            rows.append((name, *cells, number(part.worth, ".1f")))
            remarks.append(part.note and f"{name}: {part.note}")
        if self.median_half_life is not None:
            remarks.append(f"The members' median half-life is {self.median_half_life:.1f}.")
        if self.p_alike is not None:
            odd = self.members.filter(pl.col("p_holm") < LEVEL)["symbol"].to_list()
            who = some_of(odd, _MOST_NAMED) or "none found"
            remarks.append(f"Members that differ from the rest: {who} ({p_equals(self.p_alike)}).")
        flags = f"Flags: {', '.join(self.flags)}." if self.flags else None
        return block(f"{title}, with 95% intervals", rows, [*remarks, flags, self.note])


def pool_members(
    samples: Mapping[str, UsableSeries],
    estimator: Estimator | None = None,
    options: PersistenceSettings | None = None,
) -> PoolResult:
    """``estimator`` and ``options`` are those of the common series' persistence."""
    panel = balanced(samples)
    members, days = panel.values.shape
    reason = panel.why_unfit()
    parts, spectra, persistence = [PoolPart()] * len(PARTS), [], None
    series = pl.DataFrame(schema={"date": pl.Date, "value": pl.Float64})
    if not reason:
        spectra, common = spectra_of(panel.values), panel.rows_of("common")
        pools = pool_spectra(spectra), *map(pooled_spectrum, (common, panel.rows_of("own")))
        has_days = panel.dates is None or is_daily(panel.dates)
        parts = [part_from(spectrum, is_daily=has_days) for spectrum in pools]
        ((persistence,),) = fit_samples(
            [UsableSeries.screen(common[0], log=False, dates=panel.dates)],
            [estimator or Estimator.parse("iv_4_10")],
            options or PersistenceSettings(),
        )
        dates = [None] * days if panel.dates is None else panel.dates
        series = pl.DataFrame({"date": dates, "value": common[0]}, schema=series.schema)
    first, last = (
        None if panel.dates is None or not days else panel.dates[end].item() for end in (0, -1)
    )
    return PoolResult(
        **dict(zip(PARTS, parts, strict=True)),
        members=members_frame(list(samples), panel, spectra),
        left_out=panel.left_out,
        n_members=members,
        n_days=days,
        first_date=first,
        last_date=last,
        common_series=series,
        common_persistence=persistence,
        note=sentences(reason, panel.account()),
    )


def _with_limits(found: Interval | None, pattern: str) -> str:
    if found is None:
        return number(None)
    return "{} ({} to {})".format(*(number(each, pattern) for each in astuple(found)))
