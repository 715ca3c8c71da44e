"""A real crash counts, and a false price does not: in returns, and through the command line."""

import json
from datetime import date
from math import log

import numpy as np
import polars as pl
import pytest
from validation import crashes
from validation import planted_events as events

from support.daily_series import weekdays
from voltick import portfolio_risk
from voltick.analysis.held import held_series, with_eventful_days
from voltick.analysis.imports import merge_imports
from voltick.analysis.listed import Listed
from voltick.findings.doubts import doubts_of
from voltick.forecast.risk import losses_at, scalable_moves
from voltick.measures.returns import daily_returns
from voltick.readers.load import read_daily
from voltick.settings.returns import ReturnSettings
from voltick.settings.source import ReadOptions

DATES = weekdays(400)
CHANCE = np.random.default_rng(0)
NIGHTS, SESSIONS = CHANCE.normal(0, 0.005, 400), CHANCE.normal(0, 0.011, 400)
CLOSES = 100 * np.exp((NIGHTS + SESSIONS).cumsum())
CALM = pl.DataFrame(
    {
        "date": DATES,
        "open": CLOSES * np.exp(-SESSIONS),
        "close": CLOSES,
        "volume": 1e6,
        "variance": 1.2e-4,
    }
)


def returns_with(day, count=61, **factors):
    """Rows from ``day`` on, with its columns scaled by ``factors``."""
    place, rows = pl.int_range(pl.len()), CALM.head(count)
    for name, factor in factors.items():
        scaled = pl.when(place == day).then(pl.col(name) * factor).otherwise(name)
        rows = rows.drop(name) if factor is None else rows.with_columns(scaled)
    return daily_returns(rows, None, pl.DataFrame(), ReturnSettings())[day:].to_dicts()


@pytest.mark.parametrize(
    ("level", "evidence", "verdict"),
    [
        (0.68, {"volume": 12}, "confirmed_move"),
        (0.58, {"variance": 6}, "confirmed_move"),
        (0.5, {"variance": 25, "volume": None}, "confirmed_move"),
        (0.75, {"volume": 4 / 3}, "split_inferred"),
        (0.5, {}, "split_inferred"),
        (13, {"volume": 1 / 13}, "split_inferred"),
        (0.01, {"volume": None, "variance": None}, "split_inferred"),
        (0.5, {"volume": None, "variance": None}, "possible_split"),
        (0.5, {"variance": 5}, "possible_split"),
        (0.58, {}, "possible_split"),
        (0.8, {}, "possible_split"),
    ],
)
def test_a_gap_is_weighed_by_its_day(level, evidence, verdict):
    (row,), (clean,) = returns_with(60, open=level, close=level, **evidence), returns_with(60)
    held = clean["ret_cc"] + (0 if verdict == "split_inferred" else log(level))
    assert row["verdict"] == verdict and row["ret_total"] == pytest.approx(held)
    assert row["ret_cc"] == (None if verdict == "possible_split" else pytest.approx(held))


def test_a_false_open_is_no_split():
    (row,), (clean,) = returns_with(60, open=2 / 3), returns_with(60)
    assert (row["verdict"], row["ret_co"]) == ("false_open", None)
    assert row["ret_total"] == pytest.approx(clean["ret_cc"])


def test_a_tables_next_open_alone_undoes_no_close():
    lower = pl.when(pl.int_range(pl.len()) >= 60).then(0.6).otherwise(1)
    rows = CALM[:62].select("date", pl.col("close") * lower, vendor_open="open")
    found = daily_returns(rows, None, pl.DataFrame(), ReturnSettings())
    assert found["verdict"][60] == "possible_split"


def test_the_next_price_decides_about_a_close():
    clean = sum(row["ret_cc"] for row in returns_with(60, 62))
    assert returns_with(60, close=0.6, open=None)[0]["verdict"] == "possible_split"
    mended = returns_with(60, 62, close=0.6, open=None)
    assert [row["ret_cc"] for row in mended] == [None, None]
    first, second = (row["ret_total"] for row in mended)
    assert first + second == pytest.approx(clean)
    assert (second - first) ** 2 / 2 == pytest.approx(0.005**2 + 0.011**2, rel=0.5)


