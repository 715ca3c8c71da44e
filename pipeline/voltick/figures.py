"""The report's figures, for a notebook or a paper.

Each function takes a ``Lake`` or its path, and returns a Matplotlib ``Figure`` made without
pyplot. ``width`` is in inches; the text is 9 points at any width. An asset that lacks what a figure
shows raises ``UsageError`` with the reason. A list of symbols gives a panel for each.

>>> figures.autocorrelation("demo_lake", "THIN", width=3.3).savefig("acf.pdf")
"""

import datetime
import os
import re
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from voltick.errors import UsageError, VoltickWarning, checks_call
from voltick.inputs.daily import one_day
from voltick.lake.api import Lake, layout_of
from voltick.lake.reader import connect, fetch_rows, summary_of
from voltick.pasting import lake_flag, with_lake
from voltick.report.charts import (
    canvas,
    components,
    intraday,
    liquidity,
    persistence,
    ranking,
    series,
)
from voltick.report.charts import day as day_charts
from voltick.report.charts import forecasts as forecast_charts
from voltick.report.day import load_day, load_path
from voltick.report.mixed import mixed_notice
from voltick.report.results import AssetResults, NothingToDraw
from voltick.report.stored import StoredRows

__all__ = [
    "autocorrelation",
    "cleaning",
    "confidence_sets",
    "day",
    "decay",
    "drift_bursts",
    "error_bands",
    "estimators",
    "filtered_volatility",
    "forecast_outcomes",
    "forecasts",
    "intraday_pattern",
    "jumps",
    "measures",
    "overview",
    "rolling_persistence",
    "signature",
    "spot_volatility",
    "spreads",
    "strength",
    "volatility",
]

_Source = Lake | str | os.PathLike[str]
_Symbols = str | Sequence[str]
_WIDTH, _LEAST_WIDTH = 6.0, 3.0


@checks_call
def overview(lake: _Source, symbols: Sequence[str] = (), *, width: float = _WIDTH) -> Figure:
    """Persistence with its interval, and OLS beside it, for these assets or for all.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbols
        The assets; by default all.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure

    Warns
    -----
    VoltickWarning
        If a run on some assets has left others with the results of earlier settings.
    """
    named = [symbols] if isinstance(symbols, str) else dict.fromkeys(symbols)
    with connect(layout := layout_of(lake)) as database:
        rows = [summary_of(database, symbol) for symbol in named]
        rows = rows or fetch_rows(database, "FROM summary ORDER BY symbol")
        if notice := mixed_notice(database, rows):
            warnings.warn(with_lake(notice, lake_flag(layout.root)), VoltickWarning, stacklevel=3)
    return persistence.overview(rows, _checked(width))


