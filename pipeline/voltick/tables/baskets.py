"""A basket's answer, and its covariances, betas and forecasts."""

from voltick.tables import asset
from voltick.tables.components import DECAY
from voltick.tables.declare import DATE, FLAGS, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import act, know
from voltick.tables.persistence import PERSISTENCE

_BASKET = Column("basket", "VARCHAR", "The basket's name in the settings.")
_MEASURE = Column("measure", "VARCHAR", "The covariance measure, such as composite_1t or rcov_5m.")
_PAIR = (
    Column("symbol_a", "VARCHAR", "The member that is listed first."),
    Column("symbol_b", "VARCHAR", "The other; the same for a variance."),
)
_ORIGIN = Column("origin_date", "DATE", "The last day that the forecast knows.")
_HORIZON = Column("horizon", "INTEGER", "The sessions ahead over which the matrix is averaged.")
_PART = Column(
    "part",
    "VARCHAR",
    "pooled, for the members' mean spectrum; common, for their mean series; or own, for each "
    "member less the mean of the rest, pooled.",
)
_OF_SUMMARY = {
    column.name: column for column in (*asset.SUMMARY.columns, *asset.LATER_SUMMARY_COLUMNS)
}
ANSWER_COLUMNS = (
    *("half_life", "half_life_lower", "half_life_upper", "half_life_method"),
    *("left_after_year", "left_lower", "left_upper"),
    *("estimator", "estimate", "level", "ci_lower", "ci_upper", "ols_estimate"),
)