def verdicts_on(close, volumes=(1, 1), **columns):
    """On a table's day whose close alone is scaled, and on the next."""
    place = pl.int_range(pl.len())
    rows = CALM[:62].select(
        "date",
        vendor_open="open",
        close=pl.col("close") * pl.when(place == 60).then(close).otherwise(1),
        volume=pl.Series([1.0] * 60 + list(volumes)),
        **columns,
    )
    found = daily_returns(rows, None, pl.DataFrame(), ReturnSettings())[60:]
    assert found["ret_total"].sum() == pytest.approx(log(CLOSES[61] / CLOSES[59]))
    return found["verdict"].to_list()


@pytest.mark.parametrize(
    ("close", "volumes", "verdicts"),
    [
        (0.6, (9, 1), ["false_close", None]),
        (0.1, (4, 1), ["false_close", None]),
        (0.6, (9, 9), ["confirmed_move", "confirmed_move"]),
        (0.86, (1, 1), ["false_close", None]),
        (1.12, (1, 1), ["false_close", None]),
        (0.86, (2.5, 1), [None, None]),
        (0.86, (1, 2.5), [None, None]),
    ],
)
def test_a_close_that_the_open_undoes_is_real_only_on_stirred_days(close, volumes, verdicts):
    assert verdicts_on(close, volumes) == verdicts


@pytest.mark.parametrize("close", [0.6, 1.5, 0.88])
def test_a_false_close_beside_a_sound_adjusted_one_is_no_split_or_dividend(close):
    adjustment = pl.Series([0.0] * 60 + [-log(close), log(close)])
    assert verdicts_on(close, adjustment=adjustment) == ["false_close", None]


@pytest.mark.parametrize(("count", "later", "counted"), [(61, 1, 0.6), (62, 1, 1), (62, 0.6, 0.6)])
def test_a_close_that_was_held_back_waits_for_the_open(count, later, counted):
    rows = CALM.head(count).with_columns(
        pl.col("open", "close") * pl.when(pl.int_range(pl.len()) > 60).then(later).otherwise(1),
        lone_close=pl.when(pl.int_range(pl.len()) == 60).then(pl.col("close") * 0.6),
    )
    found = daily_returns(rows, None, pl.DataFrame(), ReturnSettings())[60:]
    assert found["ret_total"].sum() == pytest.approx(log(counted * CLOSES[count - 1] / CLOSES[59]))
    assert found["ret_total"][0] == pytest.approx(log(counted * CLOSES[60] / CLOSES[59]))
    assert found["verdict"][0] == ("unconfirmed_close" if count == 61 else None)


def test_a_loss_across_a_halt_of_weeks_counts_and_a_hole_in_the_data_does_not():
    for level, expected in ((0.4, pytest.approx(log(0.4 * CLOSES[80] / CLOSES[59]))), (1, None)):
        rows = pl.concat([CALM[:60], CALM[80].with_columns(pl.col("open", "close") * level)])
        last = daily_returns(rows, CALM["date"], pl.DataFrame(), ReturnSettings()).row(
            -1, named=True
        )
        assert last["ret_cc"] is None and last["ret_total"] == expected


def test_no_long_position_loses_more_than_its_value():
    returns = np.log([0.5, 0.99, 1.3])
    assert losses_at(-scalable_moves(returns), np.array([100.0]), np.ones(1))[
        :, 0
    ] == pytest.approx([50, 1, -30])
    assert losses_at(40.0, np.array([100.0, -100.0]), np.array([0.5, -0.01])) == pytest.approx(
        [100, 40]
    )


def delivered(*frames):
    rows = [
        frame.unpivot(index="date", variable_name="measure").with_columns(
            file_id=number, arrival=number, path=pl.lit(f"{number}.csv")
        )
        for number, frame in enumerate(frames)
    ]
    marks = dict.fromkeys(("replaces", "is_attached", "is_utc_days"), False)
    return pl.concat(rows).with_columns(unit=pl.lit("price"), **marks)


