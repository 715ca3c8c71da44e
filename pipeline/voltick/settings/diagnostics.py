"""The ``[diagnostics]`` section."""

from typing import Literal, Self

from pydantic import NonNegativeFloat, PositiveInt, model_validator

from voltick.settings.persistence import EstimatorName
from voltick.settings.section import Section

Kernel = Literal["boxcar", "bartlett", "daniell", "tukey_hanning", "quadratic_spectral"]
KERNELS_WITH_RULES = ("bartlett", "quadratic_spectral")


class DiagnosticsSettings(Section):
    """Diagnostics of the daily series, and AR-ARCH models with measurement error."""

    max_lag: PositiveInt | None = None
    """The longest lag of the autocorrelations. Unset: 250, or a quarter of the sample if less."""
    portmanteau_lags: PositiveInt = 20
    """Lags in the Box-Pierce and Ljung-Box tests, up to the longest lag."""
    kernel: Kernel = "quadratic_spectral"
    """For the mean's error: quadratic_spectral, bartlett, boxcar, daniell or tukey_hanning."""
    bandwidth: Literal["andrews", "newey_west"] | NonNegativeFloat = "andrews"
    """That kernel's bandwidth: a number or, for the first two kernels, andrews or newey_west."""
    prewhiten: bool = True
    """Filter first: a measure by its persistence, returns by their first autocorrelation."""
    estimator: EstimatorName = "iv_4_10"
    """The estimator that gives that persistence, and the residual for the Chow tests."""
    store_chow_sequence: bool = True
    """Store the Chow statistic of every break date, beside its maximum and mean."""
    ar_order: PositiveInt = 1
    """AR lags, p, in the AR-ARCH model."""
    arch_order: PositiveInt = 1
    """ARCH lags, q."""
    ar_instruments: PositiveInt = 5
    """Instruments for the AR slopes, k1; at least ar_order."""
    arch_instruments: PositiveInt = 5
    """Instruments for the ARCH slopes, k2; at least arch_order."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.bandwidth, str) and self.kernel not in KERNELS_WITH_RULES:
            raise ValueError(f"the {self.kernel} kernel needs a number as its bandwidth")
        if self.ar_instruments < self.ar_order:
            raise ValueError("ar_instruments must be at least ar_order")
        if self.arch_instruments < self.arch_order:
            raise ValueError("arch_instruments must be at least arch_order")
        return self
