"""Made-up files of intraday bars, whose prices a test can spoil."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

DAYS = ("2021-03-15", "2021-03-16", "2021-03-17", "2021-03-18", "2021-03-19")


def stamps(start, count, minutes=1):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * n) for n in range(count)]


def bars(times, seed=0, level=100.0, step=5e-4):
    closes = (
        level * np.exp(np.random.default_rng(seed).normal(0, step, len(times)).cumsum())
    ).round(4)
    opens = np.append(level, closes[:-1])
    prices = {
        "open": opens,
        "high": np.maximum(opens, closes),
        "low": np.minimum(opens, closes),
        "close": closes,
    }
    return pl.DataFrame({"timestamp": times, **prices, "volume": 100})


def week(days=DAYS, **options):
    return bars([stamp for day in days for stamp in stamps(f"{day} 09:30", 390)], **options)


def changed(frame, rows, change, columns=("open", "high", "low", "close")):
    """`change` maps a column's expression to its value in these rows."""
    is_chosen = pl.int_range(pl.len()).is_in(list(rows))
    return frame.with_columns(
        pl.when(is_chosen).then(change(pl.col(name))).otherwise(name).alias(name)
        for name in columns
    )


def squared_returns(frame):
    prices = np.append(frame["open"][0], frame["close"])
    return float(np.sum(np.diff(np.log(prices)) ** 2))
