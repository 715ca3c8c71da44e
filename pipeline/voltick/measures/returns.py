"""Close-to-close and overnight returns, which need the neighbouring days and the splits."""

from collections.abc import Mapping
from datetime import date
from math import nan

import numpy as np
import polars as pl

from voltick.measures.large_moves import Verdict
from voltick.measures.price_steps import PriceSteps, positive
from voltick.settings.returns import ReturnSettings

_NO_CLOSE = "no closing price"
_NO_PREVIOUS = "the previous session has no closing price"
_SPLIT = (
    "may be a split: list it in splits.csv with its factor, or with factor 1 if the move is real"
)
_INFERRED = "allows for a split that is not in splits.csv"
_ADJUSTED = "the split in splits.csv was not applied, since these prices already allow for it"
_WRONG_FACTOR = "a very large move remains after the split in splits.csv: check its factor"
_NO_OPEN = "no opening price"
_UNCONFIRMED = "the close is one leap from the prices before it, and awaits the next open"
_VOID = "the day's prices are not to be trusted, and give no return"
_AFTER_VOID = "the previous session's prices are not to be trusted, and give no return"
_OTHER_CONTRACT = "the previous close is that of another contract"

_OPTIONAL = {
    **dict.fromkeys(
        ("open", "vendor_open", "lone_close", "volume", "variance", "adjustment"),
        pl.lit(None, pl.Float64),
    ),
    **dict.fromkeys(("is_void", "is_excluded", "is_broken", "is_vouched"), pl.lit(False)),
    "roll_factor": pl.lit(1.0),
    "missed": pl.lit(0),
    "has_shares": pl.lit(True),
}


def daily_returns(
    prices: pl.DataFrame,
    sessions: pl.Series | None,
    splits: pl.DataFrame,
    settings: ReturnSettings,
    dividends: Mapping[date, float] | None = None,
) -> pl.DataFrame:
    """One symbol's ``ret_cc = ln(f (close + D)/previous)`` and ``ret_co``, which takes the open.

    Those two are for estimation, and are null where in doubt. ``ret_total`` is what a holder made
    since the last sound close: it counts a doubtful move, spans a halt, and adds the dividend that
    an adjusted close implies. A later price is used only to confirm or undo a suspect close.

    Parameters
    ----------
    prices
        ``date`` and ``close``, one row a date. The other columns are optional.

        - ``open``, from ticks; or ``vendor_open``, which is evidence and gives no ``ret_co``.
        - ``volume``, ``variance`` and ``adjustment``, the log change in adjusted close over close.
        - ``lone_close``, a last price that cleaning held back.
        - ``roll_factor``, which takes the prices to the previous close's contract; null if unknown.
        - ``missed``, the sessions that are absent before the row, if there is no calendar.
        - ``has_shares``, false for an index, a currency, a coin or a future.
        - ``is_void`` for false prices, ``is_broken`` if they change scale within the day, and the
          user's ``is_excluded`` and ``is_vouched``.
    sessions
        The calendar's session dates. With None, the previous session is the previous row.
    splits
        ``date, factor``: new shares per old share, on the first day that they trade.
    settings
        The thresholds for large moves.
    dividends
        D, the amount a share, by its ex-date.

    Returns
    -------
    DataFrame
        ``date, ret_cc, ret_co, ret_total``, the latter's ``night``, the ``verdict`` on a large
        move with its ``factor``, and ``note``, in date order.
    """
    absent = {name: value for name, value in _OPTIONAL.items() if name not in prices.columns}
    rows = prices.sort("date").with_columns(**absent)
    is_untrusted = (rows["is_void"] | rows["is_excluded"]).to_numpy()
    has_close = ~np.isnan(positive(rows["close"]))
    sound = np.flatnonzero(has_close & ~is_untrusted)
    steps = PriceSteps.between(rows, sound, sessions, dividends or {})
    steps.apply_listed(splits, settings, may_be_adjusted=sessions is None)
    steps.judge(settings)

    def spread(values: np.ndarray, otherwise: object) -> np.ndarray:
        every = np.full(rows.height, otherwise, values.dtype)
        every[sound] = values
        return every

    verdict, is_listed = spread(steps.verdict, ""), spread(steps.is_listed, False)
    is_broken = rows["is_broken"].to_numpy() & (verdict != Verdict.REAL)
    is_untrusted = is_untrusted | is_broken | (verdict == Verdict.FALSE_CLOSE)
    no_return = {
        _VOID: is_untrusted,
        _NO_CLOSE: ~has_close,
        _AFTER_VOID: np.append(False, is_untrusted)[:-1],
        _OTHER_CONTRACT: rows["roll_factor"].is_null().to_numpy(),
        _NO_PREVIOUS: spread((steps.skipped > 0) | np.isnan(steps.whole), False),
        _UNCONFIRMED: verdict == Verdict.UNCONFIRMED_CLOSE,
        _SPLIT: spread(steps.is_withheld, False),
    }
    whole, night = spread(steps.whole, nan), spread(steps.night, nan)
    night[is_untrusted | (verdict == Verdict.FALSE_OPEN)] = nan
    reasons = no_return | {
        _INFERRED: verdict == Verdict.SPLIT,
        _WRONG_FACTOR: (verdict == Verdict.DOUBT) & is_listed,
        _ADJUSTED: spread(steps.is_adjusted, False),
        _NO_OPEN: np.isnan(night) & ("open" in prices.columns),
    }
    reason = np.select(list(reasons.values()), range(len(reasons)), len(reasons))
    is_fit, implied = reason >= len(no_return), spread(steps.implied, 0.0)
    figures = {
        "ret_cc": np.where(is_fit, whole, nan),
        "ret_co": np.where(is_fit & ("open" in prices.columns), night, nan),
        "ret_total": np.where(spread(steps.is_held, False), whole + implied, nan),
        "night": night + implied,
        "factor": spread(steps.factor, nan),
    }
    judged = np.flatnonzero(verdict)
    return rows.select(
        "date",
        *(pl.Series(name, values, nan_to_null=True) for name, values in figures.items()),
        verdict=pl.Series(dtype=pl.String)
        .clear(rows.height)
        .scatter(judged, verdict[judged].tolist()),
        note=pl.Series([*reasons, None], dtype=pl.String).gather(reason),
    )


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
