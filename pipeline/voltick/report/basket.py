"""A basket's page."""

from typing import Any

from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.lake.matrices import stored_matrix, with_covariances
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame, fetch_rows
from voltick.report import labels
from voltick.report.basket_answer import MEMBER_COLUMNS, MEMBERS_EXPLAINED, basket_answer
from voltick.report.charts import basket as charts
from voltick.report.columns import Columns, remarks, span, tabulate, value, word
from voltick.report.labels import Row
from voltick.report.markup import Plot, explained, plot, render
from voltick.report.results import catalogue_of, first_row, run_of, settings_of

_MOST_CHARTS, _MOST_JUMPS = 6, 10
_MODELS = {"har_drd": "HAR-DRD", "month_mean": "The last month's mean", "last_day": "The last day"}
_SERIES = {"beta": "Beta", "fisher": "Correlation"}
_MEANS: Columns = {
    "Member": word("symbol"),
    "Mean beta": value("beta", 2),
    "Mean correlation": value("corr", 2),
    "Days": value("n_days", 0),
}
_FITS: Columns = {
    "Member": word("symbol"),
    "Of": lambda fit: _SERIES[fit["series"]],
    "Persistence": value("estimate"),
    "Interval": span("ci"),
    "By OLS": value("ols"),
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
    """The page for a row of ``baskets``."""
    if basket["run_id"] is None:
        return render("failure.html", symbol=basket["basket"], message=basket["note"] or "")
    own = f"basket = {quoted_text(basket['basket'])}"
    shown = _answer(database, basket["basket"], own)
    basket = basket | {"symbols": with_covariances(basket)}
    warnings = labels.meanings([basket["flags"]])
    if basket["note"]:
        warnings.append(basket["note"])
    if basket["n_days"]:
        shown |= _betas(database, basket, own) | _correlations(database, basket, own)
        shown |= _co_jumps(database, basket, own)
    else:
        latest = f"SELECT max_by(note, date) FROM basket_days WHERE {own}"
        shown |= {"last_note": fetch_frame(database, latest).item()}
    page = render("basket.html", basket=basket, warnings=warnings, **shown)
    return explained(page, catalogue_of(database))


def _answer(database: DuckDBPyConnection, name: str, own: str) -> dict[str, Any]:
    if (found := basket_answer(database, name)) is None:
        return {"found": None}
    curves = fetch_frame(database, f"FROM basket_decay WHERE {own}")
    flags = found.parts["pooled"]["flags"]
    return {
        "found": found,
        "decay": plot(charts.decay, curves, flags=flags) if curves.height else None,
        "members": tabulate(found.tested, MEMBER_COLUMNS, text=["Measure"]),
        "members_explained": MEMBERS_EXPLAINED,
    }


def _betas(database: DuckDBPyConnection, basket: Row, own: str) -> dict[str, Any]:
    betas = fetch_frame(database, f"FROM betas WHERE {own}")
    # The means are of the days that the estimates use.
    totals = fetch_frame(
        database,
        f"""
        SELECT symbol, avg(beta) AS beta, avg(corr) AS corr, count(*) AS n_days FROM betas
        SEMI JOIN (FROM days WHERE is_used) USING (symbol, date)
        SEMI JOIN (FROM days WHERE is_used AND symbol = {quoted_text(basket["symbols"][0])})
            USING (date)
        ANTI JOIN (FROM basket_days WHERE 'other_window' IN flags) USING (basket, date)
        WHERE {own} AND beta IS NOT NULL GROUP BY symbol
        """,
    )
    means = {row["symbol"]: row for row in totals.to_dicts()}
    measured = [symbol for symbol in basket["symbols"] if symbol in means]
    stored = {
        (row["symbol"], row["series"], row["estimator"]): row
        for row in fetch_rows(database, f"FROM basket_persistence WHERE {own}")
    }
    estimator = settings_of(run_of(database, basket["run_id"]), "").estimation.estimator
    fits = [
        stored[symbol, series, estimator]
        | {"ols": stored.get((symbol, series, "ols"), {}).get("estimate")}
        for symbol in measured
        for series in _SERIES
    ]
    notes = remarks(fits, lambda fit: f"{fit['symbol']} {_FITS['Of'](fit).lower()}", "estimate")
    estimated = [fit for fit in fits if fit["estimate"] is not None]
    return {
        "means": tabulate([means[symbol] for symbol in measured], _MEANS),
        "without_beta": [symbol for symbol in basket["symbols"][1:] if symbol not in means],
        "fits": tabulate(estimated, _FITS, text=["Of"], notes=notes),
        "betas": {
            symbol: plot(charts.beta, betas, symbol=symbol) for symbol in measured[:_MOST_CHARTS]
        },
    }


def _correlations(database: DuckDBPyConnection, basket: Row, own: str) -> dict[str, Any]:
    of_model = ", ".join(f"avg(loss) FILTER (model = '{model}') AS {model}" for model in _MODELS)
    losses = fetch_rows(
        database,
        f"SELECT horizon, {of_model}, count(DISTINCT origin_date) AS n_obs FROM covariance_losses "
        f"WHERE {own} GROUP BY ALL ORDER BY 1",
    )
    latest = f"FROM basket_forecasts WHERE {own} ORDER BY origin_date DESC, horizon LIMIT 1"
    forecast = first_row(fetch_frame(database, latest))
    if forecast:
        day, horizon = forecast["origin_date"], forecast["horizon"]
        ahead = "the session" if horizon == 1 else f"the {horizon} sessions"
        title = f"Correlations forecast for {ahead} after {day}"
    else:
        day, horizon = basket["last_date"], None
        title = f"Correlations on one day, {day}"
    try:
        matrix = stored_matrix(database, basket["basket"], day, None, horizon)
        heat, note = plot(charts.correlations, matrix), matrix.note
    except UsageError as reason:
        heat, note = Plot(reason=str(reason)), None
    return {
        "correlations": heat,
        "matrix_title": title,
        "matrix_note": note,
        "forecast": forecast,
        "losses": tabulate(losses, _LOSSES),
    }


def _co_jumps(database: DuckDBPyConnection, basket: Row, own: str) -> dict[str, Any]:
    jumps = fetch_rows(
        database,
        "SELECT time_utc, n_jumped, "
        "max_by({'symbol': symbol, 'size': size}, abs(size), 4) AS largest "
        f"FROM co_jumps WHERE {own} GROUP BY ALL ORDER BY n_jumped DESC, time_utc DESC",
    )
    members = ", ".join(map(quoted_text, basket["symbols"]))
    # A member counts if it was tested while another was.
    tested = fetch_frame(
        database,
        f"""
        WITH spans AS (
            SELECT DISTINCT symbol, first_tested_date AS first, last_date AS last
            FROM intraday_pattern JOIN summary USING (symbol)
            WHERE symbol IN ({members}) AND days_tested > 0
        )
        SELECT DISTINCT one.symbol FROM spans AS one JOIN spans AS other
        ON one.symbol != other.symbol AND one.first <= other.last AND other.first <= one.last
        """,
    )["symbol"]
    settings = settings_of(run_of(database, basket["run_id"]), "")
    return {
        "is_tested": bool(jumps) or not tested.is_empty(),
        "untested": [symbol for symbol in basket["symbols"] if symbol not in tested],
        "startup_days": settings.jumps.startup_days,
        "n_co_jumps": len(jumps),
        "co_jumps": tabulate(jumps[:_MOST_JUMPS], _JUMPS, text=["The largest"]),
    }
