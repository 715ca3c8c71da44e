"""A basket's answer through the refresh, for members with daily data alone."""

import json

import numpy as np
import polars as pl
import pytest

from support.lakes import assert_same_tables, built_once, result_tables
from support.report_pages import Page
from voltick import Lake, UsageError, estimate_persistence, pool_persistence
from voltick.report.basket_answer import BasketAnswer
from voltick.report.folder import basket_page
from voltick.report.labels import meaning
from voltick.settings.baskets import BasketSettings
from voltick.stages.relate import pool_stage

DAYS, POOLED = 640, ["A", "B", "C", "D"]
DATES = np.busday_offset("2010-01-04", np.arange(DAYS))
START, EXCLUDED = DATES[40], DATES[300:304]


def panel():
    """Half of each member's variance is common, with a root of 0.95. YOUNG starts late."""
    chance = np.random.default_rng(7)
    common, *own = (
        np.convolve(chance.normal(0, 0.2, DAYS), 0.95 ** np.arange(200))[:DAYS] for _ in range(6)
    )
    rows = pl.concat(
        pl.DataFrame({"symbol": symbol, "date": DATES, "rv_5m": np.exp(logs)})
        for symbol, part in zip([*POOLED, "YOUNG"], own, strict=True)
        for logs in [-9 + common + part + chance.normal(0, 0.3, DAYS)]
    )
    return rows.filter((pl.col("symbol") != "YOUNG") | (pl.col("date") >= DATES[400].item()))


@built_once
def world(desk):
    desk(
        "config",
        "ranking.enabled=false",
        "forecasts.enabled=false",
        f"estimation.start={START}",
        "baskets.world.symbols=*",
    )
    panel().write_csv(desk.incoming / "daily.csv")
    (desk.root / "exclusions.csv").write_text(f"symbol,start,end\nB,{EXCLUDED[0]},{EXCLUDED[-1]}\n")
    desk.run()


def pooled_in(desk):
    return desk.value("SELECT max(run_id) FROM basket_summary")


def test_the_stored_answer_is_that_of_the_days_that_the_members_use(world):
    is_excluded = (pl.col("symbol") == "B") & pl.col("date").is_in(pl.Series(EXCLUDED).implode())
    expected = pool_persistence(panel().filter(pl.col("date") >= START.item(), ~is_excluded))
    parts = world.sql("FROM basket_summary").rows_by_key("part", named=True, unique=True)
    for row in expected.to_frame().to_dicts():
        shared = [name for name in row if name.startswith(("n_", "half", "left", "worth"))]
        assert [parts[row["part"]][name] for name in shared] == pytest.approx(
            [row[name] for name in shared]
        )
    assert (parts["own"]["n_members"], parts["own"]["n_days"]) == (4, DAYS - 40)
    assert parts["pooled"]["half_life_lower"] < np.log(0.5) / np.log(0.95)
    assert parts["pooled"]["half_life_upper"] > np.log(0.5) / np.log(0.95)
    alone = estimate_persistence(expected.common_series, log=False)
    assert (parts["common"]["estimate"], parts["common"]["ci_lower"]) == pytest.approx(
        (alone.estimate, alone.ci_lower)
    )
    members = world.sql("FROM basket_members ORDER BY symbol")
    assert members.filter("is_pooled")["symbol"].to_list() == POOLED
    for name in ("common_share", "gap", "p_holm"):
        assert members[name].to_list() == pytest.approx(expected.members[name].to_list())
    assert "240 of the 600 days" in members["note"][-1]


def test_the_terminal_and_the_pages_lead_with_the_answer(world):
    row, *_ = rows = json.loads(world("show", "world", "--format", "json").out)
    assert [each["part"] for each in rows] == ["pooled", "common", "own"]
    lead = f"Half of a move in volatility is gone in about {row['half_life']:.0f} sessions"
    world("report", "YOUNG")
    page = Page(world.root / "report" / basket_page("world"))
    for text in (" ".join(world("show", "world").out.split()), page.text):
        assert lead in text and "4 of 5 members" in text and "240 of the 600 days" in text
    assert [cells[0] for cells in page.rows if cells] == POOLED
    assert "Pooled half-life" in Page(world.root / "report/index.html").text
    assert "Baskets, pooled" in world("show").out
    assert "Did you mean world" in world("show", "WORLD", expect=2).err
    with pytest.raises(UsageError, match="need two members with ticks or bars"):
        Lake(world.root).covariance_matrix("world")


