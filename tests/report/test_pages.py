"""What the pages say, against the lake's tables."""

import math

import matplotlib

from support.lakes import Desk
from support.report_pages import Page, write_daily
from voltick.lake.layout import Layout
from voltick.lake.reader import connect
from voltick.lake.tables import FLAG_MEANINGS
from voltick.report import labels, markup, pages
from voltick.report.results import AssetResults
from voltick.settings.forecasts import ForecastSettings


def page_of(desk, symbol):
    return Page(desk.root / "report" / "assets" / f"{symbol}.html")


def test_a_page_owes_nothing_to_the_pages_before_it_or_to_the_users_style(desk, monkeypatch):
    def drawn(symbol):
        with connect(Layout.at(desk.root)) as database:
            return pages.asset_html(AssetResults(database, symbol), [])

    symbols, alone = ("LONG", "SIM", "FEW", "MID"), {}
    for symbol in symbols:
        monkeypatch.setattr(markup, "_used_figures", {})
        alone[symbol] = drawn(symbol)
    with matplotlib.rc_context({"lines.markeredgewidth": 9}):
        assert [symbol for symbol in symbols if drawn(symbol) != alone[symbol]] == []


def test_the_page_opens_with_the_stored_answer(desk):
    row = desk.sql("FROM summary WHERE symbol = 'SIM'").row(0, named=True)
    text = page_of(desk, "SIM").text
    opening, _, sections = text.partition("Day by day")
    assert f"{row['estimate']:.3f} from one session to the next" in opening
    assert f"95% interval of {row['ci_lower']:.3f} to {row['ci_upper']:.3f}" in opening
    assert f"gives {row['ols_estimate']:.3f}" in opening
    assert f"{float(format(row['half_life'], '.2g')):g} sessions" in opening
    assert f"{row['top_by_f']} tells most" in opening
    tied = desk.value(
        "SELECT count(*) - 1 FROM instrument_ranking WHERE symbol = 'SIM' AND tied_with_leader "
        "AND n_series = 1"
    )
    assert tied > 1 and f"{tied} others cannot be told from it" in opening
    assert f"{row['top_by_strength']} has the narrowest" in sections
    assert f"is {row['robust_lower']:.3f} to {row['robust_upper']:.3f}" in sections
    shown = labels.shown_flags(list(desk.value("SELECT flags FROM summary WHERE symbol = 'MID'")))
    warnings = page_of(desk, "MID").text.partition("Day by day")[0]
    assert shown and all(FLAG_MEANINGS[flag] in warnings for flag in shown)
    assert [flag for flag, meaning in FLAG_MEANINGS.items() if text.count(meaning) > 1] == []
    assert "quote the" not in text and "Rely on" not in text


def test_tables_hold_the_stored_numbers(desk):
    page, own = page_of(desk, "SIM"), "WHERE symbol = 'SIM' AND"
    estimate = desk.value(
        f"SELECT estimate FROM persistence {own} measure = 'rk_parzen_1t' AND estimator = 'iv_2_10'"
    )
    assert page.row("IV 2:10")[1] == f"{estimate:.4f}"
    removed = desk.value(f"SELECT sum(rows_removed) FROM cleaning_steps {own} step = 'T2'")
    assert page.row("T2 sale condition")[1] == f"{removed:,}"

    forecast, *scores = (row for row in page.rows if row[:1] == ["HEAVY"])
    variances = desk.sql(
        f"SELECT variance, lower, upper FROM forecasts {own} model = 'heavy' AND horizon = 5 "
        "ORDER BY origin_date"
    ).row(-1)
    shown = (100 * math.sqrt(252 * variance) for variance in variances)
    assert forecast[2] == "{:.1f}% ({:.1f}% to {:.1f}%)".format(*shown)
    ratio, coverage = desk.sql(
        f"SELECT mse_ratio_har, coverage FROM forecast_scores {own} model = 'heavy' AND horizon = 1"
    ).row(0)
    assert scores[0][2].startswith(f"{ratio:.3f} (")
    assert f"{coverage:.1%}" in scores[0]
    assert page.row("persistence.rolling_window")[1] == "150"
    assert page.row("incoming/trades.csv")[2] == "300"


def test_instruments_are_summed_up_by_class_and_sampling(desk):
    for column, group in (("family", "medrv"), ("sampling", "30s")):
        count, best, median, strength = desk.sql(
            "SELECT count(*), max(first_stage_f), median(first_stage_f), median(mean_strength) "
            f"FROM instrument_ranking WHERE symbol = 'SIM' AND {column} = '{group}' "
            "AND n_series = 1 AND first_stage_f IS NOT NULL"
        ).row(0)
        shown = [str(count), f"{best:.1f}", f"{median:.1f}", f"{strength:.3f}"]
        assert page_of(desk, "SIM").row(group)[1:] == shown


def test_an_asset_with_ticks_has_every_figure_and_the_methods_caveats(desk):
    assert 'class="absent"' not in (desk.root / "report/assets/SIM.html").read_text("utf-8")
    page = page_of(desk, "SIM")
    for caveat in (
        "no evidence of a break",
        "four sets do not hold their level",
        "All sets assume that one AR(1) describes",
        "beta and omega are not identified",
    ):
        assert caveat in page.text
    assert page.row("β, ARCH slope")[1] == "not identified"


def test_sections_that_do_not_apply_say_why(desk):
    daily, few = page_of(desk, "MID").text, page_of(desk, "FEW").text
    for reason in (
        "Nothing was cleaned",
        "need intraday prices, and this asset has none",
        "There is no ranking of instruments. There are no daily returns",
        "one window of 150 days, and the sample has 120",
        "There are no forecasts. It needs 150 days",
    ):
        assert reason in daily
    assert "There is no estimate of persistence" in few
    assert desk.value("SELECT note FROM summary WHERE symbol = 'FEW'") in few


def test_every_link_leads_somewhere_and_no_id_repeats(desk):
    paths = list((desk.root / "report").rglob("*.html"))
    assert len(paths) == 6
    for path in paths:
        page = Page(path)
        assert len(page.ids) == len(set(page.ids))
        assert not {"None", "nan", "inf"} & set(page.text.split())
        for link in page.links:
            assert link[1:] in page.ids if link[0] == "#" else (path.parent / link).is_file()


def test_a_long_history_gives_a_small_page_and_a_market_without_weekends_its_own_year(tmp_path):
    desk = Desk(tmp_path / "lake", "forecasts.enabled=false")
    desk.run(write_daily(tmp_path / "daily.csv", {"COIN": 7000}, every_day=True))
    desk("report")
    assert (desk.root / "report/assets/COIN.html").stat().st_size < 2_000_000
    assert "365 times the daily variance" in page_of(desk, "COIN").text


def test_every_forecast_model_has_a_name():
    offered = {*ForecastSettings().models, "har_x", "ewma", "gjr_garch", "realized_gjr"}
    assert offered <= set(labels.MODELS)
