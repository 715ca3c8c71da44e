"""From high-frequency ticks to volatility persistence. ``__all__`` is the public surface."""

from typing import TYPE_CHECKING

from voltick.errors import InputError, LakeError, UsageError, VoltickError, VoltickWarning
from voltick.lazy import lazy_exports
from voltick.version import __version__ as __version__

if TYPE_CHECKING:
    from voltick.cleaning.notebook import clean_ticks
    from voltick.forecast.api import fit_har, forecast_variance
    from voltick.inference.arch_error.api import (
        estimate_arch_with_error,
        measurement_error_test,
        simulate_arch_with_error,
    )
    from voltick.inference.diagnostics.api import (
        autocorrelation,
        chow_test,
        long_run_variance,
        robust_regression,
        simulate_bi_integrated,
    )
    from voltick.inference.persistence.api import (
        estimate_persistence,
        latent_acf,
        rolling_persistence,
        yule_walker_iv,
    )
    from voltick.inference.persistence.model import asymptotic_variance
    from voltick.inference.robust.api import rank_instruments
    from voltick.lake.reader import Lake
    from voltick.measures.notebook import compute_measures
    from voltick.readers.load import read_ticks

__all__ = [
    "InputError",
    "Lake",
    "LakeError",
    "UsageError",
    "VoltickError",
    "VoltickWarning",
    "asymptotic_variance",
    "autocorrelation",
    "chow_test",
    "clean_ticks",
    "compute_measures",
    "estimate_arch_with_error",
    "estimate_persistence",
    "fit_har",
    "forecast_variance",
    "latent_acf",
    "long_run_variance",
    "measurement_error_test",
    "rank_instruments",
    "read_ticks",
    "robust_regression",
    "rolling_persistence",
    "simulate_arch_with_error",
    "simulate_bi_integrated",
    "yule_walker_iv",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Lake": "lake.reader",
        "asymptotic_variance": "inference.persistence.model",
        "autocorrelation": "inference.diagnostics.api",
        "chow_test": "inference.diagnostics.api",
        "clean_ticks": "cleaning.notebook",
        "compute_measures": "measures.notebook",
        "estimate_arch_with_error": "inference.arch_error.api",
        "estimate_persistence": "inference.persistence.api",
        "fit_har": "forecast.api",
        "forecast_variance": "forecast.api",
        "latent_acf": "inference.persistence.api",
        "long_run_variance": "inference.diagnostics.api",
        "measurement_error_test": "inference.arch_error.api",
        "rank_instruments": "inference.robust.api",
        "read_ticks": "readers.load",
        "robust_regression": "inference.diagnostics.api",
        "rolling_persistence": "inference.persistence.api",
        "simulate_arch_with_error": "inference.arch_error.api",
        "simulate_bi_integrated": "inference.diagnostics.api",
        "yule_walker_iv": "inference.persistence.api",
    },
)