BASKET_SUMMARY = table_of(
    "basket_summary",
    "The answer for each basket. Only the part common is one series, so only it has the columns "
    "from estimator to ols_estimate.",
    ("basket", "part"),
    _BASKET,
    _PART,
    Column("n_members", "INTEGER", "Members that are pooled."),
    Column("n_days", "INTEGER", "Dates on which more than half of the members have a value."),
    Column("first_date", "DATE", "The first of those dates."),
    Column("last_date", "DATE", "The last of those dates."),
    Column("worth", "DOUBLE", "How many independent series the members are worth; at most 10."),
    Column("median_half_life", "DOUBLE", "For pooled, the median of basket_members.half_life."),
    *(_OF_SUMMARY[name] for name in ANSWER_COLUMNS),
    FLAGS,
    NOTE,
    _OF_SUMMARY["run_id"],
)
BASKET_MEMBERS = table_of(
    "basket_members",
    "Each member of a basket: how much it moves with the rest, and whether it is more persistent.",
    ("basket", "symbol"),
    _BASKET,
    SYMBOL,
    Column("measure", "VARCHAR", "The member's headline measure."),
    Column("is_pooled", "BOOLEAN", "False if it is left out, for the reason in note."),
    Column("half_life", "DOUBLE", "By its own decay curve, on the basket's dates."),
    Column("common_share", "DOUBLE", "The share of its volatility's moves that the rest share."),
    Column("gap", "DOUBLE", "Its memory d less the rest's, less the members' median gap."),
    Column("gap_lower", "DOUBLE", "Its lower 95% limit."),
    Column("gap_upper", "DOUBLE", "Its upper 95% limit."),
    Column("p_holm", "DOUBLE", "P-value of no gap, adjusted by Holm for the number of members."),
    NOTE,
)
BASKET_DECAY = table_of(
    "basket_decay",
    "The table decay, for each part of a basket.",
    ("basket", "part", "horizon"),
    _BASKET,
    _PART,
    *DECAY.columns[2:],
)
BASKETS = table_of(
    "baskets",
    "Each basket of the settings, and how far its covariances reach.",
    ("basket",),
    _BASKET,
    Column("symbols", "VARCHAR[]", 'Its members, with "*" written out.'),
    Column("measure", "VARCHAR", "The headline measure, behind betas and forecasts."),
    Column("n_days", "INTEGER", "Days with a headline covariance that estimation uses."),
    Column("first_date", "DATE", "The first of those days."),
    Column("last_date", "DATE", "The last of those days."),
    FLAGS,
    NOTE,
    _OF_SUMMARY["run_id"],
    Column("intraday_symbols", "VARCHAR[]", "Those with covariances; the first is the market."),
)
BASKET_DAYS = table_of(
    "basket_days",
    "The window in which a basket's members were open together.",
    ("basket", "date"),
    _BASKET,
    DATE,
    Column("window_open", "TIMESTAMP_NS", "Its start in UTC."),
    Column("window_close", "TIMESTAMP_NS", "Its end in UTC."),
    Column("window_seconds", "DOUBLE", "Its length without any member's break."),
    Column("n_members", "INTEGER", "Members with enough prices in it."),
    Column("n_refresh", "INTEGER", "Their refresh times, if a measure needed them."),
    Column("kernel_bandwidth_1t", "INTEGER", "Lags in kernel_1t."),
    FLAGS,
    NOTE,
)
COVARIANCES = table_of(
    "covariances",
    "Each pair's daily covariance, unrepaired. For a whole matrix, use Lake.covariance_matrix.",
    ("basket", "date", "measure", "symbol_a", "symbol_b"),
    _BASKET,
    DATE,
    _MEASURE,
    *_PAIR,
    Column("value", "DOUBLE", "In squared log returns, over the window alone."),
    FLAGS,
    NOTE,
)
BETAS = table_of(
    "betas",
    "Each member's daily beta on the market, and its correlation with it, by the headline measure.",
    ("basket", "date", "symbol"),
    _BASKET,
    DATE,
    SYMBOL,
    Column("beta", "DOUBLE", "The covariance over the market's variance."),
    Column("corr", "DOUBLE", "The correlation."),
    Column("fisher", "DOUBLE", "atanh(corr); null if the correlation reaches 1 in size."),
    FLAGS,
    NOTE,
)
BASKET_PERSISTENCE = table_of(
    "basket_persistence",
    "The persistence of each member's beta and correlation, freed of measurement error.",
    ("basket", "symbol", "series", "estimator"),
    _BASKET,
    SYMBOL,
    Column("series", "VARCHAR", "beta or fisher."),
    *PERSISTENCE.columns[2:],
)
CO_JUMPS = table_of(
    "co_jumps",
    "The rows of jumps that two or more members have at the same time.",
    ("basket", "time_utc", "symbol"),
    _BASKET,
    DATE,
    Column("time_utc", "TIMESTAMP_NS", "The end of the five minutes, in UTC."),
    SYMBOL,
    Column("size", "DOUBLE", "The member's log return."),
    Column("n_jumped", "INTEGER", "How many members jumped then."),
)
COVARIANCE_FORECASTS = table_of(
    "covariance_forecasts",
    "Forecasts of the headline matrix, without the night. Each matrix is positive definite.",
    ("basket", "origin_date", "horizon", "symbol_a", "symbol_b"),
    _BASKET,
    _ORIGIN,
    _HORIZON,
    *_PAIR,
    Column("value", "DOUBLE", "The mean covariance a day."),
)
BASKET_FORECASTS = table_of(
    "basket_forecasts",
    "What each forecast matrix implies, and the fit behind it.",
    ("basket", "origin_date", "horizon"),
    _BASKET,
    _ORIGIN,
    _HORIZON,
    Column("equal_weight_variance", "DOUBLE", "The daily variance of equal weights."),
    Column("least_variance", "DOUBLE", "The least of any weights that sum to 1."),
    Column("lag_weights", "DOUBLE[]", "The weights of the mean correlations over each lag."),
    Column("left_out", "VARCHAR[]", "Members with too few days, or none of late."),
    FLAGS,
)
COVARIANCE_LOSSES = table_of(
    "covariance_losses",
    "The loss of each forecast matrix, and of two benchmarks, once its outcome is known.",
    ("basket", "origin_date", "horizon", "model"),
    _BASKET,
    _ORIGIN,
    _HORIZON,
    Column("model", "VARCHAR", "har_drd, month_mean or last_day."),
    Column("loss", "DOUBLE", "tr(S/F) - ln det(S/F) - members, for outcome S and forecast F."),
)

OF_POOLING = (BASKET_SUMMARY, BASKET_MEMBERS, BASKET_DECAY)
OF_DAYS = (BASKET_DAYS, COVARIANCES, BETAS)
OF_HISTORY = (BASKET_PERSISTENCE, CO_JUMPS)
OF_ORIGINS = (COVARIANCE_FORECASTS, BASKET_FORECASTS, COVARIANCE_LOSSES)

BASKET_FLAGS = {
    "partial_overlap": know(
        "The members' hours differ, so covariances and variances cover only the hours that they "
        "share."
    ),
    "other_window": know(
        "A member's market was closed, so the others' window is not the usual one. Persistence "
        "and forecasts skip the day."
    ),
    "thin": know("The pair has under 500 refresh times, so its correlation is imprecise."),
    "repaired": know(
        "The correlations did not form a valid matrix, and were moved to one that is."
    ),
    "members_left_out": act(
        "Some members lack values and are left out; the note names them. Load their data, or take "
        "them out of the basket."
    ),
}
