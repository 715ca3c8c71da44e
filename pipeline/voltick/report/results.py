"""One asset's stored results, read as the figures and pages ask for them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from voltick.analysis.headline import is_of_volatility
from voltick.analysis.settings import AssetSettings
from voltick.errors import UsageError
from voltick.inference.series import is_daily
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame, fetch_rows, summary_of
from voltick.lake.settings import Settings, parse_settings
from voltick.measures.catalogue import LIQUIDITY
from voltick.measures.family import CLOCK_SECONDS
from voltick.report.answer import Answer, answer_of
from voltick.report.labels import STATISTICS, Row, flag_level, sentence
from voltick.report.notes import Raised, flags_of, notes_by_cause, own_flag_notes
from voltick.report.stored import StoredRows
from voltick.settings.estimators import Estimator
from voltick.tables.flags import Level

ERROR_OF = {"rk_parzen_1t": "rk_parzen_se_1t", "rv_5m": "rv_se_5m"}
JUMP_PART = "jump_5m"
SIGNATURE_SECONDS = {
    f"rv_{sampling}": seconds for sampling, seconds in CLOCK_SECONDS.items() if seconds < 3600
}

_LIQUIDITY = [family.name for family in LIQUIDITY]
_DAILY = {*ERROR_OF, *ERROR_OF.values(), *SIGNATURE_SECONDS, "ret_cc"}
_BEST_INSTRUMENTS = 8
_ROUND_THE_CLOCK = timedelta(hours=23)
_SESSIONS_A_YEAR = 252


class NothingToDraw(UsageError):
    """The asset lacks what a figure shows. The message says why."""


@dataclass(frozen=True)
class Scale:
    """How a measure is shown: a variance as annualized volatility, anything else as stored."""

    measure: str
    days_a_year: int | None
    name: str

    @property
    def label(self) -> str:
        return "Volatility (% a year)" if self.days_a_year else f"{self.name} (units as given)"

    def __call__(self, values: Any) -> np.ndarray:
        numbers = np.asarray(values, dtype=float)
        if self.days_a_year is None:
            return numbers
        return 100 * np.sqrt(self.days_a_year * np.where(numbers >= 0, numbers, np.nan))


class AssetResults:
    """Each table is read once, from the one published state that ``database`` sees."""

    def __init__(
        self, database: DuckDBPyConnection, symbol: str, stored: StoredRows | None = None
    ) -> None:
        self.database, self.symbol = database, symbol
        self.summary = summary_of(database, symbol)
        self.own = f"symbol = {quoted_text(symbol)}"
        self._tables: dict[str, pl.DataFrame] = {}
        self._stored = stored or StoredRows(database, [symbol])

    def query(self, sql: str) -> pl.DataFrame:
        return fetch_frame(self.database, sql)

    def table(self, name: str) -> pl.DataFrame:
        """The asset's rows of any public table or subquery that has a ``symbol``."""
        if name not in self._tables:
            self._tables[name] = self._stored.table(name).filter(symbol=self.symbol)
        return self._tables[name]

    @property
    def headline(self) -> str:
        if self.summary["measure"] is None:
            raise NothingToDraw(f"There is no headline measure. {self.summary['note'] or ''}")
        return self.summary["measure"]

    def require_analysis(self, name: str) -> None:
        if name in (self.summary["failed_analyses"] or ()):
            remedy = "The top of this page says why. The next run tries again."
            raise NothingToDraw(f"The analysis {name} failed. {remedy}")

    @cached_property
    def answer(self) -> Answer:
        fit, best = self.headline_fit, self.summary["top_by_f"]
        return answer_of(
            self.summary,
            is_volatility=fit is None or is_of_volatility(fit["measure"], fit["is_logged"]),
            is_best_weak=bool(best and self.ranking.filter(instrument=best)["is_weak"].any()),
        )

    def notes(self, level: Level) -> list[str]:
        """Its flags of that level in words. The stored note goes with those to know."""
        said = own_flag_notes(
            {flag: case for flag, case in self._flags.items() if flag_level(flag) == level}
        )
        note = " ".join(notes_by_cause(self.summary))
        return [*said, note] if note and level == "know" else said

    @cached_property
    def _flags(self) -> Raised:
        return flags_of(self.database, [self.summary], ["act", "know"])

    @property
    def has_intraday_data(self) -> bool:
        return self.summary["price_source"] not in (None, "daily")

    @cached_property
    def has_night(self) -> bool | None:
        """Whether over an hour passes between one day's session and the next; None if unknown."""
        lengths = self.table("days").select(pl.col("session_close") - pl.col("session_open"))
        usual = lengths.median().item()
        if usual is None or not self.has_intraday_data:
            return None
        return usual < _ROUND_THE_CLOCK

    @cached_property
    def fits(self) -> list[Row]:
        """The headline measure's fits, from OLS to the longest lags."""

        def order(fit: Row) -> tuple[bool, bool, int, int]:
            by = Estimator.parse(fit["estimator"])
            return by.name.startswith("tsls"), by.n_instruments > 1, by.first_lag, by.last_lag

        rows = self.table("persistence").filter(measure=self.summary["measure"] or "")
        return sorted(rows.to_dicts(), key=order)

    @property
    def headline_fit(self) -> Row | None:
        return next((f for f in self.fits if f["estimator"] == self.summary["estimator"]), None)

    @cached_property
    def components(self) -> list[Row]:
        """Those with a value, the headline measure's first."""
        order, headline = list(STATISTICS), self.summary["measure"]

        def place(row: Row) -> tuple[bool, str, int]:
            return row["measure"] != headline, row["measure"], order.index(row["statistic"])

        return sorted(self.table("components").drop_nulls("value").to_dicts(), key=place)

    def measures(self, *names: str) -> pl.DataFrame:
        """Their ``date``, ``measure``, ``value`` and ``note``, in date order."""
        # A query costs about the same for one measure as for all that a page shows.
        rows = self._stored.measures({*names, *_DAILY, *_LIQUIDITY, JUMP_PART, "ret_total"})
        return rows.filter(pl.col("measure").is_in(names), symbol=self.symbol).sort("date")

    @cached_property
    def daily(self) -> pl.DataFrame:
        """``date``, ``is_used`` and those measures that the figures show, in date order."""
        names = {*_DAILY, self.summary["measure"] or ""}
        # An imported column of that name need not be the outcome of any test.
        names |= {JUMP_PART} if self.has_intraday_data else set()
        # With many zero returns the jump test rejects by itself, so its verdict is not counted.
        is_counted = (pl.col("measure") != JUMP_PART) | pl.col("note").is_null()
        values = self.measures(*names).drop_nulls("value").filter(is_counted)
        days = self.table("days").select("date", "is_used")
        if values.height:
            wide = values.pivot("measure", index="date", values="value")
            days = days.join(wide, on="date", how="left")
        if self.summary["measure"] == "log_sq_ret":
            proxy = self.table("log_squared_returns").select("date", log_sq_ret="value")
            days = days.drop("log_sq_ret", strict=False).join(proxy, on="date", how="left")
        return days.sort("date")

    @cached_property
    def ranking(self) -> pl.DataFrame:
        """The ranked single instruments, for the lags and regressors that ``summary`` speaks of."""
        chosen = self.settings.ranking
        rows = self.table("instrument_ranking").drop_nulls("first_stage_f")
        return rows.filter(lags=chosen.lags[0], regressors=chosen.regressors[0], n_series=1)

    def leaders(self, rank: str, top: int = _BEST_INSTRUMENTS) -> pl.DataFrame:
        return self.ranking.drop_nulls(rank).sort(rank, "instrument").head(top)

    @property
    def best_instruments(self) -> list[Row]:
        """The leaders of both rankings, in the order of F."""
        rows = pl.concat([self.leaders("f_rank"), self.leaders("strength_rank")])
        return rows.unique("instrument").sort("f_rank", "instrument", nulls_last=True).to_dicts()

    @cached_property
    def catalogue(self) -> dict[str, Row]:
        return catalogue_of(self.database)

    @cached_property
    def run(self) -> Row | None:
        """The run behind the results; None if the asset has failed from the start."""
        run_id = self.summary["run_id"]
        return None if run_id is None else run_of(self.database, run_id)

    @cached_property
    def settings(self) -> AssetSettings:
        return AssetSettings() if self.run is None else settings_of(self.run, self.symbol)

    @cached_property
    def days_a_year(self) -> int | None:
        days = self.daily.filter("is_used")
        if not is_daily(days["date"].to_numpy()):
            return None
        year = self.table("internal.years")["days_a_year"]
        return year.item() if len(year) else _SESSIONS_A_YEAR

    def require_liquidity(self) -> pl.DataFrame:
        """Its rows of ``measures`` for liquidity, in date order."""
        if (rows := self.measures(*_LIQUIDITY)).is_empty():
            if self.summary["price_source"] not in ("trades", "quotes"):
                raise NothingToDraw("Spreads need trades and quotes, and this asset has none.")
            raise NothingToDraw(
                "Spreads are off. To have them, run `voltick config liquidity.enabled=true`, and "
                "then `voltick run`."
            )
        return rows

    def label(self, measure: str) -> str:
        """For a legend, where our own measures go by their short names."""
        own = self.catalogue.get(measure, {}).get("label")
        return own or ("Imported series" if measure == "ext" else measure)

    def reason_in(self, rows: pl.DataFrame, lead: str, otherwise: str = "") -> NothingToDraw:
        """The error for a figure whose rows hold notes in place of numbers."""
        notes = rows["note"].drop_nulls()
        if self.table("days").height == 1:
            otherwise = "One trading day is too few."
        return NothingToDraw(f"{lead} {sentence(notes[0]) if len(notes) else otherwise}".strip())

    def scale(self, measure: str) -> Scale:
        unit = self.catalogue.get(measure, {}).get("unit")
        if unit == "differs by symbol":
            units = self.query(
                f"SELECT DISTINCT unit FROM imported WHERE {self.own} "
                f"AND measure = {quoted_text(measure)}"
            )
            unit = units.item() if units.height == 1 else None
        is_variance = unit == "variance" or measure == "ret_cc"
        return Scale(measure, self.days_a_year if is_variance else None, self.label(measure))


