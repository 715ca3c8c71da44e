"""Timed jumps, and the intraday volatility pattern against which they are judged."""

from voltick.tables.declare import DATE, NOTE, SYMBOL, Column, table_of

JUMPS = table_of(
    "jumps",
    "Five-minute returns that the Lee-Mykland test, corrected for the time of day, calls jumps.",
    ("symbol", "time_utc"),
    SYMBOL,
    DATE,
    Column("time", "TIMESTAMP_NS", "The end of the jump's interval, on the market's clock."),
    Column("time_utc", "TIMESTAMP_NS", "The same in UTC."),
    Column("size", "DOUBLE", "The interval's log return."),
    Column("statistic", "DOUBLE", "The return in local standard deviations, with its sign."),
    Column("critical_value", "DOUBLE", "What the statistic's absolute value had to exceed."),
    Column("p_value", "DOUBLE", "Chance of so extreme a return anywhere in a jump-free day."),
    Column("pattern_factor", "DOUBLE", "The intraday pattern then in force at that time."),
)

INTRADAY_PATTERN = table_of(
    "intraday_pattern",
    "Volatility by time of day over the latest days. One row with a note if there is none.",
    ("symbol", "slot"),
    SYMBOL,
    Column("slot", "INTEGER", "The five-minute interval's place in the session, from 1."),
    Column("time_of_day", "VARCHAR", "The interval's end on the market's clock, as HH:MM."),
    Column("factor", "DOUBLE", "Volatility relative to the day's; squares average 1."),
    Column("n_obs", "INTEGER", "Returns from which the factor is estimated."),
    Column("first_tested_date", "DATE", "The asset's first day tested for jumps."),
    Column("days_tested", "INTEGER", "The asset's days tested for jumps."),
    Column("days_too_thin", "INTEGER", "Its days with too few price changes to test."),
    NOTE,
)

TABLES = (JUMPS, INTRADAY_PATTERN)
