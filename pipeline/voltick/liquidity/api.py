"""Liquidity from a notebook."""

from typing import Any

import polars as pl

from voltick.cleaning.days import clean_batch
from voltick.cleaning.notebook import raw_tables
from voltick.cleaning.placement import place
from voltick.errors import require_known
from voltick.inputs.frames import as_frame
from voltick.inputs.options import section_from
from voltick.liquidity.days import measure_liquidity
from voltick.measures.catalogue import LIQUIDITY
from voltick.measures.notebook import returns_of
from voltick.measures.returns import amihud_rows
from voltick.sessions.finding.frames import market_of_frames
from voltick.settings.cleaning import CleaningSettings
from voltick.settings.liquidity import LiquiditySettings
from voltick.settings.market import MarketSettings
from voltick.settings.returns import ReturnSettings
from voltick.tables.measured import MEASURES

_KEY = ["symbol", "date"]


def compute_liquidity(
    trades: Any = None,
    quotes: Any = None,
    *,
    symbol: str | None = None,
    stamp_timezone: str | None = None,
    splits: Any = None,
    long: bool = False,
    **options: Any,
) -> pl.DataFrame:
    """Spreads, price impact, order imbalance and volumes, with a row for each symbol and session.

    Parameters
    ----------
    trades, quotes
        Raw rows of all venues, in the order of their file, as ``clean_ticks`` takes them. Do not
        clean them first. Quotes that are the national best need a true ``is_nbbo`` column.
        Trades that have a bid and an ask in their own rows need no quotes.
    symbol, stamp_timezone, splits
        As for ``compute_measures``. Splits matter only to ``amihud``.
    long
        Give ``symbol, date, measure, value, note`` instead, where the note explains each null.
    **options
        ``venue``, ``quote_lag`` and ``horizon_seconds`` of ``[liquidity]``, and any other setting
        of ``[market]`` or ``[cleaning]``.

    Returns
    -------
    polars.DataFrame
        ``symbol``, ``date``, a column a measure, and the day's ``flags``. Spreads are in logs, so
        0.0001 is a basis point, or with ``_price`` in currency.

    References
    ----------
    Holden and Jacobsen (2014), J. Finance 69(4). Lee and Ready (1991), J. Finance 46(2). Amihud
    (2002), J. Financial Markets 5(1).
    """
    own = [name for name in LiquiditySettings.model_fields if name != "enabled"]
    require_known(options, [*own, *MarketSettings.model_fields, *CleaningSettings.model_fields])
    stated = section_from(MarketSettings, options)
    settings = section_from(LiquiditySettings, options)
    cleaning = section_from(
        CleaningSettings, {name: value for name, value in options.items() if name != "venue"}
    )
    if (
        quotes is None
        and trades is not None
        and {"price", "bid"} <= set(as_frame(trades, "trades").columns)
    ):
        quotes = trades
    trades, quotes, _ = raw_tables(trades, quotes, None, symbol, stamp_timezone, None)
    market = market_of_frames(stated, [trades, quotes])
    batch = place(trades, quotes, None, market)
    cleaned = clean_batch(batch, cleaning, "trades" if trades.height else "quotes")
    measures, days = measure_liquidity(batch, cleaned.days, cleaning, settings)
    ends = cleaned.prices.group_by(_KEY, maintain_order=True).agg(
        open=pl.first("price"), close=pl.last("price")
    )
    returns = returns_of(ends, market, splits, ReturnSettings())
    ratios = amihud_rows(
        measures.filter(measure="dollar_volume").join(
            returns.select(*_KEY, "ret_cc"), on=_KEY, how="left"
        )
    )
    rows = pl.concat([measures, MEASURES.conform(ratios)]).sort(MEASURES.key)
    if long:
        return rows
    names = [family.name for family in LIQUIDITY]
    wide = rows.group_by(_KEY, maintain_order=True).agg(
        pl.col("value").filter(measure=name).first().alias(name) for name in names
    )
    return wide.join(days.select(*_KEY, "flags"), on=_KEY, maintain_order="left")