def catalogue_of(database: DuckDBPyConnection) -> dict[str, Row]:
    return {row["measure"]: row for row in fetch_rows(database, "FROM catalogue")}


def run_of(database: DuckDBPyConnection, run_id: int) -> Row:
    return fetch_rows(database, f"FROM runs WHERE run_id = {run_id:d}")[0]


def runs_behind(database: DuckDBPyConnection, summaries: Iterable[Row]) -> dict[int, Row]:
    return {run: run_of(database, run) for run in {row["run_id"] for row in summaries} - {None}}


def settings_of(run: Row, symbol: str) -> AssetSettings:
    """The symbol's settings during a run."""
    stored = json.loads(run["settings"])
    # A run records the defaults too, but a symbol's market inherits only what the user had set.
    chosen = changed_settings(stored) | {key: stored.get(key, {}) for key in ("symbols", "applied")}
    return parse_settings(chosen).for_symbol(symbol)


def had_other_settings(run: Row, symbol: str, settings: AssetSettings) -> bool:
    """Whether the symbol's settings during a run differ from these, in any value."""
    return settings_of(run, symbol).model_dump() != settings.model_dump()


def changed_settings(values: Row) -> dict[str, Row]:
    """The keys of an asset's sections that differ from their defaults, by section."""
    defaults = Settings().model_dump(mode="json", include=set(AssetSettings.model_fields))
    return {
        name: {
            key: value
            for key, value in values.get(name, {}).items()
            if key in section and value != section[key]
        }
        for name, section in defaults.items()
    }


def first_row(rows: pl.DataFrame) -> Row | None:
    return rows.row(0, named=True) if rows.height else None


def cleaning_totals(steps: pl.DataFrame) -> dict[str, list[Row]]:
    """Rows of ``cleaning_steps`` summed over their days, by kind. Each list opens with raw."""
    sums = steps.group_by("kind", "step").agg(
        pl.col("rows_left", "rows_removed").sum(), pl.col("step_order").min()
    )
    kinds = [kind for kind in ("trades", "quotes", "bars") if kind in sums["kind"]]
    # Some steps have a row only on the days on which they removed something.
    left = pl.col("rows_left").first() - pl.col("rows_removed").cum_sum()
    ordered = (sums.filter(kind=kind).sort("step_order") for kind in kinds)
    return {rows["kind"][0]: rows.with_columns(rows_left=left).to_dicts() for rows in ordered}
