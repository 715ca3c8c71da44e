"""The ``[accuracy]`` section."""

from voltick.settings.section import Section


class AccuracySettings(Section):
    """The ranking of measures by how close they come to the day's variance."""

    total_proxy: str = "rv_15m"
    """The unbiased measure whose next value stands in for the true variance with its jumps."""
    total_benchmark: str = "rv_5m"
    """What the measures of that variance are tested against."""
    continuous_proxy: str = "bv_10m"
    """The stand-in for the variance without its jumps."""
    continuous_benchmark: str = "bv_5m"
    """What the measures that leave out jumps are tested against."""
