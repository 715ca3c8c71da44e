"""Baskets through the refresh, and the risk of a book."""

import json
import shutil

import numpy as np
import pytest

from support import tick_files
from support.lakes import Desk, assert_same_tables, result_tables, voltick
from support.report_pages import write_daily
from support.results import assert_contract
from support.tick_files import WEEK
from voltick import InputError, Lake, UsageError, pool_persistence, portfolio_risk
from voltick.simulate.market import Simulation, write_simulation
from voltick.stages.relate import members

QUICK = (
    "ranking.enabled=false",
    "persistence.measures=rv_5m",
    "forecasts.min_days=100",
    "forecasts.models=har_log",
    "baskets.book.symbols=MKT,HIGH,LOW",
    "baskets.book.measures=rcov_5m",
)
POSITIONS = {"MKT": -5e5, "HIGH": 1e6, "LOW": 2e5}


@pytest.fixture(scope="module")
def evenings(tmp_path_factory):
    """A lake of 370 days, a branch of it from a month earlier, and the truth."""
    root = tmp_path_factory.mktemp("book")
    shared = {
        "market": "MKT",
        "trades_per_day": 300,
        "quotes_per_trade": 0,
        "venues": 1,
        "beta_sd": 0.3,
    }
    assets = [
        Simulation(symbol=name, beta=beta, **shared)
        for name, beta in (("MKT", 1), ("HIGH", 1.5), ("LOW", 0.5))
    ]
    truth, desk = (
        write_simulation(root / "ticks", assets, days=370, files="monthly"),
        Desk(root / "lake", *QUICK),
    )
    *early, last = sorted((root / "ticks").glob("*.csv"))
    desk.run(*early)
    desk("branch", root / "earlier")
    desk.run(last)
    return desk, root / "earlier", truth


@pytest.fixture
def book(evenings):
    return evenings[0]


def test_betas_follow_the_truth_and_instruments_undo_the_noise(evenings):
    desk, _, truth = evenings
    both = desk.sql("FROM betas").join(truth, on=["symbol", "date"], suffix="_true")
    assert both.height == 740
    assert (both["beta"] - both["beta_true"]).mean() == pytest.approx(0, abs=0.08)
    fits = dict(
        desk.sql(
            "SELECT estimator, avg(estimate) FROM basket_persistence WHERE series = 'beta' GROUP "
            "BY ALL"
        ).rows()
    )
    assert fits["ols"] < 0.7 and fits["iv_4_10"] == pytest.approx(0.98, abs=0.06)
    assert desk.value("SELECT max(n_jumped) FROM co_jumps") >= 2
    own = both.filter(symbol="HIGH").sort("date")["beta"]
    latest = desk.sql("latest_betas", {"symbol": "HIGH"}).select("beta", "beta_22_days")
    assert latest.row(0) == pytest.approx((own[-1], own.tail(22).mean()))


def test_later_days_change_no_forecast_choice_or_value_at_risk(evenings):
    desk, earlier, _ = evenings
    for table in ("forecasts", "return_forecasts", "covariance_forecasts", "basket_forecasts"):
        before = Lake(earlier).sql(f"FROM {table} ORDER BY ALL")
        after = desk.sql(
            f"FROM {table} WHERE origin_date <= ? ORDER BY ALL", [before["origin_date"].max()]
        )
        assert before.height > 700 and before.equals(after), table
    before, after = (portfolio_risk(POSITIONS, lake).history for lake in (earlier, desk.root))
    assert before["var_99"].count() and before.equals(after.head(before.height))


def test_extended_results_are_those_of_a_fresh_computation(book, tmp_path):
    book("branch", tmp_path / "again")
    voltick("run", "--direct", "--force", "--from", "2030-01-01", "--lake", tmp_path / "again")
    assert_same_tables(result_tables(tmp_path / "again"), result_tables(book.root))


