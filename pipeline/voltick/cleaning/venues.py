"""The venue that step P3 keeps: one a day, the same for trades and quotes."""

import polars as pl

from voltick.cleaning.codes import is_set, venue_code
from voltick.cleaning.placement import Batch
from voltick.cleaning.steps import t1_uncorrected, t2_regular_sales
from voltick.numerics.by_day import by_day, of_day
from voltick.settings.cleaning import CleaningSettings

# TAQ's letter, then Databento's publishers: FINRA's facilities and other off-market reports.
_PUBLISHERS = (17, 18, 19, 54, 55, 56, 68, 69, 70, 82, 83, 84, 85, 98, 100, 103, 104, 106)
_OFF_EXCHANGE = ["D", *map(str, _PUBLISHERS)]
_VENUE = pl.col("venue")
_BUSY_SHARE, _FEWEST_QUOTES, _WIDE = 0.25, 200, 1.55
"""A spread of three ticks beside one of two is not wide."""


def without_needless_nbbo(quotes: pl.DataFrame) -> pl.DataFrame:
    """National best quotes stay only on a day that has no others."""
    if not quotes["is_nbbo"].any():
        return quotes
    return quotes.filter(~is_set("is_nbbo") | is_set("is_nbbo").all().over("day"))


def choose_venues(
    batch: Batch, trades: pl.DataFrame, quotes: pl.DataFrame, kind: str, settings: CleaningSettings
) -> pl.DataFrame:
    """Choose each day's venue.

    Parameters
    ----------
    batch, trades, quotes
        The raw rows, and those left by P2.
    kind, settings
        The table from which prices come, and the venue that is asked for.

    Returns
    -------
    polars.DataFrame
        ``venue``, which is null on a day whose rows name none, and ``other_venues``: those that a
        day's prices have, if they lack the one that was asked for.
    """
    n_days = batch.days.height
    others = pl.repeat(None, n_days, dtype=pl.List(pl.String), eager=True)
    if settings.venue == "auto":
        regular = t2_regular_sales(t1_uncorrected(trades), settings)
        size = pl.col("size").replace(float("inf"), 0)
        regular = _tally(regular.with_columns(size), pl.sum("size"))
        venue = _first(regular, n_days, ~_VENUE.is_in(_OFF_EXCHANGE), "size", "len")
        if venue.has_nulls():
            quoted = quotes.filter(_VENUE != "", of_day(venue.is_null()))
            venue = venue.fill_null(_best_quoted(quoted, n_days))
        if venue.has_nulls():
            tally = _tally(trades.filter(_VENUE != "", of_day(venue.is_null())))
            venue = venue.fill_null(_first(tally, n_days, "len"))
        return pl.DataFrame({"venue": venue, "other_venues": others})
    code = "all" if settings.venue == "all" else venue_code(settings.venue)
    if code != "all":
        found = _tally(quotes if kind == "quotes" else trades).sort("day", "venue")
        others = by_day(found.filter(_VENUE.ne(code).all().over("day")), n_days, v=_VENUE)["v"]
    named = (
        by_day(rows, n_days, v=(_VENUE != "").any())["v"] for rows in (batch.trades, batch.quotes)
    )
    return pl.select(
        venue=pl.when(pl.any_horizontal(named)).then(pl.lit(code)), other_venues=others
    )


def _best_quoted(quotes: pl.DataFrame, n_days: int) -> pl.Series:
    """Each day's venue with the most quotes, among the busy ones whose spreads are narrow.

    In a thin stock, a minor venue may post the most quotes. Its widest ones then make moves that
    the market did not, so the 99th percentile of the spreads is compared.
    """
    tally = _tally(quotes, (pl.col("ask") - pl.col("bid")).quantile(0.99).alias("spread"))
    count, spread = pl.col("len"), pl.col("spread")
    is_busy = (count >= _BUSY_SHARE * count.max()) & (count >= _FEWEST_QUOTES) & (spread > 0)
    is_wide = (spread > _WIDE * spread.filter(is_busy).min()).fill_null(False)
    return _first(tally, n_days, ~is_wide.over("day"), "len")


def _tally(rows: pl.DataFrame, *sums: pl.Expr) -> pl.DataFrame:
    tally = rows.group_by("day", "venue").agg(pl.len(), *sums)
    return tally.cast({"venue": pl.String}).filter(_VENUE != "")


def _first(tally: pl.DataFrame, n_days: int, *merits: str | pl.Expr) -> pl.Series:
    """Each day's best venue by these merits in turn, and then by the alphabet."""
    ranked = tally.sort("day", *merits, "venue", descending=[False, *(True for _ in merits), False])
    return by_day(ranked, n_days, venue=_VENUE.first())["venue"]
