"""The assets of ``voltick demo``.

OLS tends to ρ/(1 + λ), where λ is the variance of the error in log realized variance over the
variance of the latent log variance, σ²/(1 − ρ²) (Hansen and Lunde 2014). Few trades and frequent
jumps put λ at about 0.3 and 0.4, so OLS falls 0.2 to 0.3 short. With ρ this close to 1, the
IV estimate from 750 days has a standard deviation of about 0.015. The third asset has two
components, large enough that 750 days nearly always reject one root.
"""

from voltick.simulate.model import Simulation

DEMO_DAYS = 750

DEMO_ASSETS = (
    Simulation(
        symbol="BUSY",
        persistence=0.97,
        trades_per_day=2000,
        quotes_per_trade=1,
        jump_rate=0.15,
        jump_size=0.6,
    ),
    Simulation(
        symbol="THIN",
        persistence=0.98,
        volatility=0.3,
        start_price=40,
        spread=0.0005,
        trades_per_day=500,
        quotes_per_trade=1,
        jump_rate=0.3,
        jump_size=0.6,
    ),
    Simulation(
        symbol="TWOROOTS",
        persistence=0.995,
        shock_sd=0.12,
        fast_persistence=0.75,
        fast_shock_sd=0.35,
        trades_per_day=300,
        quotes_per_trade=0,
        jump_rate=0,
    ),
)


def true_half_life(asset: Simulation) -> float:
    """The h at which half of a month's move is left: Σ p_k (φ_k^h − ½) = 0 over the components,
    with p_k = σ_k² (φ_k^5 − φ_k^22) / (1 − φ_k²)."""
    from scipy.optimize import brentq

    parts = (asset.persistence, asset.shock_sd), (asset.fast_persistence, asset.fast_shock_sd)
    weights = [(root, sd**2 * (root**5 - root**22) / (1 - root**2)) for root, sd in parts]
    return brentq(lambda days: sum(p * (root**days - 0.5) for root, p in weights), 0, 1e4)
