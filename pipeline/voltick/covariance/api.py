"""Covariances from a notebook."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from voltick.cleaning.result import Cleaned
from voltick.covariance.matrix import CovarianceMatrix, handed_out
from voltick.covariance.tables import Basket, basket_tables
from voltick.errors import UsageError, require_known
from voltick.inputs.daily import one_day
from voltick.inputs.options import section_from
from voltick.measures.notebook import session_prices
from voltick.results import Result, distinct_flags
from voltick.settings.baskets import MOST_WITH_COVARIANCES, BasketSettings
from voltick.settings.market import MarketSettings
from voltick.settings.measures import MeasureSettings


@dataclass(frozen=True, repr=False, eq=False)
class CovarianceResult(Result):
    """What ``compute_covariances`` returns: the lake's three daily tables, without ``basket``."""

    symbols: tuple[str, ...]
    headline: str
    covariances: pl.DataFrame
    betas: pl.DataFrame
    days: pl.DataFrame

    @property
    def flags(self) -> tuple[str, ...]:
        return distinct_flags([self.covariances["flags"].explode().drop_nulls().unique().sort()])

    @property
    def note(self) -> str | None:
        noted = self.days.drop_nulls("note").select("date", "note")
        more = f" ({noted.height - 1:,} more in .days)" if noted.height > 1 else ""
        return "{}: {}".format(*noted.row(0)) + more if noted.height else None

    def matrix(
        self, date: datetime.date | str | None = None, measure: str | None = None
    ) -> CovarianceMatrix:
        """One day's whole matrix, repaired if need be.

        Parameters
        ----------
        date
            By default the last day.
        measure
            By default the headline.

        Returns
        -------
        CovarianceMatrix
        """
        day = self.days["date"].max() if date is None else one_day(date)
        rows = self.covariances.filter(date=day, measure=measure or self.headline)
        if rows.is_empty():
            raise UsageError(
                f"There is no {measure or self.headline} on {day!s}. See .covariances."
            )
        return handed_out(f"{measure or self.headline} on {day!s}", rows, self.symbols)

    def to_frame(self) -> pl.DataFrame:
        """Every pair's value, unrepaired."""
        return self.covariances.clone()

    def summary(self) -> str:
        title = f"Covariances of {len(self.symbols)} assets on {self.days.height:,} day(s)"
        return f"{title}. The last: {self.matrix()}" if self.days.height else title


def compute_covariances(
    ticks: Any,
    *,
    symbols: Sequence[str] | None = None,
    stamp_timezone: str | None = None,
    grid_seconds: int | None = None,
    **options: Any,
) -> CovarianceResult:
    """Daily covariances, correlations and betas of assets that trade at different times.

    Parameters
    ----------
    ticks
        What ``clean_ticks`` returned for several symbols, or a table of clean prices with
        ``symbol``, ``time`` and ``price``. For assets of different markets, a list of such results.
    symbols
        The members, the market first. By default all, in alphabetical order.
    stamp_timezone, grid_seconds
        As for ``compute_measures``.
    **options
        ``headline``, ``measures``, ``min_overlap_seconds``, and any setting of ``[market]`` or
        ``[measures]``.

    Returns
    -------
    CovarianceResult
        Each day's covariances, correlations and betas.
    """
    require_known(
        options,
        [*BasketSettings.model_fields, *MarketSettings.model_fields, *MeasureSettings.model_fields],
    )
    is_list = isinstance(ticks, list | tuple) and all(isinstance(each, Cleaned) for each in ticks)
    parts = [
        session_prices(each, None, None, stamp_timezone, grid_seconds, options)
        for each in (ticks if is_list else [ticks])
    ]
    held = [(symbol, market) for market, _, days in parts for symbol in days["symbol"].unique()]
    if len(markets := dict(held)) < len(held):
        raise UsageError("A symbol occurs in two of the results. Clean its ticks together.")
    settings = section_from(
        BasketSettings, options | {"symbols": tuple(symbols or sorted(markets))}
    )
    _require_members(settings.symbols, markets)
    prices = pl.concat(own.select("symbol", "date", "time_utc", "price") for _, own, _ in parts)
    is_repeated = pl.col("time_utc").diff().over("symbol").to_physical() == 0
    if prices.filter(is_repeated | ~(pl.col("price") > 0).fill_null(False)).height:
        raise UsageError(
            "The prices must be positive and at distinct times. Pass them through clean_ticks."
        )
    days = pl.concat(
        [own.select("symbol", "date", "grid_seconds") for _, _, own in parts],
        how="vertical_relaxed",
    )
    days = days.filter(pl.col("symbol").is_in(settings.symbols))
    headline = settings.chosen_headline(max(days["grid_seconds"].drop_nulls(), default=0))
    members = tuple(markets[symbol] for symbol in settings.symbols)
    basket = Basket("", settings, headline, members, section_from(MeasureSettings, options))
    tables = basket_tables(basket, days["date"].unique().sort().to_list(), prices, days)
    frames = (tables[name].drop("basket") for name in ("covariances", "betas", "basket_days"))
    return CovarianceResult(settings.symbols, headline, *frames)


def _require_members(symbols: Sequence[str], known: Collection[str]) -> None:
    if len(symbols) > MOST_WITH_COVARIANCES:
        raise UsageError(
            f"Covariances are computed for at most {MOST_WITH_COVARIANCES} members, not "
            f"{len(symbols):,}, since their cost grows with the square. Choose symbols."
        )
    if unknown := [symbol for symbol in symbols if symbol not in known]:
        raise UsageError(
            f"There are no prices of {unknown[0]}. The symbols are {', '.join(sorted(known))}."
        )
