"""The assets of a table for a journal, and what every such table says about them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from duckdb import DuckDBPyConnection

from voltick.analysis.answer import answer_for
from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.reader import fetch_rows
from voltick.paper.table import Number, bracketed
from voltick.report import labels
from voltick.report.labels import Row
from voltick.report.results import AssetResults
from voltick.stages.estimate.unstored import stored_asset
from voltick.version import __version__

_DOUBTS = {
    "failed": "the last refresh failed",
    "outdated": "an earlier release computed the results, and the next run completes them",
    "hours_mismatch": "trading hours differ from the calendar's",
    "weak_instruments": "the instruments are weak",
    "weak_first_stage": "the instrument for daily returns is weak",
    "influential_day": "one day moves the estimate by over a standard error",
    "short_sample": "the sample is short",
    "few_scored": "few forecasts were scored",
    "score_outlier": "one day dominates the loss",
    "not_daily": "the rows are not daily, and half-lives count rows",
    "many_left_out": "many days are missing",
}
_MOST_NAMES = 10


@dataclass
class Sample:
    layout: Layout
    database: DuckDBPyConnection
    symbols: Sequence[str]
    digits: int = 3
    measure: str | None = None
    split: date | None = None
    horizon: int = 1
    top: int = 5

    def __post_init__(self) -> None:
        self._doubts: dict[str, dict[str, None]] = {}
        self.absences: dict[str, str] = {}
        """Why an asset has no numbers."""

    @cached_property
    def assets(self) -> list[AssetResults]:
        rows = fetch_rows(self.database, "SELECT symbol FROM summary ORDER BY symbol")
        every = [row["symbol"] for row in rows]
        if not (chosen := list(dict.fromkeys(self.symbols or every))):
            raise UsageError("The lake has no asset yet. Run `voltick run FILES` first.")
        assets = [AssetResults(self.database, symbol) for symbol in chosen]
        if self.measure and self.measure not in assets[0].catalogue:
            raise UsageError(f"There is no measure {self.measure}. The table catalogue lists them.")
        return assets

    def measure_of(self, asset: AssetResults) -> str:
        return self.measure or asset.summary["measure"] or ""

    def fits(self, asset: AssetResults) -> dict[str, Row]:
        """Its rows of ``persistence``, by estimator."""
        rows = asset.table("persistence").filter(measure=self.measure_of(asset))
        return {row["estimator"]: row for row in rows.to_dicts()}

    def answer(self, asset: AssetResults) -> Row:
        """Its row of ``summary``, or what that would hold with the table's measure as headline."""
        fit = self.fits(asset).get(asset.settings.estimation.estimator)
        if not fit or fit["measure"] == asset.summary["measure"]:
            return asset.summary if fit else {}
        other = stored_asset(self.layout, asset.symbol, fit["measure"], asset.settings)
        return answer_for(other, fit)

    def label(self, measure: str) -> str:
        entry = self.assets[0].catalogue.get(measure)
        return labels.measure_label(entry) if entry else measure or labels.MISSING

    def named(self, asset: AssetResults, *flag_lists: Iterable[str]) -> str:
        """Its symbol, with a dagger if the note will say something of it."""
        own = [flag for flag in asset.summary["flags"] if flag in ("failed", "hours_mismatch")]
        if labels.is_outdated(asset.summary):
            own.append("outdated")
        doubts = [flag for flags in (own, *flag_lists) for flag in flags if flag in _DOUBTS]
        for flag in doubts:
            self._doubts.setdefault(_DOUBTS[flag], {})[asset.symbol] = None
        return f"{asset.symbol}†" if doubts else asset.symbol

    def absent(self, asset: AssetResults, notes: Iterable[str | None]) -> None:
        self.absences[asset.symbol] = labels.sentence(
            next(filter(None, notes), None)
            or f"It has no such result for {self.measure_of(asset) or 'any measure'}"
        )

    def number(self, value: float | None, fewer: int = 0) -> Number:
        return Number(value, max(self.digits - fewer, 0))

    def error(self, value: float | None) -> Number:
        return Number(value, self.digits, is_error=True)

    def interval(self, row: Row, prefix: str = "ci", fewer: int = 0, ending: str = "") -> str:
        limits = (row.get(f"{prefix}_{end}{ending}") for end in ("lower", "upper"))
        return bracketed(*(self.number(limit, fewer) for limit in limits))

    def note(self, method: str) -> str:
        doubts = [
            f"for {_listed(list(symbols))}, {doubt}" for doubt, symbols in self._doubts.items()
        ]
        absent = f"There is no result for {_listed(list(self.absences))}." if self.absences else ""
        marked = f"† {labels.sentence('; '.join(doubts))}" if doubts else ""
        return " ".join(
            filter(None, [method, marked, absent, f"Computed with voltick {__version__}."])
        )


def alike(values: Iterable[str]) -> str:
    """A setting that may differ by asset, in words."""
    return " or ".join(dict.fromkeys(values))


def _listed(symbols: Sequence[str]) -> str:
    names = ", ".join(f"{name[:30]}…" if len(name) > 30 else name for name in symbols[:_MOST_NAMES])
    return f"{names} and {len(symbols) - _MOST_NAMES} more" if len(symbols) > _MOST_NAMES else names