def holders_extra(rows):
    """What a holder made beyond ``ret_cc``, on the days when there is any."""
    asset = crashes.assembled([rows]).asset
    both = asset.held.join(asset.daily, on="date")
    extra = both.select("date", extra=pl.col("ret_total") - pl.col("ret_cc"))
    return dict(extra.filter(pl.col("extra").abs() > 1e-12).rows())


def test_a_dividend_is_read_within_a_delivery_and_never_across_two():
    adjusted = pl.col("close") * pl.when(pl.int_range(pl.len()) < 10).then(0.99).otherwise(1)
    first, second = (
        CALM[at : at + 30].select("date", "close", adj_close=adjusted) for at in (0, 30)
    )
    rows = delivered(first.with_columns(pl.col("adj_close") * 0.98), second)
    assert holders_extra(rows) == {DATES[at].item(): pytest.approx(-log(0.99)) for at in (10, 40)}
    disputed = merge_imports(
        "A", delivered(*(CALM[:3].select("date", "close", volume=v) for v in (1.0, 2.0)))
    )
    assert disputed.conflicts.is_empty() and "volume" not in disputed.values["measure"]


@pytest.mark.filterwarnings("ignore:.*no line end")
def test_the_dividends_of_t_count_where_they_are_plausible(reference_data):
    path = reference_data / "daily/yahoo/T.csv"
    long = read_daily(path, ReadOptions()).drop("symbol", "unit")
    wide = long.pivot("measure", index="date", values="value")
    implied = wide.select("date", step=(pl.col("adj_close") / pl.col("close")).log().diff())
    paid = holders_extra(delivered(wide))
    usual = dict(implied.filter(pl.col("step").is_between(0.001, 0.03)).rows())
    beyond = implied.filter(pl.col("step") > 0.05)["date"]
    assert len(beyond) == 22 and not set(beyond) & set(paid)
    assert len(usual) > 100 and {day: paid[day] for day in usual} == pytest.approx(usual)


def table(desk, rows):
    rows.select("date", "close", rv_5m="variance").write_csv(desk.incoming / "QRS.csv")
    desk.run()


def risk(desk, expect):
    (desk.root / "positions.csv").write_text("symbol,value\nQRS,753000\n")
    said = desk("risk", desk.root / "positions.csv", "--format", "json", expect=expect)
    return json.loads(said.out)[0], said.err


def test_a_doubt_is_counted_and_alarms_until_it_is_resolved(desk):
    desk("config", "ranking.enabled=false", "forecasts.models=har")
    rows = CALM.with_columns(pl.col("variance") * np.random.default_rng(1).lognormal(0, 0.3, 400))
    day, is_it = DATES[398], pl.int_range(pl.len()) == 398
    table(desk, rows[:399])
    clean, _ = risk(desk, 0)
    false = rows.with_columns(pl.col("close") * pl.when(is_it).then(0.6).otherwise(1))
    table(desk, false[:399])
    doubted, said = risk(desk, 1)
    assert f"`QRS,{day},1`" in said and f"`QRS,{day},1.66667`" in said
    assert 5 * clean["var_99"] < doubted["var_99"] < doubted["es_99"] < 753_000
    assert "in_doubt" in portfolio_risk({"QRS": 1}, desk.root).flags
    desk("status", "--acknowledge")
    assert risk(desk, 0)[0]["var_99"] == doubted["var_99"]
    issued = desk.sql("FROM forecast_history ORDER BY ALL")
    table(desk, false)
    assert risk(desk, 0)[0]["var_99"] == pytest.approx(clean["var_99"], rel=0.1)
    assert issued.equals(
        desk.sql("FROM forecast_history WHERE origin_date <= ? ORDER BY ALL", [day.item()])
    )


