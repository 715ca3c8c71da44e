"""What a reader needs from a page, and commands that work as pasted."""

import html
import re
import shlex

import polars as pl
import pytest

from support import tick_files
from support.lakes import Desk, voltick
from support.report_pages import write_daily
from support.tick_files import WEEK
from voltick import UsageError, figures
from voltick.analysis.summary import merge_summaries
from voltick.report.charts.persistence import overview
from voltick.report.forecast_boards import _undercovered
from voltick.report.notes import Case, flag_notes, stored_notes


def text_of(path):
    page = re.sub(r"<(style|script).*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_a_thin_page_says_what_it_needs_and_its_commands_work(tmp_path):
    desk = Desk(tmp_path / "my lake")
    tick_files.write(
        desk.incoming / "a.csv",
        [f"{day},k o,0.000{place},0.000{place}1" for place, day in enumerate(WEEK, 1)],
        "date,symbol,rv_a,rv_b",
    )
    printed = desk.run().out
    page = tmp_path / desk("report", "k o").out.strip()
    text = text_of(page)
    assert (
        "`" not in text
        and "Trading days with Needs Has Persistence a realized measure 41 0" in text
    )
    quoted = re.findall(r"<code>(voltick .*?)</code>", page.read_text())
    commands = [html.unescape(re.sub("</?span>", "", command)) for command in quoted]
    prices = tick_files.write(
        tmp_path / "prices.csv", [f"{day},5{place}" for place, day in enumerate(WEEK)], "date,close"
    )
    setting = next(command for command in commands if "estimation.measure" in command)
    assert f"`{setting}`" in printed
    for command in (setting, next(command for command in commands if "PRICES.csv" in command)):
        voltick(*shlex.split(command.replace("PRICES.csv", str(prices)))[1:])
    assert desk.sql("SELECT symbol, measure, returns_source FROM summary").rows() == [
        ("k o", "ext_rv_a", "daily")
    ]


def test_the_index_links_to_no_page_that_is_out_of_date(tmp_path):
    desk = Desk(tmp_path)
    for days in (3, 4):
        write_daily(desk.incoming / "a.csv", {"AAA": days, "BBB": days})
        desk.run()
        desk("report", *["AAA"] * (days == 4))
    index = (desk.root / "report/index.html").read_text()
    assert "assets/AAA.html" in index and "assets/BBB.html" not in index


def test_forecasts_name_their_model_unit_and_reach(desk):
    text = text_of(desk.root / "report/assets/SIM.html")
    query = (
        "SELECT sqrt(252 * variance) FROM forecasts WHERE symbol = 'SIM' AND is_recommended AND "
        "horizon = 22 ORDER BY origin_date DESC LIMIT 1"
    )
    month = f"Mean of the next 22 sessions {100 * desk.value(query):.1f}%"
    assert re.search(rf"least past loss .* {month}, by [A-Z]", text)
    assert re.search(r"least past loss Next session [\d.]+% \([\d.]+% to [\d.]+%\), by", text)
    assert "leave out the night" in text and "Volatility in percent a year" in text


def test_an_interval_that_covers_too_little_is_owned_up_to():
    scores = pl.DataFrame({"horizon": [1, 5, 22], "level": 0.95, "coverage": [0.94, 0.91, 0.83]})
    week, month = _undercovered(scores)
    assert "has held only 91% of past outcomes" in week and "22" in month and "83%" in month


def test_every_code_on_a_page_is_explained_there(desk):
    body, _, glossary = text_of(desk.root / "report/assets/SIM.html").rpartition(
        "What the codes mean"
    )
    shown = set(body.split()) & {
        *desk.sql("FROM catalogue WHERE sampling != '1d'")["measure"],
        "AR*",
        "FF",
        "QLIKE",
    }
    assert {"medrv_5m", "ljv_10m", "AR*"} <= shown <= set(glossary.split())
    assert "medrv_5m Median realized variance, from 5-minute prices." in glossary


def test_the_days_page_explains_its_steps_and_lists_the_outliers(desk):
    text = text_of(desk.root / "report/days/SIM.2018-03-01.html")
    assert "here N (NYSE), because prices that hop between venues add noise" in text
    removed = desk.value(
        "SELECT rows_removed FROM cleaning_steps WHERE date = '2018-03-01' AND step = 'T4'"
    )
    listed = text.partition("The outliers that T4 removed")[2].partition("The other removed")[0]
    assert 0 < removed == listed.count("T4 outlier") and "Drift bursts" in text


def test_the_two_jump_tests_are_told_apart(tmp_path):
    desk = Desk(tmp_path)
    tick_files.write(desk.incoming / "a.csv", tick_files.trades("AAA", *WEEK))
    desk.run()
    text = text_of(tmp_path / desk("report", "AAA").out.strip())
    assert (
        "No day was tested" not in text
        and "The daily test under Volatility needs no history" in text
    )


def test_one_wild_estimate_squeezes_no_interval():
    def row(symbol, estimate, width):
        limits = {"ci_lower": estimate - width, "ci_upper": estimate + width}
        return limits | {
            "symbol": symbol,
            "estimate": estimate,
            "ols_estimate": 0.5,
            "flags": [],
            "estimator": "iv_4_10",
            "level": 0.95,
        }

    whole, close = overview(
        [row("A", 0.98, 0.01), row("B", 0.97, 0.02), row("C", 0.99, 0.01), row("WILD", -40, 90)], 6
    ).axes
    assert -0.1 < whole.get_xlim()[0] < 0.5
    left, right = close.get_xlim()
    assert 0.85 < left < 0.95 and 1 < right < 1.1


def test_figures_take_several_assets(desk):
    figure = figures.volatility(desk.root, ["SIM", "LONG"])
    assert [text.get_text() for part in figure.subfigs for text in part.texts] == [
        "SIM",
        "LONG",
    ] and len(figure.axes) == 2
    outcome, forecast = figures.forecast_outcomes(desk.root, "LONG", days=10).axes[0].lines[:2]
    last_two = desk.sql(
        "SELECT rv_5m, variance FROM daily JOIN forecasts ON daily.symbol = forecasts.symbol AND "
        "date = origin_date WHERE daily.symbol = 'LONG' AND is_recommended AND horizon = 1 ORDER "
        "BY date DESC LIMIT 2"
    )
    assert [outcome.get_ydata()[-1], forecast.get_ydata()[-1]] == pytest.approx(
        [100 * (252 * last_two[at, at]) ** 0.5 for at in (0, 1)]
    )
    with pytest.raises(UsageError, match="FEW: There is no estimate"):
        figures.estimators(desk.root, ["SIM", "FEW"])


def test_an_imported_measure_can_be_labelled(tmp_path):
    desk = Desk(tmp_path / "lake", "labels.ext=Risk Lab, QMLE")
    file = tick_files.write(
        tmp_path / "a.csv",
        [f"{day},0.2{place},0.3{place}" for place, day in enumerate(WEEK)],
        "date,AXP,BA",
    )
    desk.run(file, "--layout", "assets", "--unit", "annual_volatility")
    assert figures.volatility(desk.root, "AXP").legends[0].texts[0].get_text() == "Risk Lab, QMLE"
    assert "Risk Lab, QMLE" in desk("table", "descriptives").out


def test_each_symbol_in_doubt_gets_its_lines_or_is_counted():
    cases = {f"S{n}": Case("2020-01-02", f"Add `S{n},2020-01-02,2`.", 1 + n % 2) for n in range(7)}
    (note,) = flag_notes({"possible_split": cases})
    assert re.findall(r"`(S\d),", note) == ["S0", "S1", "S2", "S3", "S4"]
    assert "`voltick status --all` has 5 more days." in note


def test_a_run_that_changes_one_of_fifty_assets_prints_little(tmp_path):
    desk = Desk(tmp_path)
    tick_files.write(
        desk.incoming / "a.csv",
        [
            f"{day},S{number},0.000{place}"
            for number in range(50)
            for place, day in enumerate(WEEK[:4], 1)
        ],
        "date,symbol,rv_5m",
    )
    assert " ".join(desk.run().out.split()).count("no daily returns") == 1
    tick_files.write(desk.incoming / "b.csv", [f"{WEEK[4]},S7,0.0002"], "date,symbol,rv_5m")
    outcome = desk.run()
    assert (
        len((outcome.out + outcome.err).splitlines()) <= 20
        and "S7 " in outcome.out
        and "S8" not in outcome.out
    )
    assert len(desk.run("--format", "csv").out.splitlines()) == 51


def test_a_note_that_assets_share_is_said_once():
    shared = {"note": "No returns. Add them."}
    rows = [
        {"symbol": name} | merge_summaries([{"note": f"left out: {count} days"}, shared])
        for name, count in (("A", 1), ("B", 2))
    ]
    assert rows[0]["note"] == "Left out: 1 days. No returns. Add them."
    assert stored_notes(rows) == [
        "A: Left out: 1 days.",
        "A, B: No returns. Add them.",
        "B: Left out: 2 days.",
    ]
