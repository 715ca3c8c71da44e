"""Tables of a small market: sub-samples, medians, a basket, a break, and stale results."""

import json
import shutil
import subprocess
import sys
import warnings
from statistics import median

import numpy as np
import polars as pl
import pytest

from support.lakes import Desk
from voltick import figures
from voltick.errors import VoltickWarning
from voltick.paper.rerun import mismatches
from voltick.paper.table import PValue

DAYS = np.busday_offset("2010-01-04", range(1300))
LEAN = (
    *("ranking.enabled=false", "forecasts.models=har_log", "forecasts.horizons=1"),
    *(
        "persistence.estimators=ols",
        "persistence.rolling_step=500",
        "forecasts.min_days=700",
        "baskets.all.symbols=*",
    ),
)


def write_market(path, days=slice(None)):
    """Three assets whose root falls from 0.99 to 0.85 on the 650th day."""
    chance = np.random.default_rng(0)
    parts = chance.normal(0, 0.2, (len(DAYS), 4))
    for day in range(1, len(DAYS)):
        parts[day] += (0.99 if day < 650 else 0.85) * parts[day - 1]
    frames = []
    for place, symbol in enumerate("ABC", 1):
        logs = parts[:, 0] + parts[:, place] - 9
        noises = {"rv_5m": 0.2, "rv_10m": 0.5}
        seen = {n: np.exp(logs + chance.normal(0, sd, len(DAYS))) for n, sd in noises.items()}
        frames.append(pl.DataFrame({"date": DAYS, **seen}).with_columns(symbol=pl.lit(symbol)))
    pl.concat(frame[days] for frame in frames).write_csv(path)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("market") / "lake", *LEAN)
    write_market(desk.incoming / "market.csv", slice(-1))
    desk.run()
    return desk


@pytest.fixture
def copy(market, tmp_path):
    shutil.copytree(market.root, tmp_path / "copy")
    return Desk(tmp_path / "copy")


def lines(desk, *arguments):
    return json.loads(desk("table", *arguments, "--format", "json", "--digits", 6).out)


def test_a_sub_sample_is_what_its_settings_give_and_no_table_mixes_samples(market, copy, tmp_path):
    period = ("--start", "2010-06-01", "--end", "2013-06-28")
    copy("config", "estimation.start=2010-06-01", "estimation.end=2013-06-28")
    copy.run("--symbol", "A")
    for command in (
        ("table", "persistence", "A", "B"),
        ("table", "basket"),
        ("compare", "A", "B"),
        ("compare", "--split", "2012-01-02"),
        ("compare", "--basket", "all"),
        ("export", tmp_path / "out", "--tables"),
        ("export", tmp_path / "out"),
    ):
        said = copy(*command, expect=1).err
        assert "settings have changed since the results of B" in said and "`voltick run" in said
    assert f"run --lake {copy.root}`" in market("compare", "--against", copy.root, expect=1).err
    assert not (tmp_path / "out").exists()
    for name in ("persistence", "components", "accuracy", "forecasts"):
        assert (
            lines(market, name, "A", *period) == lines(copy, name, "A") != lines(market, name, "A")
        )
    assert (
        "from 2010-06-01 up to 2013-06-28"
        in copy("table", "components", "A", "--format", "markdown").out
    )