@checks_call
def volatility(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """The headline measure as annualized volatility, with jump days.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(series.volatility, lake, symbol, width)


@checks_call
def error_bands(
    lake: _Source, symbol: _Symbols, *, days: int = series.BAND_DAYS, width: float = _WIDTH
) -> Figure:
    """The latest ``days`` values, each with the 95% band from its own standard error.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    days
        How many of the latest days to draw.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(series.error_bands, lake, symbol, width, days=_positive("days", days))


@checks_call
def filtered_volatility(
    lake: _Source, symbol: _Symbols, *, days: int = series.FILTERED_DAYS, width: float = _WIDTH
) -> Figure:
    """The Kalman filter's volatility and its band over the latest ``days``.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    days
        How many of the latest days to draw.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(series.filtered_volatility, lake, symbol, width, days=_positive("days", days))


@checks_call
def forecasts(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """Each model's latest forecasts, with their intervals.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(forecast_charts.latest, lake, symbol, width)


@checks_call
def forecast_outcomes(
    lake: _Source,
    symbol: _Symbols,
    *,
    horizon: int = 1,
    close_to_close: bool = False,
    days: int = forecast_charts.OUTCOME_DAYS,
    width: float = _WIDTH,
) -> Figure:
    """The recommended forecast of each of the latest ``days``, against what turned out.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    horizon
        Sessions ahead.
    close_to_close
        Draw the forecasts of the close-to-close variance.
    days
        How many of the latest days to draw.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    options = {"horizon": _positive("horizon", horizon), "days": _positive("days", days)}
    table = "return_forecasts" if close_to_close else "forecasts"
    return _draw(forecast_charts.against_outcomes, lake, symbol, width, table=table, **options)


@checks_call
def estimators(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """The headline measure's persistence by every estimator, with intervals.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(persistence.estimators, lake, symbol, width)


@checks_call
def measures(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """OLS beside the headline estimator, for up to ten measures.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(persistence.measures, lake, symbol, width)


@checks_call
def autocorrelation(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """Observed and latent autocorrelations of the headline and the second measure.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(persistence.autocorrelation, lake, symbol, width)


@checks_call
def decay(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """What remains of a month's move, with its band, beside the curve of one root.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(components.decay, lake, symbol, width)


@checks_call
def rolling_persistence(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """Persistence in rolling windows, with its interval and OLS.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(persistence.rolling_persistence, lake, symbol, width)


@checks_call
def confidence_sets(
    lake: _Source, symbol: _Symbols, *, by: str = "f", top: int = ranking.TOP, width: float = _WIDTH
) -> Figure:
    """The confidence sets of the best instruments.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    by
        Rank by ``"f"``, with FF sets, or by ``"strength"``, with Ahsan's four.
    top
        How many instruments to draw.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    draw = _chosen(by, {"f": ranking.sets_by_f, "strength": ranking.sets_by_strength})
    return _draw(draw, lake, symbol, width, top=_positive("top", top))


@checks_call
def strength(
    lake: _Source, symbol: _Symbols, *, by: str = "class", width: float = _WIDTH
) -> Figure:
    """Every instrument's first-stage F and mean strength.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    by
        Group them by ``"class"`` or by ``"sampling"``.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    choices = {"class": ranking.strength_by_class, "sampling": ranking.strength_by_sampling}
    return _draw(_chosen(by, choices), lake, symbol, width)


@checks_call
def signature(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """The volatility signature plot: mean realized variance by sampling.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(intraday.signature, lake, symbol, width)


@checks_call
def intraday_pattern(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """Volatility by time of day.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(intraday.intraday_pattern, lake, symbol, width)


@checks_call
def jumps(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """The size and date of each jump that the Lee-Mykland test found.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(intraday.jumps, lake, symbol, width)


@checks_call
def cleaning(
    lake: _Source, symbol: _Symbols, *, kind: str | None = None, width: float = _WIDTH
) -> Figure:
    """What each step removed over time.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    kind
        ``"trades"``, ``"quotes"`` or ``"bars"``; by default the first of these that the asset has.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(intraday.cleaning, lake, symbol, width, kind=kind)


@checks_call
def day(
    lake: _Source,
    symbol: str,
    date: datetime.date | str,
    *,
    between: tuple[datetime.time | str, datetime.time | str] | None = None,
    width: float = _WIDTH,
) -> Figure:
    """One session's raw and clean trades inside the quote band, marked by cleaning step.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        One asset.
    date
        The session.
    between
        Two times on the market's clock, such as ``("10:00", "10:05")``.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    if not isinstance(symbol, str):
        raise UsageError("A day's ticks are drawn for one symbol at a time.")
    try:
        session = datetime.datetime.fromisoformat(str(date)).date()
        times = [
            datetime.time.fromisoformat(re.sub(r"^(?=\d:)", "0", str(time)))
            for time in between or ()
        ]
    except ValueError as error:
        raise UsageError(f"{error}. Write a date as 2018-01-31 and a time as 09:30.") from None
    if between is not None and len(times) != 2:
        raise UsageError('between takes a start and an end, such as ("10:00", "10:05").')
    with connect(layout_of(lake)) as database:
        ticks = load_day(AssetResults(database, symbol), session)
    return day_charts.ticks(ticks, _checked(width), ticks.window(*times) if times else None)


@checks_call
def spreads(lake: _Source, symbol: _Symbols, *, width: float = _WIDTH) -> Figure:
    """The daily quoted and effective spread, in basis points.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(liquidity.spreads, lake, symbol, width)


@checks_call
def spot_volatility(
    lake: _Source, symbol: _Symbols, date: datetime.date | str, *, width: float = _WIDTH
) -> Figure:
    """One session's spot volatility with its band.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    date
        The session.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(_of_day, lake, symbol, width, chart=liquidity.spot_volatility, date=date)


@checks_call
def drift_bursts(
    lake: _Source, symbol: _Symbols, date: datetime.date | str, *, width: float = _WIDTH
) -> Figure:
    """One session's drift statistic, minute by minute.

    Parameters
    ----------
    lake
        A ``Lake`` or its path.
    symbol
        An asset, or a list of them for a panel each.
    date
        The session.
    width
        In inches, from 3 up.

    Returns
    -------
    Figure
    """
    return _draw(_of_day, lake, symbol, width, chart=liquidity.drift, date=date)


def _draw(
    draw: Callable[..., Figure], lake: _Source, symbol: _Symbols, width: float, **options: Any
) -> Figure:
    def panel(asset: AssetResults) -> Figure:
        try:
            return draw(asset, _checked(width), **options)
        except NothingToDraw as absence:
            raise NothingToDraw(f"{asset.symbol}: {absence}") from None

    with connect(layout_of(lake)) as database:
        if isinstance(symbol, str):
            return draw(AssetResults(database, symbol), _checked(width), **options)
        if not (names := list(symbol)) or not all(isinstance(name, str) for name in names):
            raise UsageError("Give a symbol, or a list of one or more.")
        stored = StoredRows(database, names)
        return canvas.stacked(
            {name: partial(panel, AssetResults(database, name, stored)) for name in names}, width
        )


def _of_day(asset: AssetResults, width: float, chart: Callable[..., Figure], date: Any) -> Figure:
    return chart(load_path(asset, one_day(date)), width)


def _checked(width: float) -> float:
    if not width >= _LEAST_WIDTH:
        raise UsageError(f"width is {width}, and a figure needs at least {_LEAST_WIDTH:g} inches.")
    return width


def _positive(name: str, count: int) -> int:
    if count < 1:
        raise UsageError(f"{name} is {count}, and must be at least 1.")
    return count


def _chosen(by: str, choices: dict[str, Any]) -> Callable[..., Figure]:
    if by not in choices:
        raise UsageError(f"by is {by!r}. Use {' or '.join(map(repr, choices))}.")
    return choices[by]
