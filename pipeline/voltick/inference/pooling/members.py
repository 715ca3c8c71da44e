"""Each member against the rest of its panel."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np
import polars as pl

from voltick.inference.components import wording
from voltick.inference.components.decay import Decay
from voltick.inference.components.equality import Equality, equality_test, holm
from voltick.inference.components.fit import is_persistent
from voltick.inference.components.spectrum import SeriesSpectrum, spectrum_of
from voltick.inference.pooling.panel import Panel
from voltick.inference.series import Floats, is_constant

_NUMBERS = ("common_share", "half_life", "gap", "gap_lower", "gap_upper", "z", "p_value", "p_holm")
_SCHEMA: dict[str, Any] = {
    "symbol": pl.String,
    "is_pooled": pl.Boolean,
    **dict.fromkeys(_NUMBERS, pl.Float64),
    "verdict": pl.String,
    "note": pl.String,
}


def members_frame(
    symbols: Sequence[str], panel: Panel, spectra: Sequence[SeriesSpectrum]
) -> pl.DataFrame:
    """A row for each symbol. ``spectra`` are the members', and empty if there is no pool."""
    found = dict(zip(panel.symbols, _member_rows(panel, spectra), strict=True)) if spectra else {}
    rows = [
        {"symbol": symbol, "is_pooled": symbol in found, "note": panel.left_out.get(symbol)}
        | found.get(symbol, {})
        for symbol in symbols
    ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def common_shares(values: Floats, rest: Floats) -> Floats:
    """c(D, G)² / (c(D, D) c(G, G)), from products a day apart, which hold no noise."""

    def lagged(first: Floats, second: Floats) -> Floats:
        forth = np.einsum("it,it->i", first[:, 1:], second[:, :-1])
        return forth + np.einsum("it,it->i", second[:, 1:], first[:, :-1])

    shared, own, others = lagged(values, rest), lagged(values, values), lagged(rest, rest)
    is_defined = (shared > 0) & (own > 0) & (others > 0)
    shares = np.divide(shared**2, own * others, out=np.zeros(len(values)), where=is_defined)
    return np.minimum(shares, 1.0)


def _member_rows(panel: Panel, spectra: Sequence[SeriesSpectrum]) -> list[dict[str, Any]]:
    rest = panel.rest()
    rows: list[dict[str, Any]] = [{"common_share": x} for x in common_shares(panel.values, rest)]
    tests: dict[int, Equality] = {}
    for place, (row, spectrum, others) in enumerate(zip(rows, spectra, rest, strict=True)):
        if not is_persistent(spectrum):
            row["note"] = "Noise alone describes it, so it is not tested against the rest."
            continue
        row["half_life"] = Decay(spectrum, may_last=True).halving()
        if is_constant(others) or not is_persistent(reference := spectrum_of(others)):
            row["note"] = "Noise alone describes the rest, so it is not tested against them."
            continue
        tests[place] = equality_test(reference, spectrum, paired=True)
    # The mean of the rest has lost the own parts, so every member differs from it by about this.
    usual = median(test.gap for test in tests.values()) if tests else 0.0
    for place, test in tests.items():
        rows[place] |= replace(test, gap=test.gap - usual).numbers()
    for row, adjusted in zip(rows, holm([row.get("p_value") for row in rows]), strict=True):
        numbers = {"p_value": None, **row, "p_adjusted": adjusted}
        row |= {"p_holm": adjusted, "verdict": wording.verdict(numbers, of_periods=False)}
    return rows
