"""Prints the CPU seconds of QMLE, quantiles, the swap test and drift bursts on a lake's days."""

import sys
import time
from unittest import mock

from voltick.lake.api import Lake
from voltick.measures import evaluation
from voltick.measures.days import measure_days
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings
from voltick.settings.measures import MeasureSettings

_FURTHER = ("qmle", "qrv", "jo_", "drift_burst")

if __name__ == "__main__":
    lake = Lake(sys.argv[1])
    prices = lake.sql("SELECT symbol, date, time_utc, price FROM clean_trades ORDER BY ALL")
    days = lake.sql("SELECT DISTINCT symbol, date, NULL AS grid_seconds FROM clean_trades")

    def seconds() -> float:
        started = time.process_time()
        measure_days(prices, days, market_for(MarketSettings()), MeasureSettings())
        return time.process_time() - started

    others = {
        sampling: [family for family in families if not family.name.startswith(_FURTHER)]
        for sampling, families in evaluation._BY_SAMPLING.items()
    }
    with_them = min(seconds() for _ in range(4))
    with mock.patch.dict(evaluation._BY_SAMPLING, others):
        print(with_them - min(seconds() for _ in range(3)))
