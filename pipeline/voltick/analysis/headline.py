"""Choosing the measure whose persistence is the asset's answer."""

import re
import shlex
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import polars as pl

from voltick.inputs.names import is_variance_name
from voltick.inputs.reversion import lasting_share, rolling_window
from voltick.inputs.signs import changes_sign
from voltick.measures.info import MeasureInfo

PREFERRED = ("rk_parzen_1t", "rk_th2_1t", "rv_5m")
COARSER = ("rv_10m", "rv_15m", "rv_30m", "rv_1h", "rv_4h")
"""What stands in for rv_5m where bars are longer, the finest first."""
SQUARED_RETURNS = "log_sq_ret"
_MOST_COMMANDS = 4
_FEWEST_DAYS = 100
_REVERTING, _REVERTING_IF_NAMED = 0.25, 0.7
_OF_AN_INDEX = re.compile(r"vix|vx|v[12]x|vstoxx|vdax|gvz|vol(?!um)|(^|_)iv", re.IGNORECASE)
_LEAST_MOVE_OF_VARIANCE = 0.025
_PLAIN_NAMES = (
    re.compile(r"ext_(rv|rvar|variance|reali[sz]ed_?var(iance)?)"),
    re.compile(r"ext_(rv|reali[sz]ed_?variance)_?5(_?m|_?min|_minute)?"),
    re.compile(r"ext_(rk|reali[sz]ed_?kernel)"),
    re.compile(r"ext_((log|ln)_?rv|rvol|volatility|reali[sz]ed_?vol(atility)?)"),
)
"""Names of the whole variance, before its parts, lags and robust forms."""


def choose_headline(
    symbol: str,
    daily: pl.DataFrame,
    measures: Mapping[str, MeasureInfo],
    imported: Collection[str],
    asked: str,
) -> tuple[str | None, str | None]:
    """The headline measure, or None, and a note if it is None or a makeshift.

    It is the first of the preferred measures, or the obvious imported variance, that has at least
    half as many days as the longest of them; failing those, the finest rv; and for an asset with
    prices and nothing like a variance, its squared returns.
    ``imported`` names the asset's own imported columns.
    """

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
    candidates = _likeliest(series, measures)
    if len(candidates) > 1:
        # The others are its means over weeks and months, or models' fits.
        daily_ones = [name for name in candidates if not _is_averaged(daily[name])]
        candidates = daily_ones if len(daily_ones) == 1 else candidates
    # A column of unknown unit must not displace what was measured from ticks or bars.
    is_measured = any(name in measures for name in (*names, *COARSER))
    if len(candidates) == 1 and (measures[candidates[0]].unit != "unstated" or not is_measured):
        names += candidates
    names += COARSER
    lengths = {name: daily[name].count() for name in names if name in measures}
    if finer := {name: length for name, length in lengths.items() if name not in COARSER}:
        lengths = finer
    for name, length in lengths.items():
        if 2 * length >= max(lengths.values()):
            return name, None
    if not candidates and SQUARED_RETURNS in measures:
        return SQUARED_RETURNS, (
            "The asset has no realized measure, so the answer rests on squared daily returns, "
            "which are very noisy."
        )
    if not series:
        return None, "The asset has no realized measure, and too few prices for daily returns."
    if not candidates and len(series) == 1 and changes_sign(daily[series[0]]):
        return None, (
            "Its only series changes sign as returns do. If it holds log returns, load its file "
            f"again with --column {series[0].removeprefix('ext_')}=ret_cc; estimation.measure "
            "takes it as it is."
        )
    if len(series) == 1 and _moves_like_a_variance(symbol, daily[series[0]]):
        return series[0], f"Its only series, {series[0]}, is taken for a measure of volatility."
    offered = candidates or [name for name in series if not _moves_like_a_price(daily[name])]
    if not offered:
        name = series[0].removeprefix("ext_") if len(series) == 1 else "NAME"
        return None, (
            "No column moves as a variance does. If one holds prices, load its file again with "
            f"--column {name}=close, and if a smoothed volatility, with its --unit; "
            "estimation.measure takes any other."
        )
    advice = _how_to_choose(symbol, sorted(offered))
    if len(series) == 1 and lasting_share(daily[series[0]]) >= _REVERTING:
        name = series[0].removeprefix("ext_")
        advice += f" If it holds prices, load its file again with --column {name}=close instead."
    return None, advice


def _moves_like_a_price(values: pl.Series) -> bool:
    move = values.drop_nulls().log().diff().abs().median()
    return isinstance(move, float) and move < _LEAST_MOVE_OF_VARIANCE


def _is_averaged(values: pl.Series) -> bool:
    """A day's own measure is noisy, so the next day takes back a part of each step."""
    steps = values.filter(values > 0).log().diff().drop_nulls().to_numpy()
    return len(steps) >= _FEWEST_DAYS and steps[1:] @ steps[:-1] > -0.1 * (steps @ steps)


def _moves_like_a_variance(symbol: str, values: pl.Series) -> bool:
    """It is positive, no count such as a volume, and returns to its level or spans a window."""
    if (values < 0).any() or not (values % 1).sum():
        return False
    if rolling_window(values):
        return True
    is_named = _OF_AN_INDEX.search(f"{symbol}_{values.name}")
    reverts = lasting_share(values) < (_REVERTING_IF_NAMED if is_named else _REVERTING)
    return reverts and not _moves_like_a_price(values)


def is_of_volatility(measure: str, is_logged: bool) -> bool:
    """Whether the measure's persistence is that of volatility.

    Parameters
    ----------
    measure
        Its name.
    is_logged
        Whether estimation takes its logs, which some series are in already.

    Returns
    -------
    bool
    """
    return is_logged or measure == SQUARED_RETURNS or is_variance_name(measure)


def command_to_choose(symbol: str, measure: str) -> str:
    """What makes the measure this asset's headline, and no other's."""
    return f"`voltick config {shlex.quote(f'symbols.{symbol}.estimation.measure={measure}')}`"


def _how_to_choose(symbol: str, names: list[str]) -> str:
    """A command for each of a few candidates, so that none is favoured."""
    commands = " or ".join(
        command_to_choose(symbol, name)
        for name in (names if len(names) <= _MOST_COMMANDS else ["NAME"])
    )
    return f"Choose the headline among {', '.join(names)}, with {commands}."


def _likeliest(series: list[str], measures: Mapping[str, MeasureInfo]) -> list[str]:
    """The imported series that unit and name mark as the day's variance. One of unknown unit and
    name might be anything, and is never among them."""
    variances = [name for name in series if measures[name].unit == "variance"]
    named = [name for name in variances or series if is_variance_name(name)]
    # Coarser measures of our own have their order already.
    if len(variances) > 1 and any(name in COARSER for name in variances):
        return variances
    for pattern in _PLAIN_NAMES:
        if plain := [name for name in named if pattern.fullmatch(name)]:
            return plain
    is_sole = len(series) == 1 and measures[series[0]].unit == "none"
    return named or variances or (series if is_sole else [])
