"""Simulated rows in the vendors' layouts: WRDS millisecond TAQ and OptionMetrics."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from voltick.sessions.clocks import SECOND
from voltick.simulate.model import SESSIONS_A_YEAR, VENUES, Stream, TrueHistory, generator
from voltick.simulate.ticks import QUOTE_CONDITIONS, SALE_CONDITIONS

_EXPIRY_WEEKS = (2, 6)
_MONEYNESS = (0.95, 1.0, 1.05)
_VARIANCE_PREMIUM = 1.2
_SKEW = -1.5
_QUOTING_ERROR = 0.03
_MISSING_BEYOND = 2.0


class TaqLayout:
    """Turns the indexes and cents of ``draw_ticks`` into a WRDS extract's columns."""

    def __init__(self, symbols: Sequence[str], dates: pl.Series) -> None:
        names, share_class = pl.Series(symbols), r"^([A-Z]+)\.([A-Z]+)$"
        self._roots = names.str.replace(share_class, "$1")
        self._suffixes = names.str.extract(share_class, 2)
        self._dates = dates.dt.strftime("%Y%m%d")

    def trades(self, rows: pl.DataFrame) -> pl.DataFrame:
        conditions = pl.Series([code or None for code in SALE_CONDITIONS])
        return self._stamped(rows).with_columns(
            TR_SCOND=conditions.gather(rows["condition"]),
            SIZE=rows["size"],
            PRICE=_dollars(rows["price"]),
            TR_CORR=pl.Series([f"{code:02}" for code in range(13)]).gather(rows["correction"]),
        )

    def quotes(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._stamped(rows).with_columns(
            BID=_dollars(rows["bid"]),
            BIDSIZ=rows["bid_size"],
            ASK=_dollars(rows["ask"]),
            ASKSIZ=rows["ask_size"],
            QU_COND=pl.Series(QUOTE_CONDITIONS).gather(rows["condition"]),
            QU_CANCEL=pl.Series([None, "B"]).gather(rows["is_cancelled"].cast(pl.UInt8)),
        )

    def _stamped(self, rows: pl.DataFrame) -> pl.DataFrame:
        # Several times faster than strftime. The added second pads the fraction with zeros.
        fraction = (rows["time"] % SECOND + SECOND).cast(pl.String).str.slice(1)
        return pl.DataFrame(
            {
                "DATE": self._dates.gather(rows["day"]),
                "TIME_M": _clock_texts().gather(rows["time"] // SECOND) + fraction,
                "EX": pl.Series(list(VENUES)).gather(rows["venue"]),
                "SYM_ROOT": self._roots.gather(rows["asset"]),
                "SYM_SUFFIX": self._suffixes.gather(rows["asset"]),
            }
        )


def _dollars(cents: pl.Series) -> pl.Series:
    return pl.Series(cents.to_numpy() / 100)


@cache
def _clock_texts() -> pl.Series:
    return pl.Series([f"{at // 3600}:{at // 60 % 60:02}:{at % 60:02}." for at in range(86_400)])


def option_rows(history: TrueHistory, dates: pl.Series) -> pl.DataFrame:
    """Calls and puts at three strikes and two expiries a day, a few without a volatility.

    Implied variance is the model's forecast over the option's life, with a premium, a skew and
    an error. It uses nothing later than its day.
    """
    asset = history.asset
    contracts = [(w, m, side) for w in _EXPIRY_WEEKS for m in _MONEYNESS for side in "CP"]
    weeks, moneyness, sides = (np.array(column) for column in zip(*contracts, strict=True))
    errors, gaps = (
        generator(history.entropy, Stream.OPTIONS)
        .standard_normal((len(dates), len(contracts), 2))
        .transpose(2, 0, 1)
    )
    decay = np.array([np.mean(asset.persistence ** np.arange(1, 5 * w + 1)) for w in weeks])
    deviation = history.log_variance[:, None] - asset.mean_log_variance
    variance = np.exp(asset.mean_log_variance + decay * deviation) * (1 + asset.overnight_share)
    implied = np.sqrt(SESSIONS_A_YEAR * _VARIANCE_PREMIUM * variance)
    implied *= np.exp(_SKEW * np.log(moneyness) + _QUOTING_ERROR * errors)
    implied[gaps > _MISSING_BEYOND] = np.nan

    days = dates.to_physical().to_numpy()[:, None]
    fridays = days + (1 - days) % 7 + 7 * weeks
    strikes = np.rint(np.exp(history.log_close)[:, None] * moneyness * 2).clip(1, 1e12) * 500
    return pl.DataFrame(
        {
            "date": pl.Series(np.repeat(days, len(contracts))).cast(pl.Date),
            "exdate": pl.Series(fridays.ravel()).cast(pl.Date),
            "cp_flag": np.tile(sides, len(dates)),
            "strike_price": strikes.ravel().astype(np.int64),
            "impl_volatility": pl.Series(implied.ravel().round(6), nan_to_null=True),
        }
    ).with_columns(secid=100_000 + history.entropy % 900_000, ticker=pl.lit(asset.symbol))
