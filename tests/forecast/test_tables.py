import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.forecast_data import as_asset, daily_measures
from voltick.analysis.forecasts import forecast_tables
from voltick.analysis.settings import AssetSettings
from voltick.forecast import history
from voltick.forecast.inputs import collect_inputs
from voltick.settings.forecasts import MODELS, ForecastSettings
from voltick.tables.forecasts import FORECAST_FLAGS, TABLES

SETTINGS = AssetSettings(forecasts=ForecastSettings(min_days=120, window=200, refit_days=90))
ROW = pl.int_range(pl.len())
VALUES = pl.exclude("date", "sessions_missed")
DAILY = daily_measures(7, 480).with_columns(
    pl.when(ROW != 200).then("rv_5m"),
    pl.when((ROW > 40) & (ROW != 333)).then("rq_5m"),
    pl.when(ROW % 50 != 0).then("ret_cc"),
)


def run(daily, previous=None, settings=SETTINGS, **description):
    return forecast_tables(as_asset(daily, **description), settings, previous)


def changed(rows, columns, factor):
    return DAILY.with_columns(pl.when(rows).then(columns * factor).otherwise(columns).name.keep())


def assert_same(left, right):
    assert left.keys() == right.keys()
    for name in left:
        assert_frame_equal(left[name], right[name], rel_tol=1e-12, abs_tol=0)


def assert_sound(tables):
    for table in TABLES:
        frame = tables[table.name]
        assert frame.schema == table.schema
        assert not frame.select(table.key).is_duplicated().any()
        assert frame.select(table.key).null_count().sum_horizontal().item() == 0
        assert all(column.is_finite().all() for column in frame.select(pl.col(pl.Float64)))
        if "flags" in frame.columns:
            assert set(frame["flags"].explode().drop_nulls()) <= FORECAST_FLAGS.keys()
    for name, value in {
        "forecasts": "lower",
        "forecast_scores": "qlike_ratio_har",
        "forecast_coefficients": "std_error",
        "filtered_volatility": "variance",
    }.items():
        assert tables[name].filter(pl.col(value).is_null(), pl.col("note").is_null()).is_empty()
    assert (tables["forecasts"]["variance"] > 0).all()
    assert len(tables["forecast_scores"]) == 3 * len(MODELS)


@pytest.fixture(scope="module")
def fresh():
    return run(DAILY)


def test_every_model_forecasts_from_its_first_origin(fresh):
    assert_sound(fresh)
    forecasts = fresh["forecasts"]
    firsts = dict(forecasts.group_by("model").agg(pl.col("origin_date").min()).iter_rows())
    assert firsts == dict.fromkeys(MODELS, DAILY["date"][119]) | {"harq": DAILY["date"][160]}
    absent = forecasts.filter(pl.col("lower").is_null())
    # Longer horizons first wait for enough past errors.
    is_early = (pl.col("horizon") > 1) & (pl.col("origin_date") < DAILY["date"][300])
    assert absent.filter(is_early)["note"].str.starts_with("no interval: fewer than").all()
    absent = absent.filter(~is_early).select("model", "origin_date", "note")
    assert set(absent.rows()) == {("harq", DAILY["date"][333], "the day lacks this model's inputs")}
    assert fresh["forecast_scores"]["flags"].list.contains("forecast_gaps").all()


@pytest.mark.parametrize("last", [119, 208, 350])
def test_no_later_data_change_a_forecast(fresh, last):
    later, day = last < ROW, DAILY["date"][last]
    rewritten = changed(later, VALUES, 10 * (1 + ROW % 3)).with_columns(
        jump_5m=pl.when(later).then(1e-5), rsv_pos_5m=pl.when(later).then(1e-4)
    )
    for other in (run(rewritten), run(DAILY.head(last + 1))):
        for name, column in (("forecasts", "origin_date"), ("filtered_volatility", "date")):
            known = pl.col(column) <= day
            assert_frame_equal(
                other[name].filter(known), fresh[name].filter(known), check_exact=True
            )
        assert not other["forecasts"].equals(fresh["forecasts"])


def test_extending_in_any_steps_gives_the_tables_of_a_fresh_run(fresh):
    tables = None
    for n_days in (0, 119, 120, 161, 210, 211, 335, 479, 480, 480):
        tables = run(DAILY.head(n_days), tables)
        tables = {name: frame.reverse() for name, frame in tables.items()}
    assert_same({name: frame.reverse() for name, frame in tables.items()}, fresh)


@pytest.mark.parametrize(
    "earlier",
    [
        pytest.param(changed(ROW == 5, pl.col("rv_5m"), 2), id="early correction"),
        pytest.param(changed(ROW == 401, pl.col("ret_cc"), 3), id="corrected return"),
        pytest.param(DAILY.filter(ROW != 300), id="late day"),
        pytest.param(DAILY.drop("bv_5m"), id="late column"),
        pytest.param(pl.concat([DAILY, daily_measures(8, 500).tail(20)]), id="withdrawn days"),
    ],
)
def test_a_changed_past_gives_the_tables_of_a_fresh_run(fresh, earlier):
    assert_same(run(DAILY, run(earlier)), fresh)


