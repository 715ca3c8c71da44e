"""An asset's days taken together, and the answer."""

from voltick.tables.declare import DATE, FLAGS, MEASURE, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import act
from voltick.tables.measured import CONTRACT, MEASURES, SESSION_FACTS, SHARE_OUTSIDE

_RUN = Column("run_id", "BIGINT", "The run that computed it; see runs.")

DAYS = table_of(
    "days",
    "Every date for which an asset has data, and whether estimation uses it. A session is not "
    "here while only its eve, or the hours around it, have come with another day's file.",
    ("symbol", "date"),
    SYMBOL,
    DATE,
    Column("is_used", "BOOLEAN", "True if the day is in the estimation sample."),
    Column("has_values", "BOOLEAN", "True if the day has a clean price or an imported row."),
    *SESSION_FACTS,
    Column("coverage", "DOUBLE", "First to last clean price, as a share of the session."),
    Column("missing_before", "INTEGER", "Sessions with no data since the asset's last day."),
    FLAGS,
    NOTE,
    CONTRACT,
    SHARE_OUTSIDE,
)

DAILY = table_of(
    "daily",
    "The table measures laid out wide: one further column for each measure in the catalogue. "
    "It has the dates of days, whose is_used marks those that estimation takes.",
    ("symbol", "date"),
    SYMBOL,
    DATE,
)

ASSET_MEASURES = table_of(
    "asset_measures",
    "The measures that need more than one day's ticks: daily returns and imported values.",
    MEASURES.key,
    *MEASURES.columns,
)

LOG_SQUARED_RETURNS = table_of(
    "log_squared_returns",
    "The daily proxy of log variance, log_sq_ret. It is centred on the whole sample's mean "
    "return, so every value moves when a day is added.",
    ("symbol", "date"),
    SYMBOL,
    DATE,
    Column("value", "DOUBLE", "ln((ret_cc - mean)^2) + 1.2703628."),
)

DAY_SOURCES = table_of(
    "day_sources",
    "The source files behind each day.",
    ("symbol", "date", "file_id"),
    SYMBOL,
    DATE,
    Column("file_id", "BIGINT", "The source file; see files."),
    _RUN,
)

SUMMARY = table_of(
    "summary",
    "The answer for each asset: how persistent its volatility is, and the best instruments. "
    "An asset with a single day has its row here, and none in the tables of estimates.",
    ("symbol",),
    SYMBOL,
    Column(MEASURE.name, "VARCHAR", "The headline measure."),
    Column("estimator", "VARCHAR", "The headline estimator."),
    Column("n_obs", "INTEGER", "Rows in the headline estimator's regression."),
    Column("n_days", "INTEGER", "Days in the sample that have the headline measure."),
    Column("first_date", "DATE", "The first of those days."),
    Column("last_date", "DATE", "The last of those days."),
    Column(
        "estimate",
        "DOUBLE",
        "Persistence: the latent series' daily root; null if flagged cannot_tell.",
    ),
    Column("level", "DOUBLE", "The level of ci_lower and ci_upper."),
    Column("ci_lower", "DOUBLE", "Lower limit for persistence."),
    Column("ci_upper", "DOUBLE", "Upper limit for persistence; it may exceed 1."),
    Column(
        "half_life",
        "DOUBLE",
        "Sessions until half of a move is gone, whether there is one root, several or long "
        "memory. It may be infinite.",
    ),
    Column(
        "unit_root_p",
        "DOUBLE",
        "P-value of the test that persistence is 1; null where one root, which that test "
        "assumes, is rejected.",
    ),
    Column("ols_estimate", "DOUBLE", "Persistence by OLS, which noise biases down."),
    Column("robust_lower", "DOUBLE", "Lower limit of the weak-instrument-robust FF set."),
    Column("robust_upper", "DOUBLE", "Upper limit of that set."),
    Column("robust_instrument", "VARCHAR", "The instrument, fixed in advance, of that set."),
    Column("top_by_strength", "VARCHAR", "The instrument with the narrowest sets."),
    Column("top_by_f", "VARCHAR", "The instrument with the highest first-stage F."),
    Column("calendar", "VARCHAR", "The market whose sessions are used; null if none."),
    Column("price_source", "VARCHAR", "trades, quotes, trade_bars, quote_bars or daily."),
    Column(
        "returns_source",
        "VARCHAR",
        "Whose prices give ret_cc: daily, intraday, or daily and intraday.",
    ),
    FLAGS,
    NOTE,
    _RUN,
)

LATER_SUMMARY_COLUMNS = (
    Column("half_life_lower", "DOUBLE", "Lower limit for half_life."),
    Column("half_life_upper", "DOUBLE", "Its upper limit; infinite if the sample is too short."),
    Column(
        "half_life_method",
        "VARCHAR",
        "decay, from the decay curve, where one root is rejected; otherwise one_root, from "
        "estimate.",
    ),
    Column("left_after_year", "DOUBLE", "The share of a move that is left after 252 sessions."),
    Column("left_lower", "DOUBLE", "Its lower 95% limit."),
    Column("left_upper", "DOUBLE", "Its upper 95% limit; 1 if the sample is too short."),
    Column("n_tied_with_top", "INTEGER", "Other instruments that cannot be told from top_by_f."),
    Column("influential_date", "DATE", "The day that the flag influential_day speaks of."),
    Column(
        "hours_note", "VARCHAR", "What the flag hours_mismatch found, and the setting that fits."
    ),
    Column("notes", "VARCHAR[]", "The parts of note, one for each cause, less hours_note."),
    Column("failed_analyses", "VARCHAR[]", "The analyses whose results are missing, if any."),
)
"""They follow the analyses' own columns, so that no older column changes its place."""

SUMMARY_HISTORY = table_of(
    "summary_history",
    "What summary said while each date was the asset's last.",
    ("symbol", "last_date"),
    *SUMMARY.columns,
    Column("recorded_at", "TIMESTAMP", "When it was computed, in UTC."),
)

ASSET_FLAGS = {
    "hours_mismatch": act(
        "The asset's hours are in doubt, or are not its calendar's. Name those that you mean."
    ),
    "clock_suspect": act(
        "Most rows fall outside the session: the time zone or the calendar is probably wrong. Run "
        "the file again with --timezone, or set market.calendar."
    ),
    "failed": act(
        "The last refresh of this asset failed, as its note says. Its results are older than its "
        "data or, where one analysis failed alone, those of that analysis are missing. Mend the "
        "cause, and run again."
    ),
}
