"""What issued positions made on the next day.

A profit is filled in once, and no correction changes it. It is made again only if a day that it
lacked arrives, or if it counted a day in doubt that has since been settled.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from voltick.book.assessment import Assessor
from voltick.lake.books import Issue
from voltick.lake.manifest import day_number, day_of
from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_frame
from voltick.stages.books.issuing import Tables, stored_rows
from voltick.tables.book import RISK_HISTORY, RISK_POSITIONS

_ISSUES_WATCHED = 60
_WHOLE = 12 / 13
"""A last day whose prices cover less of it may still be under way."""
_LEAST_GAIN = 0.01

_RETURNS = """
    SELECT symbol, date, value AS log_return, coalesce(coverage, 1) AS coverage
    FROM measures JOIN days USING (symbol, date)
    WHERE measure = 'ret_total' AND value IS NOT NULL AND date >= '{since}' AND {among}
    ORDER BY date
"""


def new_profits(assessor: Assessor, issues: Mapping[int, Issue]) -> Iterator[tuple[Issue, Tables]]:
    """Each issue whose profit is news, and its rows with that profit."""
    watched = [issues[day] for day in sorted(issues) if issues[day].positions][-_ISSUES_WATCHED:]
    if not watched or (held := _with_next_days(assessor, watched)).is_empty():
        return
    open_doubts = assessor.doubts(held["symbol"].unique().to_list())
    doubts = {(one.subject, one.day) for own in open_doubts.values() for one in own}
    by_date = held.partition_by("date", as_dict=True)
    for issue, following in zip(watched, [*watched[1:], None], strict=True):
        rows = by_date.get((day_of(issue.date),))
        day = None if rows is None else _profit_date(assessor, rows)
        # If the next issue's day never came, the move across it belongs to that issue.
        if rows is None or day is None or (following and following.date < day_number(day)):
            continue
        traded = rows.filter(next_date=day)
        made = _with_outcome(issue, day, traded, rows, doubts)
        if _is_news(made, issue):
            yield made, _with_profits(stored_rows(assessor.database, issue), day, traded)


def _with_next_days(assessor: Assessor, issues: Sequence[Issue]) -> pl.DataFrame:
    """Each issued position, with its first return after the issue's date."""
    since = day_of(issues[0].date)
    query = (
        "SELECT date, symbol, value FROM risk_positions WHERE model IS NOT NULL AND "
        f"book = {quoted_text(issues[0].book)} AND date >= '{since}' ORDER BY date, symbol"
    )
    if (held := fetch_frame(assessor.database, query)).is_empty():
        return held
    query = _RETURNS.format(since=since, among=among(held["symbol"].unique().to_list()))
    returns = fetch_frame(assessor.database, query)
    later = returns.rename({"date": "next_date"}).with_columns(
        date=pl.col("next_date") - timedelta(1),
        is_last=pl.col("next_date") == pl.col("next_date").max().over("symbol"),
    )
    own_day = returns.select("symbol", "date", own_coverage="coverage")
    return held.join_asof(
        later, on="date", by="symbol", strategy="forward", check_sortedness=False
    ).join(own_day, on=["symbol", "date"], how="left", maintain_order="left")


def _profit_date(assessor: Assessor, rows: pl.DataFrame) -> date | None:
    """The next day with prices, once every position has them or had no session."""
    day = rows["next_date"].min()
    if not isinstance(day, date):
        return None
    is_under_way = rows.filter("is_last", pl.col("coverage") < _WHOLE, next_date=day).height
    silent = rows.filter(pl.col("next_date").is_null())["symbol"]
    return None if is_under_way or any(assessor.recent.awaits(one, day) for one in silent) else day


def _with_outcome(
    issue: Issue,
    day: date,
    traded: pl.DataFrame,
    rows: pl.DataFrame,
    doubts: Collection[tuple[str, date | None]],
) -> Issue:
    return replace(
        issue,
        profit_date=day_number(day),
        profit_coverage=float(traded["coverage"].sum()) + float(rows["own_coverage"].sum()),
        is_profit_in_doubt=any((symbol, day) in doubts for symbol in traded["symbol"])
        or (traded.height > 1 and bool((traded["log_return"] == 0).all())),  # Repeated prices.
    )


def _is_news(made: Issue, stored: Issue) -> bool:
    assert made.profit_date is not None
    if stored.profit_date is None or made.profit_date < stored.profit_date:
        return True
    return made.profit_date == stored.profit_date and (
        made.profit_coverage > stored.profit_coverage + _LEAST_GAIN
        or (stored.is_profit_in_doubt and not made.is_profit_in_doubt)
    )


def _with_profits(stored: Tables, day: date, traded: pl.DataFrame) -> Tables:
    profits = traded.select("symbol", profit=pl.col("value") * (pl.col("log_return").exp() - 1))
    positions = stored[RISK_POSITIONS.name].drop("profit")
    positions = positions.join(profits, on="symbol", how="left", maintain_order="left")
    return {
        RISK_HISTORY.name: stored[RISK_HISTORY.name].with_columns(
            profit_date=day, profit=pl.lit(profits["profit"].sum(), pl.Float64)
        ),
        RISK_POSITIONS.name: positions.with_columns(pl.col("profit").fill_null(0.0)),
    }
