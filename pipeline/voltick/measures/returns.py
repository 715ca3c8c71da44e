"""Close-to-close and overnight returns, which need the neighbouring day and the splits."""

from collections.abc import Mapping
from datetime import date
from math import log

import numpy as np
import polars as pl

from voltick.numerics.segments import Floats
from voltick.settings.returns import ReturnSettings

# The one common split small enough to pass for a crash, and the day's own move allowed around it.
_THREE_FOR_TWO, _RATIO_TOLERANCE = log(1.5), 0.025

_NO_CLOSE = "no closing price"
NO_PREVIOUS = "the previous session has no closing price"
_SPLIT = (
    "looks like a split: list it in splits.csv with its factor, or with factor 1 if the move "
    "is real"
)
_LARGE = "a very large move, kept as it is: if it is a split, list it in splits.csv"
_ADJUSTED = "the split in splits.csv was not applied, since these prices already allow for it"
_WRONG_FACTOR = "a very large move remains after the split in splits.csv: check its factor"
_NO_OPEN = "no opening price"
_VOID = "the day is left out, and its prices give no return"
_AFTER_VOID = "the previous session is left out, and its prices give no return"
_OTHER_CONTRACT = "the previous close is that of another contract"


def daily_returns(
    prices: pl.DataFrame,
    sessions: pl.Series | None,
    splits: pl.DataFrame,
    settings: ReturnSettings,
    dividends: Mapping[date, float] | None = None,
) -> pl.DataFrame:
    """One symbol's ``ret_cc = ln(f (close + D)/previous)`` and ``ret_co``, which takes the open.

    Parameters
    ----------
    prices
        ``date, open, close``, one row a date. ``open`` may be null or absent. Optionally
        ``roll_factor``, which takes the day's prices to the previous close's contract and is null
        if unknown; and ``is_void``, for days whose prices are not to be trusted.
    sessions
        The calendar's session dates, so that no return spans a missing session. With None, the
        previous session is the previous row.
    splits
        ``date, factor``: new shares per old share, on the first day that they trade.
    dividends
        D, the amount a share, by its ex-date.

    Returns
    -------
    DataFrame
        ``date, ret_cc, ret_co, is_possible_split, note``, in date order.
    """
    prices = prices.sort("date")
    dates = prices["date"].to_physical().to_numpy()
    close, opening = _positive(prices, "close"), _positive(prices, "open")
    is_void = prices.get_column(
        "is_void", default=pl.repeat(False, len(dates), eager=True)
    ).to_numpy()
    close[is_void] = np.nan
    previous = np.append(np.nan, close)[:-1]
    roll = _positive(prices, "roll_factor") if "roll_factor" in prices else np.ones(len(dates))
    previous /= roll
    paid = np.zeros(len(dates) + 1)
    if dividends:
        ex_dates = np.array(list(dividends), "M8[D]").astype(np.int64)
        np.add.at(paid, np.searchsorted(dates, ex_dates), list(dividends.values()))
    close, opening = close + paid[:-1], opening + paid[:-1]
    if sessions is not None:
        calendar = np.sort(sessions.cast(pl.Date).to_physical().to_numpy())
        between = np.searchsorted(calendar, dates[1:]) - np.searchsorted(
            calendar, dates[:-1], "right"
        )
        previous[1:][between > 0] = np.nan

    factor, is_listed = np.ones(len(dates) + 1), np.zeros(len(dates) + 1, dtype=bool)
    if not splits.is_empty():
        first_day = np.searchsorted(dates, splits["date"].to_physical().to_numpy())
        np.multiply.at(factor, first_day, splits["factor"].cast(pl.Float64).to_numpy())
        is_listed[first_day] = True
    factor, is_listed = factor[:-1], is_listed[:-1]

    has_open = ~np.isnan(opening)
    raw_move = np.log(np.where(has_open, opening, close) / previous)
    # Ticks are never adjusted, but a vendor's daily prices often are, and must not be twice.
    is_adjusted = (
        (~has_open | (sessions is None))
        & (np.abs(raw_move) < np.abs(raw_move + np.log(factor)))
        & (np.abs(raw_move) <= settings.split_flag_threshold)
    )
    factor[is_adjusted] = 1.0
    move = np.abs(raw_move + np.log(factor))

    is_large = move > settings.split_flag_threshold
    # A split shows overnight. Without an open, a crash during the day can be just as large.
    looks_like_split = np.where(
        has_open,
        move > settings.split_null_threshold,
        (move > settings.close_only_null_threshold)
        | (
            (move > settings.split_null_threshold) & (abs(move - _THREE_FOR_TWO) < _RATIO_TOLERANCE)
        ),
    )
    is_split = looks_like_split & ~is_listed
    is_wrong_factor = is_large & (factor != 1)
    reasons = {
        _VOID: is_void,
        _NO_CLOSE: np.isnan(close),
        _AFTER_VOID: np.append(False, is_void)[:-1],
        _OTHER_CONTRACT: np.isnan(roll),
        NO_PREVIOUS: np.isnan(previous),
        _SPLIT: is_split,
        _ADJUSTED: is_adjusted,
        _WRONG_FACTOR: is_wrong_factor,
        _LARGE: is_large & ~is_listed,
        _NO_OPEN: ~has_open & ("open" in prices.columns),
    }
    reason = np.select(list(reasons.values()), range(len(reasons)), len(reasons))
    previous[is_split | is_void] = np.nan
    return pl.DataFrame(
        {
            "date": prices["date"],
            "ret_cc": pl.Series(np.log(factor * close / previous), nan_to_null=True),
            "ret_co": pl.Series(np.log(factor * opening / previous), nan_to_null=True),
            "is_possible_split": (is_large & ~is_listed) | is_wrong_factor,
            "note": pl.Series([*reasons, None], dtype=pl.String).gather(reason),
        }
    )


def _positive(prices: pl.DataFrame, column: str) -> Floats:
    """NaN for anything that is no price, such as a vendor's 0 for a missing open."""
    if column not in prices.columns:
        return np.full(prices.height, np.nan)
    values = prices[column].cast(pl.Float64).to_numpy()
    return np.where((values > 0) & (values < np.inf), values, np.nan)


def amihud_rows(dollar_volumes: pl.DataFrame) -> pl.DataFrame:
    """|ret_cc| per million traded, from rows of ``dollar_volume`` that also carry ``ret_cc``.

    Amihud (2002), J. Financial Markets 5(1).
    """
    no_return = pl.when(pl.col("ret_cc").is_null()).then(pl.lit("the day has no ret_cc"))
    return dollar_volumes.with_columns(
        measure=pl.lit("amihud"),
        value=pl.col("ret_cc").abs() / (pl.col("value") / 1e6),
        note=pl.coalesce("note", no_return),
    ).drop("ret_cc")
