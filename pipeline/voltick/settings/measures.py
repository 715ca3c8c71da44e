"""The ``[measures]`` section."""

from pydantic import Field

from voltick.settings.section import Section


class MeasureSettings(Section):
    """How intraday measures are computed."""

    min_prices: int = Field(default=10, ge=4)
    """A day with fewer clean prices gets whole-day values only, unless its bars are so few."""
    jump_test_level: float = Field(default=0.001, gt=0, lt=0.5)
    """The daily jump test's p-value below which jump_1m and jump_5m are not zero."""
    threshold_deviations: float = Field(default=4.0, gt=0)
    """rv_threshold leaves out returns beyond about this many standard deviations."""
    noise_seconds: float = Field(default=120.0, gt=0, le=86_400)
    """Average spacing of the prices that give the noise variance for bandwidths."""
    sparse_seconds: int = Field(default=1200, ge=1, le=86_400)
    """Spacing of the prices that give rv_sparse_1s, the day's variance for bandwidths."""
    bandwidth_scale: float = Field(default=1.0, gt=0, le=100)
    """Multiplies the automatic bandwidth of every kernel and of msrv, as a robustness check."""
    two_scale_seconds: float = Field(default=300.0, gt=0, le=86_400)
    """Average spacing of the slow scale of tsrv_1t."""
    preaveraging_theta: float = Field(default=0.8, gt=0, le=3)
    """rv_preavg_1t averages over this many times the square root of the number of returns."""
    spot_minutes: float = Field(default=10.0, ge=1, le=600)
    """The standard deviation, in minutes, of the weights behind the spot variance."""
    store_spot_variance: bool = False
    """Fill the table spot_variance. Otherwise it is computed on request, by `voltick spot`."""
    drift_burst_limit: float = Field(default=4.0, gt=0)
    """The report calls a drift_burst_5s beyond this size a burst."""
