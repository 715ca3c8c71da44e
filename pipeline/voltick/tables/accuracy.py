"""The ranking of measures by accuracy."""

from voltick.tables.declare import FLAGS, MEASURE, NOTE, SYMBOL, Column, table_of

ACCURACY_RANKING = table_of(
    "accuracy_ranking",
    "Which measure comes closest to the day's variance. Close places mean little.",
    ("symbol", "target", "measure"),
    SYMBOL,
    Column("target", "VARCHAR", "total, the variance with its jumps, or continuous, without."),
    MEASURE,
    Column("qlike", "DOUBLE", "Mean QLIKE loss against the next session's proxy."),
    Column("rank", "INTEGER", "The place within the target; 1 has the least loss."),
    Column("gap", "DOUBLE", "The loss less the benchmark's; negative is better."),
    Column("gap_p", "DOUBLE", "Two-sided Diebold-Mariano p-value of the gap."),
    Column("proxy", "VARCHAR", "The measure that stands in for the truth."),
    Column("benchmark", "VARCHAR", "The measure from which gaps are taken."),
    Column("n_obs", "INTEGER", "Days scored, the same for all measures of the target."),
    Column("n_filled", "INTEGER", "Those on which the measure's previous value had to serve."),
    FLAGS,
    NOTE,
)

TABLES = (ACCURACY_RANKING,)

SUMMARY_COLUMNS = (
    Column("most_accurate", "VARCHAR", "The best measure of total variance; see accuracy_ranking."),
)
