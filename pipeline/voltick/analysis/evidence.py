"""What an asset's days tell about its prices, and what its returns then tell about the days."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from voltick.analysis.checks import intraday_variance
from voltick.analysis.listed import Listed
from voltick.analysis.marks import has_flag, is_void, with_marks, without_flags
from voltick.measures.large_moves import Verdict
from voltick.numerics.by_date import joined_by_date
from voltick.tables.raw import CONTRACT_ID

_STEPS = ("scale_break", "suspect_move")
_LEAST_COVERAGE = 0.05
_NOTES = {
    Verdict.REAL: "The price moved by {move:+.1%}, which the data bear out.",
    Verdict.SPLIT: "Taken for {factor:.6g} new shares per old share. If the move is real, add "
    "`{line},1` to splits.csv.",
    Verdict.FALSE_CLOSE: "The next price undoes this close. If it is real, add `{line},1` to "
    "splits.csv.",
    Verdict.FALSE_OPEN: "The day undoes its own open. If that is real, add `{line},1` to "
    "splits.csv.",
    Verdict.DOUBT: "The price moved by {move:+.1%}, and the data cannot tell why. Add "
    "`{line},{factor:.6g}` to splits.csv for a split or spin-off, or `{line},1` for a real move. "
    "List a false close in exclusions.csv.",
    Verdict.UNCONFIRMED_CLOSE: "The last price alone takes the day's move to {move:+.1%}. Add "
    "`{line},1` to splits.csv if it is real, or `{line},{day}` to exclusions.csv if it is false.",
}


def price_evidence(
    days: pl.DataFrame, intraday: pl.DataFrame, imported: pl.DataFrame, listed: Listed
) -> pl.DataFrame:
    """For each day, the columns beside its prices that ``daily_returns`` weighs.

    ``imported`` has ``date`` and the imported variances, in the order of preference.
    """
    measured = intraday.select("date", measured=pl.lit(None, pl.Float64))
    if (variance := intraday_variance(intraday)) is not None:
        # One false price leaves MedRV as it is.
        robust = ["medrv_5m"] if "medrv_5m" in intraday.columns else []
        measured = intraday.select("date", measured=pl.coalesce(*robust, pl.Series(variance)))
    given = imported.with_columns(
        given=pl.coalesce(*imported.columns[1:], pl.lit(None, pl.Float64))
    )
    days = joined_by_date(days, measured, given["date", "given"])
    # A day that was halted early is judged by its pace.
    share = (pl.col("span") / pl.col("normal_seconds")).clip(_LEAST_COVERAGE, 1).fill_null(1)
    is_vouched, is_checked = pl.col("date").is_in(_vouched_days(listed)), ~has_flag("included")
    return days.select(
        "date",
        "roll_factor",
        "lone_close",
        volume=pl.col("volume") / share,
        variance=pl.coalesce(pl.col("measured") / share, "given"),
        is_void=is_void(),
        is_excluded=has_flag("excluded"),
        is_broken=has_flag(*_STEPS) & is_checked & ~is_vouched,
        is_stuck=has_flag("repeats_previous_day", "frozen_prices") & is_checked,
        is_vouched=is_vouched,
    )


def _vouched_days(listed: Listed) -> list[date]:
    """A longer inclusion is there to keep short days, and says nothing of any one move."""
    named = [start for start, end, _ in listed.inclusions if start == end]
    return named + [day for day, factor in listed.splits.items() if factor == 1]


def traded_prices(intraday: pl.DataFrame, evidence: pl.DataFrame) -> pl.DataFrame:
    return joined_by_date(intraday["date", "open", "close"], evidence)


def imported_prices(
    prices: pl.DataFrame, imported: pl.DataFrame, evidence: pl.DataFrame
) -> pl.DataFrame:
    """``imported`` is ``Imports.evidence``. A table's close is sound whatever the day's ticks or
    variance are, unless it is stuck with them. It can have dates that are none of the asset's."""
    if prices.is_empty():
        return prices
    of_days = evidence.drop("lone_close", "is_broken").rename({"volume": "traded"})
    prices = joined_by_date(prices, imported, of_days)
    is_foreign = pl.col("is_void").is_null()
    is_unchanged = (pl.col("close") == pl.col("close").shift()).fill_null(False)
    contract = pl.col(CONTRACT_ID)
    is_roll = (contract != contract.forward_fill().shift()).fill_null(False)
    return prices.with_columns(
        pl.col("is_excluded", "is_vouched").fill_null(False),
        is_void=pl.col("is_stuck").fill_null(False) & is_unchanged,
        roll_factor=pl.when(~is_roll).then(pl.when(is_foreign).then(1.0).otherwise("roll_factor")),
        volume="volume" if prices["volume"].count() else "traded",
    )


def with_verdicts(
    days: pl.DataFrame, symbol: str, returns: pl.DataFrame, listed: Listed
) -> pl.DataFrame:
    """Marks each large move, and lifts the doubts of cleaning that the other days resolve."""
    if not (returns["verdict"].count() or days["flags"].explode().is_in(_STEPS).any()):
        return days
    days = with_marks(days, _verdict_marks(symbol, returns))
    is_measured = pl.col("date").is_in(returns.filter(source="intraday")["date"].implode())
    is_false = has_flag(Verdict.FALSE_CLOSE, Verdict.FALSE_OPEN)
    spoilt = days.filter(is_false & (is_measured | has_flag("variance_outlier")))["date"]
    days = with_marks(days, ((day, "false_variance", None) for day in spoilt))
    is_real = has_flag(Verdict.REAL) | pl.col("date").is_in(_vouched_days(listed))
    days = without_flags(days, is_real & has_flag(*_STEPS), "wrong_scale", *_STEPS)
    days = without_flags(days, has_flag(Verdict.FALSE_CLOSE), *_STEPS)
    return without_flags(days, has_flag("scale_break"), "suspect_move")


def _verdict_marks(symbol: str, returns: pl.DataFrame) -> Iterator[tuple]:
    """A mark for each large move, with the lines that overrule or settle it."""
    judged = returns.drop_nulls("verdict")
    name = f'"{symbol}"' if "," in symbol else symbol
    for day, verdict, factor, move in judged.select(
        "date", "verdict", "factor", (pl.col("ret_total").exp() - 1).fill_null(float("nan"))
    ).rows():
        yield (
            day,
            verdict,
            _NOTES[verdict].format(line=f"{name},{day}", day=day, factor=factor, move=move),
        )