def test_whatever_sets_assets_side_by_side_names_those_of_earlier_settings(copy):
    said = "The results of B, C come from earlier settings"
    copy("config", "symbols.A.estimation.end=2013-06-28", "labels.rv_5m=Five")
    copy.run("--symbol", "A")
    code = (
        "import sys; from voltick_flows.cli.show import show;"
        f"show(None, {str(copy.root)!r}, False, None, None, False);"
        "print({'polars', 'voltick.lake.settings'} & set(sys.modules))"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "earlier settings" not in shown and shown.endswith("set()\n")

    copy("config", "estimation.end=2012-06-28")
    copy.run("--symbol", "A")
    shown = " ".join(copy("show").out.split())
    assert said in shown and "`voltick run" in shown
    copy("report", "A")
    assert said in (copy.root / "report/index.html").read_text()
    with pytest.warns(VoltickWarning, match=f"{said}.*run --lake") as caught:
        figures.overview(copy.root)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error", category=VoltickWarning):
        figures.overview(copy.root, ["A"])


def test_comparisons_give_the_refreshs_reasons_and_halve_the_pooled_days(copy):
    young = pl.read_csv(copy.incoming / "market.csv").filter(symbol="A").tail(300)
    young.select("date", own="rv_5m", symbol=pl.lit("D")).write_csv(copy.root.parent / "young.csv")
    copy("config", "baskets.all.symbols=*,NONE")
    copy.run(copy.root.parent / "young.csv", "--unit", "variance")
    members = json.loads(copy("compare", "--basket", "all", "--format", "json").out)
    assert "no asset NONE" in next(row["note"] for row in members if row["symbol"] == "NONE")
    said = " ".join(copy("compare", "--basket", "all", "--split", "2012-01-02").out.split())
    assert ": D. Left out for lack of a series to pool: NONE." in said
    pooled = lines(copy, "subsamples", "all")[0]
    assert (pooled["N before"], pooled["N after"]) == ("649", "650")
    assert lines(copy, "descriptives", "D", "--measure", "own")[0]["Days"] == "300"


def test_new_days_or_lists_that_one_asset_lacks_are_stale_too(copy):
    write_market(copy.incoming / "last.csv", slice(-1, None))
    copy.run("--symbol", "A")
    assert lines(copy, "descriptives", "A")[0]["Days"] == "1,300"
    assert "results of B, C were" in copy("table", "descriptives", expect=1).err
    (copy.root / "exclusions.csv").write_text("symbol,start,end\nA,2011-01-03,2011-01-07\n")
    assert "lists have changed" in copy("table", "descriptives", "A", expect=1).err


def test_an_asset_whose_refresh_fails_is_left_out_with_its_old_numbers(copy, tmp_path):
    copy("config", "symbols.C.roll.contracts=A")
    copy.run(expect=1)
    outcome = copy("table", "persistence", "B", "C", "--format", "json")
    assert [line["Asset"][:1] for line in json.loads(outcome.out)] == ["B", ""]
    assert "C is left out. Its last refresh failed" in outcome.err
    assert "refresh of C failed" in copy("compare", "B", "C", expect=1).err
    assert "refresh of C failed" in copy("export", tmp_path / "out", "--tables", expect=1).err


def test_measures_medians_and_forecasts_across_assets(market):
    fits = market.sql("FROM persistence WHERE measure = 'rv_10m' ORDER BY symbol")
    iv, ols = (fits.filter(estimator=name)["estimate"] for name in ("iv_4_10", "ols"))
    shown = [line["RV, 10 min"] for line in lines(market, "measures") if line["Estimator"]]
    expected = [*np.ravel([iv, ols], "F"), median(iv), median(ols)]
    assert list(map(float, shown)) == pytest.approx(expected, abs=1e-6)

    alone = lines(market, "measures", "B", "--measure", "rv_10m")
    assert [(line["Measure"], line["IV"]) for line in alone] == [("RV, 10 min", shown[2])]

    closing = lines(market, "measures", "B")[-1]
    assert (closing["Asset"], closing["Std. error"]) == ("Median", "")

    other = lines(market, "components", "--measure", "rv_10m")
    assert (other[0]["Measure"], other[-1]["Asset"]) == ("RV, 10 min", "Median")
    assert float(other[-1]["d"]) == median(float(line["d"]) for line in other[:-1:2])

    scores = market.sql("FROM forecast_scores WHERE model = 'har_log'")
    (row,) = (line for line in lines(market, "forecasts") if line["Model"] == "HAR in logs")
    assert float(row["QLIKE ratio"]) == pytest.approx(median(scores["qlike_ratio_har"]), abs=1e-6)
    wins = sum(r < 1 and p < 0.05 for r, p in scores["qlike_ratio_har", "qlike_p_har"].rows())
    assert (int(row["Better"]), int(row["In set"])) == (wins, sum(scores["in_mcs"]))

    each = lines(market, "forecasts", "--each")
    closing = each[[line["Asset"] for line in each].index("Median") :]
    (row,) = (line for line in closing if line["Model"] == "HAR in logs")
    for header, column in (("QLIKE", "qlike"), ("MSE ratio", "mse_ratio_har"), ("N", "n_obs")):
        assert float(row[header]) == pytest.approx(median(scores[column]), abs=1e-6)
    assert "Median" not in [line["Asset"] for line in lines(market, "forecasts", "A")]


def test_a_basket_and_its_break_are_those_of_the_lake_and_of_compare(market):
    stored = market.sql("FROM basket_summary")
    shown = {line["Part"].rstrip("†").lower(): line for line in lines(market, "basket", "all")}
    for part, left in stored["part", "left_after_year"].rows():
        assert float(shown[part]["Left"]) == pytest.approx(left, abs=1e-5)
    for who in (("--basket", "all"), ()):
        asked = (*who, "--split", "unknown")
        tests = json.loads(market("compare", *asked, "--format", "json").out)
        for test, line in zip(tests, lines(market, "subsamples", *asked), strict=False):
            assert (line["Date"], line["Finding"]) == (test["first_date_b"], test["verdict"])
            assert float(line["Gap in d"]) == pytest.approx(test["gap"], abs=1e-6)
        assert tests[0]["verdict"] == "fell"
    late = market("table", "subsamples", "--split", "2020-01-02", expect=2).err
    assert "The second period has no days" in late


def test_a_package_holds_the_tables_that_were_written_and_makes_them_again(copy, tmp_path):
    for file, *asked in (
        ("late.tex", "persistence", "A", "--start", "2012-01-02"),
        ("pooled.xlsx", "basket"),
        ("data.csv", "descriptives", "B"),
    ):
        copy("table", *asked, "--output", tmp_path / file)
    copy("export", package := tmp_path / "package")  # It checks its own rerun.
    assert {path.name for path in (package / "tables").iterdir()} == {
        *("late.tex", "pooled.xlsx", "data.csv")
    }
    assert (package / "expected/basket_summary.parquet").exists()
    assert str(tmp_path) not in (package / "contents.json").read_text()

    warned = copy("export", alone := tmp_path / "alone", "--symbol", "A").err
    assert "data.csv is left out. It tells of B" in warned
    index = alone / "contents.json"
    index.write_text(index.read_text().replace("| A | RV, 5 min | 0.", "| A | RV, 5 min | 1."))
    (found,) = mismatches(alone, alone / "results")
    assert found.startswith("tables/late.tex has the line")
    assert (alone / "results/tables/late.tex").read_text() == (tmp_path / "late.tex").read_text()


def test_two_lakes_show_how_their_measures_moved_without_any_estimate(tmp_path):
    for name, values in (("a", [2.0, 3.0, 5.0, 1.0]), ("b", [2.0, 2.0, 4.0])):
        desk = Desk(tmp_path / name)
        rows = pl.DataFrame({"date": DAYS[: len(values)], "rv_5m": np.array(values) / 1e4})
        rows.write_csv(desk.incoming / "X.csv")
        desk.run()
    asked = ("compare", "--against", tmp_path / "b", "--format")
    (row,) = json.loads((first := Desk(tmp_path / "a"))(*asked, "json").out)
    assert (row["estimate_a"], row["settings_differ"]) == (None, ["the source files"])
    assert (row["n_days_both"], row["n_days_one"], row["n_days_moved"]) == (3, 1, 2)
    assert (row["median_change"], row["largest_change"]) == pytest.approx((0.25, 0.5))
    table = first(*asked, "markdown").out
    assert "| RV, 5 min | 3 | 1 | 2 | 25.00 | 25.00 | 50.00 | 2010-01-05 |" in table
    assert "Best by F" not in table


def test_a_small_p_is_never_printed_as_zero():
    assert [str(PValue(p, 3)) for p in (0, 0.0007, 0.001)] == ["<0.001", "<0.001", "0.001"]
