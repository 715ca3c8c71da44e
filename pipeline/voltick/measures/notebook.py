"""Daily measures for notebooks: clean prices in any container, no lake needed."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from voltick.cleaning.placement import place
from voltick.cleaning.result import Cleaned
from voltick.cleaning.steps import p1_in_session
from voltick.errors import UsageError, VoltickWarning, require_known
from voltick.inputs.daily import read_days
from voltick.inputs.frames import as_frame, canonical
from voltick.inputs.options import section_from
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.days import measure_days, spot_of_days
from voltick.measures.evaluation import NAMES
from voltick.measures.large_moves import Verdict
from voltick.measures.returns import daily_returns
from voltick.sessions.finding.frames import market_of_frames
from voltick.sessions.market import Market
from voltick.settings.market import MarketSettings
from voltick.settings.measures import MeasureSettings
from voltick.settings.returns import ReturnSettings
from voltick.tables.measured import MEASURES
from voltick.tables.raw import TRADES

_KEY = ["symbol", "date"]
_RETURNS = ["ret_cc", "ret_co"]
_COLUMNS = [name for name in CATALOGUE if name in NAMES or name in _RETURNS]
_OPTIONS = [
    *MarketSettings.model_fields,
    *MeasureSettings.model_fields,
    "split_flag_threshold",
    "split_null_threshold",
]


def compute_measures(
    ticks: Any,
    prices: Any = None,
    *,
    symbol: str | None = None,
    stamp_timezone: str | None = None,
    grid_seconds: int | None = None,
    splits: Any = None,
    long: bool = False,
    **options: Any,
) -> pl.DataFrame:
    """Every realized measure and the daily returns, with a row for each symbol and session.

    Parameters
    ----------
    ticks
        What ``clean_ticks`` returned. Or prices that are clean already: a Polars or pandas frame,
        a dict of arrays or a structured array with ``time`` (or a pandas time index), ``price``
        (or ``bid`` and ``ask``) and perhaps ``symbol``. Or, with ``prices``, an array of times.
    prices
        The prices at those times.
    symbol
        The name for rows that have no ``symbol`` column.
    stamp_timezone
        The zone of times that carry none; by default they are on the market's clock.
    grid_seconds
        The spacing of prices taken at regular instants. Measures that need ticks are then null.
    splits
        A table of ``date``, ``factor`` (new shares per old share) and, for several, ``symbol``.
    long
        Give ``symbol, date, measure, value, note`` instead, where the note explains each null.
    **options
        Any setting of ``[market]`` or ``[measures]``, such as ``calendar="FX"``, and
        ``split_flag_threshold`` and ``split_null_threshold``. The rows show an unnamed market.

    Returns
    -------
    polars.DataFrame
        ``symbol``, ``date`` and a column a measure. Variances are daily, in squared log returns.

    Warns
    -----
    VoltickWarning
        For prices outside the sessions, which are left out, and for possible splits.
    """
    require_known(options, _OPTIONS)
    market, clean, days = session_prices(
        ticks, prices, symbol, stamp_timezone, grid_seconds, options
    )
    measures = measure_days(clean, days, market, section_from(MeasureSettings, options)).measures
    # Each day has the same measures in the same order, so the wide table is a reshaping.
    values = measures["value"].to_numpy().reshape(-1, len(NAMES))
    daily = (
        measures.select(_KEY)
        .gather_every(len(NAMES))
        .hstack(pl.DataFrame(values, schema=NAMES, orient="row").fill_nan(None))
    )
    returns = returns_of(daily, market, splits, section_from(ReturnSettings, options))
    if not long:
        return daily.hstack(returns.select(_RETURNS)).select(*_KEY, *_COLUMNS)
    rows = returns.unpivot(_RETURNS, index=[*_KEY, "note"], variable_name="measure")
    return pl.concat([measures, MEASURES.conform(rows)]).sort(MEASURES.key)


def compute_spot_variance(
    ticks: Any,
    prices: Any = None,
    *,
    symbol: str | None = None,
    stamp_timezone: str | None = None,
    grid_seconds: int | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Variance at the end of each five minutes, with its 95% band, as in ``spot_variance``.

    Parameters
    ----------
    ticks, prices, symbol, stamp_timezone, grid_seconds
        As for ``compute_measures``.
    **options
        Likewise; ``spot_minutes`` sets the smoothing.

    Returns
    -------
    polars.DataFrame
        A row for each symbol, day and five minutes.

    References
    ----------
    Kristensen (2010), Econometric Theory 26(1).
    """
    require_known(options, _OPTIONS)
    market, clean, days = session_prices(
        ticks, prices, symbol, stamp_timezone, grid_seconds, options
    )
    return spot_of_days(clean, days, market, section_from(MeasureSettings, options))


