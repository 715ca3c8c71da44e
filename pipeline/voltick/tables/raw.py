"""Canonical rows: what every reader produces, whatever the file's layout."""

from voltick.tables.declare import MEASURE, SYMBOL, Column, table_of

_STAMP = (
    SYMBOL,
    Column("date", "DATE", "The calendar date of the stamp as written."),
    Column("time", "TIMESTAMP_NS", "The stamp as written; with --bar-stamp end, less a bar."),
    Column(
        "time_zone",
        "VARCHAR",
        "The stamp's clock: a zone name, with a suffix such as -5h for a clock that runs that far "
        "behind the zone. Null is market.stamp_zone, as set or found.",
    ),
)
_VENUE = Column("venue", "VARCHAR", "The exchange's code; null if the file has none.")
CONTRACT = Column(
    "contract", "VARCHAR", "The futures contract, if the file names one beside the symbol."
)

TRADES = table_of(
    "trades",
    "Every trade as it was delivered, before cleaning.",
    (),
    *_STAMP,
    Column("price", "DOUBLE", "Price per share, not adjusted."),
    Column("size", "DOUBLE", "Shares or contracts traded."),
    _VENUE,
    Column("condition", "VARCHAR", "Sale condition codes without blanks; null is regular."),
    Column("correction", "INTEGER", "Correction indicator; 0 or null is a good trade."),
    Column(
        "grid_seconds",
        "INTEGER",
        "The spacing of a table of prices at regular instants; null for real ticks.",
    ),
    CONTRACT,
)

QUOTES = table_of(
    "quotes",
    "Every quote as it was delivered, before cleaning.",
    (),
    *_STAMP,
    Column("bid", "DOUBLE", "Bid price; zero or null is an absent side."),
    Column("ask", "DOUBLE", "Ask price; zero or null is an absent side."),
    Column("bid_size", "DOUBLE", "Size at the bid, in the file's unit."),
    Column("ask_size", "DOUBLE", "Size at the ask, in the file's unit."),
    _VENUE,
    Column("condition", "VARCHAR", "Quote condition, a letter or a number; null is regular."),
    Column("is_cancelled", "BOOLEAN", "True if the feed cancelled or distrusted the quote."),
    Column("is_nbbo", "BOOLEAN", "True for national best quotes, which belong to no venue."),
    CONTRACT,
    Column(
        "is_before_trade",
        "BOOLEAN",
        "True if it came in the row of a trade, as the quote just before it.",
    ),
)

BARS = table_of(
    "bars",
    "Every intraday bar as it was delivered.",
    (),
    *_STAMP,
    Column("length", "INTEGER", "The bar's length in seconds."),
    Column("open", "DOUBLE", "First price."),
    Column("high", "DOUBLE", "Highest price."),
    Column("low", "DOUBLE", "Lowest price."),
    Column("close", "DOUBLE", "Last price."),
    Column("volume", "DOUBLE", "Shares or contracts traded."),
    Column("is_quote", "BOOLEAN", "True if the prices are quotes, false if trades."),
    CONTRACT,
)

IMPORTED = table_of(
    "imported",
    "Daily values as they were delivered, under our names and in our units.",
    (),
    SYMBOL,
    Column("date", "DATE", "The date as written."),
    MEASURE,
    Column("value", "DOUBLE", "The value; null for an empty cell."),
    Column(
        "unit",
        "VARCHAR",
        "variance (daily, of log returns), price, return (log), none (a series used without "
        "logs) or unstated.",
    ),
)

REJECTS = table_of(
    "rejects",
    "Rows that could not be read, from files that were otherwise loaded.",
    ("file", "line"),
    Column("file", "VARCHAR", "The source file."),
    Column("line", "BIGINT", "The line, counted from 1."),
    Column("text", "VARCHAR", "The line's text."),
    Column("reason", "VARCHAR", "What is wrong with it."),
)

CONTRACT_ID = "contract_id"
"""The measure in ``imported`` whose value changes where a daily table's contract does."""
