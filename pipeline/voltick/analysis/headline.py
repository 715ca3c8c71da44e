"""Choosing the measure whose persistence is the asset's answer."""

import shlex
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import polars as pl

from voltick.measures.info import MeasureInfo

PREFERRED = ("rk_parzen_1t", "rk_th2_1t", "rv_5m")
COARSER = ("rv_10m", "rv_15m", "rv_30m", "rv_1h")
"""What stands in for rv_5m where bars are longer, the finest first."""


def choose_headline(
    symbol: str,
    daily: pl.DataFrame,
    measures: Mapping[str, MeasureInfo],
    imported: Collection[str],
    asked: str,
) -> tuple[str | None, str | None]:
    """The headline measure, or None and the reason.

    It is the first of the preferred measures, or a sole imported variance, that has at least half
    as many days as the longest of them; failing those, the finest rv.
    ``imported`` names the asset's own imported columns.
    """

    def command(measure: str) -> str:
        return f"voltick config {shlex.quote(f'symbols.{symbol}.estimation.measure={measure}')}"

    if daily.is_empty():
        return None, "No day is fit for estimation; the table days says why for each."
    if asked != "auto":
        if asked in measures:
            return asked, None
        nearest = ", ".join(get_close_matches(asked, measures, n=3, cutoff=0))
        return None, f"estimation.measure is {asked}, which this asset lacks. Nearest: {nearest}."

    series = [
        name
        for name in imported
        if name in measures
        and (measures[name].family == "ext" or measures[name].unit == "variance")
    ]
    names = [*PREFERRED, *(f"ext_{name}" for name in PREFERRED if f"ext_{name}" in series)]
    # A column of unknown unit might be anything, so it never becomes the headline unasked.
    variances = [name for name in series if measures[name].unit == "variance"]
    if len(variances) == 1 or (len(series) == 1 and measures[series[0]].unit == "none"):
        names += variances or series
    names += COARSER
    lengths = {name: daily[name].count() for name in names if name in measures}
    if finer := {name: length for name, length in lengths.items() if name not in COARSER}:
        lengths = finer
    for name, length in lengths.items():
        if 2 * length >= max(lengths.values()):
            return name, None
    if series:
        return None, (
            f"Choose the headline among {', '.join(sorted(series))}, as with "
            f"`{command(min(series))}`."
        )
    return None, (
        "The asset has no realized measure. To estimate from squared daily returns, which are very "
        f"noisy, use `{command('log_sq_ret')}`."
    )
