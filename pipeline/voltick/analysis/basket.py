"""A basket's days taken together: persistence of betas, co-jumps and forecasts."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from voltick.analysis.asset import Tables
from voltick.analysis.carried_flags import CARRIED
from voltick.analysis.days import sessions_between
from voltick.analysis.persistence import with_headline
from voltick.analysis.settings import AssetSettings
from voltick.covariance.har_drd import Forecast, History, forecast_matrices, losses
from voltick.covariance.matrix import member_places
from voltick.covariance.tables import against_market
from voltick.inference.persistence.assemble import fit_frame
from voltick.inference.series import UsableSeries
from voltick.results import raised_flags
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.baskets import BASKET_FORECASTS, BASKET_PERSISTENCE, CO_JUMPS, COVARIANCE_LOSSES

VERSION = 1
_MAY_NOT_VARY = "With instruments this weak, the true value may not vary at all."


@dataclass(frozen=True)
class BasketData:
    symbols: Sequence[str]
    dates: np.ndarray
    history: History
    """The headline measure on the days that estimation uses."""
    flags: Sequence[Sequence[str]]
    """What each member's days carry to its results."""


def gather(
    symbols: Sequence[str],
    windows: pl.DataFrame,
    member_days: pl.DataFrame,
    covariances: Iterable[pl.DataFrame],
) -> BasketData:
    """From rows of ``basket_days``, of the members' ``days``, and of the headline's covariances."""
    usual = windows.filter(~pl.col("flags").list.contains("other_window"))
    dates = usual["date"].sort().to_numpy()
    is_used = np.zeros((len(dates), len(symbols)), bool)
    used = member_days.filter("is_used", pl.col("date").is_in(usual["date"].implode()))
    member = used["symbol"].cast(pl.Enum(symbols)).to_physical().to_numpy()
    is_used[dates.searchsorted(used["date"].to_numpy()), member] = True
    has_pair = is_used.sum(axis=1) > 1
    dates, is_used, count = dates[has_pair], is_used[has_pair], len(symbols)
    values = np.full((len(dates), count * (count + 1) // 2), np.nan)
    for rows in covariances:
        rows = rows.filter(pl.col("date").is_in(pl.Series(dates).implode()))
        day, (a, b) = dates.searchsorted(rows["date"].to_numpy()), member_places(rows, symbols)
        entry = a * count - a * (a - 1) // 2 + b - a
        values[day, entry] = np.where(
            is_used[day, a] & is_used[day, b], rows["value"].to_numpy(), np.nan
        )
    if not (has_values := np.isfinite(values).any(axis=1)).all():
        dates, values = dates[has_values], values[has_values]
    doubted = used.filter(~pl.col("flags").list.contains("included")).select("symbol", "flags")
    carried = set(doubted.explode("flags").unique().rows())
    flags = [[flag for flag in CARRIED if (symbol, flag) in carried] for symbol in symbols]
    return BasketData(symbols, dates, History(values, count), flags)


def persistence_rows(basket: BasketData, settings: AssetSettings) -> pl.DataFrame:
    values, (a, b) = basket.history.values, basket.history.pairs
    series = against_market(
        values[:, :1], values[:, 1 : len(basket.symbols)], values[:, a == b][:, 1:]
    )
    missed = sessions_between(pl.Series(basket.dates), None)

    def sample(own: np.ndarray) -> UsableSeries:
        present = np.flatnonzero(np.isfinite(own))
        rows = slice(present[0], present[-1] + 1) if present.size else slice(0)
        return UsableSeries.screen(
            own[rows], log=False, dates=basket.dates[rows], missed=missed[rows]
        )

    keys = [(place, name) for place in range(1, len(basket.symbols)) for name in ("beta", "fisher")]
    samples = [sample(series[name][:, place - 1]) for place, name in keys]
    estimators = with_headline(settings.persistence.estimators, settings)
    labels = BASKET_PERSISTENCE.from_rows(
        [
            {
                "symbol": basket.symbols[place],
                "series": name,
                "flags": list(dict.fromkeys([*basket.flags[0], *basket.flags[place]])),
            }
            for place, name in keys
            for _ in estimators
        ]
    )
    is_weak = pl.col("flags").list.contains("weak_instruments")
    warned = pl.concat_str(pl.lit(_MAY_NOT_VARY), "note", separator=" ", ignore_nulls=True)
    fits = fit_frame(samples, estimators, settings.persistence).with_columns(
        *labels["symbol", "series"],
        note=pl.when(is_weak).then(warned).otherwise("note"),
        flags=pl.col("flags").list.concat(labels["flags"]),
    )
    return BASKET_PERSISTENCE.conform(fits)


def co_jump_rows(jumps: pl.DataFrame) -> pl.DataFrame:
    counted = jumps.with_columns(n_jumped=pl.len().over("time_utc")).filter(pl.col("n_jumped") > 1)
    return CO_JUMPS.conform(counted.sort("time_utc", "symbol"))


def origin_digests(basket: BasketData, method: str) -> list[str]:
    """For each day, a checksum of all that its forecasts rest on."""
    state, digests = hashlib.sha256(method.encode()), []
    for day, values in zip(basket.dates, basket.history.values, strict=True):
        state.update(str(day).encode() + np.nan_to_num(values, nan=np.inf).tobytes())
        digests.append(state.hexdigest()[:16])
    return digests


def forecast_tables(
    basket: BasketData, first: int, settings: ForecastSettings
) -> Iterator[tuple[int, Tables]]:
    """For each day from ``first``: its forecasts, and the losses of those that it completes."""
    names, history = pl.Series(basket.symbols), basket.history
    made = forecast_matrices(history, first - settings.horizons[-1], settings)
    waiting: list[Forecast] = []
    for day, group in groupby(made, lambda forecast: forecast.origin):
        forecasts = list(group)
        if day >= first:
            scored = [
                _labels(basket, earlier) | {"model": model, "loss": loss}
                for earlier in waiting
                if earlier.origin + earlier.horizon == day
                for model, loss in losses(history, earlier, settings.lags[-1]).items()
            ]
            yield (
                day,
                {
                    "covariance_forecasts": pl.concat(
                        _entries(basket, names, each) for each in forecasts
                    ),
                    BASKET_FORECASTS.name: BASKET_FORECASTS.from_rows(
                        [_implied(basket, each) for each in forecasts]
                    ),
                    COVARIANCE_LOSSES.name: COVARIANCE_LOSSES.from_rows(scored),
                },
            )
        waiting = [each for each in (*waiting, *forecasts) if each.origin + each.horizon > day]


def _labels(basket: BasketData, forecast: Forecast) -> dict[str, Any]:
    return {"origin_date": basket.dates[forecast.origin].item(), "horizon": forecast.horizon}


def _entries(basket: BasketData, names: pl.Series, forecast: Forecast) -> pl.DataFrame:
    a, b = np.triu_indices(len(forecast.members))
    pairs = {
        "symbol_a": names.gather(forecast.members[a]),
        "symbol_b": names.gather(forecast.members[b]),
    }
    return pl.DataFrame(_labels(basket, forecast) | pairs | {"value": forecast.matrix[a, b]})


def _implied(basket: BasketData, forecast: Forecast) -> dict[str, Any]:
    left_out = np.delete(np.array(basket.symbols, object), forecast.members).tolist()
    return _labels(basket, forecast) | {
        "equal_weight_variance": forecast.matrix.mean(),
        "least_variance": 1 / np.linalg.solve(forecast.matrix, np.ones(len(forecast.matrix))).sum(),
        "lag_weights": forecast.weights.tolist(),
        "left_out": left_out,
        "flags": raised_flags(repaired=forecast.is_repaired, members_left_out=left_out),
    }


def reach_of(
    basket: BasketData, windows: pl.DataFrame, settings: ForecastSettings
) -> dict[str, Any]:
    """What the basket's row of ``baskets`` says of its covariances."""
    a, b = basket.history.pairs
    counts = np.isfinite(basket.history.values[:, a == b]).sum(axis=0).tolist()
    short = [
        symbol
        for symbol, count in zip(basket.symbols, counts, strict=True)
        if count < settings.min_days
    ]
    note = None
    if len(basket.symbols) - len(short) < 2:
        note = (
            f"Forecasts need {settings.min_days} trading days of two members; the basket has "
            f"{len(basket.dates):,}."
        )
    elif short:
        note = (
            f"Forecasts leave out {', '.join(short)}, with under {settings.min_days} trading days."
        )
    is_partial = 2 * windows["flags"].list.contains("partial_overlap").sum() > windows.height
    days = basket.dates.tolist()
    return {
        "n_days": len(days),
        "first_date": min(days, default=None),
        "last_date": max(days, default=None),
        "flags": raised_flags(
            partial_overlap=is_partial, members_left_out=0 < len(short) < len(counts)
        ),
        "note": note,
    }
