"""A family is one formula, computed at one or more samplings."""

from dataclasses import dataclass
from typing import Literal

from voltick.measures.info import MeasureInfo

WHOLE_DAY = "1d"
CLOCK_SECONDS = {
    "1s": 1,
    "5s": 5,
    "30s": 30,
    "1m": 60,
    "5m": 300,
    "10m": 600,
    "15m": 900,
    "30m": 1800,
    "1h": 3600,
    "4h": 14_400,
}
TICK_STEPS = {"1t": 1, "5t": 5, "10t": 10, "20t": 20, "50t": 50}
SUBSAMPLED_MINUTES = {"5m_ss": 5, "10m_ss": 10}


@dataclass(frozen=True)
class Family:
    name: str
    samplings: tuple[str, ...]
    unit: str
    transform: Literal["log", "none"]
    description: str
    function: str | None = None
    """``module.function`` within this package; None for what one session's prices cannot give.
    An expression takes returns, and a kernel is a column; any other takes ``SampledSessions``, or
    ``SessionPrices`` for a whole-day value; one number a day."""
    least_returns: int = 1
    undefined_when: str = "the formula is undefined on these prices"
    """The note stored where the function gives no finite number."""
    needs_ticks: bool = False
    misled_by_zeros: bool = False
    """Its value carries a caution on days when many sampled returns are zero."""
    also_needs: str | None = None
    """A second sampling that bars must be able to give."""
    paper_class: str | None = None
    """The class in Ahsan's Table 11."""

    def measure_name(self, sampling: str) -> str:
        return self.name if sampling == WHOLE_DAY else f"{self.name}_{sampling}"

    def describe(self, sampling: str, instrument_number: int | None) -> MeasureInfo:
        paper_name = None
        if instrument_number is not None:
            suffix = "" if sampling == WHOLE_DAY else f"-{sampling.replace('_', '-')}"
            paper_name = f"{self.paper_class}{suffix}"
        return MeasureInfo(
            name=self.measure_name(sampling),
            family=self.name,
            sampling=sampling,
            unit=self.unit,
            transform=self.transform,
            description=f"{self.description}{_in_words(sampling)}.",
            paper_name=paper_name,
            instrument_number=instrument_number,
        )


def _in_words(sampling: str) -> str:
    if sampling in CLOCK_SECONDS:
        unit = {"s": "second", "m": "minute", "h": "hour"}[sampling[-1]]
        return f", from {sampling[:-1]}-{unit} prices"
    if sampling in TICK_STEPS:
        step = TICK_STEPS[sampling]
        return ", from every price" if step == 1 else f", from every {step}th price"
    if sampling in SUBSAMPLED_MINUTES:
        return f", averaged over {SUBSAMPLED_MINUTES[sampling]}-minute grids one minute apart"
    return {
        WHOLE_DAY: "",
        "mean": ": the day's mean",
        "min": ": the day's lowest",
        "max": ": the day's highest",
        "q1": ": the day's first quartile",
        "q2": ": the day's median",
        "q3": ": the day's third quartile",
    }.get(sampling, f", number {sampling}")