def test_it_is_pooled_again_when_a_sample_changes_and_never_from_mixed_samples(world):
    first = pooled_in(world)
    world("config", "forecasts.min_days=300")
    world.run()
    assert world.work_done()[2] == 5 and pooled_in(world) == first
    world("config", f"estimation.end={DATES[-41]}")
    assert "does that for B, C, D, YOUNG" in world.run("--symbol", "A").err
    assert pooled_in(world) == first
    world.run(*(f"--symbol={symbol}" for symbol in ("B", "C", "D", "YOUNG")))
    assert world.value("SELECT max(n_days) FROM basket_summary") == DAYS - 80


def test_a_repair_restores_it_and_a_removed_asset_leaves_it(world, monkeypatch):
    monkeypatch.setattr(pool_stage, "_MEMBERS_READ_AT_ONCE", 2)
    before = result_tables(world.root)
    for file in (world.root / "data/basket_members").glob("*.parquet"):
        file.unlink()
    world("verify", "--repair")
    assert_same_tables(result_tables(world.root), before)
    world("remove", "--symbol", "C", "--symbol", "D")
    assert world.value("SELECT symbols FROM baskets").to_list() == ["A", "B", "YOUNG"]
    assert world.value("SELECT count(half_life) FROM basket_summary") == 0
    assert world.value("SELECT count(note) FROM basket_members WHERE NOT is_pooled") == 3
    assert "Pooling needs 3 members" in world("show", "world").out


def test_every_asset_is_held_to_the_limit_too(world, monkeypatch):
    monkeypatch.setattr(pool_stage, "MOST_MEMBERS", 4)
    assert "Basket world: A basket holds at most" in world.run(expect=1).err
    assert "failed basket" in world("status", expect=1).out


def test_each_member_brings_its_own_headline_and_one_that_is_no_variance_stays_out(desk):
    rows = panel().filter(pl.col("symbol") != "YOUNG")
    chance = np.random.default_rng(1)
    steps = chance.normal(size=rows.height) * rows["rv_5m"].sqrt().to_numpy()
    rows = rows.with_columns(close=100 * pl.Series(steps).cum_sum().exp())
    rows.write_csv(desk.incoming / "daily.csv")
    desk(
        "config",
        "ranking.enabled=false",
        "forecasts.enabled=false",
        "symbols.C.estimation.measure=log_sq_ret",
        "symbols.D.estimation.measure=ret_cc",
        "baskets.b.symbols=A,B,C,D,TYPO",
    )
    desk.run()
    members = desk.sql("FROM basket_members ORDER BY symbol")
    assert members["is_pooled"].to_list() == [True, True, True, False, False]
    assert "ret_cc, is not a log variance" in members["note"][3]
    assert "no asset TYPO" in members["note"][4]
    logs = desk.sql(
        "SELECT symbol, date, ln(rv_5m) AS value FROM daily WHERE symbol < 'C' UNION ALL "
        "FROM log_squared_returns WHERE symbol = 'C'"
    )
    expected = pool_persistence(logs, log=False).members["common_share"].to_list()
    assert members["common_share"][:3].to_list() == pytest.approx(expected)


def test_a_star_stands_for_the_assets_that_are_not_named():
    assert BasketSettings(symbols=("M", "*")).members_among("ZMA") == ("M", "A", "Z")
    assert BasketSettings(symbols="*").members_among("ZA") == ("A", "Z")


def test_a_note_names_its_part_unless_all_have_it():
    parts = {name: {"flags": ["short_sample"]} for name in ("pooled", "common", "own")}
    parts["common"]["flags"].append("weak_instruments")
    assert set(BasketAnswer(parts, [], "volatility", []).notes) == {
        *(meaning("short_sample"), f"Common: {meaning('weak_instruments')}")
    }
