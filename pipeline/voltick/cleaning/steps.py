"""The published cleaning steps, each a function from frame to frame.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), "Realized kernels in practice: trades and
quotes", Econometrics Journal 12(3), section 3.1. ``days`` has a row for each day of the batch.
From T3 and Q1 on, prices are in the day's units.
"""

import polars as pl

from voltick.cleaning.auctions import closing_auctions
from voltick.cleaning.codes import condition_is, is_normal_quote, is_regular_sale, is_set
from voltick.cleaning.outliers import END_ROWS, pass_outlier_rule
from voltick.cleaning.sampled import snapshot_seconds
from voltick.cleaning.units import in_units, is_price
from voltick.numerics.by_day import DAY, by_day, changes, day_sizes, of_day
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

BID, ASK, PRICE = pl.col("bid"), pl.col("ask"), pl.col("price")
MID = (BID + ASK) / 2
_HALT, _REOPENING_TRADES = 300 * SECOND, 10
_GRID_SECONDS = 55


def p1_in_session(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows from the open to the close, both included, and not inside a break."""
    return rows.drop("in_session").filter(rows["in_session"])


def p2_priced_trades(trades: pl.DataFrame) -> pl.DataFrame:
    """Trades with a finite, positive price."""
    return trades.filter(is_price("price"))


def p2_priced_quotes(quotes: pl.DataFrame, settings: CleaningSettings) -> pl.DataFrame:
    """Firm quotes with a finite, positive price on both sides."""
    return quotes.filter(is_firm(quotes, settings), is_price("bid"), is_price("ask"))


def p3_one_venue(rows: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Rows of the day's ``venue``, which may be "all", and rows that name none."""
    if "all" in days["venue"]:
        return rows
    venue, chosen = pl.col("venue"), days["venue"].cast(rows["venue"].dtype, strict=False)
    return rows.filter((venue == of_day(chosen)) | (venue == ""))


def t1_uncorrected(trades: pl.DataFrame) -> pl.DataFrame:
    """Trades whose correction indicator is 0."""
    return trades.filter(~is_set("correction"))


def t2_regular_sales(trades: pl.DataFrame, settings: CleaningSettings) -> pl.DataFrame:
    """Trades whose every sale condition is regular."""
    return trades.filter(condition_is(trades, lambda code: is_regular_sale(code, settings)))


def t3_merge_trades(trades: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """One row a stamp, with the median price and the total size."""
    rows = trades.select("day", "utc", in_units(PRICE, days), "size")
    size = pl.when(pl.count("size") > 0).then(pl.sum("size")).alias("size")
    return one_row_a_stamp(rows, PRICE.median(), size)


def t4_near_quotes(
    trades: pl.DataFrame,
    quotes: pl.DataFrame,
    one_sided: pl.DataFrame,
    days: pl.DataFrame,
    settings: CleaningSettings,
) -> pl.DataFrame:
    """Trades within a spread of the prevailing quote or, on a day without quotes, of other trades.

    A closing auction stays, since it may clear far from both. So do the ends of a grid of prices,
    where neighbours on one side cannot tell an error from the news of some minutes.
    """
    if quotes.is_empty():
        stays = pl.Series(pass_outlier_rule(trades, PRICE, days["scale"], settings))
    else:
        stays = _are_near_quotes(trades, quotes, one_sided, settings)
        stays = _with_outlier_rule(stays, trades, quotes, days, settings)
    is_grid = snapshot_seconds(trades, days.height) >= _GRID_SECONDS
    is_grid &= days["venue"].fill_null("all") == "all"
    if is_grid.any():
        is_at_end = (DAY.shift(END_ROWS) != DAY) | (DAY.shift(-END_ROWS) != DAY)
        stays |= trades.select(is_at_end.fill_null(True) & of_day(is_grid)).to_series()
    if auctions := closing_auctions(trades, stays, days.height):
        stays = stays.scatter(auctions, True)
    return trades.filter(stays)


def _are_near_quotes(
    trades: pl.DataFrame, quotes: pl.DataFrame, one_sided: pl.DataFrame, settings: CleaningSettings
) -> pl.Series:
    """At a price limit one side is absent. A trade at the other side, which ``one_sided`` gives as
    ``side``, is then sound, however far it lies from the last whole quote. Nor does a quote from
    before a halt judge the trading after it.
    """
    rows = trades.with_columns(asked=pl.col("utc") - round(settings.quote_lag * SECOND))
    margin = settings.t4_spreads * (ASK - BID)
    is_near = PRICE.is_between(BID - margin, ASK + margin).fill_null(True)
    rows = _with_latest(rows, quotes, "quoted").with_columns(is_near=is_near)
    if one_sided.height:
        is_later = pl.col("side_quoted") > pl.col("quoted")
        is_at_limit = (is_later & ((PRICE - pl.col("side")).abs() <= margin)).fill_null(False)
        rows = _with_latest(rows, one_sided, "side_quoted").with_columns(
            pl.col("is_near") | is_at_limit
        )
    if _has_run_of(~rows["is_near"], _REOPENING_TRADES):
        rows = rows.with_columns(pl.col("is_near") | _is_quoted_before_halt())
    return rows["is_near"]


def _with_outlier_rule(
    is_near: pl.Series,
    trades: pl.DataFrame,
    quotes: pl.DataFrame,
    days: pl.DataFrame,
    settings: CleaningSettings,
) -> pl.Series:
    """It alone judges a day without quotes. On one that ``has_sampled_quotes``, the market may
    have moved between a trade and its quote, so the trade goes only if it is an outlier too.
    """
    is_unquoted = pl.Series(day_sizes(quotes, days.height)) == 0
    lacks_judge = is_unquoted | days["has_sampled_quotes"]
    if not lacks_judge.any():
        return is_near
    rows = trades.with_columns(is_near).with_row_index().filter(of_day(lacks_judge))
    is_typical = pl.Series(pass_outlier_rule(rows, PRICE, days["scale"], settings))
    verdicts = rows.select(pl.col("is_near") & ~of_day(is_unquoted) | is_typical)
    return is_near.scatter(rows["index"], verdicts.to_series())


def q1_merge_quotes(quotes: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """One row a stamp, with the median bid and the median ask."""
    rows = quotes.select("day", "utc", in_units(pl.col("bid", "ask"), days))
    return one_row_a_stamp(rows, pl.median("bid", "ask"))


def q2_uncrossed(quotes: pl.DataFrame) -> pl.DataFrame:
    """Quotes whose spread is not negative."""
    return quotes.filter(ASK >= BID)


def q3_usual_spreads(
    quotes: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings
) -> pl.DataFrame:
    """Quotes within 50 times the day's median spread. A median of zero gives no scale."""
    spreads = quotes.select("day", spread=ASK - BID)
    usual = by_day(spreads, days.height, usual=pl.median("spread"))["usual"]
    widest = (settings.q3_multiple * usual).replace(0, float("inf"))
    return quotes.filter(of_day(widest) >= ASK - BID)


def q4_typical_mids(
    quotes: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings
) -> pl.DataFrame:
    """Quotes whose middle is within ten mean absolute deviations of its 50 neighbours' median."""
    return quotes.filter(pass_outlier_rule(quotes, MID, days["scale"], settings))


def _with_latest(trades: pl.DataFrame, quotes: pl.DataFrame, stamp: str) -> pl.DataFrame:
    """Each trade with its day's last quote up to the time ``asked``, whose own is ``stamp``."""
    quotes = quotes.rename({"utc": stamp})
    return trades.join_asof(
        quotes, left_on="asked", right_on=stamp, by="day", check_sortedness=False
    )


def _has_run_of(is_marked: pl.Series, length: int) -> bool:
    """Whether so many rows in a row are marked."""
    return bool((is_marked.arg_true().diff(length - 1) == length - 1).any())


def _is_quoted_before_halt() -> pl.Expr:
    """Ten or more trades in a row that follow a halt, and meet a quote from before it."""
    utc, run = pl.col("utc"), changes("quoted", "is_near").cum_sum()
    pause = pl.when(~changes()).then(utc - pl.max_horizontal(utc.shift(), "quoted"))
    first = pl.when(changes("quoted", "is_near")).then(pause.fill_null(0)).forward_fill()
    return (first >= _HALT) & (pl.len().over(run) >= _REOPENING_TRADES)


def is_firm(quotes: pl.DataFrame, settings: CleaningSettings) -> pl.Expr:
    """Where a quote has a normal condition and was not cancelled."""
    is_normal = condition_is(quotes, lambda code: is_normal_quote(code, settings))
    return is_normal & ~is_set("is_cancelled")


def one_row_a_stamp(rows: pl.DataFrame, *aggregates: pl.Expr) -> pl.DataFrame:
    """The first row of each stamp, with these aggregates of its rows where it has several."""
    is_first = rows.select(changes("utc")).to_series()
    if is_first.all():
        return rows
    # Groups of one sorted key are slices, which cost a quarter of hashing two keys.
    shared = rows.with_columns(stamp=is_first.cum_sum() - 1).filter(
        ~(is_first & is_first.shift(-1, fill_value=True))
    )
    merged = shared.group_by(pl.col("stamp").set_sorted(), maintain_order=True).agg(aggregates)
    firsts, stamps = rows.filter(is_first), merged.drop_in_place("stamp")
    return firsts.with_columns(firsts[values.name].scatter(stamps, values) for values in merged)
