"""A basket's stored pairs as a whole matrix."""

import datetime
from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyConnection

from voltick.covariance.matrix import CovarianceMatrix, handed_out
from voltick.errors import UsageError
from voltick.inputs.daily import one_day
from voltick.inputs.options import whole_number
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import basket_of, fetch_frame


def with_covariances(basket: Mapping[str, Any]) -> list[str]:
    """From a row of ``baskets``. In a lake that 0.1.0 last refreshed, it is every member."""
    related = basket["intraday_symbols"]
    return basket["symbols"] if related is None else related


def stored_matrix(
    database: DuckDBPyConnection,
    basket: str,
    date: datetime.date | str | None,
    measure: str | None,
    horizon: int | None,
) -> CovarianceMatrix:
    row = basket_of(database, basket)
    headline, last_date, note = row["measure"], row["last_date"], row["note"]
    if row["intraday_symbols"] == []:
        raise UsageError(f"The basket {basket} has no covariances. {note}")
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
    return handed_out(title, rows, with_covariances(row))
