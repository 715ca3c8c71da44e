"""Splits that a daily table states, by a previous close or a change that allows for them."""

from collections.abc import Mapping

import polars as pl

from voltick.inputs.names import name_key
from voltick.measures.price_steps import LEAST_SPLIT
from voltick.readers.daily_units import Meaning

_KEYS = {
    "previous_close": (
        "preclose",
        "prevclose",
        "previousclose",
        "昨收",
        "昨收盘",
        "前收盘",
        "前收盘价",
    ),
    "percent_change": ("pctchg", "pchange", "pctchange", "changepercent", "涨跌幅", "등락률"),
}
_ROUNDING, _MOST_DAYS = 0.002, 0.9


def stating_columns(values: Mapping[int, str]) -> dict[int, Meaning]:
    """Find the column that may state splits, by its name.

    Parameters
    ----------
    values
        The names of a table's columns of numbers, by their places.

    Returns
    -------
    dict
        At most one place, and a meaning that ``with_split_factors`` takes away again.
    """
    for measure, keys in _KEYS.items():
        for place, name in values.items():
            if name_key(name) in keys:
                return {place: Meaning(measure, "none")}
    return {}


def with_split_factors(rows: pl.DataFrame) -> pl.DataFrame:
    """Put ``split_factor`` in that column's place, on the days when it disagrees with the closes.

    Parameters
    ----------
    rows
        ``symbol``, ``measure``, ``date`` and ``value``, sorted by the first three.

    Returns
    -------
    polars.DataFrame
    """
    if not (is_stating := rows["measure"].is_in(_KEYS)).any():
        return rows
    closes = rows.filter(pl.col("measure") == "close", pl.col("value") > 0).select(
        "symbol", "date", close="value", last=pl.col("value").shift().over("symbol")
    )
    value, is_change = pl.col("value"), pl.col("measure") == "percent_change"
    stated = pl.when(is_change).then(pl.col("close") / (1 + value / 100)).otherwise(value)
    factor = pl.col("last") / pl.when(stated > 0).then(stated)
    agrees = (factor.log().abs() < _ROUNDING).mean().over("symbol") > _MOST_DAYS
    splits = (
        rows.filter(is_stating)
        .join(closes, on=["symbol", "date"], maintain_order="left")
        .filter(agrees, factor.log().abs() > LEAST_SPLIT)
        .with_columns(value=factor, measure=pl.lit("split_factor"))
    )
    return pl.concat([rows.filter(~is_stating), splits.select(rows.columns)])
