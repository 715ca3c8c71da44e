"""A notebook's data and options as the models' inputs and settings."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from voltick.errors import UsageError
from voltick.forecast.inputs import ForecastInputs, collect_inputs, input_names
from voltick.inference.dating import date_column, frame_dates
from voltick.inference.series import UsableSeries, read_columns
from voltick.settings.forecasts import ForecastSettings

_DEFAULT_MEASURES = ("rv_5m", "rk_parzen_1t", "rk_th2_1t")
_UNNAMED = "variance"
_LARGEST = 1e60
"""The scores raise variances to the fourth power."""


def read_inputs(data: Any, measure: str | None, dates: Any) -> tuple[ForecastInputs, bool, bool]:
    """The inputs, whether they have dates, and whether days were left out between them.

    Data without dates have their row numbers in place of them.
    """
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        dated = date_column(data) if isinstance(data, Mapping) else frame_dates(data)[0]
        names = getattr(data, "columns", data)
        by_name = {str(name): data[name] for name in names if name != dated}
        if dates is None and dated is not None:
            dates = data[dated]
        if len(set(by_name.get("symbol", ()))) > 1:
            raise UsageError("The frame holds several symbols. Give one asset at a time.")
        measure = _choose_measure(by_name, measure)
        series = {name: by_name[name] for name in input_names(measure) if name in by_name}
    else:
        measure = measure or _UNNAMED
        series = {measure: data}

    arrays, days = read_columns(list(series.values()), dates=dates)
    if (arrays[0] < 0).sum() > len(arrays[0]) / 4:
        raise UsageError(
            f"Over a quarter of the values of {measure} are negative. Give daily variances, "
            "not returns or logs."
        )
    if (arrays[0][np.isfinite(arrays[0])] > _LARGEST).any():
        raise UsageError(f"{measure} has values above {_LARGEST:g}. Rescale or remove them.")
    positions = np.arange(len(arrays[0])).astype("datetime64[D]")
    columns = dict(zip(series, arrays, strict=True))
    inputs = collect_inputs(measure, positions if days is None else days, columns)
    has_gaps = UsableSeries.screen(arrays[0], log=True, dates=days).longest_gap > 0
    return inputs, days is not None, has_gaps


def _holds(values: Any, kinds: str) -> bool:
    return np.asarray(values).dtype.kind in kinds


def _choose_measure(columns: Mapping[str, Any], measure: str | None) -> str:
    found = ", ".join(list(columns)[:12]) + (", …" if len(columns) > 12 else "") or "none"
    if measure is not None:
        if measure not in columns:
            raise UsageError(f"There is no column {measure!r}. The columns are: {found}.")
        return measure
    for name in _DEFAULT_MEASURES:
        if name in columns:
            return name
    others = input_names("rv_5m")
    numeric = [name for name in columns if name not in others and _holds(columns[name], "fiu")]
    if len(numeric) != 1:
        raise UsageError(f"Name the variance to forecast with measure=. The columns are: {found}.")
    return numeric[0]


def read_settings(options: Mapping[str, Any]) -> ForecastSettings:
    """Settings from keyword arguments; a single horizon, lag or model needs no brackets."""
    known = [name for name in ForecastSettings.model_fields if name != "enabled"]
    for name in options.keys() - set(known):
        nearest = get_close_matches(name, known, n=1, cutoff=0)[0]
        raise UsageError(f"There is no option {name!r}. Did you mean {nearest!r}?")
    values = dict(options)
    for name in ("horizons", "lags", "models"):
        if name in values:
            values[name] = np.atleast_1d(values[name]).tolist()
    try:
        return ForecastSettings(**values)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        place = f"{first['loc'][0]}={options[str(first['loc'][0])]!r}: " if first["loc"] else ""
        raise UsageError(f"{place}{message}.") from None
