"""The rows that ``voltick forecast``, ``risk`` and ``status`` give, and the tables of books."""

from collections.abc import Collection
from dataclasses import replace
from enum import StrEnum

from voltick.tables.declare import FLAGS, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import act, know


def _of_target(prefix: str, what: str) -> tuple[Column, ...]:
    return (
        Column(f"{prefix}_model", "VARCHAR", f"The recommended model for {what}."),
        Column(f"{prefix}_volatility", "DOUBLE", "The root of its forecast: a day, 0.01 is 1%."),
        Column(f"{prefix}_lower", "DOUBLE", "Lower limit for the volatility that turns out."),
        Column(f"{prefix}_upper", "DOUBLE", "Upper limit for it."),
        Column(
            f"{prefix}_change", "DOUBLE", "Relative change from the forecast of the day before."
        ),
    )


MORNING = table_of(
    "forecast",
    "One row an asset. Over one day, the close-to-close interval is for the size of the return.",
    ("symbol",),
    SYMBOL,
    Column("origin_date", "DATE", "The last day that the forecasts know; the earlier of two."),
    Column("target_session", "DATE", "The session after the asset's last day with data."),
    Column("horizon", "INTEGER", "The sessions over which variance is averaged."),
    Column("level", "DOUBLE", "The level of the intervals."),
    *_of_target("session", "the session alone"),
    *_of_target("close_to_close", "the return from close to close"),
    Column("last_date", "DATE", "The asset's last day with data."),
    Column("age_sessions", "INTEGER", "Sessions that have closed since, by the clock."),
    FLAGS,
    NOTE,
)

LEVEL_NAMES = {0.975: "975", 0.99: "99"}
AMOUNTS = ("volatility", "var_975", "es_975", "var_99", "es_99")


def _of_level(level: float, name: str) -> tuple[Column, ...]:
    return (
        Column(f"var_{name}", "DOUBLE", f"One-day value at risk at {100 * level:g}%, as a loss."),
        Column(f"es_{name}", "DOUBLE", "The expected shortfall: the mean loss beyond it."),
        Column(f"exceeded_{name}", "INTEGER", "Book: the backtest's days with a larger loss."),
        Column(f"kupiec_p_{name}", "DOUBLE", "Book: the p-value of the test of that rate."),
        Column(f"independence_p_{name}", "DOUBLE", "Book: that of the test for clustering."),
        Column(f"christoffersen_p_{name}", "DOUBLE", "Book: that of both together."),
    )


RISK = table_of(
    "risk",
    "A row for the whole book, and one for each position with its contributions, which add up to "
    "the book's.",
    ("symbol",),
    Column("symbol", "VARCHAR", "The position; null in the first row, which is the book's."),
    Column("origin_date", "DATE", "The last day that its forecast knows; the book's earliest."),
    Column("value", "DOUBLE", "Its value in currency; negative if short."),
    Column("model", "VARCHAR", "The close-to-close model; assumed under 20 returns."),
    Column("own_volatility", "DOUBLE", "The asset's forecast: a day, 0.01 is 1%."),
    Column("volatility", "DOUBLE", "The standard deviation of one day's profit, in currency."),
    Column("share", "DOUBLE", "The position's share of the book's risk; negative for a hedge."),
    *(column for level in LEVEL_NAMES.items() for column in _of_level(*level)),
    Column("n_tested", "INTEGER", "Book: the days in the backtest."),
    FLAGS,
    NOTE,
    Column("date", "DATE", "Book: the close that it is for; after origin_date if data are late."),
    Column("var_limit", "DOUBLE", "Book: the limit on var_99."),
    Column("n_outcomes", "INTEGER", "Book: the past days behind its tail."),
    Column("correlations_from", "VARCHAR", "Book: the basket that gave intraday correlations."),
    Column("quantity", "DOUBLE", "The position's shares or contracts; negative if short."),
    Column("multiplier", "DOUBLE", "The units in one contract, if the positions give it."),
    Column("close", "DOUBLE", "The price at which the quantity was valued, if it had to be."),
)

_BOOK = Column("book", "VARCHAR", "The book's name in the settings.")
_DATE = Column(
    "date", "DATE", "The close that the risk is for; after origin_date if data are late."
)
_ISSUE = (
    Column(
        "issue", "INTEGER", "1, or more if new positions or late data had the date issued again."
    ),
    Column("issued_at", "TIMESTAMP", "When, in UTC."),
)
_OF_A_POSITION = ("symbol", "model", "own_volatility", "share", "quantity", "multiplier", "close")
_OF_THE_WHOLE = tuple(
    replace(column, description=text[:1].upper() + text[1:])
    for column in RISK.columns
    if column.name not in (*_OF_A_POSITION, "date")
    for text in [column.description.removeprefix("Book: ")]
)
_OF_THE_PARTS = (
    SYMBOL,
    *(column for column in RISK.columns[1:] if not column.description.startswith("Book: ")),
)

