"""Sample autocorrelations, partial autocorrelations and portmanteau tests."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.diagnostics.common import Row, StatisticsResult, chi_squared_tail, unfit
from voltick.inference.series import Floats, UsableSeries
from voltick.numerics.hac import autocovariances
from voltick.results import block, number, sentences


@dataclass(frozen=True, repr=False)
class AutocorrelationResult(StatisticsResult):
    """What ``autocorrelation`` returns. Its tuples start at lag 1, or are empty with a ``note``."""

    n_obs: int
    acf: tuple[float, ...] = ()
    pacf: tuple[float, ...] = ()
    bartlett_std_error: tuple[float, ...] = ()
    """That of the ACF at each lag, were the series a moving average of one order less."""
    white_noise_std_error: float | None = None
    """1/√T: that of the PACF, and of the ACF of independent values."""
    portmanteau_lags: int | None = None
    box_pierce: float | None = None
    box_pierce_p: float | None = None
    ljung_box: float | None = None
    ljung_box_p: float | None = None
    note: str | None = None

    def rows(self) -> list[Row]:
        shared = {"method": "autocorrelation", "n_obs": self.n_obs}
        lags = self.portmanteau_lags
        rows: list[Row] = [
            dict(shared, statistic=name, lag=lags, value=value, p_value=p_value)
            | {"degrees_of_freedom": lags, "note": self.note}
            for name, value, p_value in (
                ("box_pierce", self.box_pierce, self.box_pierce_p),
                ("ljung_box", self.ljung_box, self.ljung_box_p),
            )
        ]
        curves = (
            ("acf", self.acf, self.bartlett_std_error),
            ("pacf", self.pacf, (self.white_noise_std_error,) * len(self.pacf)),
        )
        for name, values, errors in curves:
            rows += [
                dict(shared, statistic=name, lag=lag, value=value, std_error=error)
                for lag, (value, error) in enumerate(zip(values, errors, strict=True), start=1)
            ]
        return rows

    def summary(self) -> str:
        title = f"Autocorrelation of {self.n_obs:,} values"
        if not self.acf:
            return block(title, [], [f"No result. {self.note}"])
        curves = self.acf, self.bartlett_std_error, self.pacf
        shown = [lag for lag in (1, 2, 3, 5, 10, 20, 50, 100, 250) if lag <= len(self.acf)]
        rows = [(str(lag), *(number(curve[lag - 1]) for curve in curves)) for lag in shown]
        tests = (
            f"Over {self.portmanteau_lags} lags: Ljung-Box {self.ljung_box:.2f} (p = "
            f"{self.ljung_box_p:.3f}), Box-Pierce {self.box_pierce:.2f} (p = "
            f"{self.box_pierce_p:.3f})."
        )
        return block(title, [("lag", "ACF", "std. error", "PACF"), *rows], [tests, self.note])


def fit_autocorrelation(
    sample: UsableSeries, max_lag: int | None, portmanteau_lags: int
) -> AutocorrelationResult:
    """Lags beyond what the sample holds are left out."""
    n_obs = len(sample.values)
    if reason := unfit(sample.values):
        return AutocorrelationResult(n_obs, note=sentences(reason, sample.account()))
    covariances = autocovariances(sample.values)
    acf = covariances[1 : (max_lag or default_max_lag(n_obs)) + 1] / covariances[0]
    squares = acf[:portmanteau_lags] ** 2
    box_pierce = float(n_obs * squares.sum())
    ljung_box = float(n_obs * (n_obs + 2) * (squares / (n_obs - 1 - np.arange(len(squares)))).sum())
    bartlett = np.sqrt((1 + 2 * np.r_[0.0, np.cumsum(acf[:-1] ** 2)]) / n_obs)
    return AutocorrelationResult(
        n_obs=n_obs,
        acf=tuple(acf.tolist()),
        pacf=tuple(_partial(acf)),
        bartlett_std_error=tuple(bartlett.tolist()),
        white_noise_std_error=n_obs**-0.5,
        portmanteau_lags=len(squares),
        box_pierce=box_pierce,
        box_pierce_p=chi_squared_tail(box_pierce, len(squares)),
        ljung_box=ljung_box,
        ljung_box_p=chi_squared_tail(ljung_box, len(squares)),
        note=sample.account(),
    )


def default_max_lag(n_obs: int) -> int:
    return min(250, n_obs // 4)


def _partial(acf: Floats) -> list[float]:
    """The Durbin-Levinson recursion."""
    partial, coefficients, unexplained = [], np.zeros(len(acf)), 1.0
    for order in range(len(acf)):
        earlier = coefficients[:order]
        last = float((acf[order] - earlier @ acf[:order][::-1]) / unexplained)
        coefficients[:order], coefficients[order] = earlier - last * earlier[::-1], last
        unexplained *= 1 - last**2
        partial.append(last)
    return partial
