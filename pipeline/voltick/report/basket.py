"""A basket's page."""

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.lake.matrices import stored_matrix
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame
from voltick.report import labels
from voltick.report.charts import basket as charts
from voltick.report.columns import Columns, remarks, span, tabulate, value, word
from voltick.report.labels import Row
from voltick.report.markup import Plot, explained, plot, render
from voltick.report.results import catalogue_of, run_of, settings_of

_MOST_CHARTS, _MOST_JUMPS = 6, 10
_MODELS = {"har_drd": "HAR-DRD", "month_mean": "The last month's mean", "last_day": "The last day"}
_MEMBERS: Columns = {
    "Member": word("symbol"),
    "Mean beta": value("beta", 2),
    "Mean correlation": value("corr", 2),
    "Persistence of beta": value("estimate"),
    "Interval": span("ci"),
    "By OLS": value("ols"),
    "Persistence of correlation": value("of_fisher"),
    "Days": value("n_days", 0),
}
_LOSSES: Columns = (
    {"Sessions ahead": word("horizon")}
    | {label: value(model) for model, label in _MODELS.items()}
    | {"Forecasts": value("n_obs", 0)}
)
_JUMPS: Columns = {
    "Five minutes to (UTC)": lambda row: f"{row['time_utc']:%Y-%m-%d %H:%M}",
    "Members": value("n_jumped", 0),
    "The largest": lambda row: ", ".join(
        f"{each['symbol']} {labels.percent(each['size'], 2)}" for each in row["largest"]
    ),
}


def basket_html(database: DuckDBPyConnection, basket: Row) -> str:
    if basket["run_id"] is None:
        return render("failure.html", symbol=basket["basket"], message=basket["note"] or "")
    own, others = f"basket = {quoted_text(basket['basket'])}", basket["symbols"][1:]

    def query(sql: str) -> pl.DataFrame:
        return fetch_frame(database, sql)

    estimator = settings_of(run_of(database, basket["run_id"]), "").estimation.estimator
    betas, fits = query(f"FROM betas WHERE {own}"), query(f"FROM basket_persistence WHERE {own}")
    means = {
        row["symbol"]: row
        for row in betas.group_by("symbol").agg(pl.mean("beta", "corr")).to_dicts()
    }
    fit = {(row["symbol"], row["series"], row["estimator"]): row for row in fits.to_dicts()}
    members = [
        fit[symbol, "beta", estimator]
        | means.get(symbol, {"beta": None, "corr": None})
        | {
            "ols": fit.get((symbol, "beta", "ols"), {}).get("estimate"),
            "of_fisher": fit[symbol, "fisher", estimator]["estimate"],
        }
        for symbol in others
    ]
    of_model = ", ".join(f"avg(loss) FILTER (model = '{model}') AS {model}" for model in _MODELS)
    losses = query(
        f"SELECT horizon, {of_model}, count(DISTINCT origin_date) AS n_obs FROM covariance_losses "
        f"WHERE {own} GROUP BY ALL ORDER BY 1"
    )
    jumps = query(
        "SELECT time_utc, n_jumped, max_by({'symbol': symbol, 'size': size}, abs(size), 4) AS "
        "largest "
        f"FROM co_jumps WHERE {own} GROUP BY ALL ORDER BY n_jumped DESC, time_utc DESC"
    )
    forecast = query(
        f"FROM basket_forecasts WHERE {own} ORDER BY origin_date DESC, horizon LIMIT 1"
    ).to_dicts()
    try:
        day, horizon = (
            (forecast[0]["origin_date"], forecast[0]["horizon"]) if forecast else (None, None)
        )
        matrix = stored_matrix(database, basket["basket"], day, None, horizon)
        heat, about = (
            plot(charts.correlations, matrix),
            f"{labels.sentence(matrix.title)} {matrix.note or ''}",
        )
    except UsageError as reason:
        heat, about = Plot(reason=str(reason)), ""
    page = render(
        "basket.html",
        basket=basket,
        warnings=labels.meanings([basket["flags"]]) + [basket["note"]] * bool(basket["note"]),
        members=tabulate(members, _MEMBERS, notes=remarks(members, word("symbol"), "estimate")),
        betas={symbol: plot(charts.beta, betas, symbol=symbol) for symbol in others[:_MOST_CHARTS]},
        correlations=heat,
        about_matrix=about,
        forecast=forecast[0] if forecast else None,
        losses=tabulate(losses.to_dicts(), _LOSSES),
        n_co_jumps=jumps.height,
        co_jumps=tabulate(jumps.head(_MOST_JUMPS).to_dicts(), _JUMPS, text=["The largest"]),
    )

    return explained(page, catalogue_of(database))
