"""Results of the AR-ARCH estimators and of the test for measurement error."""

from dataclasses import dataclass

from voltick.errors import UnknownName
from voltick.inference.diagnostics.common import Row, StatisticsResult
from voltick.results import block, distinct_flags, number
from voltick.tables.diagnostics import ARCH_WITH_ERROR, DIAGNOSTIC_FLAGS


@dataclass(frozen=True)
class Statistic:
    """An estimate or a test, with the fields of the table ``arch_with_error``."""

    statistic: str
    lag: int | None = None
    value: float | None = None
    std_error: float | None = None
    p_value: float | None = None
    degrees_of_freedom: int | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class ArchResult(StatisticsResult):
    """What ``estimate_arch_with_error`` and ``measurement_error_test`` return.

    If the method failed, every value is None and ``note`` says why.
    """

    _table = ARCH_WITH_ERROR

    method: str
    n_obs: int
    is_logged: bool
    statistics: tuple[Statistic, ...]
    note: str | None = None

    def get(self, statistic: str, lag: int | None = None) -> Statistic:
        """A statistic by name, such as ``get("beta", 2)``; the first of that name by default."""
        named = {each.lag: each for each in self.statistics if each.statistic == statistic}
        if not named:
            known = (each.statistic for each in self.statistics)
            raise UnknownName.among(known, statistic, f"{self.method} has no statistic")
        if lag is not None and lag not in named:
            raise UnknownName.among(filter(None, named), lag, f"{statistic} has no lag")
        return next(iter(named.values())) if lag is None else named[lag]

    @property
    def flags(self) -> tuple[str, ...]:
        return distinct_flags(each.flags for each in self.statistics)

    def rows(self) -> list[Row]:
        shared = {"method": self.method, "n_obs": self.n_obs, "note": self.note}
        return [vars(each) | shared for each in self.statistics]

    def summary(self) -> str:
        scale = "the log of " if self.is_logged else ""
        title = f"AR-ARCH with measurement error: {self.method}, on {scale}{self.n_obs:,} rows"
        if self.statistics[0].value is None:
            return block(title, [], [f"No result. {self.note}"])
        rows = [
            (
                f"{each.statistic} {each.lag or ''}",
                number(each.value, ".5g"),
                "" if each.std_error is None else f"standard error {each.std_error:.3g}",
                "" if each.p_value is None else f"p = {each.p_value:.3f}",
                ", ".join(each.flags),
            )
            for each in self.statistics
        ]
        warnings = [f"{flag}: {DIAGNOSTIC_FLAGS[flag].meaning}" for flag in self.flags]
        return block(title, rows, [*warnings, self.note])
