"""Hansen's tests of constant variance, with the break date unknown."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from voltick.inference.diagnostics.common import Row, StatisticsResult, unfit
from voltick.inference.series import UsableSeries, standardized
from voltick.numerics.hac import newey_west_variance
from voltick.results import block, number, sentences
from voltick.tables.diagnostics import DIAGNOSTICS

# Hansen (1990), Table 1.
_MAX_CRITICAL = {0.01: 12.0, 0.025: 10.1, 0.05: 8.5, 0.075: 7.6, 0.10: 6.9}
_MEAN_CRITICAL = {0.01: 4.61, 0.025: 3.62, 0.05: 2.86, 0.075: 2.42, 0.10: 2.15}


@dataclass(frozen=True, repr=False)
class ChowResult(StatisticsResult):
    """What ``chow_test`` returns. A break at t falls after the first t values."""

    n_obs: int
    max_chow: float | None = None
    mean_chow: float | None = None
    max_rejects_at: float | None = None
    """The smallest tabulated level, from 0.01 to 0.1, at which it rejects; None if at none."""
    mean_rejects_at: float | None = None
    max_at: int | None = None
    max_date: date | None = None
    breaks: range = range(0)
    sequence: tuple[float, ...] = ()
    """The statistic at each of ``breaks``."""
    dates: tuple[date | None, ...] = ()
    note: str | None = None

    def rows(self) -> list[Row]:
        """The two tests, without the sequence."""
        test = {"method": "chow", "n_obs": self.n_obs, "note": self.note}
        return [
            dict(test, statistic="max_chow", value=self.max_chow, date=self.max_date)
            | {"rejects_at": self.max_rejects_at},
            dict(
                test, statistic="mean_chow", value=self.mean_chow, rejects_at=self.mean_rejects_at
            ),
        ]

    def sequence_rows(self, **labels: str) -> pl.DataFrame:
        """The sequence as rows of ``diagnostics``."""
        shared = {"method": "chow", "statistic": "sequence", "n_obs": self.n_obs, "flags": ()}
        first = DIAGNOSTICS.from_rows([shared | labels])
        return first[np.zeros(len(self.breaks), np.uint32)].with_columns(
            lag=pl.Series(np.arange(self.breaks.start, self.breaks.stop, dtype=np.int32)),
            value=pl.Series(self.sequence, dtype=pl.Float64),
            date=pl.Series(self.dates, dtype=pl.Date),
        )

    def to_frame(self) -> pl.DataFrame:
        """A row for each test and for each break, as in ``diagnostics``."""
        tests = super().to_frame()
        return tests.vstack(self.sequence_rows().select(tests.columns))

    def summary(self) -> str:
        title = f"Tests of constant variance, on {self.n_obs:,} values"
        if self.max_chow is None:
            return block(title, [], [f"No result. {self.note}"])

        def test(name: str, value: float | None, level: float | None) -> tuple[str, str, str]:
            verdict = f"rejects at {100 * level:g}%" if level else "no rejection"
            return name, number(value, ".2f"), verdict

        rows = [
            test("MaxChow", self.max_chow, self.max_rejects_at),
            test("MeanChow", self.mean_chow, self.mean_rejects_at),
        ]
        peak = f"The sequence peaks at {self.max_date or f'value {self.max_at}'}."
        caution = "Volatility clustering or high persistence alone makes these tests reject."
        return block(title, rows, [peak, caution, self.note])


def fit_chow(sample: UsableSeries) -> ChowResult:
    n_obs = len(sample.values)
    if reason := unfit(sample.values):
        return ChowResult(n_obs, note=sentences(reason, sample.account()))
    excess = standardized(sample.values) ** 2 - 1
    variance = newey_west_variance(excess)
    if variance < 1e-20:
        reason = "The squared deviations do not vary."
        return ChowResult(n_obs, note=sentences(reason, sample.account()))
    breaks = range(-(-15 * n_obs // 100), 85 * n_obs // 100 + 1)
    before = np.arange(breaks.start, breaks.stop)
    sequence = (np.cumsum(excess)[before - 1] / before) ** 2 / ((1 / before - 1 / n_obs) * variance)
    peak = int(sequence.argmax())
    highest, average = float(sequence[peak]), float(sequence.mean())
    dates = [None] * len(breaks)
    if sample.raw_dates is not None:
        dates = sample.raw_dates[sample.positions[before - 1]].tolist()
    return ChowResult(
        n_obs=n_obs,
        max_chow=highest,
        mean_chow=average,
        max_rejects_at=_smallest_level(highest, _MAX_CRITICAL),
        mean_rejects_at=_smallest_level(average, _MEAN_CRITICAL),
        max_at=breaks[peak],
        max_date=dates[peak],
        breaks=breaks,
        sequence=tuple(sequence.tolist()),
        dates=tuple(dates),
        note=sample.account(),
    )


def _smallest_level(statistic: float, critical: dict[float, float]) -> float | None:
    return min((level for level, value in critical.items() if statistic > value), default=None)
