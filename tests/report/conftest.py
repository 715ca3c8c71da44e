import pytest

from support.lakes import Desk
from support.report_pages import write_daily
from voltick.simulate.market import write_simulation
from voltick.simulate.model import Simulation


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """A drawn lake: SIM from dirty ticks, and three assets from a daily table."""
    desk = Desk(
        tmp_path_factory.mktemp("report") / "lake",
        "persistence.rolling_window=150",
        "forecasts.min_days=150",
        "symbols.SIM.liquidity.enabled=true",
    )
    asset = Simulation(trades_per_day=300, quotes_per_trade=1, shock_sd=0.25, dirt_share=0.1)
    write_simulation(desk.incoming, [asset], days=300)
    write_daily(desk.incoming / "daily.csv", {"LONG": 1000, "MID": 120, "FEW": 5})
    desk.run()
    desk("report", "SIM", "--date", "2018-03-01")
    desk("report")
    return desk
