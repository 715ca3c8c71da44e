"""The assets of a table for a journal, and what every such table says about them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from voltick.analysis.asset import AssetData
from voltick.analysis.pooling import Member, member_of
from voltick.analysis.registry import ANALYSES
from voltick.analysis.settings import AssetSettings
from voltick.errors import UsageError
from voltick.lake.settings_file import toml_value
from voltick.lake.tables import PUBLIC, SUMMARY
from voltick.measures.catalogue import CATALOGUE
from voltick.paper.request import TableRequest
from voltick.paper.source import Source
from voltick.paper.table import Line, Number, PaperTable, PValue, bracketed
from voltick.report import labels
from voltick.report.labels import Row
from voltick.results import sentences, some_of
from voltick.stages.estimate.asset import AssetJob, assembled, estimate_asset
from voltick.stages.estimate.history import summary_row
from voltick.version import __version__

_DOUBTS = {
    "failed": "part of the last refresh failed",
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
_MOST_NAMES, _LONGEST_NAME, _MOST_REMARKS = 10, 30, 5
# An asset's market and contracts say what it is, and each table names its measure.
_NO_CHOICE = ("market.", "roll.", "estimation.measure")

Keys = Mapping[str, Any]
"""Values for some settings of one section."""


@dataclass(frozen=True)
class Asset:
    symbol: str
    settings: AssetSettings
    summary: Row
    rows: pl.DataFrame
    """Its rows of the result table that was asked for."""


class Sample:
    """Stored results serve where they can. Any other is what a run would store for it."""

    def __init__(self, source: Source, asked: TableRequest) -> None:
        self.source, self.asked = source, asked
        self.absences = dict(source.left_out)
        self._doubts: dict[str, dict[str, None]] = {}
        limits = {"start": asked.start, "end": asked.end}
        self.period = {key: day for key, day in limits.items() if day}
        # The table `measures` shows several, and so needs no other headline.
        is_headline = asked.measures and asked.name != "measures"
        self._estimation = self.period | ({"measure": asked.measures[0]} if is_headline else {})

    def assets(self, table: str, analyses: Sequence[str], **changes: Keys) -> list[Asset]:
        """``analyses`` fill the table and the summary, and ``changes`` spare them needless work."""
        if self.period or self.asked.measures:
            return [self._computed(job, table, analyses) for job in self._jobs(**changes)]
        stored, none = self.source.rows(table), PUBLIC[table].empty()
        own = stored.partition_by("symbol", as_dict=True)
        return [
            Asset(symbol, self.source.settings.for_symbol(symbol), row, own.get((symbol,), none))
            for symbol, row in self.source.summaries.items()
        ]

    def daily(self) -> Iterator[tuple[AssetData, AssetSettings]]:
        """Each asset's days as the analyses see them. One without a headline is named as absent."""
        for job in self._jobs():
            _, whole = assembled(job)
            if whole.asset.headline is None:
                self.absent(job.symbol, [self._lacking(whole.summary), whole.summary["note"]])
            else:
                yield whole.asset, job.settings

    def members(self) -> dict[str, Member | str]:
        """Each asset's series for pooling, or why it has none."""
        found = {asset.symbol: member_of(asset) for asset, _ in self.daily()}
        return found | self.absences

    def _lacking(self, summary: Row) -> str | None:
        """Why an asset has no headline, if the period or the measure asked for is to blame."""
        if self.period and not summary.get("n_days"):
            return f"It has no usable day {_span(self.asked.start, self.asked.end)}"
        measure = self._estimation.get("measure")
        return f"It has no value of {measure} in the sample" if measure else None

    def _jobs(self, **changes: Keys) -> Iterator[AssetJob]:
        for job in self.source.jobs():
            yield replace(job, settings=self.with_changes(job.settings, **changes))

    def with_changes(self, settings: AssetSettings, **changes: Keys) -> AssetSettings:
        """With the period and the measure that were asked for."""
        sections = {
            name: getattr(settings, name).model_copy(update=keys)
            for name, keys in {**changes, "estimation": self._estimation}.items()
        }
        return settings.model_copy(update=sections)

    def _computed(self, job: AssetJob, table: str, analyses: Sequence[str]) -> Asset:
        done = estimate_asset(job, [each for each in ANALYSES if each.name in analyses])
        found = summary_row(job.symbol, json.loads(done.summary or "{}"))
        if not found.get("measure"):
            found["note"] = self._lacking(found) or found.get("note")
        summary = SUMMARY.from_rows([found])
        made = (tables[table] for tables in done.tables.values() if table in tables)
        rows = next(made, PUBLIC[table].empty())
        return Asset(job.symbol, job.settings, summary.row(0, named=True), rows)

    def label(self, measure: str | None) -> str:
        if not measure:
            return labels.MISSING
        known = vars(CATALOGUE[measure]) if measure in CATALOGUE else {}
        own = {"measure": measure, "label": self.source.settings.labels.get(measure)}
        return labels.measure_label({"family": "ext", "sampling": "1d"} | known | own)

    def named(self, symbol: str, *flag_lists: Iterable[str]) -> str:
        """The symbol, with a dagger if the note will say something of it."""
        stored = self.source.summaries.get(symbol, {}).get("flags") or ()
        own = [flag for flag in stored if flag in ("failed", "hours_mismatch")]
        doubts = [flag for flags in (own, *flag_lists) for flag in flags if flag in _DOUBTS]
        for flag in doubts:
            self._doubts.setdefault(_DOUBTS[flag], {})[symbol] = None
        return f"{symbol}†" if doubts else symbol

    def absent(self, symbol: str, notes: Iterable[str | None]) -> None:
        """The first note says why the asset has no numbers."""
        self.absences[symbol] = labels.sentence(next(filter(None, notes), "It has no such result"))

    def remarks(self, notes: Iterable[tuple[str, str | None]]) -> str | None:
        """The rows' own notes, each said once. Of many, the first few are given."""
        about: dict[str, list[str]] = {}
        for name, note in (listed := list(notes)):
            if note:
                about.setdefault(labels.sentence(note), []).append(name)
        said = [
            note if len(names) == len(listed) else f"{names_of(names)}: {note}"
            for note, names in about.items()
        ]
        rest = [name for names in list(about.values())[_MOST_REMARKS:] for name in names]
        more = f"There are such remarks on {names_of(rest)} too." if rest else None
        return sentences(*said[:_MOST_REMARKS], more)

    def number(self, value: float | None, fewer: int = 0) -> Number:
        return Number(value, max(self.asked.digits - fewer, 0))

    def error(self, value: float | None) -> Number:
        return Number(value, self.asked.digits, is_beneath=True)

    def p_value(self, value: float | None, is_beneath: bool = False) -> Number:
        return PValue(value, max(self.asked.digits, 2), is_beneath)

    def interval(self, row: Row, prefix: str = "ci", fewer: int = 0, ending: str = "") -> str:
        limits = (row.get(f"{prefix}_{end}{ending}") for end in ("lower", "upper"))
        return bracketed(*(self.number(limit, fewer) for limit in limits))

    def table(
        self,
        title: str,
        words: Sequence[str],
        numbers: Sequence[str],
        entries: Sequence[Sequence[Line]],
        method: str,
        closing: Sequence[Line] = (),
    ) -> PaperTable:
        """``words`` and ``numbers`` head the two kinds of column. Short lines are filled up."""
        if not entries:
            symbol, reason = next(iter(self.absences.items()))
            raise UsageError(f"No asset has the results for this table. {symbol}: {reason}")
        headers = (*words, *numbers)
        *body, last = (
            [[*line, *[""] * (len(headers) - len(line))] for line in entry]
            for entry in (*entries, closing)
        )
        name, note = self.asked.name, self._note(method)
        return PaperTable(name, title, headers, len(words), body, note, last, self.asked.variant)

    def _note(self, method: str) -> str:
        doubts = [f"for {names_of(symbols)}, {doubt}" for doubt, symbols in self._doubts.items()]
        absent = "It leaves out" if self.asked.basket else "There is no result for"
        said = sentences(
            method,
            self._period_in_words(),
            *self._own_settings(),
            f"† {labels.sentence('; '.join(doubts))}" if doubts else None,
            f"{absent} {names_of(self.absences)}." if self.absences else None,
        )
        return f"{said} Computed with voltick {__version__}."

    def _period_in_words(self) -> str | None:
        shared = self.with_changes(self.source.settings.for_symbol("")).estimation
        stated = _span(shared.start, shared.end)
        return f"Only the days {stated} are used." if stated else None

    def _own_settings(self) -> list[str]:
        """Where the user has set an asset apart, so that its row rests on another choice."""
        asked = tuple(f"estimation.{key}" for key in self.period)
        apart: dict[str, list[str]] = {}
        for symbol in self.source.summaries:
            for section, keys in self.source.settings.symbols.get(symbol, {}).items():
                for key, value in sorted(keys.items()):
                    if not f"{section}.{key}".startswith(_NO_CHOICE + asked):
                        said = f"{section}.{key} is {toml_value(value)}"
                        apart.setdefault(said, []).append(symbol)
        return [f"For {names_of(apart[said])}, {said}." for said in sorted(apart)]


def _span(start: date | None, end: date | None) -> str:
    return " ".join(f"{word} {day}" for word, day in (("from", start), ("up to", end)) if day)


def medians_by(key: str, assets: Sequence[pl.DataFrame], columns: Sequence[str]) -> pl.DataFrame:
    """A row for each key that every asset has, among its best or not, if two can be ranked."""
    middle = pl.concat(assets).group_by(key).agg(pl.col(columns).median(), pl.len())
    shared = middle.filter(pl.col("len") == len(assets))
    return shared if min(len(assets), shared.height) > 1 else shared.clear()


def alike(values: Iterable[str]) -> str:
    """A setting that may differ by asset, in words."""
    return " or ".join(dict.fromkeys(values))


def instruments_of(settings: Iterable[AssetSettings]) -> str:
    lags = (" to ".join(each.estimation.estimator.split("_")[1:]) or "none" for each in settings)
    return f"lags {alike(lags)} as instruments"


def names_of(symbols: Iterable[str]) -> str:
    cut = [f"{one[:_LONGEST_NAME]}…" if len(one) > _LONGEST_NAME else one for one in symbols]
    return some_of(cut, _MOST_NAMES)
