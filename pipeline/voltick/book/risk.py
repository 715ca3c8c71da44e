"""The one-day risk of linear positions in one currency."""

import os
import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from voltick.book.morning import Row, morning_view
from voltick.book.past import forecast_correlations, forecast_origins, past_outcomes
from voltick.book.positions import Position, by_asset, read_positions
from voltick.book.result import RiskResult
from voltick.book.tails import book_risk
from voltick.errors import UsageError, checks_call
from voltick.findings.doubts import open_doubts
from voltick.findings.finding import Finding
from voltick.lake.api import Lake, layout_of
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import applied_hours, connect, fetch_rows
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings
from voltick.numerics.segments import Floats
from voltick.results import distinct_flags, raised_flags, sentences
from voltick.tables.book import RISK


@checks_call
def portfolio_risk(
    positions: Any,
    lake: Lake | str | os.PathLike[str] | None = None,
    *,
    basket: str | None = None,
    partial: bool = False,
) -> RiskResult:
    """One-day volatility, value at risk and expected shortfall of a book, with their backtest.

    Parameters
    ----------
    positions
        A CSV file or a table with ``symbol`` and ``value`` or ``quantity``, or a dict of values by
        symbol. Values are in one currency, and negative if short. A quantity is valued at the last
        close. Lines of one symbol are added up.
    lake
        A ``Lake`` or its path; by default ``VOLTICK_LAKE``, else ``./data_lake``.
    basket
        Whose correlations to use. By default it is the basket that holds most of the positions.
    partial
        Leave out and name a position that has no forecast. By default that raises ``UsageError``.

    Returns
    -------
    RiskResult
        The book's risk, each position's share of it, and the backtest.

    Notes
    -----
    With x_i a position's value times its close-to-close volatility and R the forecast correlations,
    the volatility is σ = √(x′Rx), and position i contributes x_i (Rx)_i/σ. VaR and shortfall come
    from the tail of this book's past losses, each divided by the σ forecast for its day. They are
    simple returns, so no long position loses more than its value. A day in doubt is counted, and
    raises the flag ``in_doubt``.

    References
    ----------
    Barone-Adesi, Giannopoulos and Vosper (1999), J. Futures Markets 19(5).
    """
    held, layout = read_positions(positions), layout_of(lake)
    with connect(layout) as database:
        settings = load_settings(layout.settings).with_applied(applied_hours(database))
        known = [symbol for (symbol,) in database.sql("SELECT symbol FROM summary").fetchall()]
        held = by_asset(held, known)
        present = [symbol for symbol in held if symbol in known]
        views = _views(database, settings, present) if present else {}
        values, prices = _valued(database, held)
        obstacles = {symbol: _obstacle(symbol, views.get(symbol), values, known) for symbol in held}
        usable = [symbol for symbol in held if not obstacles[symbol]]
        chosen, correlations, origin = None, np.ones((1, 1)), None
        if len(usable) > 1:
            chosen = _basket_for(database, usable, basket)
            origin, correlations, unrelated = _latest_correlations(database, chosen, usable)
            obstacles |= unrelated
            usable = [symbol for symbol in usable if symbol not in unrelated]
        lacking = {symbol: why for symbol, why in obstacles.items() if why}
        if lacking and not (partial and usable):
            raise _refusal(lacking, can_go_on=bool(usable))
        past = past_outcomes(database, {symbol: values[symbol] for symbol in usable}, chosen)
        doubts = open_doubts(database, layout, settings, usable)
    sizes = np.array([values[symbol] for symbol in usable])
    volatilities = np.array([views[symbol]["close_to_close_volatility"] for symbol in usable])
    book, parts, history = book_risk(
        sizes, volatilities, correlations, past, settings.forecasts.window
    )
    dates = [views[symbol]["origin_date"] for symbol in usable]
    book["flags"] += raised_flags(
        in_doubt=doubts, incomplete_book=lacking, old_correlations=origin and origin < max(dates)
    )
    book |= {
        "origin_date": min(dates),
        "value": sum(values[symbol] for symbol in usable),
        "share": 1.0,
    }
    book["flags"] = distinct_flags([book["flags"], *(views[symbol]["flags"] for symbol in usable)])
    shares = dict(zip(usable, parts, strict=True))
    rows = [
        {
            "symbol": symbol,
            "value": values.get(symbol),
            "flags": ["no_forecast"],
            "note": lacking[symbol],
        }
        if symbol in lacking
        else shares[symbol] | _position(views[symbol], values[symbol], prices.get(symbol), doubts)
        for symbol in held
    ]
    return RiskResult(RISK.from_rows([book, *rows]), history, chosen)