def test_only_origins_from_the_first_changed_day_are_computed(fresh, monkeypatch):
    asked, predict = set(), history._predict

    def recording(inputs, model, days, *rest):
        asked.update(inputs.dates[days].tolist())
        return predict(inputs, model, days, *rest)

    yesterday = run(DAILY.head(479))
    monkeypatch.setattr(history, "_predict", recording)
    run(DAILY, fresh)
    assert not asked
    run(DAILY, yesterday)
    assert asked == {DAILY["date"][479]}
    run(changed(ROW == 450, pl.col("bv_5m"), 0.1), fresh)
    assert asked == set(DAILY["date"][450:])


def test_the_digest_sees_the_date_and_ignores_the_kind_of_missing_value():
    def digest(day, returns):
        columns = {"rv_5m": np.array([1e-4]), "ret_cc": np.array([returns])}
        return collect_inputs("rv_5m", np.array([day], "datetime64[D]"), columns).digests().item()

    assert digest("2020-01-02", np.nan) == digest("2020-01-02", -np.nan)
    assert digest("2020-01-02", np.nan) != digest("2020-01-03", np.nan)
    assert digest("2020-01-02", np.nan) != digest("2020-01-02", 0.0)


def test_either_semivariance_gives_the_other(fresh):
    upside = DAILY.with_columns(rsv_pos_5m=pl.col("rv_5m") - pl.col("rsv_neg_5m"))
    assert_frame_equal(
        run(upside.drop("rsv_neg_5m"))["forecasts"], fresh["forecasts"], rel_tol=1e-9, abs_tol=0
    )


SHORT = DAILY.head(170)
IMPORTED = SHORT.select("date", ext="rv_5m")


@pytest.mark.parametrize(
    ("daily", "description", "reason"),
    [
        (pl.DataFrame(), {"headline": None}, "no usable days"),
        (SHORT.clear(), {}, "no usable days"),
        (SHORT.head(119), {}, "needs 120 days"),
        (IMPORTED, {"headline": None}, "set forecasts.measure"),
        (IMPORTED, {"headline": "ext", "units": {"ext": "none"}}, "ext is not a variance"),
        (SHORT, {"headline": None, "attached": ["rv_5m"]}, "set forecasts.measure"),
        (IMPORTED.with_columns(ext=0.0), {"headline": "ext"}, "there are 0"),
    ],
)
def test_an_asset_that_cannot_be_forecast_gets_a_reason(daily, description, reason):
    tables = run(daily, **description)
    assert_sound(tables)
    assert tables["forecasts"].is_empty()
    assert tables["forecast_scores"]["note"].str.contains(reason, literal=True).all()


def test_a_model_without_its_inputs_gets_a_reason():
    tables = run(IMPORTED, headline="ext")
    assert set(tables["forecasts"]["model"]) == {"random_walk", "har", "har_log", "heavy", "kalman"}
    notes = dict(tables["forecast_scores"].select("model", "note").iter_rows())
    assert "rq_5m" in notes["harq"]
    assert "bv_5m" in notes["har_jumps"]
    assert "rsv_neg_5m" in notes["har_semivariance"]


def test_the_target_is_rv_5m_unless_it_starts_long_after_the_headline():
    def target(daily, **options):
        settings = AssetSettings(forecasts=ForecastSettings(min_days=120, models=(), **options))
        return run(daily, settings=settings, headline="ext")["forecast_scores"]["measure"][0]

    both = DAILY.with_columns(ext=pl.col("bv_5m"))
    assert target(both) == "rv_5m"
    assert target(both, measure="bv_5m") == "bv_5m"
    assert target(both.with_columns(pl.when(ROW > 130).then("rv_5m"))) == "ext"


@pytest.mark.parametrize(
    "spoiled",
    [
        pl.when(ROW % 9 == 0).then(-VALUES).when(ROW % 9 > 1).then(VALUES).name.keep(),
        pl.when(ROW % 30 == 0).then(VALUES / 0).otherwise(VALUES).name.keep(),
        pl.when(ROW == 130).then(VALUES * 1e200).otherwise(VALUES).name.keep(),
        VALUES * 0 + 1e-4,
        VALUES * 0 + 1e-4 * (1 + ROW % 2),
        VALUES * 0 + 1e-6 * 1.05**ROW,
        VALUES * 1e-200,
        pl.col("ret_cc", "rq_5m", "bv_5m", "rsv_neg_5m") * 0,
    ],
    ids=["holes", "infinite", "huge", "constant", "alternating", "growing", "tiny", "zeros"],
)
def test_odd_data_give_numbers_or_reasons(spoiled):
    tables = run(DAILY.head(240).with_columns(spoiled))
    assert_sound(tables)
    assert not tables["forecasts"].is_empty()
