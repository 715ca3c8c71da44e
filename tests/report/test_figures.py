"""The figures for notebooks: what they plot, and that they fit their page."""

import io
from datetime import date

import matplotlib
import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from support.lakes import Desk
from voltick import figures
from voltick.errors import UsageError
from voltick.lake.api import Lake
from voltick.report.charts import persistence
from voltick.report.charts.components import decay_curves
from voltick.simulate.market import write_simulation
from voltick.simulate.model import Simulation

SIM = "WHERE symbol = 'SIM'"


def plotted(figure, label):
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == label)
    points = line.get_xydata()
    return points[np.isfinite(points).all(axis=1)].T


def row_names(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def annualized(variances):
    return 100 * np.sqrt(252 * np.asarray(variances))


@pytest.mark.parametrize("name", figures.__all__)
def test_a_figure_fits_one_column_and_saves_to_pdf(desk, name, tmp_path):
    if name == "spot_volatility":  # It needs a price in nearly every minute.
        desk = Desk(tmp_path)
        write_simulation(
            desk.incoming, [Simulation(trades_per_day=3000)], days=1, start=date(2018, 3, 1)
        )
        desk.run()
    more = ["2018-03-01"] if name in ("day", "spot_volatility", "drift_bursts") else []
    figure = getattr(figures, name)(Lake(desk.root), "SIM", *more, width=3.3)
    figure.savefig(file := io.BytesIO(), format="pdf")
    assert file.getvalue().startswith(b"%PDF")
    assert figure.axes[0].get_xlabel() or figure.axes[0].get_ylabel()
    width, height = figure.get_size_inches()
    drawn = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
    assert width == 3.3
    assert drawn.x0 >= 0 and drawn.y0 >= 0 and drawn.x1 <= width and drawn.y1 <= height


def test_volatility_and_its_bands_are_annualized(desk):
    rows = desk.sql(
        "SELECT rk_parzen_1t AS value, rk_parzen_se_1t AS error, is_used "
        f"FROM daily JOIN days USING (symbol, date) {SIM} ORDER BY date"
    )
    shown = plotted(figures.volatility(desk.root, "SIM"), "rk_parzen_1t")[1]
    assert shown == pytest.approx(annualized(rows.filter("is_used")["value"]))
    value, error, _ = rows.row(-1)
    band = plotted(figures.error_bands(desk.root, "SIM", days=1), "95% band")[1]
    limits = value * np.exp(np.array([-1.96, 1.96]) * error / value)
    assert band == pytest.approx(annualized(limits), rel=1e-4)


def test_the_signature_is_the_mean_variance_of_the_sample(desk):
    means = desk.sql(
        f"SELECT avg(rv_1s), avg(rv_30m) FROM daily NATURAL JOIN days {SIM} AND is_used"
    ).row(0)
    shown = plotted(figures.signature(desk.root, "SIM"), "Realized variance")[1]
    assert shown[[0, -1]] == pytest.approx(annualized(means))


def test_between_horizons_a_move_fades_at_one_rate_or_along_a_line_to_nothing():
    horizons = np.array([5, 66, 252])
    stored = {"remaining": 0.97**horizons, "ci_lower": [0.8, 0.0, 0.0], "ci_upper": [1.0] * 3}
    at, remaining, lower, upper = decay_curves(pl.DataFrame({"horizon": horizons, **stored}))
    assert remaining == pytest.approx(100 * 0.97**at)
    assert lower[5:] == pytest.approx(np.maximum(80 * (66 - at[5:]) / 61, 0))
    assert upper == pytest.approx(100)


def test_each_asset_is_drawn_on_its_own_row(desk):
    figure = figures.overview(desk.root)
    stored = desk.sql("FROM summary WHERE estimate IS NOT NULL").sort("estimate", descending=True)
    assert row_names(figure) == stored["symbol"].to_list()
    assert plotted(figure, "OLS").tolist() == [stored["ols_estimate"].to_list(), [0, 1, 2]]
    ends = stored.select("ci_lower", "ci_upper").to_numpy().ravel()
    assert plotted(figure, "95% interval")[0].tolist() == ends.tolist()


def test_thousands_of_assets_fit_one_figure(desk):
    row = desk.sql("FROM summary WHERE symbol = 'LONG'").row(0, named=True)
    figure = persistence.overview([row | {"symbol": f"S{place}"} for place in range(8000)])
    assert figure.get_figheight() < 5
    assert len(plotted(figure, "OLS")[0]) == 8000


@pytest.mark.parametrize(
    ("by", "method", "label"), [("f", "ff", "90% FF set"), ("strength", "ss_star", "SS*")]
)
def test_sets_are_drawn_run_by_run_in_the_order_of_their_ranking(desk, by, method, label):
    stored = desk.sql(
        f"SELECT instrument, intervals FROM instrument_ranking JOIN confidence_sets "
        f"USING (symbol, instrument) {SIM} AND method = '{method}' "
        f"ORDER BY {by}_rank, instrument LIMIT 4"
    )
    figure = figures.confidence_sets(desk.root, "SIM", by=by, top=4)
    assert [name.split()[1] for name in row_names(figure)] == stored["instrument"].to_list()
    ends, rows = plotted(figure, label)
    assert sorted(zip(rows.round(), ends, strict=True)) == [
        (place, end)
        for place, runs in enumerate(stored["intervals"])
        for run in runs
        for end in run.values()
    ]


def test_what_cannot_be_drawn_is_refused_with_the_reason(desk):
    for attempt, reason in (
        (lambda: figures.signature(desk.root, "LONG"), "several samplings"),
        (lambda: figures.cleaning(desk.root, "SIM", kind="bars"), "has no bars"),
        (lambda: figures.estimators(desk.root, "FEW"), "iv_4_10 needs"),
        (lambda: figures.volatility(desk.root, "sim"), "Did you mean SIM"),
        (lambda: figures.strength(desk.root, "SIM", by="size"), "'class' or 'sampling'"),
        (lambda: figures.day(desk.root, "SIM", "March"), "Write a date as"),
        (lambda: figures.jumps(desk.root, "SIM", width=1), "at least 3 inches"),
    ):
        with pytest.raises(UsageError, match=reason):
            attempt()


def test_drawing_leaves_the_users_style_and_windows_alone(desk):
    with matplotlib.rc_context({"font.size": 20}):
        figure = figures.autocorrelation(desk.root, "LONG")
        assert matplotlib.rcParams["font.size"] == 20
    assert figure.canvas.manager is None
