"""Clean ticks and what is measured from them, one session at a time."""

from voltick.tables.declare import DATE, FLAGS, MEASURE, NOTE, SYMBOL, Column, table_of

_CLEAN_STAMP = (
    SYMBOL,
    DATE,
    Column("time", "TIMESTAMP_NS", "The stamp on the market's clock."),
    Column("time_utc", "TIMESTAMP_NS", "The stamp in UTC."),
)

CLEAN_TRADES = table_of(
    "clean_trades",
    "Trades left by cleaning, one for each stamp.",
    ("symbol", "date", "time_utc"),
    *_CLEAN_STAMP,
    Column("price", "DOUBLE", "Median price of the stamp's trades."),
    Column("size", "DOUBLE", "Their total size."),
)

CLEAN_QUOTES = table_of(
    "clean_quotes",
    "Quotes left by cleaning, one for each stamp.",
    ("symbol", "date", "time_utc"),
    *_CLEAN_STAMP,
    Column("bid", "DOUBLE", "Median bid of the stamp's quotes."),
    Column("ask", "DOUBLE", "Median ask of the stamp's quotes."),
)

CLEAN_PRICES = table_of(
    "clean_prices",
    "The prices that are measured, on days when those are not the clean trades: mid-quotes, bars, "
    "or trades joined across a change of contract.",
    ("symbol", "date", "time_utc"),
    SYMBOL,
    DATE,
    _CLEAN_STAMP[-1],
    Column("price", "DOUBLE", "The price."),
)

CLEANING_STEPS = table_of(
    "cleaning_steps",
    "How many rows each cleaning step removed.",
    ("symbol", "date", "kind", "step"),
    SYMBOL,
    DATE,
    Column("kind", "VARCHAR", "trades, quotes or bars."),
    Column(
        "step",
        "VARCHAR",
        "raw, or a step: P1 to P3, T1 to T4, Q1 to Q4; S1 to S3 only if they removed rows.",
    ),
    Column("step_order", "INTEGER", "The step's place in the sequence; raw is 0."),
    Column("rows_left", "BIGINT", "Rows left after the step."),
    Column("rows_removed", "BIGINT", "Rows the step removed or merged."),
)

SESSION_FACTS = (
    Column("price_source", "VARCHAR", "trades, quotes, trade_bars, quote_bars or daily."),
    Column("venue", "VARCHAR", "The venue kept by P3, or all; null if the data name none."),
    Column("t4_rule", "VARCHAR", "What T4 checked trades against: quotes or trades_only."),
    Column("session_open", "TIMESTAMP_NS", "The open in UTC; null if there was no session."),
    Column("session_close", "TIMESTAMP_NS", "The close in UTC."),
    Column("session_seconds", "DOUBLE", "The session's length without its breaks."),
    Column("grid_seconds", "INTEGER", "The bar length or regular spacing; null for ticks."),
)
CONTRACT = Column("contract", "VARCHAR", "The futures contract of the day's last price, if known.")
SHARE_OUTSIDE = Column("share_outside", "DOUBLE", "The share of its rows outside the session.")
INNER_FACTS = (
    Column("first_contract", "VARCHAR", "The contract of the day's first price."),
    Column("roll_factor", "DOUBLE", "The last contract's prices times this are the first's."),
    Column("volume", "DOUBLE", "Shares or contracts traded in the session, else the rows in it."),
    Column("lone_close", "DOUBLE", "A last price that leapt alone, and was held back."),
    Column("first_row", "TIMESTAMP_NS", "The day's first stamp in UTC, in the session or not."),
    Column("last_row", "TIMESTAMP_NS", "Its last."),
    Column("clock_ahead", "INTEGER", "Seconds by which the first was written ahead of UTC."),
    Column("active_slots", "VARCHAR", "In hex, a bit for each five minutes that have a row."),
)
"""What only the assembly of an asset's days reads."""

DAY_FACTS = table_of(
    "day_facts",
    "What cleaning found on each date that has ticks.",
    ("symbol", "date"),
    SYMBOL,
    DATE,
    *SESSION_FACTS,
    FLAGS,
    NOTE,
    CONTRACT,
    SHARE_OUTSIDE,
    *INNER_FACTS,
)

MEASURES = table_of(
    "measures",
    "Every daily measure. Variances are daily, in squared log returns.",
    ("symbol", "date", "measure"),
    SYMBOL,
    DATE,
    MEASURE,
    Column("value", "DOUBLE", "The value, in the catalogue's unit."),
    NOTE,
)

SPOT_VARIANCE = table_of(
    "spot_variance",
    "Variance at the end of each five minutes, if measures.store_spot_variance is set. It uses "
    "later minutes too.",
    ("symbol", "time_utc"),
    *_CLEAN_STAMP,
    Column("value", "DOUBLE", "The variance of a whole session at this pace, without jumps."),
    Column("lower", "DOUBLE", "Lower limit of its 95% band."),
    Column("upper", "DOUBLE", "Upper limit of that band."),
    NOTE,
)

SAMPLED_PRICES = table_of(
    "sampled_prices",
    "The five-minute prices from which the 5m measures are computed.",
    ("symbol", "date", "time_utc"),
    *_CLEAN_STAMP,
    Column(
        "price",
        "DOUBLE",
        "Last clean price at or before this time; after a break, scaled to remove the return "
        "across it.",
    ),
)