def session_prices(
    ticks: Any,
    prices: Any,
    symbol: str | None,
    stamp_timezone: str | None,
    grid_seconds: int | None,
    options: dict[str, Any],
) -> tuple[Market, pl.DataFrame, pl.DataFrame]:
    """The market, and the prices and days as ``measure_days`` takes them."""
    if isinstance(ticks, Cleaned):
        given = options.keys() & MarketSettings.model_fields
        if given or any(x is not None for x in (prices, symbol, stamp_timezone, grid_seconds)):
            raise UsageError(
                "Cleaned ticks bring their own market, symbols and times. "
                "Give such options to clean_ticks."
            )
        return ticks.market, ticks.prices, ticks.days
    table = ticks if prices is None else {"time": ticks, "price": prices}
    stated = section_from(MarketSettings, options)
    rows = _rows(table, symbol, stamp_timezone, grid_seconds)
    market = market_of_frames(stated, [rows])
    return market, *_in_sessions(rows, market)


def _rows(
    table: Any, symbol: str | None, stamp_timezone: str | None, grid_seconds: int | None
) -> pl.DataFrame:
    frame = as_frame(table, "prices")
    if "time_utc" in frame.columns:
        frame, stamp_timezone = frame.with_columns(time="time_utc"), "UTC"
    if "price" not in frame.columns and all(
        frame.schema.get(side, pl.String()).is_numeric() for side in ("bid", "ask")
    ):
        # A zero is an absent side, and would halve the price.
        bid, ask = pl.col("bid"), pl.col("ask")
        frame = frame.with_columns(price=pl.when(bid > 0, ask > 0).then((bid + ask) / 2))
    if not {"time", "price"} <= set(frame.columns):
        raise UsageError(
            f"The prices need the columns time and price; they have {', '.join(frame.columns)}. "
            "Pass bars through clean_ticks first."
        )
    if grid_seconds is not None:
        if not isinstance(grid_seconds, int | np.integer) or grid_seconds < 1:
            raise UsageError(f"grid_seconds must be a positive whole number, not {grid_seconds!r}.")
        frame = frame.with_columns(grid_seconds=int(grid_seconds))
    return canonical(frame, TRADES, symbol=symbol or "ASSET", stamp_timezone=stamp_timezone)


def _in_sessions(rows: pl.DataFrame, market: Market) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The prices and the days as ``measure_days`` takes them."""
    if rows.is_empty():
        raise UsageError("There are no prices to measure.")
    batch = place(rows, None, None, market)
    time_utc = pl.col("utc").cast(pl.Datetime("ns"))
    inside = p1_in_session(batch.trades).select("day", "price", "grid_seconds", time_utc=time_utc)
    inside = batch.labelled(inside)
    if outside := (~batch.trades["in_session"]).sum():
        message = (
            f"{outside:,} of {rows.height:,} prices lie outside the sessions "
            f"of {market.name} and are left out. If that is wrong, set calendar or stamp_timezone."
        )
        if inside.is_empty():
            raise UsageError(message)
        warnings.warn(message, VoltickWarning, stacklevel=4)
    return inside, inside.group_by(_KEY).agg(pl.col("grid_seconds").max())


def returns_of(
    daily: pl.DataFrame, market: Market, splits: Any, settings: ReturnSettings
) -> pl.DataFrame:
    """The returns of ``daily``'s rows, in their order."""
    if daily.is_empty():
        nulls = {name: pl.lit(None, pl.Float64) for name in _RETURNS}
        return daily.select(_KEY).with_columns(**nulls, note=pl.lit(None, pl.String))
    listed = _splits(splits, daily["symbol"].unique())
    sessions = market.schedule(*daily["date"].sort()[[0, -1]])["date"]
    evidence = {"variance": "medrv_5m"} if "medrv_5m" in daily.columns else {}
    returns = pl.concat(
        daily_returns(own, sessions, listed.filter(symbol=name), settings).with_columns(
            symbol=pl.lit(name)
        )
        for (name,), own in daily.select(*_KEY, "open", "close", **evidence).group_by(
            "symbol", maintain_order=True
        )
    )
    doubtful = returns.filter(pl.col("verdict") != Verdict.REAL)
    if doubtful.height:
        warnings.warn(
            f"{doubtful.height:,} overnight move(s) look like splits or false prices, first "
            f"{doubtful['symbol'][0]} on {doubtful['date'][0]}; their returns are null, or allow "
            "for a usual ratio. List each in splits, with factor 1 if the move is real.",
            VoltickWarning,
            stacklevel=3,
        )
    return returns


def _splits(splits: Any, symbols: pl.Series) -> pl.DataFrame:
    schema = pl.Schema({"symbol": pl.String, "date": pl.Date, "factor": pl.Float64})
    if splits is None:
        return pl.DataFrame(schema=schema)
    table = as_frame(splits, "splits")
    if "symbol" not in table.columns and len(symbols) == 1:
        table = table.with_columns(symbol=pl.lit(symbols[0]))
    problem = UsageError(
        "splits needs a date and a positive factor in every row, and a symbol if "
        "there are several assets."
    )
    try:
        table = table.with_columns(date=pl.Series(read_days(table["date"])))
        table = table.select(schema.names()).cast(schema)
    except pl.exceptions.PolarsError:
        raise problem from None
    is_sound = table["factor"].is_finite() & (table["factor"] > 0)
    if table.drop_nulls().height < table.height or not is_sound.all():
        raise problem
    if table.select(_KEY).is_duplicated().any():
        raise UsageError("splits lists the same day twice.")
    return table
