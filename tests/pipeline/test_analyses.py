"""Each analysis sees what it declares, is redone when that changes, and fails on its own."""

import subprocess
import sys
from pathlib import Path

import pytest

from support import tick_files as files
from support.lakes import assert_same_tables, built_once, result_tables
from support.tick_files import WEEK
from voltick.analysis import ranking
from voltick.analysis.registry import ANALYSES
from voltick.analysis.settings import AssetSettings


@built_once
def filled(desk):
    files.write(desk.incoming / "A.csv", files.trades("A", *WEEK[:4]))
    desk.run()


def redone(desk):
    query = "SELECT table_name FROM provenance WHERE run_id = (SELECT max(run_id) FROM runs)"
    tables = set(desk.sql(query)["table_name"])
    return {analysis.name for analysis in ANALYSES if analysis.tables[0].name in tables}


def test_a_setting_redoes_just_the_analyses_that_read_it(filled):
    for setting, readers in {
        "persistence.weak_f=5": {"persistence", "diagnostics"},
        "persistence.rolling_step=5": {"persistence"},
        "estimation.estimator=iv_1": {"persistence"},
        "estimation.estimator=iv_5_12": {"persistence"},
        "jumps.level=0.05": {"jumps"},
    }.items():
        filled("config", setting)
        filled.run()
        assert redone(filled) == readers, setting
    assert filled.value("SELECT estimator FROM summary") == "iv_5_12"


def test_an_undeclared_setting_cannot_be_read():
    diagnostics = next(analysis for analysis in ANALYSES if analysis.name == "diagnostics")
    settings = diagnostics.settings_read(AssetSettings(persistence={"weak_f": 3}))
    assert settings.persistence.weak_f == 3
    assert not hasattr(settings.persistence, "level") and not hasattr(settings, "ranking")


def test_a_failed_analysis_spares_the_others_and_is_tried_again(filled, monkeypatch):
    whole = result_tables(filled.root)
    with monkeypatch.context() as patch:
        patch.setattr(ranking, "ranking_tables", lambda asset, settings: 1 / 0)
        assert "A: The analysis ranking failed." in filled.run("--force", expect=1).err
    spared = result_tables(filled.root)
    summary = spared["summary"].row(0, named=True)
    assert "failed" in summary["flags"] and "ZeroDivisionError" in summary["note"]
    assert whole["confidence_sets"].height and spared["confidence_sets"].is_empty()
    for name in ("persistence", "forecast_scores", "diagnostics", "days"):
        assert whole[name].height and spared[name].equals(whole[name])
    assert "ranking failed" in filled("status", expect=1).out

    filled.run()
    assert redone(filled) == {"ranking"}
    assert_same_tables(result_tables(filled.root), whole)


def test_registering_an_analysis_gives_its_setting_table_and_section(filled):
    def with_toy(*arguments):
        command = [sys.executable, "-m", "support.toy", *arguments, "--lake", filled.root]
        subprocess.run(command, cwd=Path(__file__).parents[1], check=True)

    with_toy("config", "symbols.A.toy.days=3")
    with_toy("run", "--direct")
    assert redone(filled) == set()
    mean = sum(files.squared_returns("A", day) for day in WEEK[1:4]) / 3
    for table in ("recent_means", "summary"):
        assert filled.value(f"SELECT recent_mean FROM {table}") == pytest.approx(mean)
    assert filled.value("SELECT count(*) FROM provenance WHERE table_name = 'recent_means'") == 1

    with_toy("report")
    page = (filled.root / "report" / "assets" / "A.html").read_text("utf-8")
    assert f"The recent mean is {mean:.6e}." in page
    assert "Recent mean" in page and "The toy has seen this asset." in page