def test_contributions_add_up_to_a_volatility_that_the_tables_give(book, tmp_path):
    result = portfolio_risk(POSITIONS, book.root)
    for name in ("volatility", "var_975", "es_975", "var_99", "es_99"):
        assert result.positions[name].sum() == pytest.approx(result.book[name], rel=1e-12)
    own = dict(
        book.sql(
            "SELECT symbol, arg_max(variance, origin_date) FROM return_forecasts WHERE "
            "is_recommended AND horizon = 1 GROUP BY ALL"
        ).rows()
    )
    exposures = np.array([value * own[symbol] ** 0.5 for symbol, value in POSITIONS.items()])
    matrix = Lake(book.root).covariance_matrix("book", horizon=1)
    assert result.book["volatility"] ** 2 == pytest.approx(
        exposures @ matrix.correlations @ exposures
    )
    latest = book.sql("close_to_close_forecasts").filter(horizon=1)
    assert dict(latest["symbol", "volatility"].rows()) == pytest.approx(
        {symbol: variance**0.5 for symbol, variance in own.items()}
    )
    for each in (result, matrix):
        assert_contract(each)
    assert result.book["var_975"] < result.book["var_99"] < result.book["es_99"]
    least = book.value(
        "SELECT arg_max(least_variance, origin_date) FROM basket_forecasts WHERE horizon = 1"
    )
    assert matrix.variance(matrix.least_variance_weights()) == pytest.approx(least)

    close = book.value("SELECT arg_max(close, date) FROM daily WHERE symbol = 'HIGH'")
    (tmp_path / "p.csv").write_text(
        f"Symbol;Value;Quantity\nMKT;-500000;\nHIGH;;{1e6 / close}\nLOW;150000,00;\nLOW;50000;\n"
    )
    whole, *positions = json.loads(book("risk", tmp_path / "p.csv", "--format", "json").out)
    assert whole["var_99"] == pytest.approx(result.book["var_99"]) and len(positions) == 3
    assert "Kupiec" in book("risk", tmp_path / "p.csv").out


def test_no_position_is_dropped_in_silence(book, tmp_path):
    with pytest.raises(UsageError, match=r"HIHG: The lake has no such asset. Did you mean HIGH"):
        portfolio_risk({"MKT": 1, "HIHG": 1}, book.root)
    partial = portfolio_risk({"MKT": 1, "HIHG": 1}, book.root, partial=True)
    assert (
        "incomplete_book" in partial.flags
        and "HIHG" in partial.summary()
        and partial.basket is None
    )
    (tmp_path / "p.csv").write_text("symbol;value\nMKT;1\nLOW;1,500\n")
    with pytest.raises(InputError, match=r"line 3.*'1,500' could mark decimals or thousands"):
        portfolio_risk(tmp_path / "p.csv", book.root)


def test_the_morning_view_and_what_was_issued(evenings, tmp_path):
    desk = evenings[0]
    (row,) = json.loads(desk("forecast", "LOW", "--format", "json").out)
    assert (row["origin_date"], row["target_session"]) == ("2019-06-21", "2019-06-24")
    query = (
        "SELECT sqrt(variance) FROM forecasts WHERE symbol = 'LOW' AND is_recommended AND horizon "
        "= 1 ORDER BY origin_date"
    )
    yesterday, today = desk.sql(query).to_series()[-2:]
    assert (row["session_volatility"], row["session_change"]) == pytest.approx(
        (today, today / yesterday - 1)
    )
    assert (
        row["close_to_close_lower"] < row["close_to_close_volatility"] < row["close_to_close_upper"]
    )
    assert f"{100 * today:.2f}" in desk("forecast").out

    desk("branch", tmp_path / "corrected")
    (tmp_path / "corrected/exclusions.csv").write_text(
        "symbol,start,end\nLOW,2019-05-20,2019-06-10\n"
    )
    voltick("run", "--direct", "--lake", tmp_path / "corrected")
    issued, corrected = "FROM forecast_history ORDER BY ALL", Lake(tmp_path / "corrected")
    assert corrected.sql(query).to_series()[-1] != today and corrected.sql(issued).equals(
        desk.sql(issued)
    )
    assert desk.sql(issued)["origin_date"].n_unique() == 2