def test_a_halt_moves_both_forecasts_and_no_estimate(desk):
    desk(
        "config",
        *("ranking.enabled=false", "persistence.measures=rv_5m", "forecasts.models=har_log"),
        *("forecasts.min_days=100", "market.timezone=UTC", "market.weekdays=all"),
        *("market.open=09:30", "market.close=16:00"),
    )
    days = crashes.true_days()[:205]
    halted = events.halt(days[-1], np.random.default_rng(0))
    sessions = [("QRS", day, own) for day, own in enumerate([*days[:-1], halted])]
    found = []
    for name, part in (("a", sessions[:-1]), ("b", sessions[-1:])):
        crashes.raw_rows(part, "bars").drop("length").write_csv(desk.incoming / f"{name}.csv")
        desk.run()
        (view,) = json.loads(desk("forecast", "--format", "json").out)
        found.append(
            (
                view["session_volatility"],
                risk(desk, 0)[0],
                desk.value("SELECT ols_estimate FROM summary"),
            )
        )
    (calm, before, estimate), (wild, after, same) = found
    assert wild > 1.5 * calm and after["var_99"] > before["var_99"] and same == estimate
    fall = log(halted.prices[-1] / halted.previous_close)
    assert view["close_to_close_volatility"] ** 2 > 0.06 * fall**2
    assert portfolio_risk({"QRS": 1}, desk.root).history["profit"][-1] == pytest.approx(
        halted.prices[-1] / halted.previous_close - 1
    )


def test_no_variance_that_no_market_has_had_reaches_a_forecast():
    def used(**columns):
        rows = delivered(CALM[:60].select("date", "close", **columns))
        unit = pl.when(measure="close").then("unit").otherwise(pl.lit("variance"))
        return crashes.assembled([rows.with_columns(unit=unit)]).asset.daily.height

    sound = pl.col("variance") * np.random.default_rng(1).lognormal(0, 0.3, 60)
    for day in (0, 59):
        false = pl.when(pl.int_range(pl.len()) == day).then(999).otherwise(sound)
        assert used(rv_5m=false) == used(rk_parzen_1t=sound, rv_5m=false) == 59
    assert used(rv_5m=sound) == 60


def test_pegged_days_are_no_copies_and_thin_days_are_not_short():
    assert crashes.share_used(crashes.pegged_day, 50) == 1
    assert crashes.share_used(crashes.thin_day, 45) == 1
    chance = np.random.default_rng(0)
    days = [crashes.thin_day(chance) for _ in range(30)]
    days[-1] = days[-1].only(days[-1].seconds < 12_600)
    whole = crashes.assembled(
        crashes.stored([("A", *day) for day in enumerate(days)], "ticks"), Listed()
    )
    assert whole.tables["days"].filter(~pl.col("is_used"))["date"].to_list() == [date(2020, 1, 30)]


@pytest.mark.parametrize(
    "kind",
    [kind for kind in (*crashes.REAL, *crashes.FAULTS) if not kind.model],
    ids=lambda kind: kind.name,
)
def test_every_planted_kind_changes_the_day_as_it_should(kind):
    """The return that risk counts, on a short history; the validation goes on to the VaR."""
    form, day, chance = kind.forms[-1], 70, np.random.default_rng(0)
    days = crashes.true_days()[: day + 1 + kind.has_next_day]
    days[day] = kind.event(days[day], chance)
    whole = crashes.assembled(crashes.stored([("A", *each) for each in enumerate(days)][30:], form))
    right = days[-1] if kind in crashes.REAL else crashes.true_days()[len(days) - 1]
    counted = whole.asset.held["ret_total"][-1 - kind.has_next_day :].sum()
    assert counted == pytest.approx(log(right.prices[-1] / days[day].previous_close), abs=1e-4)
    assert not any(any(doubts_of(row)) for row in whole.tables["days"].to_dicts())


def test_the_half_day_before_christmas_2018_counts(desk, reference_data):
    desk("config", "ranking.enabled=false", "persistence.measures=rv_5m")
    desk("config", "forecasts.min_days=100", "forecasts.models=har")
    desk.run(reference_data / "bars/histdata/HISTDATA_COM_ASCII_SPXUSD_M12018.zip")
    day = date(2018, 12, 24)
    assert not desk.value("SELECT is_used FROM days WHERE date = ?", [day])
    assert desk.value("SELECT count(*) FROM return_forecasts WHERE origin_date = ?", [day])
    past = portfolio_risk({"SPXUSD": 1}, desk.root).history
    assert past.filter(date=day)["profit"].item() == pytest.approx(-0.027, abs=0.003)


