"""Quasi-likelihood, quantile and spot variance, Jiang and Oomen's test, and drift bursts."""

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from validation.liquidity import VARIANCE, falling, measured, spot_errors, walk, with_jumps

from support import tick_files
from voltick import Lake, UsageError
from voltick.simulate.market import Simulation, write_simulation


def test_qmle_is_the_long_run_variance_of_the_fitted_moving_average():
    chance = np.random.default_rng(0)
    logs = walk(chance, 1, 600) + 5e-4 * chance.standard_normal(601)
    theta, variance = (
        ARIMA(1e3 * np.diff(logs[0]), order=(0, 0, 1), trend="n")
        .fit(method="innovations_mle")
        .params
    )
    day = measured(logs).row(0, named=True)
    assert day["qmle_theta_1t"] == pytest.approx(theta, abs=1e-4)
    assert day["qmle_1t"] == pytest.approx(600 * (1 + theta) ** 2 * variance / 1e6, rel=1e-3)


def test_jumps_are_found_with_their_sign_and_leave_the_quantiles_alone():
    chance = np.random.default_rng(0)
    calm = walk(chance, 200, 390)
    jumped = with_jumps(chance, calm, 0.01)
    without, with_one = measured(calm), measured(jumped)
    assert (without["jo_p_1m"] < 0.001).mean() < 0.02 and (with_one["jo_p_1m"] < 0.001).all()
    assert (np.sign(with_one["jo_z_1m"].to_numpy()) == np.sign((jumped - calm)[:, -1])).all()
    assert with_one["qrv_1m"].mean() == pytest.approx(VARIANCE, rel=0.03)


def test_empty_minutes_give_nulls():
    logs = walk(np.random.default_rng(0), 2, 390)
    daily = measured(logs, kept=np.arange(391) % np.array([[20], [5]]) != 1)
    assert daily.select("jo_z_1m", "qrv_1m").count().row(0) == (0, 1)


def test_a_burst_is_found_where_it_is():
    calm = walk(np.random.default_rng(0), 50, 4680)
    assert measured(calm)["drift_burst_5s"].abs().max() < 4.5
    fallen = measured(falling(calm))
    assert (
        fallen["drift_burst_5s"].median() < -4 and fallen["drift_burst_time_5s"].median() == 12_000
    )


def test_the_spot_band_covers():
    error, covered = spot_errors(np.random.default_rng(0), 100)
    assert error < 0.15 and covered == pytest.approx(0.95, abs=0.02)


def test_spot_variance_is_the_same_stored_and_on_request(desk):
    desk("config", "measures.store_spot_variance=true")
    tick_files.write(desk.incoming / "thin.csv", tick_files.trades("THIN", tick_files.WEEK[0]))
    write_simulation(desk.incoming, [Simulation(trades_per_day=3000, quotes_per_trade=0)], days=2)
    desk.run()
    lake = Lake(desk.root)
    stored = desk.sql("FROM spot_variance WHERE symbol = 'SIM' ORDER BY time")
    assert stored["value"].count() == 156 and stored.equals(
        lake.spot_variance("SIM", "2018-01-02", "2018-01-03")
    )
    assert len(desk("spot", "SIM", "--format", "csv").out.splitlines()) == 79
    assert set(lake.spot_variance("THIN")["note"]) == {"over a tenth of the minutes have no price"}
    with pytest.raises(UsageError, match="days run from 2018-01-02 to 2018-01-03"):
        lake.spot_variance("SIM", "2019-01-02")