BOOKS = table_of(
    "books",
    "Each book's risk as it stands, after every correction. It is null if the book was refused.",
    ("book",),
    _BOOK,
    _DATE,
    *_OF_THE_WHOLE,
)
BOOK_POSITIONS = table_of(
    "book_positions",
    "The positions behind books, with their contributions, which add up to the book's.",
    ("book", "symbol"),
    _BOOK,
    *_OF_THE_PARTS,
)
RISK_HISTORY = table_of(
    "risk_history",
    "Each book's risk as it was issued for each date, which no correction rewrites.",
    ("book", "date"),
    _BOOK,
    _DATE,
    *_ISSUE,
    *_OF_THE_WHOLE,
    Column("profit_date", "DATE", "The next day with prices."),
    Column("profit", "DOUBLE", "What these positions made on that day; null until it is known."),
)
RISK_POSITIONS = table_of(
    "risk_positions",
    "The positions behind risk_history, with their contributions, as they were issued.",
    ("book", "date", "symbol"),
    _BOOK,
    _DATE,
    *_OF_THE_PARTS,
    Column("profit", "DOUBLE", "What it made on the next day; null until the book's is known."),
)
RISK_REPLACED = table_of(
    "risk_replaced",
    "The earlier issues of a date that was issued again: the book's row, and each position's.",
    ("book", "date", "issue", "symbol"),
    _BOOK,
    _DATE,
    *_ISSUE,
    replace(RISK.columns[0], description="The position; null in the book's own row."),
    *(column for column in RISK.columns[1:] if column.name != "date"),
)
AS_IT_STANDS = (BOOKS, BOOK_POSITIONS)
AS_ISSUED = (RISK_HISTORY, RISK_POSITIONS, RISK_REPLACED)

STATUS = table_of(
    "status",
    "One row a finding; none if all is well.",
    (),
    Column("state", "VARCHAR", "new (it needs a person), acknowledged, or information."),
    Column("kind", "VARCHAR", "Such as stale asset or refused file."),
    Column("subject", "VARCHAR", "The asset, basket or file."),
    Column("date", "DATE", "The day concerned, if it is about one."),
    Column("detail", "VARCHAR", "What was found, for people to read."),
    Column("key", "VARCHAR", "Stays the same for as long as the finding does."),
)

BOOK_FLAGS = {
    "stale": act(
        "The asset's data stop short of the last session that is due, so its forecast is for a "
        "day that has passed."
    ),
    "old_positions": act(
        "The positions bear a date that is over a session before the prices. Save the latest ones."
    ),
    "repeated_prices": act(
        "No position moved on the last day, which chance does not explain. Load that day's prices "
        "again."
    ),
    "last_days_unused": know(
        "The asset's last day is short and calm, left out or without a return, so one of the "
        "forecasts does not know it."
    ),
    "no_forecast": act("The asset has no forecast; the note says why."),
    "in_doubt": act(
        "The data leave a doubt, such as a day that may be a split or a false price, so the risk "
        "may be too high. Settle it as the position's note says and run again, or accept such a "
        "day with `voltick status --acknowledge`."
    ),
    "refused": act("The book has no number. Mend what its note names, and run again."),
    "over_limit": act(
        "The 99% VaR is above the book's limit. Reduce the positions, or raise var_limit."
    ),
    "assumed_risk": act(
        "The risk rests on assumptions: the book has under 100 past days, or most of its risk is "
        "in positions with under 20 returns. Load a longer history if there is one."
    ),
    "young_position": know("The position's past is short, and its note says what stands in."),
    "incomplete_book": know(
        "Positions without a forecast were left out on request, so this is not the whole book's "
        "risk."
    ),
    "old_correlations": know(
        "The correlations were forecast on an earlier day than the volatilities."
    ),
    "few_outcomes": know(
        "Under 250 past days stand behind the tail, and Student's t fills in for the rest, so VaR "
        "and shortfall are rough."
    ),
    "backtest_rejected": act(
        "In the backtest, VaR was exceeded too often, too seldom or in clusters, at the 1% level."
    ),
}


class Alarm(StrEnum):
    """Why a book's number needs a person."""

    REFUSED = "refused"
    """There is none. Any book that is not refused has one."""
    STALE = "stale"
    OVER_LIMIT = "over_limit"
    IN_DOUBT = "in_doubt"


ALARM_FLAGS = {
    Alarm.REFUSED: ("refused",),
    Alarm.STALE: ("stale", "failed", "last_days_unused", "old_positions", "repeated_prices"),
    Alarm.OVER_LIMIT: ("over_limit",),
    Alarm.IN_DOUBT: ("in_doubt", "assumed_risk"),
}


def alarms_of(flags: Collection[str]) -> tuple[Alarm, ...]:
    return tuple(alarm for alarm, own in ALARM_FLAGS.items() if not set(own).isdisjoint(flags))
