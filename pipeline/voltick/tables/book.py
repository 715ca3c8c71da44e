"""The rows that ``voltick forecast``, ``risk`` and ``status`` give to other systems."""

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
    Column("model", "VARCHAR", "The recommended close-to-close model."),
    Column("own_volatility", "DOUBLE", "The asset's forecast: a day, 0.01 is 1%."),
    Column("volatility", "DOUBLE", "The standard deviation of one day's profit, in currency."),
    Column("share", "DOUBLE", "The position's share of the book's risk; negative for a hedge."),
    *(column for level in LEVEL_NAMES.items() for column in _of_level(*level)),
    Column("n_tested", "INTEGER", "Book: the days in the backtest."),
    FLAGS,
    NOTE,
)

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
    "last_days_unused": know(
        "The asset's last day is short and calm, left out or without a return, so one of the "
        "forecasts does not know it."
    ),
    "no_forecast": act("The asset has no forecast; the note says why."),
    "in_doubt": act(
        "A day that may be a split or a false price is counted as real, so the risk may be too "
        "high. Settle it as the position's note says and run again, or accept it with "
        "`voltick status --acknowledge`."
    ),
    "incomplete_book": know(
        "Positions without a forecast were left out on request, so this is not the whole book's "
        "risk."
    ),
    "old_correlations": know(
        "The correlations were forecast on an earlier day than the volatilities."
    ),
    "few_outcomes": know(
        "Under 250 past days stand behind the tail, so VaR and shortfall are rough."
    ),
    "backtest_rejected": act(
        "In the backtest, VaR was exceeded too often, too seldom or in clusters, at the 1% level."
    ),
}
