"""The figures of docs/validation/risk.md."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from tests.support.book_prices import factor_returns, risk_of
from tests.support.lakes import Desk

from validation.baskets import QUICK, real_lake
from validation.persistence_tables import table
from voltick import portfolio_risk
from voltick.simulate.market import Simulation, write_simulation

STOCKS = ("GE", "IBM", "JPM", "KO", "PFE", "PG", "T", "WMT", "XOM")
OF_STOCKS = {
    "Nine stocks, long": dict.fromkeys(STOCKS, 1e6),
    "Nine stocks, five long and four short": {
        symbol: 1e6 * (-1) ** place for place, symbol in enumerate(STOCKS)
    },
}
_OTHERS = {
    "Nine stocks, short": dict.fromkeys(STOCKS, -1e6),
    "PG with T": {"PG": 1e6, "T": 1e6},
}
_DAYS = 2500
_SIMULATED = {"TICK0": _DAYS, "TICK1": _DAYS, "TICK2": _DAYS}
_DAILY_ONLY = {"DAILY0": _DAYS, "DAILY1": _DAYS, "YOUNG0": 1200, "YOUNG1": 300, "YOUNG2": 40}
_HEAD = ["Book", "Days", "Beyond 97.5% VaR", "Beyond 99% VaR", "Kupiec p", "Christoffersen p"]


def stocks_lake(root, folder, *settings):
    """The nine stocks' daily prices, from 2000 until IBM's end in 2016."""
    desk = Desk(root, "ranking.enabled=false", *settings)
    for symbol in STOCKS:
        rows = pl.read_csv(folder / f"daily/yahoo/{symbol}.csv", infer_schema=False)
        kept = rows.filter(pl.col("Date").is_between(pl.lit("2000"), pl.lit("2017")))
        kept.write_csv(desk.incoming / f"{symbol}.csv")
    desk.run()
    return desk


def _mixed_lake(root):
    """One market. Three members have ticks and a basket; the others have closes alone."""
    names, thin = [*_SIMULATED, *_DAILY_ONLY], {"quotes_per_trade": 0, "venues": 1}
    assets = [
        Simulation(symbol=name, market=names[0], beta=0.6 + 0.1 * place, trades_per_day=300, **thin)
        for place, name in enumerate(names)
    ]
    basket = f"baskets.ticks.symbols={','.join(_SIMULATED)}", "baskets.ticks.measures=rcov_5m"
    desk = Desk(root / "lake", *QUICK, "forecasts.models=har", *basket)
    write_simulation(desk.incoming, assets[: len(_SIMULATED)], days=_DAYS)
    truth = write_simulation(root / "unused", [assets[0], *assets[len(_SIMULATED) :]], days=_DAYS)
    for symbol, days in _DAILY_ONLY.items():
        closes = truth.filter(symbol=symbol).select("date", "symbol", "close").tail(days)
        closes.write_csv(desk.incoming / f"{symbol}.csv")
    desk.run(expect=None)
    return desk, {
        "Simulated, with young and daily-only members, long": dict.fromkeys(names, 1e6),
        "The same, long and short": {name: 1e6 * (-1) ** at for at, name in enumerate(names)},
    }


def _backtests(desk, books):
    for label, positions in books.items():
        book = portfolio_risk(positions, desk.root).book
        yield [
            label,
            f"{book['n_tested']:,}",
            *(f"{book[f'exceeded_{name}'] / book['n_tested']:.2%}" for name in ("975", "99")),
            f"{book['kupiec_p_99']:.2f}",
            f"{book['christoffersen_p_99']:.2f}",
        ]


def _young(runs=50):
    """The VaR with one position's past cut short, over that with all of it."""
    rows, books = [], {"long": [1.0, 1, 1, 3], "hedged": [-1.0, -1, -1, 3]}
    markets = [factor_returns(500, 4, seed) for seed in range(runs)]
    whole = {
        side: [risk_of(returns, sizes)[0]["var_99"] for returns in markets]
        for side, sizes in books.items()
    }
    for age in (10, 30, 100, 300):
        row = [age]
        for side, sizes in books.items():
            cut = (np.where(_before(age, each), np.nan, each) for each in markets)
            ratios = np.divide([risk_of(each, sizes)[0]["var_99"] for each in cut], whole[side])
            row.append("{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(ratios, [0.5, 0.05, 0.95])))
        rows.append(row)
    return table(["Its returns", "The others are long", "The others are short"], rows)


def _before(age, returns):
    is_cut = np.zeros(returns.shape, bool)
    is_cut[:-age, -1] = True
    return is_cut


def sections(folder):
    with tempfile.TemporaryDirectory() as scratch:
        simulated = _backtests(*_mixed_lake(Path(scratch, "mixed")))
        figures = {"simulated": table(_HEAD, simulated), "young": _young()}
        if folder:
            stocks = stocks_lake(Path(scratch, "stocks"), folder)
            indices = real_lake(Path(scratch, "indices"), folder)
            rows = [
                *_backtests(stocks, OF_STOCKS | _OTHERS),
                *_backtests(indices, {name: {name: 1e6} for name in ("DJI", "SPY")}),
            ]
            figures["real"] = table(_HEAD, rows)
    return figures
