"""Slow and fast components of volatility, and the decay of a move."""

from voltick.tables.declare import FLAGS, MEASURE, NOTE, SYMBOL, Column, table_of
from voltick.tables.flags import detail, know

_LIMITS = (
    Column("ci_lower", "DOUBLE", "Lower limit of the 95% interval."),
    Column("ci_upper", "DOUBLE", "Upper limit of the 95% interval; it may be infinite."),
)
_MEMORY = Column(
    "memory",
    "VARCHAR",
    "The description that fits: one_root, two_components, long_memory, neither, or undecided "
    "if long memory and roots both do.",
)

COMPONENTS = table_of(
    "components",
    "How long a move in volatility lasts, without assuming one root. Half-lives are in sessions.",
    ("symbol", "measure", "statistic"),
    SYMBOL,
    MEASURE,
    Column(
        "statistic",
        "VARCHAR",
        "remaining_22, remaining_66, remaining_252, move_half_life, slow_half_life, "
        "fast_half_life, slow_share, d or hurst.",
    ),
    Column("value", "DOUBLE", "The estimate."),
    *_LIMITS,
    _MEMORY,
    Column("one_root_stat", "DOUBLE", "One root is rejected above 4.5."),
    Column("two_components_stat", "DOUBLE", "Two components are rejected above 4.5."),
    Column("long_memory_stat", "DOUBLE", "Long memory is rejected above 6."),
    Column("kappa", "DOUBLE", "How far changing variance has widened the intervals; 1 is not."),
    Column("n_obs", "INTEGER", "Values used."),
    FLAGS,
    NOTE,
)

DECAY = table_of(
    "decay",
    "The share of a month's move in volatility that remains some sessions later.",
    ("symbol", "measure", "horizon"),
    SYMBOL,
    MEASURE,
    Column("horizon", "INTEGER", "Sessions later."),
    Column("remaining", "DOUBLE", "The share that remains."),
    *_LIMITS,
)

TABLES = (COMPONENTS, DECAY)

SUMMARY_COLUMNS = (
    Column("move_half_life", "DOUBLE", "Sessions until half of a month's move is gone."),
    Column("move_lower", "DOUBLE", "Its lower 95% limit."),
    Column("move_upper", "DOUBLE", "Its upper 95% limit; it may be infinite."),
    Column("slow_half_life", "DOUBLE", "Of the slowest root with a quarter of the variance."),
    Column("slow_lower", "DOUBLE", "Its lower 95% limit."),
    Column("slow_upper", "DOUBLE", "Its upper 95% limit, which is nearly always infinite."),
    _MEMORY,
)

COMPONENT_FLAGS = {
    "no_persistence": know(
        "Noise alone describes the series, so it has no components to estimate."
    ),
    "unit_root_possible": detail(
        "The slowest component's half-life has no upper limit: it may never fade."
    ),
    "more_components": detail(
        "Two roots are too few for this series, so the estimate of the slow half-life is too low."
    ),
    "uneven_variance": know(
        "The size of the shocks changes greatly over the sample, which has widened the "
        "components' intervals. Look for faulty days."
    ),
}
