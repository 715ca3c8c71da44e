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
from voltick.book.panel import ASSUMED_VOLATILITY, LEAST_RETURNS, Panel, latest_models, read_panel
from voltick.book.past import past_outcomes
from voltick.book.positions import Position
from voltick.book.recent import LastDays, Recent, progress_of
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
_NO_RISK = dict.fromkeys((*AMOUNTS, "share"), 0.0) | {"flags": []}
_OF_HISTORY = ("volatility", "profit", "var_975", "var_99")
_YOUNG = 0.65
"""The share of the oldest position's returns. A stock has 0.69 of a coin's, and is not young."""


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
    book: Row
    parts: list[Row]
    history: pl.DataFrame
    correlations: Floats


class Assessor:
    """One state of a lake, and the settings that go with it."""

    def __init__(self, database: DuckDBPyConnection, layout: Layout, settings: Settings) -> None:
        self.database, self._layout, self._settings = database, layout, settings
        self.recent = Recent(database, settings)
        self.assets = [name for (name,) in database.sql("SELECT symbol FROM summary").fetchall()]

    def doubts(self, symbols: Sequence[str]) -> list[Finding]:
        return open_doubts(self.database, self._layout, self._settings, symbols) if symbols else []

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
        symbols = list(values)
        sizes = np.array([own.value for own in values.values()])
        book, rows, days = dict(_NO_RISK), {}, {}
        history = pl.DataFrame(schema={"date": pl.Date} | dict.fromkeys(_OF_HISTORY, pl.Float64))
        matrix = np.ones((0, 0))
        if panel is not None and symbols:
            days = self.recent.last_days(symbols)
            figures = self._figures(panel, symbols, sizes, basket)
            described = self._described(panel, values, days)
            rows = dict(zip(symbols, map(dict.__or__, figures.parts, described), strict=True))
            book, history, matrix = (
                _whole(figures.book, rows),
                figures.history,
                figures.correlations,
            )
        own_flags = raised_flags(
            over_limit=var_limit and book["var_99"] > var_limit, incomplete_book=lacking
        )
        book |= {
            "date": self.recent.date_of(symbols or list(self.recent.assets)),
            "value": float(sizes.sum()),
            "var_limit": var_limit,
            "flags": distinct_flags([own_flags, book["flags"]]),
        }
        rows |= {name: {"flags": ["no_forecast"], "note": why} for name, why in lacking.items()}
        listed = [_as_read(name, own) | rows.get(name, _NO_RISK) for name, own in held.items()]
        correlations = (
            pl.DataFrame(matrix, schema=symbols, orient="row") if symbols else pl.DataFrame()
        )
        result = RiskResult(RISK.from_rows([book, *listed]), history, correlations)
        return Assessment(result, progress_of(list(days.values())))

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
            if not counts[symbol] and symbol not in closes:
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

    def _figures(
        self, panel: Panel, symbols: Sequence[str], sizes: Floats, basket: str | None
    ) -> _Figures:
        forecasts = basket_forecasts(self.database, symbols, basket)
        correlations, volatilities = Correlations(panel), panel.next_volatilities
        past = past_outcomes(panel, sizes, correlations, self._past_intraday(forecasts, panel))
        origin = forecasts.in_force(panel.dates)[-1].item() if forecasts else None
        latest = dict(forecasts.matrices(self.database, [origin])) if forecasts and origin else {}
        matrix = correlations.next_matrix(sizes * volatilities, latest.get(origin))
        window = self._settings.forecasts.window
        book, parts, history = book_risk(sizes, volatilities, matrix, past, window)
        if forecasts and latest:
            book["correlations_from"] = forecasts.basket
            book["flags"] += raised_flags(old_correlations=origin < panel.dates[-1].item())
        assumed = [own for own, n in zip(parts, panel.counts, strict=True) if n < LEAST_RETURNS]
        is_assumed = book["n_outcomes"] < LEAST_DAYS or sum(own["share"] for own in assumed) > 0.5
        book["flags"] += raised_flags(assumed_risk=is_assumed and book["volatility"])
        return _Figures(book, parts, history, matrix)

    def _past_intraday(
        self, forecasts: BasketForecasts | None, panel: Panel
    ) -> Iterator[tuple[int, Floats]]:
        if forecasts:
            in_force = forecasts.in_force(panel.dates)[:-1]
            for origin, matrix in forecasts.matrices(self.database, forecasts.origins):
                for day in np.flatnonzero(in_force == np.datetime64(origin)).tolist():
                    yield day, matrix

    def _described(
        self, panel: Panel, values: Mapping[str, Valued], days: Mapping[str, LastDays]
    ) -> Iterator[Row]:
        """Each position's forecast, and whatever bears on it."""
        symbols, doubts = list(values), dict[str, list[str]]()
        for doubt in self.doubts(symbols):
            doubts.setdefault(doubt.subject, []).append(f"{doubt.day}: {doubt.detail}")
        since = min(own.last_date for own in days.values()) - timedelta(30)
        models = latest_models(self.database, symbols, since)
        enough = min(self._settings.forecasts.window, int(panel.counts.max()))
        facts = zip(symbols, panel.origins, panel.counts, panel.next_volatilities, strict=True)
        for symbol, origin, count, volatility in facts:
            last, worth = days[symbol], values[symbol]
            in_doubt = [*filter(None, [worth.doubt]), *doubts.get(symbol, ())]
            model, change = _model(models.get(symbol, {}), origin)
            stand_in = _stand_in(int(count), enough)
            own_flags = raised_flags(
                in_doubt=in_doubt,
                last_days_unused=origin and origin < last.last_date,
                young_position=stand_in,
            )
            yield {
                "origin_date": origin or last.last_date,
                "value": worth.value,
                "close": worth.close,
                "model": model if count >= LEAST_RETURNS else "assumed",
                "own_volatility": volatility,
                "flags": [*own_flags, *last.flags],
                "note": sentences(last.note, *in_doubt, stand_in, change),
            }


def _whole(book: Row, positions: Mapping[str, Row]) -> Row:
    return book | {
        "origin_date": min(row["origin_date"] for row in positions.values()),
        "share": 1.0,
        "flags": distinct_flags([book["flags"], *(row["flags"] for row in positions.values())]),
    }


def _as_read(symbol: str, position: Position) -> Row:
    quantities = [line.quantity for line in position.lines if line.quantity is not None]
    multipliers = {line.multiplier for line in position.lines if line.quantity is not None}
    return {
        "symbol": symbol,
        "value": None if position.quantity else position.value,
        "quantity": sum(quantities) if quantities else None,
        "multiplier": multipliers.pop() if len(multipliers) == 1 else None,
    }


def _model(models: Mapping[date, str], origin: date | None) -> tuple[str, str | None]:
    """The one behind the forecast, and a note if the day before had another."""
    if origin is None or origin not in models:
        return "ewma", None
    model = models[origin]
    before = models[max((day for day in models if day < origin), default=origin)]
    return model, None if before == model else f"Its model has changed from {before} to {model}."


def _stand_in(count: int, enough: int) -> str | None:
    if count < LEAST_RETURNS:
        return (
            f"It has {count} return(s), so it is taken to move at least {ASSUMED_VOLATILITY:.0%} "
            "a day, and to lose whenever the rest of the book does."
        )
    if count < _YOUNG * enough:
        return f"It has {count:,} returns; before them, the other positions stand in for it."
    return None
