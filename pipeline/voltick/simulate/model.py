"""The simulated asset and its day-by-day truth."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from voltick.errors import UsageError
from voltick.settings.section import Section

VENUES = "NTPZKBJY"
SESSIONS_A_YEAR = 252
# A faint overnight pull towards the first price, so that no long history drifts down to pennies.
_PRICE_PULL = 0.002


class Simulation(Section):
    r"""One asset. Its daily log variance follows

    .. math:: h_t = \mu + \rho (h_{t-1} - \mu) + \sigma \eta_t

    from its stationary law, and :math:`\eta_t` is correlated with the previous day's return.
    """

    symbol: str = Field(default="SIM", pattern=r"^\S(.*\S)?$")
    """The ticker."""
    persistence: float = Field(default=0.98, gt=-1, le=1)
    """ρ, the autoregressive root of daily log variance; at 1 the path starts from μ."""
    shock_sd: float = Field(default=0.1, ge=0, le=1)
    """σ, the standard deviation of the daily shock to log variance."""
    fast_persistence: float = Field(default=0.8, gt=-1, lt=1)
    """The root of a second component, which is added to the first."""
    fast_shock_sd: float = Field(default=0, ge=0, le=1)
    """The standard deviation of that component's own shocks; at 0 there is none."""
    memory_d: float | None = Field(default=None, gt=0, le=1)
    """Long memory in place of the root ρ: (1 − L)^d (h_t − μ) = σ η_t, from the first day on."""
    volatility: float = Field(default=0.2, gt=0, le=5)
    """The annualized open-to-close volatility at μ."""
    leverage: float = Field(default=-0.4, ge=-1, le=1)
    """The correlation of a day's standardized return with the next day's variance shock."""
    seasonality: float = Field(default=0.4, ge=0, lt=1)
    """Variance runs at 1 − s times its mean at midday, and 1 + 2s at the open and close."""
    overnight_share: float = Field(default=0.2, ge=0, le=10)
    """The overnight return's variance as a share of the session's."""
    jump_rate: float = Field(default=0.1, ge=0, le=100)
    """The mean number of jumps a day."""
    jump_size: float = Field(default=0.6, ge=0, le=10)
    """The standard deviation of a jump, in units of that day's volatility."""
    market: str | None = None
    """A simulated symbol whose moves, jumps and nights this asset shares, on top of its own."""
    beta: float = Field(default=1.0, ge=-10, le=10)
    """The mean of its daily beta on that market."""
    beta_sd: float = Field(default=0.2, ge=0, le=5)
    """The standard deviation of that beta."""
    beta_persistence: float = Field(default=0.98, gt=-1, lt=1)
    """The autoregressive root of that beta."""

    trades_per_day: int = Field(default=1000, ge=1)
    """The mean number of trades in a full session, over all venues and without the dirt."""
    quotes_per_trade: float = Field(default=2.0, ge=0)
    """Quotes for each trade: at least 1, or 0 for none."""
    start_price: float = Field(default=100.0, ge=1, le=1e6)
    """The first open; prices move in cents."""
    spread: float = Field(default=0.0002, ge=0, le=0.05)
    """The bid-ask spread as a share of the price, but at least a cent. Trades bounce across it."""
    venues: int = Field(default=4, ge=1, le=len(VENUES))
    """How many venues trade the asset. The main one is N."""
    main_venue_share: float = Field(default=0.7, gt=0, le=1)
    """The main venue's share of trades and quotes."""
    fresh_quotes: bool = False
    """Whether every venue quotes anew just before each trade, as liquidity measures need."""
    dirt_share: float = Field(default=0.02, ge=0, le=0.2)
    """Bad and repeated rows added for each good one, of every kind that cleaning removes."""

    @field_validator("quotes_per_trade")
    @classmethod
    def _every_trade_quoted(cls, ratio: float) -> float:
        if 0 < ratio < 1:
            raise ValueError("every trade is made at a quote, so give at least 1, or 0 for none")
        return ratio

    @property
    def mean_log_variance(self) -> float:
        return float(np.log(self.volatility**2 / SESSIONS_A_YEAR))

    @property
    def updates_per_day(self) -> float:
        """Moments at which the price is seen; each has a quote and perhaps a trade."""
        return self.trades_per_day * max(self.quotes_per_trade, 1)


class Stream(IntEnum):
    """Each use of chance has its own stream, so that none shifts another's draws."""

    DAILY = 0
    JUMP_COUNTS = 1
    JUMP_TIMES = 2
    JUMP_SIZES = 3
    TICKS = 4
    OPTIONS = 5
    FAST_COMPONENT = 6
    BETA = 7
    FACTOR = 8
    VENUE_QUOTES = 9


@dataclass(frozen=True)
class TrueHistory:
    """An asset's truth, with one value a day unless noted."""

    asset: Simulation
    entropy: int
    log_variance: NDArray[np.float64]
    integrated_variance: NDArray[np.float64]
    """The exponential of the log variance, scaled down on an early close."""
    shock: NDArray[np.float64]
    """The session's return without its jumps, over its volatility."""
    log_open: NDArray[np.float64]
    log_close: NDArray[np.float64]
    jump_days: NDArray[np.int64]
    """For each jump: its day, in order."""
    jump_times: NDArray[np.float64]
    """For each jump: the share of the session that has passed."""
    jump_sizes: NDArray[np.float64]
    nights: NDArray[np.float64]
    """The return into each day's open."""
    factor: "TrueHistory | None" = None
    """The market's history, for an asset that follows it. Variances and shocks are then its own
    part, whereas jumps, nights and prices include the market's."""
    beta: NDArray[np.float64] | None = None
    is_factor: bool = False

    @property
    def total_variance(self) -> NDArray[np.float64]:
        if self.factor is None or self.beta is None:
            return self.integrated_variance
        return self.integrated_variance + self.beta**2 * self.factor.integrated_variance


