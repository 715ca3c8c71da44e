"""A continuous futures contract: each session is that of one contract, with its own returns."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from voltick.analysis.imports import Imports
from voltick.errors import UsageError

# A contract's symbol comes back after ten years, or after one in some feeds.
_NO_RETURN_WITHIN = timedelta(270)


def contracts_in_use(
    facts: pl.DataFrame, dates: pl.Series, listed: Mapping[date, str]
) -> pl.DataFrame:
    """``date`` and ``contract``. ``facts`` are all the contracts' rows of ``day_facts``.

    Before the first listed roll, or without any, the contract changes when another traded more
    in the session before, and never back.
    """
    rows, left, current, before = [], dict[str, date](), None, dict[str, float]()
    traded = facts.filter(pl.col("volume") > 0, pl.col("date") < min(listed, default=date.max))
    by_day = (
        traded.sort("date", "symbol").group_by("date", maintain_order=True).agg("symbol", "volume")
    )
    for day, symbols, volumes in by_day.iter_rows():
        today = dict(zip(symbols, volumes, strict=True))
        open_to = [name for name in today if day > left.get(name, date.min) + _NO_RETURN_WITHIN]
        best = max(
            open_to,
            key=lambda name: (before.get(name, 0), name == current, today[name]),
            default=None,
        )
        # A hole in the current contract's data is no reason to leave it; its expiry is.
        if best and (current is None or before.get(best, 0) > before.get(current, 0)):
            left |= {current: day} if current else {}
            current = best
        rows.append((day, current))
        before = today
    rolls = pl.DataFrame(
        sorted(listed.items()), {"date": pl.Date, "contract": pl.String}, orient="row"
    )
    later = dates.unique().sort().to_frame("date").join_asof(rolls, on="date").drop_nulls()
    if not rows and not listed:
        raise UsageError(
            "Its contracts have no ticks or bars whose volume could tell when to roll. "
            "List the rolls in rolls.csv."
        )
    return pl.concat([pl.DataFrame(rows, rolls.schema, orient="row"), later])


def in_use(rows: pl.DataFrame, used: pl.DataFrame, symbol: str) -> pl.DataFrame:
    """Those of the contracts' rows that belong to the continuous symbol, under its name."""
    chosen = rows.join(used, left_on=["date", "symbol"], right_on=["date", "contract"], how="semi")
    return chosen.with_columns(symbol=pl.lit(symbol)).sort("date", maintain_order=True)


def spliced_imports(
    imports: Mapping[str, Imports], used: pl.DataFrame, attached: Imports
) -> Imports:
    """``attached`` are the tables attached to the continuous symbol itself."""

    def spliced(name: str) -> pl.DataFrame:
        frames = (
            getattr(own, name).with_columns(symbol=pl.lit(contract))
            for contract, own in imports.items()
        )
        return pl.concat(
            [in_use(pl.concat(frames), used, "").drop("symbol"), getattr(attached, name)]
        )

    utc_days = tuple(sorted({day for own in imports.values() for day in own.utc_days}))
    return Imports(
        spliced("values"),
        spliced("conflicts").unique("date", keep="first"),
        spliced("sources"),
        utc_days,
        spliced("evidence"),
    )


def rolls_between_sessions(used: pl.DataFrame, closes: pl.DataFrame) -> pl.DataFrame:
    """``date, contract, roll_factor``, from ``symbol, date, close`` of all the contracts.

    The factor is the old contract's close over the new one's, in the session before the roll.
    """
    days = used.sort("date").with_columns(
        before=pl.col("date").shift(), old=pl.col("contract").shift()
    )
    for contract in ("old", "contract"):
        own = closes.select(
            pl.col("symbol").alias(contract),
            pl.col("close").alias(f"{contract}_close"),
            before="date",
        )
        days = days.join(own, on=[contract, "before"], how="left", maintain_order="left")
    factor = pl.col("old_close") / pl.col("contract_close")
    is_roll = pl.col("old") != pl.col("contract")
    return days.select("date", "contract", roll_factor=pl.when(is_roll).then(factor).otherwise(1.0))
