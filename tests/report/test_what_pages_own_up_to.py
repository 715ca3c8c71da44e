"""Pages say what was not tested, what a figure is of, and what a list leaves out."""

import re

import numpy as np
import polars as pl
import pytest

from support import tick_files
from support.lakes import Desk
from support.report_pages import Page, write_daily
from support.tick_files import WEEK
from voltick.lake.layout import Layout
from voltick.lake.reader import connect
from voltick.report import pages
from voltick.report.day import load_day
from voltick.report.finishing import with_commands
from voltick.report.folder import basket_page
from voltick.report.glossary import terms_in
from voltick.report.results import AssetResults
from voltick.settings.baskets import COVARIANCES

DAYS, STEPS_A_DAY = 135, 288


@pytest.fixture(scope="module")
def coins(tmp_path_factory):
    """Prices round the clock, whose moves are partly undone at once. Two coins jump together."""
    desk = Desk(
        tmp_path_factory.mktemp("coins") / "lake",
        "market.calendar=24/7",
        "ranking.enabled=false",
        "persistence.measures=rv_5m",
        "forecasts.min_days=100",
        "forecasts.models=har_log",
        "baskets.long.symbols=BITCOIN,ETHER,NEW",
        "baskets.young.symbols=BITCOIN,NEW",
        "baskets.misspelt.symbols=BITCOIN,ETHRE,TABLE",
        *(f"baskets.{name}.measures=rcov_5m" for name in ("long", "young", "misspelt")),
    )
    chance, count = np.random.default_rng(1), DAYS * STEPS_A_DAY
    shared = chance.normal(0, 1e-3, count)
    shared[25 * STEPS_A_DAY + 100 :: 7 * STEPS_A_DAY] = 0.03
    times = np.datetime64("2021-01-01", "ms") + np.arange(count) * np.timedelta64(5, "m")
    for symbol, days in (("BITCOIN", DAYS), ("ETHER", DAYS), ("NEW", 5)):
        logs = np.cumsum(shared + chance.normal(0, 5e-4, count)) + chance.normal(0, 2e-3, count)
        prices = pl.DataFrame({"symbol": symbol, "time": times, "price": 1000 * np.exp(logs)})
        prices.tail(days * STEPS_A_DAY).write_csv(desk.incoming / f"{symbol}.csv")
    write_daily(desk.incoming / "daily.csv", {"TABLE": 3})
    desk.run()
    desk("report", "BITCOIN")
    return desk


def basket(desk, name):
    return Page(desk.root / "report" / basket_page(name))


def test_co_jumps_are_counted_only_where_they_were_looked_for(coins):
    young, long = basket(coins, "young").text, basket(coins, "long").text
    assert "No day was tested for jumps in two members" in young and "0 times" not in young
    count = coins.value("SELECT count(DISTINCT time_utc) FROM co_jumps WHERE basket = 'long'")
    assert count > 10 and f"five minutes {count} times" in long
    assert "That leaves out NEW, for lack" in long and f"These are the 10 of {count}" in long


def test_a_member_without_prices_is_named_with_the_cause(coins):
    note = coins.value("SELECT note FROM baskets WHERE basket = 'misspelt'")
    assert (
        "no asset ETHRE. Did you mean ETHER?" in note and "two members with ticks or bars" in note
    )
    assert "trading days" not in note
    page = basket(coins, "misspelt")
    assert note in page.text and note in Page(coins.root / "report/index.html").text
    assert page.rows == []


def test_the_persistence_of_a_correlation_has_its_interval(coins):
    fit = coins.sql(
        "SELECT estimate, ci_lower, ci_upper, n_days FROM basket_persistence WHERE basket = 'long' "
        "AND symbol = 'ETHER' AND series = 'fisher' AND estimator = 'iv_4_10'"
    ).row(0)
    page = basket(coins, "long")
    row = next(row for row in page.rows if row[:2] == ["ETHER", "Correlation"])
    shown = " ".join(row[2:4]).replace("−", "-").replace(" to ", " ").split()
    assert list(map(float, shown)) == pytest.approx(fit[:3], abs=5e-4)
    assert page.row("ETHER")[-1] == str(fit[3])


