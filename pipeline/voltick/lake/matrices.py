"""A basket's stored pairs as a whole matrix."""

import datetime

from duckdb import DuckDBPyConnection

from voltick.covariance.matrix import CovarianceMatrix, handed_out
from voltick.errors import UsageError
from voltick.inputs.daily import one_day
from voltick.inputs.options import whole_number
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame


def stored_matrix(
    database: DuckDBPyConnection,
    basket: str,
    date: datetime.date | str | None,
    measure: str | None,
    horizon: int | None,
) -> CovarianceMatrix:
    listed = database.sql("SELECT basket, symbols, measure, last_date, note FROM baskets")
    known = {name: facts for name, *facts in listed.fetchall()}
    if basket not in known:
        raise UsageError(f"The lake has no basket {basket}. It has {', '.join(known) or 'none'}.")
    symbols, headline, last_date, note = known[basket]
    measure = measure or headline
    if horizon is not None and measure != headline:
        raise UsageError(f"Only the headline, {headline}, is forecast. Leave out measure.")
    if (day := last_date if date is None else one_day(date)) is None:
        raise UsageError(f"The basket {basket} has no day yet. {note or ''}".strip())
    own = f"basket = {quoted_text(basket)}"
    if horizon is None:
        title, table = f"{measure} of {basket} on {day}", "covariances"
        chosen = f"date = '{day}' AND measure = {quoted_text(measure or '')}"
    else:
        ahead, table = whole_number("horizon", horizon, 1), "covariance_forecasts"
        title = f"forecast of {basket} for {ahead} session(s) after {day}"
        chosen = f"origin_date = '{day}' AND horizon = {ahead}"
    if (rows := fetch_frame(database, f"FROM {table} WHERE {own} AND {chosen}")).is_empty():
        raise UsageError(f"There is no {title}. {note or ''}".strip())
    return handed_out(title, rows, symbols)