def generator(entropy: int, stream: Stream, day: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(int(stream), day)))


def draw_histories(
    assets: Sequence[Simulation], seed: int, session_shares: NDArray[np.float64]
) -> list[TrueHistory]:
    """Each asset's. A market that names itself follows none."""
    leaders = {asset.symbol: asset for asset in assets if asset.market in (None, asset.symbol)}
    markets = {}
    for name in {asset.market for asset in assets if asset.market}:
        if name not in leaders:
            raise UsageError(
                f"The market {name} must be one of the simulated symbols, and follow no other."
            )
        markets[name] = replace(draw_history(leaders[name], seed, session_shares), is_factor=True)
    return [
        markets.get(asset.symbol)
        or draw_history(asset, seed, session_shares, markets.get(asset.market or ""))
        for asset in assets
    ]


def draw_history(
    asset: Simulation,
    seed: int,
    session_shares: NDArray[np.float64],
    factor: TrueHistory | None = None,
) -> TrueHistory:
    """``session_shares`` is each session's length over a full one's."""
    entropy = int.from_bytes(hashlib.sha256(f"{seed}:{asset.symbol}".encode()).digest()[:16])
    days = len(session_shares)
    shock, own, overnight = generator(entropy, Stream.DAILY).standard_normal((days, 3)).T

    log_variance = _log_variance(asset, entropy, shock, own)
    volatility = np.exp(log_variance / 2)
    integrated = volatility**2 * session_shares

    counts = generator(entropy, Stream.JUMP_COUNTS).poisson(asset.jump_rate * session_shares)
    jump_days = np.repeat(np.arange(days), counts)
    # Not at the very ends, where no tick would lie on the far side.
    times = generator(entropy, Stream.JUMP_TIMES).uniform(0.02, 0.98, len(jump_days))
    sizes = generator(entropy, Stream.JUMP_SIZES).standard_normal(len(jump_days))
    sizes *= asset.jump_size * volatility[jump_days]

    returns, nights, beta = (
        np.sqrt(integrated) * shock,
        np.sqrt(asset.overnight_share) * volatility * overnight,
        None,
    )
    if factor is not None:
        root, news = asset.beta_persistence, generator(entropy, Stream.BETA).standard_normal(days)
        beta = asset.beta + _stationary(news, asset.beta_sd * np.sqrt(1 - root**2), root)
        returns += beta * np.sqrt(factor.integrated_variance) * factor.shock
        nights += beta * factor.nights
        order = np.argsort(jump_days := np.append(jump_days, factor.jump_days), kind="stable")
        sizes = np.append(sizes, beta[factor.jump_days] * factor.jump_sizes)[order]
        jump_days, times = jump_days[order], np.append(times, factor.jump_times)[order]
    returns += np.bincount(jump_days, sizes, minlength=days)
    moves = returns[:-1] + nights[1:]
    log_open = np.log(asset.start_price) + _autoregression(np.append(0, moves), 1 - _PRICE_PULL)
    return TrueHistory(
        asset=asset,
        entropy=entropy,
        log_variance=log_variance,
        integrated_variance=integrated,
        shock=shock,
        log_open=log_open,
        log_close=log_open + returns,
        jump_days=jump_days,
        jump_times=times,
        jump_sizes=sizes,
        nights=nights,
        factor=factor,
        beta=beta,
    )


def _log_variance(
    asset: Simulation, entropy: int, shock: NDArray[np.float64], own: NDArray[np.float64]
) -> NDArray[np.float64]:
    """``shock`` drives the returns, and ``own`` the variance alone."""
    days, innovations = len(own), own.copy()
    innovations[1:] = asset.leverage * shock[:-1] + np.sqrt(1 - asset.leverage**2) * own[1:]
    if asset.memory_d is None:
        deviations = _stationary(innovations, asset.shock_sd, asset.persistence)
    else:
        lags = np.arange(1, days)
        weights = np.append(1, np.cumprod((lags - 1 + asset.memory_d) / lags))
        deviations = asset.shock_sd * np.convolve(innovations, weights)[:days]
    if asset.fast_shock_sd:
        fast = generator(entropy, Stream.FAST_COMPONENT).standard_normal(days)
        deviations += _stationary(fast, asset.fast_shock_sd, asset.fast_persistence)
    return asset.mean_log_variance + deviations


def _stationary(shocks: NDArray[np.float64], sd: float, root: float) -> NDArray[np.float64]:
    first = shocks[0] * (0 if root == 1 else (1 - root**2) ** -0.5)
    return _autoregression(sd * np.append(first, shocks[1:]), root)


def _autoregression(innovations: NDArray[np.float64], root: float) -> NDArray[np.float64]:
    values = innovations.tolist()
    for day in range(1, len(values)):
        values[day] += root * values[day - 1]
    return np.array(values)