def _views(
    database: DuckDBPyConnection, settings: Settings, symbols: Sequence[str]
) -> dict[str, Row]:
    """The morning view, dated by the close-to-close forecast, which knows short days too."""
    views = {row["symbol"]: row for row in morning_view(database, settings, symbols).to_dicts()}
    query = (
        "SELECT symbol, max(origin_date) FROM return_forecasts "
        f"WHERE is_recommended AND {among(symbols)} GROUP BY ALL"
    )
    for symbol, origin in database.sql(query).fetchall():
        view = views[symbol]
        view["origin_date"] = origin
        if origin == view["last_date"]:
            view["flags"] = [flag for flag in view["flags"] if flag != "last_days_unused"]
    return views


def _latest_correlations(
    database: DuckDBPyConnection, basket: str, symbols: Sequence[str]
) -> tuple[date, Floats, dict[str, str]]:
    """Their origin, the matrix of the symbols that have some, and why each other has none."""
    origin = forecast_origins(database, basket)[-1]
    matrices = dict(forecast_correlations(database, basket, symbols, [origin]))
    matrix = matrices.get(origin, np.full((len(symbols),) * 2, np.nan))
    has_own = np.isfinite(np.diag(matrix))
    reason = (
        f"The basket {basket} has no forecast of its correlations: it is no member, or has too "
        "few recent days."
    )
    unrelated = {symbol: reason for symbol, has in zip(symbols, has_own, strict=True) if not has}
    return origin, matrix[np.ix_(has_own, has_own)], unrelated


def _refusal(lacking: Mapping[str, str], *, can_go_on: bool) -> UsageError:
    lines = ["These positions have no forecast:"]
    lines += [f"  {symbol}: {why}" for symbol, why in lacking.items()]
    if can_go_on:
        lines.append("To go on without them, add --partial, or partial=True in Python.")
    return UsageError("\n".join(lines))


def _valued(
    database: DuckDBPyConnection, held: Mapping[str, Position]
) -> tuple[dict[str, float], dict[str, str]]:
    """The values that are known, and how each quantity was priced."""
    values, notes = {symbol: own.value for symbol, own in held.items() if not own.quantity}, {}
    if counted := [symbol for symbol in held if symbol not in values]:
        query = (
            "SELECT symbol, arg_max(value, (date, measure = 'close')), max(date) FROM measures "
            "JOIN days USING (symbol, date) "
            f"WHERE {among(counted)} AND measure IN ('close', 'ext_close') AND value > 0 GROUP "
            "BY ALL"
        )
        for symbol, close, day in database.sql(query).fetchall():
            values[symbol] = held[symbol].value + held[symbol].quantity * close
            notes[symbol] = f"The quantity is valued at {close:,.10g}, the close of {day}."
    return values, notes


def _obstacle(
    symbol: str, view: Row | None, values: Mapping[str, float], known: Sequence[str]
) -> str | None:
    if view is None:
        nearest = get_close_matches(symbol.upper(), known, n=1)
        return "The lake has no such asset." + (f" Did you mean {nearest[0]}?" if nearest else "")
    if view["close_to_close_volatility"] is None:
        return view["note"]
    return (
        None
        if symbol in values
        else "It has no close at which to value a quantity. Give its value."
    )


def _basket_for(database: DuckDBPyConnection, symbols: Sequence[str], named: str | None) -> str:
    baskets = {row["basket"]: row for row in fetch_rows(database, "FROM baskets ORDER BY basket")}
    if named is not None and named not in baskets:
        raise UsageError(f"The lake has no basket {named}. It has {', '.join(baskets) or 'none'}.")
    counts = {name: len(set(symbols) & set(row["symbols"] or ())) for name, row in baskets.items()}
    name = named or max(counts, key=counts.__getitem__, default=None)
    if name is None or counts[name] < 2:
        assignment = shlex.quote(
            f"baskets.{'positions' if 'book' in baskets else 'book'}.symbols={','.join(symbols)}"
        )
        raise UsageError(
            "Several positions need the correlations of a basket, whose members have ticks or "
            f"bars. Define one with `voltick config {assignment}`, and run again."
        )
    query = f"FROM basket_forecasts WHERE basket = {quoted_text(name)} AND horizon = 1 LIMIT 1"
    if "failed" in baskets[name]["flags"] or not fetch_rows(database, query):
        reason = baskets[name]["note"] or "forecasts.horizons must include 1."
        raise UsageError(f"The basket {name} has no forecast for the next day. {reason}")
    return name


def _position(view: Row, value: float, priced: str | None, doubts: Sequence[Finding]) -> Row:
    own = [f"{doubt.day}: {doubt.detail}" for doubt in doubts if doubt.subject == view["symbol"]]
    is_noted = {"stale", "failed", "hours_mismatch"} & set(view["flags"])
    return {
        "symbol": view["symbol"],
        "origin_date": view["origin_date"],
        "value": value,
        "model": view["close_to_close_model"],
        "own_volatility": view["close_to_close_volatility"],
        "flags": [*raised_flags(in_doubt=own), *view["flags"]],
        "note": sentences(view["note"] if is_noted else None, priced, *own),
    }
