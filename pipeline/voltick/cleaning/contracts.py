"""Sessions whose rows name more than one futures contract."""

import numpy as np
import polars as pl

from voltick.cleaning.activity import TRADED
from voltick.cleaning.codes import categories
from voltick.numerics.by_day import by_day, day_bounds, of_day

_NAME = pl.col("contract")
_NO_CONTRACTS = pl.DataFrame(
    schema={
        **dict.fromkeys(("kept_contract", "first_contract", "contract"), pl.String),
        "switches": pl.List(pl.Int64),
    }
)


def find_contracts(rows: pl.DataFrame, n_days: int) -> pl.DataFrame:
    """Each day's contracts, among the rows of the price source.

    Returns
    -------
    polars.DataFrame
        ``first_contract`` and the last ``contract``. Where several trade side by side, the most
        traded is the ``kept_contract``. Where one follows another, ``switches`` lists the first
        instant of each later one.
    """
    if len(categories(rows["contract"])) == 1:
        return _NO_CONTRACTS.clear(n_days)
    is_new = _NAME.ne_missing(_NAME.shift())
    is_mixed = is_new.sum() > _NAME.n_unique()
    kept = pl.when(is_mixed).then(pl.first("busiest"))
    rows = rows.filter("in_session")
    return by_day(
        rows.with_columns(busiest=of_day(_busiest(rows, n_days))),
        n_days,
        kept_contract=kept.cast(pl.String),
        first_contract=pl.coalesce(kept, _NAME.first()).cast(pl.String).replace("", None),
        contract=pl.coalesce(kept, _NAME.last()).cast(pl.String).replace("", None),
        switches=pl.col("utc").filter(is_new & ~is_mixed).slice(1),
    )


def _busiest(rows: pl.DataFrame, n_days: int) -> pl.Series:
    """Each day's contract with the most volume. Bars and snapshots without any are equally many
    for every contract, so the most changes of price come next, and then the most rows."""
    price = next(name for name in ("price", "bid", "close") if name in rows.schema)
    ranks = {
        "traded": pl.sum("traded"),
        "moves": (pl.col(price).diff() != 0).sum(),
        "rows": pl.len(),
    }
    contracts = rows.with_columns(traded=TRADED).group_by("day", _NAME).agg(**ranks)
    ranked = contracts.sort("day", *ranks, _NAME, descending=[False, True, True, True, False])
    return by_day(ranked, n_days, busiest=_NAME.first())["busiest"]


def of_kept_contract(rows: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Without the rows of the less traded among contracts that trade side by side."""
    if days["kept_contract"].is_null().all():
        return rows
    kept = of_day(days["kept_contract"])
    return rows.filter(kept.is_null() | (_NAME.cast(pl.String) == kept) | (_NAME == ""))


def spliced(
    prices: pl.DataFrame, days: pl.DataFrame, *, are_bars: bool
) -> tuple[pl.DataFrame, pl.Series]:
    """The prices at the level of each day's last contract, and the factor back to its first."""
    factors, rolled = np.ones(days.height), (days["switches"].list.len() > 0).arg_true()
    if len(rolled):
        values, bounds = prices["price"].to_numpy(writable=True), day_bounds(prices, days.height)
        for day in rolled:
            rows = slice(bounds[day], bounds[day + 1])
            # A bar's price stands at its end, which is the next bar's start.
            own, utc = values[rows], prices["utc"][rows]
            for place in utc.search_sorted(days["switches"][day], "right" if are_bars else "left"):
                if 0 < place < len(own):
                    factors[day] *= own[place - 1] / own[place]
                    own[:place] = own[:place] / own[place - 1] * own[place]
        prices = prices.with_columns(price=values)
    return prices, pl.Series(factors)
