"""A notebook's data and options as the models' inputs and settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from voltick.errors import UsageError, require_known
from voltick.forecast.inputs import ForecastInputs, collect_inputs, input_names
from voltick.inference.series import UsableSeries
from voltick.inputs.daily import DailyTable, on_same_days
from voltick.inputs.options import section_from
from voltick.settings.forecasts import ForecastSettings

_DEFAULT_MEASURES = ("rv_5m", "rk_parzen_1t", "rk_th2_1t")
_LISTS = {"horizons", "lags", "models"}
_UNNAMED = "variance"
_LARGEST = 1e60
"""The scores raise variances to the fourth power."""


def read_inputs(
    data: DailyTable, measure: str | None, regressors: Sequence[str] = ()
) -> tuple[ForecastInputs, bool, bool]:
    """The inputs, whether they have dates, and whether days were left out between them.

    Data without dates have their row numbers in place of them.
    """
    if list(data) == ["data"]:
        data = DailyTable({_UNNAMED: data["data"]})
    others = {
        name: data[name] for name in data if name not in (*input_names("rv_5m")[1:], *regressors)
    }
    measure = DailyTable(data if measure or not others else others).sole(measure, _DEFAULT_MEASURES)
    series = {name: data[name] for name in input_names(measure) if name in data}
    series |= {name: data[data.sole(name)] for name in regressors}
    arrays, days = on_same_days(list(series.values()))
    if (arrays[0] < 0).sum() > len(arrays[0]) / 4:
        raise UsageError(
            f"Over a quarter of the values of {measure} are negative. Give daily variances, "
            "not returns or logs."
        )
    if (arrays[0][np.isfinite(arrays[0])] > _LARGEST).any():
        raise UsageError(f"{measure} has values above {_LARGEST:g}. Rescale or remove them.")
    positions = np.arange(len(arrays[0])).astype("datetime64[D]")
    columns = dict(zip(series, arrays, strict=True))
    logged = {
        name: not (columns[name][np.isfinite(columns[name])][:100] <= 0).any()
        for name in regressors
    }
    inputs = collect_inputs(measure, positions if days is None else days, columns, logged)
    has_gaps = UsableSeries.screen(arrays[0], log=True, dates=days).longest_gap > 0
    return inputs, days is not None, has_gaps


def read_settings(options: Mapping[str, Any]) -> ForecastSettings:
    """Settings from keyword arguments; a single horizon, lag or model needs no brackets."""
    require_known(options, [name for name in ForecastSettings.model_fields if name != "enabled"])
    lists = {name: np.atleast_1d(options[name]).tolist() for name in options.keys() & _LISTS}
    return section_from(ForecastSettings, {**options, **lists})
