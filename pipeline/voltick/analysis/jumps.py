"""One asset's timed jumps and its intraday volatility pattern."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.declare import SettingsRead
from voltick.inference import lee_mykland
from voltick.inference.lee_mykland import Floats, Pattern
from voltick.numerics.by_date import day_numbers
from voltick.settings.jumps import JumpSettings
from voltick.tables.jumps import INTRADAY_PATTERN, JUMPS

_MINUTE = 60_000_000_000
_DAY_MINUTES = 1440
# A slot is a count of minutes after the date's midnight; a session may open well before that.
_EARLIEST = -7 * _DAY_MINUTES


@dataclass(frozen=True)
class _ReturnTable:
    """Five-minute returns with a row a day and a column for each time of day at which one ends."""

    returns: Floats
    source_row: NDArray[np.intp]
    """The row of the sampled prices that ends each return."""
    minutes: NDArray[np.intp]


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    return jump_tables(asset.symbol, asset.stored["sampled_prices"], settings.jumps), {}


def jump_tables(symbol: str, sampled_prices: pl.DataFrame, settings: JumpSettings) -> Tables:
    """The tables ``jumps`` and ``intraday_pattern`` from an asset's whole ``sampled_prices``.

    A day is judged by its own returns and by a pattern from earlier days, so later data never
    changes a jump. The stored pattern is the one that the latest days give.
    """
    if sampled_prices.is_empty():
        return _absent(symbol, "There are no five-minute prices.")
    prices = sampled_prices.sort("date", "time_utc")
    table = _return_table(prices)
    is_open = np.isfinite(table.returns)
    moves = (is_open & (table.returns != 0)).sum(axis=1)
    least = np.maximum(settings.min_moving_share * is_open.sum(axis=1), lee_mykland.LEAST_MOVES)
    usable = np.flatnonzero(moves >= least)
    too_thin = len(moves) - len(usable)
    thin_note = f"{too_thin:,} of {len(moves):,} days have too few price changes to be used."
    if len(usable) < settings.startup_days:
        note = (
            f"The intraday pattern and the jump test need {settings.startup_days} days; "
            f"there are {len(usable)}."
        )
        return _absent(symbol, f"{note} {thin_note}" if too_thin else note, too_thin)

    # A pattern is fitted slot by slot.
    standardized = np.asfortranarray(lee_mykland.standardize(table.returns[usable]))
    tested, factor, n_obs = _past_patterns(standardized, table.minutes, settings)
    tested = usable[tested]
    window = slice(-settings.pattern_days, None)
    latest = lee_mykland.fit_pattern(standardized[window], table.minutes)
    jumps = JUMPS.empty()
    if tested.size:
        found = lee_mykland.detect(table.returns[tested], factor, n_obs, settings.level)
        place = (tested[found.day], found.slot)
        jumps = prices[table.source_row[place]].with_columns(
            symbol=pl.lit(symbol),
            size=table.returns[place],
            statistic=found.statistic,
            critical_value=found.critical_value,
            p_value=found.p_value,
            pattern_factor=found.factor,
        )
    if latest is None:
        note = "No time of day has enough consecutive price changes for a pattern."
        return _absent(symbol, note, too_thin) | {JUMPS.name: JUMPS.conform(jumps)}
    first_tested = prices["date"].unique().sort()[int(tested[0])] if tested.size else None
    pattern = _pattern_rows(latest, table.minutes, is_open[usable][window].sum(axis=0) > 0)
    pattern = pattern.with_columns(
        symbol=pl.lit(symbol),
        first_tested_date=pl.lit(first_tested, pl.Date),
        days_tested=len(tested),
        days_too_thin=too_thin,
    )
    return {
        JUMPS.name: JUMPS.conform(jumps).sort("time_utc"),
        INTRADAY_PATTERN.name: INTRADAY_PATTERN.conform(pattern),
    }


def _return_table(prices: pl.DataFrame) -> _ReturnTable:
    dates = day_numbers(prices)
    continues = np.append(False, dates[1:] == dates[:-1])
    day, ends = np.cumsum(~continues) - 1, np.flatnonzero(continues)
    # The wall clock, so that a change of daylight saving or an early close moves no slot.
    wall = prices["time"].cast(pl.Datetime("ns")).to_physical().to_numpy()
    minute = -(-wall[ends] // _MINUTE) - dates[ends] * _DAY_MINUTES - _EARLIEST
    is_used = np.bincount(minute) > 0
    cell = (day[ends], (np.cumsum(is_used) - 1)[minute])
    shape = (day[-1] + 1, int(is_used.sum()))
    source_row = np.zeros(shape, np.intp)
    # Where clocks go back within a session, a slot comes twice and the later return has it.
    np.maximum.at(source_row, cell, ends)
    price = prices["price"].to_numpy()
    returns = np.where(source_row > 0, np.log(price[source_row] / price[source_row - 1]), np.nan)
    return _ReturnTable(returns, source_row, np.flatnonzero(is_used) + _EARLIEST)


def _past_patterns(
    standardized: Floats, minutes: NDArray[np.intp], settings: JumpSettings
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The days that have a pattern from earlier days, with its factors and counts by slot."""
    factor, n_obs = np.zeros(standardized.shape), np.zeros(standardized.shape)
    for start in range(settings.startup_days, len(standardized), settings.refit_days):
        window = standardized[max(start - settings.pattern_days, 0) : start]
        if pattern := lee_mykland.fit_pattern(window, minutes):
            block = slice(start, start + settings.refit_days)
            factor[block], n_obs[block] = pattern.factor, pattern.n_obs
    days = np.flatnonzero(factor.any(axis=1))
    return days, factor[days], n_obs[days]


def _pattern_rows(
    pattern: Pattern, minutes: NDArray[np.intp], is_current: NDArray[np.bool_]
) -> pl.DataFrame:
    clock = [divmod(minute % _DAY_MINUTES, 60) for minute in minutes.tolist()]
    rows = pl.DataFrame(
        {
            "time_of_day": [f"{hour:02}:{minute:02}" for hour, minute in clock],
            "factor": np.where(pattern.is_estimated, pattern.factor, np.nan),
            "n_obs": pattern.n_obs,
            "note": [
                None if is_known else "Too few price changes at this time of day."
                for is_known in pattern.is_estimated
            ],
        }
    )
    return rows.filter(is_current).with_row_index("slot", offset=1)


def _absent(symbol: str, note: str, too_thin: int = 0) -> Tables:
    row = {"symbol": symbol, "days_tested": 0, "days_too_thin": too_thin, "note": note}
    return {JUMPS.name: JUMPS.empty(), INTRADAY_PATTERN.name: INTRADAY_PATTERN.from_rows([row])}
