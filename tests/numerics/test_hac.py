"""Long-run variances against arch and statsmodels."""

import numpy as np
import pytest
from arch.covariance import kernel as peers
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.stattools import acovf

from support.daily_series import noisy_samples
from voltick.numerics import hac

ROWS = noisy_samples(0, 3, 200, [0.8], 1.0) + 1
CENTRED = ROWS - ROWS.mean(axis=1, keepdims=True)


# arch divides the lag by its bandwidth plus one in all but the last kernel.
@pytest.mark.parametrize(
    ("kernel", "peer", "theirs"),
    [
        ("bartlett", peers.Bartlett, 11),
        ("parzen", peers.Parzen, 11),
        ("tukey_hanning", peers.TukeyHanning, 11),
        ("quadratic_spectral", peers.QuadraticSpectral, 12),
    ],
)
def test_both_routes_agree_with_arch(kernel, peer, theirs):
    expected = pytest.approx(np.diag(peer(ROWS.T, bandwidth=theirs).cov.long_run), rel=1e-10)
    assert hac.variance_of_sum(CENTRED, 12, kernel) / 200 == expected
    assert [hac.kernel_sum(hac.autocovariances(row), kernel, 12) for row in ROWS] == expected


def test_the_covariance_matrix_agrees_with_arch():
    expected = peers.Parzen(ROWS.T, bandwidth=11).cov.long_run
    assert hac.long_run_covariance(ROWS, 12) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("lags", [0, 1, 7, 199, 500])
def test_newey_west_agrees_with_statsmodels(lags):
    expected = np.diag(S_hac_simple(ROWS.T, nlags=lags))
    assert hac.variance_of_sum(ROWS, lags + 1, "bartlett") == pytest.approx(expected, rel=1e-10)
    expected = S_hac_simple(CENTRED[0], nlags=lags).item() / 200
    assert hac.newey_west_variance(ROWS[0], lags) == pytest.approx(expected, rel=1e-10)


def test_autocovariances_agree_with_statsmodels():
    assert hac.autocovariances(ROWS[0]) == pytest.approx(acovf(ROWS[0], fft=False), abs=1e-12)


@pytest.mark.parametrize("kernel", hac.KERNELS)
def test_no_bandwidth_leaves_the_sum_of_squares(kernel):
    assert hac.variance_of_sum(ROWS, 0, kernel) == pytest.approx((ROWS**2).sum(axis=1))


def test_a_row_has_the_same_bits_in_any_batch():
    assert hac.variance_of_sum(ROWS, 15).tolist() == [hac.variance_of_sum(row, 15) for row in ROWS]