def test_members_with_ticks_are_pooled_on_their_used_days(book):
    used = book.sql(
        "SELECT symbol, date, rk_parzen_1t FROM daily JOIN days USING (symbol, date) WHERE is_used"
    )
    stored = book.sql("FROM basket_members ORDER BY symbol")["common_share"]
    expected = pool_persistence(used).members.sort("symbol")["common_share"]
    assert stored.count() == 3 and stored.to_list() == pytest.approx(expected.to_list())


def test_the_basket_has_a_page(book):
    book("report", "LOW")
    (page,) = (book.root / "report/baskets").glob("*.html")
    assert (
        page.read_text().count("<svg") == 4
        and page.name in (book.root / "report/index.html").read_text()
    )


def test_only_the_days_that_changed_are_related_again(desk, tmp_path):
    def related():
        return desk.run(expect=None).err.partition("Related ")[2].partition(" ")[0]

    desk("config", "baskets.b.symbols=AAA,BBB,CCC")
    tick_files.write(
        desk.incoming / "a.csv",
        tick_files.trades("AAA", *WEEK[:4]) + tick_files.trades("CCC", *WEEK[:3]),
    )
    tick_files.write(desk.incoming / "b.csv", tick_files.trades("BBB", *WEEK[:3]))
    tick_files.write(desk.incoming / "c.csv", tick_files.trades("BBB", WEEK[3]))
    assert [related(), related()] == ["4", ""]
    tick_files.write(desk.incoming / "c.csv", tick_files.trades("BBB", WEEK[3], version=1))
    tick_files.write(
        desk.incoming / "d.csv",
        tick_files.trades("AAA", WEEK[4]) + tick_files.trades("OTHER", *WEEK),
    )
    assert related() == "2"
    matrix = Lake(desk.root).covariance_matrix("b", WEEK[3])
    assert matrix.left_out == ("CCC",) and "thin" in matrix.flags

    fresh = Desk(tmp_path / "fresh", "baskets.b.symbols=AAA,BBB,CCC")
    shutil.copytree(desk.incoming, fresh.incoming, dirs_exist_ok=True)
    fresh.run()
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))
    for file in (desk.root / "data/covariances").glob("*.parquet"):
        file.unlink()
    desk("verify", "--repair")
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))
    desk("config", "baskets.b.symbols=")
    desk.run()
    assert (
        desk.value("SELECT (SELECT count(*) FROM covariances) + (SELECT count(*) FROM baskets)")
        == 0
    )


def test_a_basket_that_cannot_be_is_refused_or_named(desk):
    many = ",".join(f"S{number}" for number in range(5001))
    assert (
        "at most 5,000 members, not 5,001"
        in desk("config", f"baskets.b.symbols={many}", expect=2).err
    )
    assert "Did you mean symbols" in desk("config", "baskets.b.symbol=A,B", expect=2).err


def test_covariances_stay_with_the_members_that_have_intraday_prices(desk, monkeypatch):
    desk("config", "baskets.every.symbols=*", "baskets.typo.symbols=TYPO,AAA,BBB")
    write_daily(desk.incoming / "daily.csv", {"A": 3})
    rows = tick_files.trades("AAA", WEEK[0]) + tick_files.trades("BBB", WEEK[0])
    tick_files.write(desk.incoming / "a.csv", rows)
    assert "names TYPO, but no asset" in desk.run().err
    listed = "SELECT symbols, intraday_symbols FROM baskets WHERE basket = 'every'"
    assert desk.sql(listed).row(0) == (["A", "AAA", "BBB"], ["AAA", "BBB"])
    assert Lake(desk.root).covariance_matrix("every").symbols == ("AAA", "BBB")
    # No other member stands in for a market that is named.
    betas = desk.sql("SELECT basket, count(beta) FROM betas GROUP BY ALL ORDER BY ALL")
    assert betas.rows() == [("every", 1), ("typo", 0)]

    monkeypatch.setattr(members, "MOST_WITH_COVARIANCES", 1)
    desk.run()
    assert desk.value("SELECT count(*) FROM covariances") == 0
    assert desk.value("SELECT count(*) FROM basket_members WHERE basket = 'every'") == 3
    assert "and this basket has 2" in desk.value("SELECT min(note) FROM baskets")
