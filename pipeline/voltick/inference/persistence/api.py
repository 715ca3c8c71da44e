"""Persistence from a notebook.

Each function takes a list, an array, or a Polars or pandas series or frame. Missing and infinite
values, and with ``log`` those at or below zero, are dropped and counted. Data that allow no
estimate give a result with the reason in ``note``; a wrong argument raises ``UsageError``.
"""

from typing import Any

from voltick.errors import UsageError
from voltick.inference.persistence import far_lag
from voltick.inference.persistence.acf import LatentAcf, fit_acf
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.persistence.rolling import RollingPersistence, fit_rolling
from voltick.inference.persistence.yule_walker import YuleWalkerResult, fit_yule_walker
from voltick.inference.series import read_series
from voltick.inputs.options import section_from, whole_number
from voltick.inputs.panels import daily_function
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings


@daily_function("series", data="series")
def estimate_persistence(
    series: Any,
    *,
    measure: str | None = None,
    estimator: str = "iv_4_10",
    log: bool = True,
    level: float = 0.95,
    dates: Any = None,
    bandwidth: int | None = None,
    near_lags: tuple[int, int] = far_lag.NEAR_LAGS,
    far_lags: tuple[int, int] = far_lag.FAR_LAGS,
) -> PersistenceResult:
    """The largest autoregressive root of the series behind a noisy measure.

    Parameters
    ----------
    series
        One value a period, in any unit: a variance and a volatility give the same result. A panel,
        wide or long, gives a ``PanelResult``. Its second name is ``data``.
    measure
        The column to use, in a frame that has several.
    estimator
        ``ols``; ``iv_J`` for lag J as the instrument; ``iv_J_K`` for lags J to K weighted
        optimally; ``tsls_J_K`` for the same weighted by least squares. Starting at lag J
        tolerates noise that is correlated over J − 1 periods.
    log
        Take logs first. Turn it off for a series that is logged already or can be negative.
    level
        Of the intervals: 0.9, 0.95 or 0.99.
    dates
        The values' dates, if the series does not carry them. They order the values.
    bandwidth
        Of the Parzen kernel in the standard error; ⌈√n⌉ by default.
    near_lags, far_lags
        The first and last lag of the two instruments that the far-lag check compares.

    Returns
    -------
    PersistenceResult
        The estimate with its interval, half-life and tests. Data that allow none give the reason in
        ``note``.

    Notes
    -----
    π̂ = Σ z_t x_{t+1} / Σ z_t x_t, with z_t a weighted sum of centred older values. The interval
    inverts the local-to-unity distribution of the t-ratio, and its upper limit may exceed 1.

    References
    ----------
    Hansen and Lunde (2014), Econometric Theory 30(1), Section 2.2.
    """
    bandwidth = None if bandwidth is None else whole_number("bandwidth", bandwidth, 1)
    lags = {
        "near_lags": _lag_range("near_lags", near_lags),
        "far_lags": _lag_range("far_lags", far_lags),
    }
    options = section_from(PersistenceSettings, {"level": level, "bandwidth": bandwidth, **lags})
    sample = read_series(series, measure, log)
    return fit_samples([sample], [Estimator.parse(estimator)], options)[0][0]


@daily_function("series", data="series")
def rolling_persistence(
    series: Any,
    *,
    measure: str | None = None,
    window: int = 750,
    step: int = 21,
    estimator: str = "iv_4_10",
    log: bool = True,
    level: float = 0.95,
    dates: Any = None,
) -> RollingPersistence:
    """``estimate_persistence`` on windows of ``window`` usable values.

    Windows end at values ``window``, ``window + step`` and so on, and at the last value. None
    uses later data. Short windows weaken the instruments and bias the estimate down.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, estimator, log, level, dates
        As for `estimate_persistence`.
    window
        Usable values in a window.
    step
        Usable values from the end of one window to the end of the next.

    Returns
    -------
    RollingPersistence
        An estimate and its interval for each window.
    """
    options = section_from(PersistenceSettings, {"level": level})
    window, step = whole_number("window", window, 1), whole_number("step", step, 1)
    sample = read_series(series, measure, log)
    return fit_rolling(sample, Estimator.parse(estimator), window, step, options)


@daily_function("series", data="series")
def latent_acf(
    series: Any,
    *,
    measure: str | None = None,
    max_lag: int | None = None,
    instrument_lags: tuple[int, int] = (4, 10),
    log: bool = True,
    dates: Any = None,
) -> LatentAcf:
    """The autocorrelations of the series behind the noise, beside the observed ones.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, log, dates
        As for `estimate_persistence`.
    max_lag
        The longest lag; by default min(250, T/4).
    instrument_lags
        The first and last lag that serve as instruments.

    Returns
    -------
    LatentAcf
        Both curves, by lag.

    Notes
    -----
    ACF*(h) = Σ z_t x_{t+h} / Σ z_t x_t, with z_t the least-squares fit of x_t on the instrument
    lags; the observed curve has z_t = x_t. It is consistent for an AR(1), approximate otherwise,
    and may exceed 1.

    References
    ----------
    Hansen and Lunde (2014), Econometric Theory 30(1), Section 3 and Figures 2 to 5.
    """
    lags = _lag_range("instrument_lags", instrument_lags)
    max_lag = None if max_lag is None else whole_number("max_lag", max_lag, 1)
    return fit_acf(read_series(series, measure, log), lags, max_lag)


@daily_function("series", data="series", ar_order="order")
def yule_walker_iv(
    series: Any,
    *,
    measure: str | None = None,
    order: int = 2,
    first_lag: int | None = None,
    log: bool = True,
    dates: Any = None,
) -> YuleWalkerResult:
    """The coefficients and the largest root of an AR(``order``) observed with noise.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, log, dates
        As for `estimate_persistence`.
    order
        p, the number of coefficients. Its second name is ``ar_order``.
    first_lag
        The first instrument lag. It defaults to p, and must be at least p and the MA order.

    Returns
    -------
    YuleWalkerResult
        The coefficients and the largest root.

    Notes
    -----
    φ̂ = (Σ Z_t X_t')⁻¹ Σ Z_t x_{t+1}, with X_t the last p values and Z_t the p values from lag
    ``first_lag`` back.
    Under noise the smaller roots are often not identified, and one of them can then come out as
    the largest. The result is flagged ``weak_instruments`` when that can happen.

    References
    ----------
    Hansen and Lunde (2014), Econometric Theory 30(1), Section 2.4.
    """
    order = whole_number("order", order, 1)
    first_lag = order if first_lag is None else whole_number("first_lag", first_lag, order)
    return fit_yule_walker(read_series(series, measure, log), order, first_lag)


def _lag_range(name: str, lags: Any) -> tuple[int, int]:
    if not isinstance(lags, tuple | list) or len(lags) != 2:
        raise UsageError(f"{name} must be a first and a last lag, such as (4, 10), not {lags!r}.")
    first = whole_number(f"The first of {name}", lags[0], 1)
    return first, whole_number(f"The last of {name}", lags[1], first)