def test_the_heat_maps_title_says_what_it_shows(coins):
    for name, title in (("long", "forecast for the session after"), ("young", "on one day,")):
        page = (coins.root / "report" / basket_page(name)).read_text()
        assert f"<h3>Correlations {title} 2021-05-15</h3>" in page


def test_a_baskets_measure_is_explained_and_no_list_is_empty(coins, desk):
    measure = coins.value("SELECT measure FROM baskets WHERE basket = 'long'")
    assert measure in basket(coins, "long").text.partition("The measures on this page")[2]
    headlines = {name for name in COVARIANCES if not name.startswith("semicov")}
    assert set(terms_in(" ".join(headlines), {})[1]) == headlines
    for path in [*coins.root.glob("report/**/*.html"), *desk.root.glob("report/**/*.html")]:
        assert not re.search(r"<dl[^>]*>\s*</dl>", path.read_text()), path.name


def test_a_session_round_the_clock_has_no_night(coins, desk):
    text = Page(coins.root / "report/assets/BITCOIN.html").text
    assert "leave out the night" not in text and "night included" not in text
    assert "runs round the clock, so they cover the whole day" in text
    assert "night included" in Page(desk.root / "report/assets/SIM.html").text
    assert "leave out the night" not in Page(desk.root / "report/assets/LONG.html").text


def test_a_lower_forecast_from_close_to_close_is_accounted_for(coins):
    share = coins.value(
        "SELECT avg(ret_cc ** 2) / avg(rv_5m) FROM daily JOIN days USING (symbol, date) "
        "WHERE symbol = 'BITCOIN' AND is_used AND ret_cc IS NOT NULL"
    )
    text = Page(coins.root / "report/assets/BITCOIN.html").text
    assert share < 0.5 and f"squared returns came to {share:.0%} of that measure" in text


def test_a_mailed_page_explains_its_calendar_units_methods_and_steps(desk):
    body, _, glossary = Page(desk.root / "report/assets/SIM.html").text.rpartition(
        "What the codes mean"
    )
    assert re.search("XNYS.{0,30}New York Stock Exchange.{0,90}09:30 to 16:00", glossary)
    assert "bp" in body and "Basis points" in glossary
    # Words in capitals that are not the lake's own: its symbol, placeholders and settings.
    own = {"SIM", "UTC", "ABHORWY", "EF", "FILES", "SHA"}
    assert {code for code in re.findall(r"\b[A-Z]{2,}\b", body) if code not in glossary} <= own
    steps = desk.sql("SELECT DISTINCT step FROM cleaning_steps WHERE step != 'raw'")["step"]
    for name in ("assets/SIM", "days/SIM.2018-03-01"):
        defined = re.findall(r"<dt>([A-Z]\d) ", (desk.root / f"report/{name}.html").read_text())
        assert set(defined) >= {step for step in steps if step[0] != "S"} and len(defined) > 10


def test_a_days_page_says_how_many_trades_its_lists_leave_out(desk, monkeypatch):
    day, removed = desk.sql(
        "SELECT date, rows_removed FROM cleaning_steps WHERE step = 'T4' ORDER BY 2 DESC LIMIT 1"
    ).row(0)
    monkeypatch.setattr(pages, "_MOST_OUTLIERS", removed - 1)
    with connect(Layout.at(desk.root)) as database:
        page = pages.day_html(load_day(AssetResults(database, "SIM"), day))
    assert f"the {removed - 1} farthest of its {removed} outliers" in page
    assert re.search(r"the 12 farthest of \d+ whose price differs", page)


def test_liquidity_without_quotes_has_no_row_of_dashes(tmp_path):
    desk = Desk(tmp_path, "liquidity.enabled=true")
    tick_files.write(desk.incoming / "a.csv", tick_files.trades("AAA", *WEEK[:2]))
    desk.run()
    page = Page(tmp_path / desk("report", "AAA").out.strip())
    assert "There are no spreads. There are no quotes." in page.text
    assert not [row for row in page.rows if row[1:3] == ["–", "–"]]
    assert "The effective spread is" not in page.text


def test_a_flag_in_a_sentence_is_kept_whole_too():
    assert with_commands("<p>Pass --as-symbol, as in a--b.</p>", "") == (
        "<p>Pass <code><span>--as-symbol</span></code>, as in a--b.</p>"
    )