def test_the_last_bar_of_a_slide_into_a_halt_is_no_lone_close():
    day = crashes.true_days()[0]
    slide = day.scaled(0.6 ** np.clip((day.seconds - 9000) / 300, 0, 1)).only(day.seconds < 9300)
    facts, measures = crashes.stored([("A", 0, slide)], "bars")
    assert facts["lone_close"].item() is None
    assert measures.filter(measure="close")["value"].item() == pytest.approx(slide.prices[-1])


def test_stale_closes_do_not_hide_behind_the_variance_that_they_add():
    day = crashes.true_days()[0]
    stale = np.where(np.arange(len(day.prices)) % 40 == 39, day.prices[0], day.prices)
    sessions = [("A", 0, day), ("B", 0, day.scaled(stale / day.prices))]
    facts, measures = crashes.stored(sessions, "bars")
    assert facts.sort("symbol")["flags"].to_list() == [[], ["stale_prints"]]
    clean, mended = measures.filter(measure="rv_1m").sort("symbol")["value"]
    assert mended == pytest.approx(clean, rel=0.15)


def test_a_few_glaring_stale_bars_are_removed():
    day = crashes.true_days()[0]
    fallen = day.scaled(0.96 ** np.clip((day.seconds - 1800) / 3600, 0, 1))
    first_close = fallen.prices[day.seconds < 60][-1]
    stale = np.where(np.isin(day.seconds // 60, (199, 299)), first_close, fallen.prices)
    sessions = [("A", 0, fallen), ("B", 0, fallen.scaled(stale / fallen.prices))]
    facts, measures = crashes.stored(sessions, "bars")
    assert facts.sort("symbol")["flags"].to_list() == [[], ["stale_prints"]]
    clean, mended = measures.filter(measure="rv_5m").sort("symbol")["value"]
    assert mended == pytest.approx(clean, rel=0.1)


def test_a_variance_in_doubt_counts_in_risk_alone():
    sound = pl.col("variance") * np.random.default_rng(1).lognormal(0, 0.3, 60)
    high = pl.when(pl.int_range(pl.len()) == 59).then(0.04).otherwise(sound)
    rows = delivered(CALM[:60].select("date", "close", rv_5m=high))
    unit = pl.when(measure="close").then("unit").otherwise(pl.lit("variance"))
    whole = crashes.assembled([rows.with_columns(unit=unit)])
    assert whole.asset.daily.height == with_eventful_days(whole.asset, "rv_5m").daily.height == 59
    assert held_series(whole.asset, "rv_5m")["variance"][-1] == 0.04
    (doubt,) = doubts_of(whole.tables["days"].row(-1, named=True))
    assert "[doubtful_variance]" in doubt.detail


@pytest.mark.parametrize(
    ("fall", "end", "next_open"), [(9000, 9060, 0.8), (60, 120, 0.8), (9000, 9060, 1)]
)
def test_a_fall_into_a_halt_that_escapes_the_variance_moves_the_forecast(fall, end, next_open):
    *before, day, after = crashes.true_days()[:6]
    halted = day.scaled(np.where(day.seconds < fall, 1, 0.8)).only(day.seconds < end)
    days = [*before, halted, after.scaled(np.full(len(after.prices), next_open))]
    frames = crashes.stored([("A", number, own) for number, own in enumerate(days)], "bars")
    variances = with_eventful_days(crashes.assembled(list(frames)).asset, "rv_5m").daily["rv_5m"]
    assert variances.max() == pytest.approx(0 if next_open == 1 else log(0.8) ** 2, abs=0.003)


def test_the_validations_var_rests_on_the_forecast_after_the_crash():
    kind = crashes.Kind(events.halt, ("variances",))
    assert all(trial["over_clean"] > 2 for trial in crashes.trials(kind, "variances", 4))
