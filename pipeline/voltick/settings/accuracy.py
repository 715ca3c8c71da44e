"""The ``[accuracy]`` section."""

from voltick.settings.section import Section


class AccuracySettings(Section):
    """The ranking of measures by how close they come to the day's variance."""

    total_proxy: str = "auto"
    """The unbiased measure whose next value stands in for the true variance with its jumps;
    "auto" is rv_15m, or the nearest that the asset has."""
    total_benchmark: str = "auto"
    """What the measures of that variance are tested against; "auto" is rv_5m, or the nearest."""
    continuous_proxy: str = "auto"
    """The stand-in for the variance without its jumps; "auto" is bv_10m, or the nearest."""
    continuous_benchmark: str = "auto"
    """What the measures without jumps are tested against; "auto" is bv_5m, or the nearest."""
