"""One answer for each asset, the same wherever it is shown."""

import json
import re
from math import inf
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from validation.answer import ROOTS, answers

from support.daily_series import noisy_log_variance, weekdays
from support.lakes import Desk
from support.report_pages import Page
from voltick import estimate_components, estimate_persistence
from voltick.lake.tables import ALL_FLAGS

pytestmark = pytest.mark.xdist_group("answer")
README = Path(__file__).parents[2] / "README.md"
LEAN = (
    "forecasts.enabled=false",
    "persistence.estimators=ols,iv_4_10",
    "persistence.rolling_step=1000",
)


def summary_of(desk, symbol):
    return desk.sql(f"FROM summary WHERE symbol = '{symbol}'").row(0, named=True)


@pytest.fixture(scope="module")
def indices(tmp_path_factory, reference_data):
    desk = Desk(tmp_path_factory.mktemp("indices") / "lake", *LEAN)
    rows = pl.read_csv(reference_data / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz")
    rows.filter(pl.col("symbol").is_in([".SPX", ".FTSE"])).write_csv(desk.incoming / "a.csv")
    return desk, desk.run().out


@pytest.mark.parametrize(
    ("symbol", "persistence", "half_life", "left"),
    [
        (".SPX", 0.975, (17.8, 9.5, 41.5), (0.06, 0.01, 0.19)),
        (".FTSE", 0.984, (15.7, 9.5, 32.0), (0.10, 0.03, 0.25)),
    ],
)
def test_the_check_values(indices, symbol, persistence, half_life, left):
    row = summary_of(indices[0], symbol)
    assert row["estimate"] == pytest.approx(persistence, abs=5e-4)
    found = row["half_life"], row["half_life_lower"], row["half_life_upper"]
    assert found == pytest.approx(half_life, abs=0.05)
    found = row["left_after_year"], row["left_lower"], row["left_upper"]
    assert found == pytest.approx(left, abs=0.005)
    assert (row["half_life_method"], row["unit_root_p"], row["slow_upper"]) == ("decay", None, inf)
    assert indices[0].value("SELECT count(*) FROM persistence WHERE unit_root_p IS NULL") == 0


def test_every_output_gives_the_same_numbers(indices):
    desk, printed = indices
    expected = ["0.975", "0.968", "0.984", "0.868", "18", "9.5", "41", "6", "1", "19"]

    def numbers(text):
        return re.findall(r"\d+(?:\.\d+)?", re.sub(r"95% interval|252 sessions", "", text))

    line = next(line for line in printed.splitlines() if line.startswith(".SPX"))
    assert numbers(line.partition("5,635")[2]) == expected
    assert " ".join(line.split()) in " ".join(README.read_text(encoding="utf-8").split())
    shown = desk("show", ".SPX").out
    assert numbers(" ".join(shown.split()).partition("Persistence:")[2])[:10] == expected
    desk("report", ".SPX")
    cells = Page(desk.root / "report/index.html").row(".SPX")
    assert numbers(
        " ".join(re.sub(r"^(0\.\d{3}|\d\d(?=\d\.))", r"\1 ", c) for c in cells[1:5])
    ) == (expected)
    (page,) = (desk.root / "report/assets").iterdir()
    opening = Page(page).text.partition("sessions.")[2]
    assert numbers(opening)[:10] == expected
    first, second = json.loads(desk("table", "persistence", ".SPX", "--format", "json").out)
    assert [first[name] for name in ("IV", "Interval", "OLS", "Half-life", "Left")] == [
        *("0.975", "[0.968, 0.984]", "0.868", "18", "0.06")
    ]
    assert (second["Half-life"], second["Left"]) == ("[9.5, 41]", "[0.01, 0.19]")


def test_the_terminal_is_brief_and_has_one_half_life(indices):
    desk, printed = indices
    assert printed.count("\nsymbol") == 1 and len(printed.splitlines()) <= 6 + 10
    shown = desk("show", ".SPX").out
    assert len(shown.splitlines()) <= 25
    assert set(re.findall(r"([\d.]+)\s+sessions", shown)) == {"18", "252"}
    assert "variance_outlier" in summary_of(desk, ".SPX")["flags"]
    assert "variance_outlier" not in printed + shown and "die out" not in shown
    assert "Slow half-life" in desk("show", ".SPX", "--all").out


def test_one_root_keeps_hansen_and_lundes_half_life(desk):
    values = np.exp(noisy_log_variance())
    pl.DataFrame({"date": weekdays(2000), "rv_5m": values, "rv_10m": values}).write_csv(
        desk.incoming / "A.csv"
    )
    pl.DataFrame({"date": weekdays(200), "rv_5m": values[:200]}).write_csv(desk.incoming / "B.csv")
    desk("config", *LEAN)
    desk.run()
    row, own = summary_of(desk, "A"), estimate_persistence(values)
    assert (row["half_life"], row["half_life_upper"], row["unit_root_p"]) == pytest.approx(
        (own.half_life, own.half_life_upper, own.unit_root_p)
    )
    assert row["half_life_lower"] == 16 < own.half_life_lower
    short, own = summary_of(desk, "B"), estimate_persistence(values[:200])
    assert short["half_life_lower"] == pytest.approx(own.half_life_lower)
    assert row["half_life_method"] == short["half_life_method"] == "one_root"
    assert short["left_after_year"] is None

    def table(measure):
        lines = desk("table", "persistence", "A", "--measure", measure, "--format", "json").out
        return [(line["Half-life"], line["Left"]) for line in json.loads(lines)]

    assert table("rv_10m") == table("rv_5m")


def test_the_slowest_root_of_a_quickly_fading_series_has_a_limit():
    found = estimate_components(noisy_log_variance(0.8), log=False)
    assert found.slow_half_life.upper == pytest.approx(13.5, abs=0.05)


def test_two_components_are_covered_where_one_root_misses():
    process = ROOTS[4]
    rows, truth = answers(process, 5500, samples=12), process.move_half_life()

    def covered(name):
        return ((rows[f"{name}_lower"] <= truth) & (truth <= rows[f"{name}_upper"])).sum()

    assert covered("half_life") >= 10 and covered("iv") <= 2


def test_a_run_names_what_needs_a_person_and_show_adds_the_rest(desk):
    dates, values = weekdays(120), np.exp(noisy_log_variance(0.9)[:120])
    values[90] *= 100
    values[60] *= 1e-4
    pl.DataFrame({"date": dates, "rv_5m": values}).write_csv(desk.incoming / "A.csv")
    (desk.incoming / "other.csv").write_text(f"date,symbol,rv_5m\n{dates[9]},A,0.0001\n")
    outcomes = desk.run(expect=1), desk("show", "A")
    printed, shown = (" ".join(each.out.split()) for each in outcomes)
    levels = {flag: ALL_FLAGS[flag].level for flag in summary_of(desk, "A")["flags"]}
    assert set(levels.values()) == {"act", "know", "detail"}
    for flag, level in levels.items():
        assert printed.count(f"[{flag}]") == (level == "act"), flag
        assert shown.count(f"[{flag}]") == (level != "detail"), flag
    assert f"A ({dates[9]}): Two files disagree" in printed and "--replace" in printed
    assert f"{dates[60]}: {ALL_FLAGS['variance_too_low'].meaning}" in shown
