"""A book's value at risk and shortfall, each position's part in them, and their backtest."""

from typing import Any

import numpy as np
import polars as pl

from voltick.book.past import Past, has_risk
from voltick.forecast import risk
from voltick.numerics.segments import Floats
from voltick.results import raised_flags
from voltick.tables.book import LEVEL_NAMES

Row = dict[str, Any]
_REJECTION_LEVEL = 0.01


def book_risk(
    values: Floats, volatilities: Floats, correlations: Floats, past: Past, window: int
) -> tuple[Row, list[Row], pl.DataFrame]:
    """The book's figures, each position's, and the past with the VaR of each day."""
    exposures, window = values * volatilities, max(window, risk.ENOUGH_DAYS)
    pulls = correlations @ exposures
    variance = float(exposures @ pulls)
    is_at_risk = bool(has_risk(variance, exposures))
    moves = volatilities * pulls / variance**0.5 if is_at_risk else np.zeros(len(values))
    parts, losses = {"volatility": values * moves}, past.losses[-window:]
    book: Row = {
        "n_outcomes": len(losses),
        "flags": raised_flags(few_outcomes=is_at_risk and len(losses) < risk.ENOUGH_DAYS),
    }
    history = past.days
    for level, name in LEVEL_NAMES.items():
        at_risk, beyond = risk.tail_multiples(risk.filled_up(losses), level)
        parts[f"var_{name}"] = risk.losses_at(at_risk, values, moves)
        parts[f"es_{name}"] = risk.losses_at(beyond, values, moves).mean(axis=0)
        multiples = risk.past_multiples(past.losses, level, window)
        issued = risk.losses_at(multiples, values, past.moves).sum(axis=1)
        history = history.with_columns(pl.Series(f"var_{name}", issued, nan_to_null=True))
        is_exceeded = -history["profit"].to_numpy() > issued
        tested = vars(risk.backtest(is_exceeded[risk.ENOUGH_DAYS :], level)).copy()
        book |= {"n_tested": tested.pop("n_days"), f"exceeded_{name}": tested.pop("n_exceeded")}
        book |= {f"{test}_{name}": p_value for test, p_value in tested.items()}
        if (p_value := tested["christoffersen_p"]) is not None and p_value < _REJECTION_LEVEL:
            book["flags"].append("backtest_rejected")
    book |= {name: float(own.sum()) for name, own in parts.items()}
    parts["share"] = parts["volatility"] / (book["volatility"] or 1.0)
    return book, pl.DataFrame(parts).to_dicts(), history
