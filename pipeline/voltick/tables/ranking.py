"""Robust confidence sets for persistence, and the rankings of their instruments."""

from voltick.tables.declare import FLAGS, INTERVALS, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import detail, know

_KEY = (
    SYMBOL,
    Column("instrument", "VARCHAR", "A measure's name, or several joined by +."),
    Column("lags", "INTEGER", "How many lags of it serve as instruments."),
    Column("regressors", "VARCHAR", "none, or the lagged regressors joined by +, such as sign."),
)

INSTRUMENT_RANKING = table_of(
    "instrument_ranking",
    "How much each measure tells about persistence. Ranks run within one symbol, lags, "
    "regressors and n_series.",
    ("symbol", "instrument", "lags", "regressors"),
    *_KEY,
    Column("n_series", "INTEGER", "1, or the number of measures in a combined instrument."),
    Column("family", "VARCHAR", "The measure's class, such as rv; combined for several."),
    Column("sampling", "VARCHAR", "Its sampling, such as 5m; null for a combined instrument."),
    Column("transform", "VARCHAR", "log or none: what was applied to each of its measures."),
    Column("f_rank", "INTEGER", "Rank by first-stage F, with empty FF sets last."),
    Column("first_stage_f", "DOUBLE", "F of its lags in predicting the log squared return."),
    Column("critical_f", "DOUBLE", "Stock and Yogo's threshold; null beyond seven columns."),
    Column("is_weak", "BOOLEAN", "Whether first_stage_f is below critical_f."),
    Column("leader_gap_t", "DOUBLE", "t ratio of its squared errors less the F leader's."),
    Column("tied_with_leader", "BOOLEAN", "Whether leader_gap_t is below 2."),
    Column("strength_rank", "INTEGER", "Ahsan's rank, by mean_strength, with nulls last."),
    Column("mean_strength", "DOUBLE", "Mean strength of the AR, AR*, SS and SS* sets."),
    Column("tied_by_strength", "BOOLEAN", "Whether mean_strength is within 0.01 of the best."),
    Column("ff_lower", "DOUBLE", "Smallest value in its FF set."),
    Column("ff_upper", "DOUBLE", "Largest value in its FF set."),
    Column("ff_strength", "DOUBLE", "Strength of its FF set."),
    Column("n_obs", "INTEGER", "Days with a return, which all instruments share."),
    Column("days_dropped", "INTEGER", "Days left out for want of a return."),
    Column("days_filled", "INTEGER", "Days on which a missing instrument value was filled."),
    Column("first_date", "DATE", "The sample's first day."),
    Column("last_date", "DATE", "The sample's last day."),
    FLAGS,
    NOTE,
)

CONFIDENCE_SETS = table_of(
    "confidence_sets",
    "Sets for the persistence of log variance that stay valid with weak instruments. "
    "They assume that one AR(1) describes it.",
    ("symbol", "instrument", "lags", "regressors", "method"),
    *_KEY,
    Column("method", "VARCHAR", "ff (the forward filter), or ar, ar_star, ss or ss_star."),
    Column("is_headline", "BOOLEAN", "The asset's one FF set that was chosen in advance."),
    Column("level", "DOUBLE", "The nominal confidence level."),
    Column("holds_level", "BOOLEAN", "Whether it does in simulation: FF without regressors."),
    Column("ci_lower", "DOUBLE", "Smallest value in the set; null if it is empty."),
    Column("ci_upper", "DOUBLE", "Largest value in the set; nothing above 1 is tested."),
    Column("intervals", INTERVALS, "The set; no entries if empty, null if not computed."),
    Column("strength", "DOUBLE", "1 − (ci_upper − ci_lower)."),
    Column("point_estimate", "DOUBLE", "The least rejected value (Hodges-Lehmann)."),
    Column("p_max", "DOUBLE", "The largest p-value of any value tested."),
    Column("noise_ratio", "DOUBLE", "Estimated variance of proxy noise over that of shocks."),
    Column("noise_ratio_std_error", "DOUBLE", "Its standard error."),
    Column("noise_ratio_lower", "DOUBLE", "Smallest noise ratio tried; null for ff."),
    Column("noise_ratio_upper", "DOUBLE", "Largest noise ratio tried; null for ff."),
    Column("n_obs", "INTEGER", "Days with a return."),
    Column("last_date", "DATE", "The sample's last day."),
    FLAGS,
    NOTE,
)

TABLES = (INSTRUMENT_RANKING, CONFIDENCE_SETS)

RANKING_FLAGS = {
    "weak_first_stage": know(
        "The first-stage F is below Stock and Yogo's threshold, so the instrument says little "
        "about volatility. Its FF set stays valid, but may be wide or pushed against 1."
    ),
    "few_returns": know("The robust sets rest on fewer than 250 rows of daily returns."),
    "many_days_closed_up": know(
        "Over 5% of the sessions inside the sample have no return or were left out. The remaining "
        "days were treated as consecutive, which lowers measured persistence."
    ),
    "uses_full_sample": detail(
        "The instrument is a principal factor, whose weights use later days too."
    ),
    "empty_set": know(
        "Every persistence from 0 to 1 is rejected: one AR(1) in log variance does not fit these "
        "data, or the instrument is not valid."
    ),
    "not_identified": know(
        "The set reaches from 0 to 1: the instrument does not pin persistence down."
    ),
    "includes_unit_root": detail("The robust set reaches 1, so it does not reject a unit root."),
    "set_has_gaps": detail(
        "The set is several intervals; some values between its ends are rejected."
    ),
    "level_not_held": know(
        "This method of Ahsan's covers the truth too rarely in some simulations and too often in "
        "others, and its interval for the noise ratio often misses."
    ),
    "regressors_undercover": know(
        "With regressors, the FF set covers a persistence near 1 less often than its level says."
    ),
    "noise_ratio_failed": know(
        "The noise ratio could not be estimated, so the set allows any from 1 to 10,000."
    ),
    "headline_fallback": detail(
        "The instrument chosen for the headline set could not be used, so the next in a fixed "
        "order was."
    ),
    "sets_disagree": know(
        "The headline set shares no value with the set from lagged squared returns. One AR(1) may "
        "not describe this asset, and the stated level assumes that it does."
    ),
}
