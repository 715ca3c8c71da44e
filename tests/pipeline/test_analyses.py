"""Each analysis sees what it declares, is redone when that changes, and fails on its own."""

import pytest

from support import tick_files as files
from support.lakes import assert_same_tables, result_tables
from support.tick_files import WEEK
from voltick.analysis import ranking
from voltick.analysis.registry import ANALYSES
from voltick.analysis.settings import AssetSettings


@pytest.fixture
def filled(desk):
    files.write(desk.incoming / "A.csv", files.trades("A", *WEEK[:4]))
    desk.run()
    return desk


def redone(desk):
    query = "SELECT table_name FROM provenance WHERE run_id = (SELECT max(run_id) FROM runs)"
    tables = set(desk.sql(query)["table_name"])
    return {analysis.name for analysis in ANALYSES if analysis.tables[0].name in tables}


def test_a_setting_redoes_just_the_analyses_that_read_it(filled):
    for setting, readers in {
        "persistence.weak_f=5": {"persistence", "diagnostics"},
        "persistence.rolling_step=5": {"persistence"},
        "estimation.estimator=iv_1": {"persistence"},
        "jumps.level=0.05": {"jumps"},
    }.items():
        filled("config", setting)
        filled.run()
        assert redone(filled) == readers, setting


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
