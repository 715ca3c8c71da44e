"""A book's risk from one state of a lake, for a refresh and for ``portfolio_risk`` alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from voltick.book.correlations import Correlations
from voltick.book.intraday import BasketForecasts, basket_forecasts
from voltick.book.old_inputs import old_positions, repeated_prices
from voltick.book.panel import Panel, latest_models, read_panel
from voltick.book.past import past_outcomes
from voltick.book.positions import Position
from voltick.book.prudence import is_riskier, volatilities_before
from voltick.book.recent import LastDays, Recent, progress_of
from voltick.book.remarks import as_read, remarks
from voltick.book.result import RiskResult
from voltick.book.tails import book_risk
from voltick.book.values import Valued, by_asset, is_cash, last_closes, valued
from voltick.errors import UsageError
from voltick.findings.doubts import open_doubts
from voltick.findings.finding import Finding
from voltick.forecast.risk import LEAST_DAYS
from voltick.lake.layout import Layout
from voltick.lake.settings import Settings
from voltick.numerics.segments import Floats
from voltick.results import distinct_flags, raised_flags, sentences
from voltick.tables.book import AMOUNTS, RISK

Row = dict[str, Any]
_NO_RISK: Row = dict.fromkeys((*AMOUNTS, "share"), 0.0) | {"flags": []}


class NoForecast(UsageError):
    """Some positions have none."""

    def __init__(self, reasons: Mapping[str, str], *, has_others: bool = False) -> None:
        super().__init__(reasons)
        self.reasons, self.has_others = reasons, has_others

    def __str__(self) -> str:
        lines = ["These positions have no forecast:"]
        lines += [f"  {symbol}: {why}" for symbol, why in self.reasons.items()]
        if self.has_others:
            lines.append("To go on without them, add --partial, or partial=True in Python.")
        return "\n".join(lines)


@dataclass(frozen=True)
class Assessment:
    result: RiskResult
    progress: float
    """See ``progress_of``."""


@dataclass(frozen=True)
class _Figures:
    """Of the positions that have risk."""

    book: Row
    positions: dict[str, Row]
    history: pl.DataFrame
    correlations: pl.DataFrame
    progress: float


class Assessor:
    """One state of a lake, and the settings that go with it."""

    def __init__(self, database: DuckDBPyConnection, layout: Layout, settings: Settings) -> None:
        self.database, self._layout, self._settings = database, layout, settings
        self.recent = Recent(database, settings)
        self.assets = [name for (name,) in database.sql("SELECT symbol FROM summary").fetchall()]
        self._doubts: dict[str, list[Finding]] = {}

    def doubts(self, symbols: Sequence[str]) -> dict[str, list[Finding]]:
        """Each asset's open ones."""
        if new := [symbol for symbol in symbols if symbol not in self._doubts]:
            self._doubts |= {symbol: [] for symbol in new}
            for doubt in open_doubts(self.database, self._layout, self._settings, new):
                self._doubts[doubt.subject].append(doubt)
        return {symbol: self._doubts[symbol] for symbol in symbols}

    def assess(
        self,
        positions: Mapping[str, Position],
        *,
        basket: str | None = None,
        partial: bool = False,
        var_limit: float | None = None,
    ) -> Assessment:
        held, known = by_asset(positions, self.assets), set(self.assets)
        at_risk = {
            name: own
            for name, own in held.items()
            if not own.is_flat and (name in known or not is_cash(name, own))
        }
        panel, values, lacking = self._priced(at_risk)
        if lacking and not (partial and values):
            raise NoForecast(lacking, has_others=bool(values))
        figures = self._figures(panel, values, basket) if panel and values else _flat()
        old = {}
        if panel and values:
            old["old_positions"] = old_positions(held.values(), panel)
            old["repeated_prices"] = repeated_prices(panel)
        own_flags = raised_flags(
            over_limit=var_limit and figures.book["var_99"] > var_limit,
            incomplete_book=lacking,
            **old,
        )
        of_positions = (row["flags"] for row in figures.positions.values())
        book = figures.book | {
            "date": self.recent.date_of(list(values) or known),
            "var_limit": var_limit,
            "note": sentences(*old.values()),
            "flags": distinct_flags([own_flags, figures.book["flags"], *of_positions]),
        }
        left_out = {name: {"flags": ["no_forecast"], "note": why} for name, why in lacking.items()}
        rows = figures.positions | left_out
        listed = (as_read(name, own) | rows.get(name, _NO_RISK) for name, own in held.items())
        result = RiskResult(RISK.from_rows([book, *listed]), figures.history, figures.correlations)
        # The day's true prices are still to come, and will be news.
        return Assessment(result, figures.progress - (1 if old.get("repeated_prices") else 0))

    def _priced(
        self, held: Mapping[str, Position]
    ) -> tuple[Panel | None, dict[str, Valued], dict[str, str]]:
        """The returns and values of the positions that have prices, and what each other lacks."""
        present = [symbol for symbol in held if symbol in self.recent.assets]
        lacking = {name: self._why_absent(name) for name in held if name not in self.recent.assets}
        if not present:
            return None, {}, lacking
        panel = read_panel(self.database, present)
        counts = dict(zip(present, panel.counts, strict=True))
        counted = [name for name in present if held[name].has_quantity or not counts[name]]
        closes = last_closes(self.database, counted) if counted else {}
        values = {}
        for symbol in present:
            if day := self.recent.misdated(symbol):
                lacking[symbol] = (
                    f"It has prices for {day}, which is in the future. Withdraw their file with "
                    "`voltick remove`, and load it with the right date."
                )
            elif not counts[symbol] and symbol not in closes:
                lacking[symbol] = "It has neither closing prices nor returns. Load some."
            elif worth := valued(held[symbol], closes.get(symbol)):
                values[symbol] = worth
            else:
                lacking[symbol] = "It has no close at which to value a quantity. Give its value."
        places = [place for place, symbol in enumerate(present) if symbol in values]
        return panel.of(places), values, lacking

    def _why_absent(self, symbol: str) -> str:
        if symbol in self.assets:
            return "It has no day with data. `voltick status` tells why."
        nearest = get_close_matches(symbol.upper(), self.assets, n=1)
        return "The lake has no such asset." + (f" Did you mean {nearest[0]}?" if nearest else "")

    def _figures(self, panel: Panel, values: Mapping[str, Valued], basket: str | None) -> _Figures:
        symbols, window = list(values), self._settings.forecasts.window
        forecasts, correlations = (
            basket_forecasts(self.database, symbols, basket),
            Correlations(panel),
        )
        origin = forecasts.in_force(panel.dates)[-1].item() if forecasts else None
        latest = dict(forecasts.matrices(self.database, [origin])) if forecasts and origin else {}
        sizes, volatilities = (
            np.array([own.value for own in values.values()]),
            panel.next_volatilities,
        )
        matrix = correlations.next_matrix(sizes * volatilities, latest.get(origin or date.min))
        sizes, volatilities = self._prudent(panel, values, matrix)
        past = past_outcomes(panel, sizes, correlations, self._past_intraday(forecasts, panel))
        book, parts, history = book_risk(sizes, volatilities, matrix, past, window)
        days = self.recent.last_days(symbols)
        said = self._remarks(panel, values, days)
        rows: dict[str, Row] = {
            symbol: part
            | remark
            | {"value": size, "close": values[symbol].close, "own_volatility": own}
            for symbol, part, remark, size, own in zip(
                symbols, parts, said, sizes, volatilities, strict=True
            )
        }
        assumed = sum(row["share"] for row in rows.values() if row["model"] == "assumed")
        book["flags"] += raised_flags(
            assumed_risk=book["volatility"] and (book["n_outcomes"] < LEAST_DAYS or assumed > 0.5),
            old_correlations=latest and origin < panel.dates[-1].item(),
        )
        book |= {
            "origin_date": min(row["origin_date"] for row in rows.values()),
            "value": float(sizes.sum()),
            "share": 1.0,
            "correlations_from": forecasts.basket if forecasts and latest else None,
        }
        named = pl.DataFrame(matrix, schema=symbols, orient="row")
        return _Figures(book, rows, history, named, progress_of(days.values()))

    def _prudent(
        self, panel: Panel, values: Mapping[str, Valued], matrix: Floats
    ) -> tuple[Floats, Floats]:
        """The values and volatilities to go by."""
        days = [[one.day for one in own if one.day] for own in self.doubts(list(values)).values()]
        counted = np.array([[own.value for own in values.values()], panel.next_volatilities])
        other = np.array(
            [[own.stated for own in values.values()], volatilities_before(panel, days)]
        )
        takes_other = is_riskier(counted.prod(axis=0), other.prod(axis=0), matrix)
        sizes, volatilities = np.where(takes_other, other, counted)
        return sizes, volatilities

    def _past_intraday(
        self, forecasts: BasketForecasts | None, panel: Panel
    ) -> Iterator[tuple[int, Floats]]:
        if forecasts:
            in_force = forecasts.in_force(panel.dates)[:-1]
            for origin, matrix in forecasts.matrices(self.database, forecasts.origins):
                for day in np.flatnonzero(in_force == np.datetime64(origin)).tolist():
                    yield day, matrix

    def _remarks(
        self, panel: Panel, values: Mapping[str, Valued], days: Mapping[str, LastDays]
    ) -> Iterator[Row]:
        doubts = {
            symbol: [*filter(None, [values[symbol].doubt]), *(f"{d.day}: {d.detail}" for d in own)]
            for symbol, own in self.doubts(list(values)).items()
        }
        since = min(own.last_date for own in days.values()) - timedelta(30)
        models = latest_models(self.database, list(values), since)
        return remarks(panel, days, doubts, models, self._settings.forecasts.window)


def _flat() -> _Figures:
    figures = dict.fromkeys(("volatility", "profit", "var_975", "var_99"), pl.Float64)
    history = pl.DataFrame(schema={"date": pl.Date, **figures})
    return _Figures(_NO_RISK | {"value": 0.0}, {}, history, pl.DataFrame(), 0.0)
