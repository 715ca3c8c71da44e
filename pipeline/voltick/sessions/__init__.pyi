from .market import Market as Market
from .market import market_for as market_for
