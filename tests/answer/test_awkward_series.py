"""Every command gives the one answer, also for noise, weekly rows and a false day."""

import json

import numpy as np
import polars as pl
import pytest

from support.daily_series import noisy_log_variance, weekdays
from support.lakes import Desk, voltick
from voltick.report import labels

DAYS = 700


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    desk = Desk(
        tmp_path_factory.mktemp("awkward") / "lake",
        "forecasts.enabled=false",
        "persistence.estimators=ols,iv_4_10",
        "persistence.rolling_step=1000",
    )
    draw, dates = np.random.default_rng(0), weekdays(DAYS)
    one = 1e-4 * np.exp((logs := noisy_log_variance(0.95)[:DAYS]) - logs.mean())
    closes = 100 * np.exp(np.cumsum(np.sqrt(one) * draw.normal(size=DAYS)))
    false = np.where(np.arange(DAYS) == 300, 50.0, one)
    tables = {
        "ONE": {"date": dates, "rv5": one, "close": closes},
        "FALSE": {"date": dates, "rv5": false, "close": closes},
        "NOISE": {"date": dates, "rv5": 1e-4 * np.exp(0.3 * draw.normal(size=DAYS))},
        "WEEKLY": {"date": weekdays(5 * DAYS)[::5], "rv5": one},
    }
    for symbol, columns in tables.items():
        pl.DataFrame(columns).write_csv(desk.incoming / f"{symbol}.csv")
    return desk, words(desk.run())


def words(outcome):
    return " ".join(outcome.out.split())


def test_every_command_gives_the_half_life_of_summary(lake):
    desk, _ = lake
    row = desk.sql("FROM summary WHERE symbol = 'ONE'").row(0, named=True)
    said = labels.half_life(row["half_life"])
    assert said != labels.half_life(row["move_half_life"])
    answer = words(desk("show", "ONE")).partition("Half of")[2].partition("Best instrument")[0]
    assert f"about {said} sessions" in answer
    assert answer in words(desk("estimate", "--symbol", "ONE"))
    assert answer in words(voltick("estimate", desk.incoming / "ONE.csv"))
    (compared,) = json.loads(desk("compare", "ONE", "NOISE", "--format", "json").out)
    assert compared["half_life_a"] == pytest.approx(row["half_life"])
    tables = (
        desk("table", name, "ONE", "--format", "json") for name in ("persistence", "components")
    )
    first, second = ([(r["Half-life"], r["Left"]) for r in json.loads(each.out)] for each in tables)
    assert first == second and first[0][0] == said


def test_noise_gets_no_number_and_the_reason(lake):
    desk, printed = lake
    assert f"NOISE: {labels.meaning('cannot_tell')}" in printed
    assert "cannot tell how persistent" in words(desk("estimate", "--symbol", "NOISE"))
    (compared,) = json.loads(desk("compare", "ONE", "NOISE", "--format", "json").out)
    assert (compared["estimate_b"], compared["half_life_b"]) == (None, None)
    assert compared["note"].startswith("NOISE: Noise alone")
    assert words(desk("compare", "ONE", "NOISE")).count("Noise alone") == 1
    warned = desk("table", "subsamples", "ONE", "NOISE").err
    assert "NOISE is left out. Before: Noise alone describes the series" in " ".join(warned.split())


def test_weekly_rows_are_not_called_sessions(lake):
    desk, printed = lake
    assert " rows [" in printed.partition("WEEKLY")[2] and "counts rows" in printed
    for command in (("show", "WEEKLY"), ("estimate", "--symbol", "WEEKLY")):
        answer = words(desk(*command)).partition("Notes")[0]
        assert "from one row to the next" in answer
        assert "session" not in answer and "year" not in answer


def test_notes_say_each_thing_once_and_nothing_idle(lake):
    desk, _ = lake
    assert "rv_5m" not in desk("show", "ONE").out
    shown = desk("show", "FALSE").out
    assert "[impossible_variance]" in shown and "[wrong_scale]" not in shown
