"""The sections that decide an asset's days, which every analysis starts from."""

from voltick.settings.checks import CheckSettings, RollSettings
from voltick.settings.cleaning import CleaningSettings
from voltick.settings.estimation import EstimationSettings
from voltick.settings.liquidity import LiquiditySettings
from voltick.settings.market import MarketSettings
from voltick.settings.measures import MeasureSettings
from voltick.settings.returns import ReturnSettings
from voltick.settings.section import Section


class DaySettings(Section):
    market: MarketSettings = MarketSettings()
    cleaning: CleaningSettings = CleaningSettings()
    measures: MeasureSettings = MeasureSettings()
    liquidity: LiquiditySettings = LiquiditySettings()
    returns: ReturnSettings = ReturnSettings()
    checks: CheckSettings = CheckSettings()
    roll: RollSettings = RollSettings()
    estimation: EstimationSettings = EstimationSettings()
