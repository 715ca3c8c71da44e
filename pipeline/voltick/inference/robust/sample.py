"""The common sample: the days with a return, which every instrument shares."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from voltick.inference.robust.algebra import Floats
from voltick.inference.robust.instruments import DAILY_PROXY, DailyColumn, Filled, fill
from voltick.inference.robust.noise_ratio import NoiseRatio, estimate_noise_ratio
from voltick.inference.robust.nuisance import NuisanceGrid
from voltick.inference.robust.proxy import log_squared_returns
from voltick.inference.robust.sets import PERSISTENCE_GRID
from voltick.measures.catalogue import CATALOGUE
from voltick.settings.ranking import RankingSettings

SIGN = "sign"
FEWEST_ROWS = 100


class InstrumentSample:
    """One asset's returns and daily columns, closed up over the days without a return.

    ``sessions_missed`` counts, for each day, the sessions already left out just before it.
    """

    def __init__(
        self,
        returns: Floats,
        columns: Mapping[str, DailyColumn],
        settings: RankingSettings,
        dates: Sequence[date] | None = None,
        sessions_missed: Floats | None = None,
    ) -> None:
        self.settings = settings
        self._has_return = np.isfinite(returns)
        self._returns = returns[self._has_return]
        self.n_days = self._returns.size
        self.days_dropped = returns.size - self.n_days
        self.proxy = log_squared_returns(self._returns)

        daily_proxy = np.full(returns.size, np.nan)
        daily_proxy[self._has_return] = self.proxy
        self.columns = {**columns, DAILY_PROXY: DailyColumn(CATALOGUE[DAILY_PROXY], daily_proxy)}
        self._filled: dict[str, Filled] = {}

        self.first_date: date | None = None
        self.last_date: date | None = None
        self.sessions_skipped = 0
        if self.n_days:
            first, last = np.flatnonzero(self._has_return)[[0, -1]].tolist()
            self.sessions_skipped = last - first + 1 - self.n_days
            if sessions_missed is not None:
                self.sessions_skipped += int(np.nansum(sessions_missed[first + 1 : last + 1]))
            if dates is not None:
                self.first_date, self.last_date = dates[first], dates[last]

    def problem(self, lags: int) -> str | None:
        """Why no set can be computed with this many lags."""
        if self.n_days == 0:
            return (
                "There are no daily returns (ret_cc), which the robust sets and rankings need. "
                "Add the asset's daily closing prices, with --as-symbol if their file does not "
                "name it."
            )
        if self.n_days - lags - 1 < FEWEST_ROWS:
            return (
                f"The robust sets and rankings need {FEWEST_ROWS + lags + 1} daily returns, "
                f"and there are {self.n_days}."
            )
        if np.isnan(self.proxy[0]):
            return "The daily returns are constant."
        if np.ptp(self.proxy[1:-1]) < 1e-6:
            return "The daily returns are all of one size, so volatility never changes."
        return None

    def instrument(self, name: str) -> Filled:
        if name not in self.columns:
            return Filled(np.empty(0), np.zeros(self.n_days, bool), f"There is no value of {name}.")
        if name not in self._filled:
            limit = self.settings.max_missing_share
            self._filled[name] = fill(self.columns[name], self._has_return, limit)
        return self._filled[name]

    def regressor(self, name: str) -> Filled:
        if name == SIGN:
            signs = np.sign(self._returns - self._returns.mean())
            return Filled(signs, np.zeros(self.n_days, bool))
        return self.instrument(name)

    @cached_property
    def noise_ratio(self) -> NoiseRatio:
        """The estimate of λ. Its interval takes half of the projected sets' error rate."""
        return estimate_noise_ratio(self.proxy, (1 + self.settings.level) / 2)

    @property
    def noise_ratio_interval(self) -> tuple[float, float]:
        return self.settings.noise_ratio_interval or self.noise_ratio.interval

    @cached_property
    def nuisance(self) -> NuisanceGrid:
        return NuisanceGrid(PERSISTENCE_GRID, self.noise_ratio_interval, self.n_days)
