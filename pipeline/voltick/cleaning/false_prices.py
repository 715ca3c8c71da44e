"""Steps S2 and S3: prices whose form shows them to be false, judged within one session.

The published steps compare a row with its neighbours or its quote, so they miss errors in bars,
errors that last, and errors that the quotes share. A real move goes through many prices, or
stays; a false one leaps away and leaps back.
"""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

Marks = dict[int, dict[str, str]]
"""For some days, flags and the sentence that goes with each."""

_FEW_PRICES, _FEW_SECONDS, _BRIEF_SECONDS = 5, 300, 60
_LEFT_OVER = 0.25
"""The share of a leap that may remain after the leap back."""
_UNREAL_FACTOR = 5.0
_LEAPS_AHEAD = 10
_FEWEST_MOVES = 5


@dataclass(frozen=True)
class FalsePrices:
    wrong_scale: Bools
    spikes: Bools
    marks: dict[str, str]


def find_false_prices(
    utc: Ints, prices: Floats, bar_seconds: int, settings: CleaningSettings
) -> FalsePrices | None:
    """Of one day, or None if its price never leaps. ``bar_seconds`` is 0 for ticks."""
    ratios = prices[1:] / prices[:-1]
    least = min(np.exp(settings.spike_size), settings.scale_factor)
    if not ((ratios >= least) | (ratios <= 1 / least)).any():
        return None
    seconds, logs = utc / SECOND, np.log(prices)
    marks: dict[str, str] = {}
    is_off, is_spike = _off_scale(logs, seconds, settings, marks), np.zeros(len(logs), bool)
    is_spike[~is_off] = _spikes(logs[~is_off], seconds[~is_off], bar_seconds, settings, marks)
    return FalsePrices(is_off, is_spike, marks)


def _off_scale(
    logs: Floats, seconds: Floats, settings: CleaningSettings, marks: dict[str, str]
) -> Bools:
    moves, step = np.diff(logs), np.log(settings.scale_factor) * 0.95
    is_step = np.abs(moves) >= step
    if not is_step.any() or _are_steps_usual(np.abs(moves), step):
        return np.zeros(len(logs), bool)
    offset = np.append(0, np.cumsum(moves * is_step))
    offset -= np.sort(offset)[len(offset) // 2]
    is_off = np.abs(offset) > step / 2
    sound = np.flatnonzero(~is_off)
    for edge in (slice(sound[0]), slice(sound[-1] + 1, None)):
        if not is_off[edge].any() or _is_brief(seconds[edge]):
            continue
        # Within the day, nothing tells which side of a step that stays is the true one.
        is_off[edge], factor = False, np.exp(np.abs(offset[edge]).max())
        sentence = f"The price changes by a factor of {factor:,.1f} in one step, and stays there."
        for flag in (
            ("wrong_scale", "scale_break") if factor >= _UNREAL_FACTOR else ("suspect_move",)
        ):
            marks[flag] = sentence
    if is_off.any():
        factor = np.exp(np.abs(offset[is_off]).max())
        sentence = (
            f"S2 removed {is_off.sum():,} price(s) that were off by a factor of {factor:,.1f}."
        )
        marks["wrong_scale"] = sentence
    return is_off


def _spikes(
    logs: Floats,
    seconds: Floats,
    bar_seconds: int,
    settings: CleaningSettings,
    marks: dict[str, str],
) -> Bools:
    moves, is_spike = np.diff(logs), np.zeros(len(logs), bool)
    if np.count_nonzero(moves) < _FEWEST_MOVES:
        return is_spike
    usual = np.median(np.abs(moves[moves != 0]))
    least = max(settings.spike_size, settings.spike_multiple * usual)
    leaps = np.flatnonzero(np.abs(moves) > least).tolist()
    largest, resumed = 0.0, 0
    for place, away in enumerate(leaps):
        for back in leaps[place + 1 : place + 1 + _LEAPS_AHEAD] if away >= resumed else ():
            run, size = slice(away + 1, back + 1), min(abs(moves[away]), abs(moves[back]))
            is_apart = np.abs(logs[run] - logs[away]).min() > size / 2
            if not is_apart or abs(logs[back + 1] - logs[away]) > _LEFT_OVER * size:
                continue
            # A long bar can hold a real crash and its recovery.
            if _is_brief(seconds[run]) and bar_seconds <= _FEW_SECONDS:
                is_spike[run], largest = True, max(largest, abs(moves[away]))
            else:
                minutes = (seconds[back + 1] - seconds[away]) / 60
                sentence = f"The price leaps by {size:.1%}, and back within {minutes:,.0f} minutes."
                marks["suspect_move"] = sentence
            resumed = back + 1
            break
    if is_spike.any():
        sentence = f"S3 removed {is_spike.sum():,} price(s) that were off by up to {largest:.1%}."
        marks["spike_removed"] = sentence
    return is_spike


def _is_brief(seconds: Floats) -> bool:
    length = seconds[-1] - seconds[0]
    return length <= _BRIEF_SECONDS or (len(seconds) <= _FEW_PRICES and length < _FEW_SECONDS)


def _are_steps_usual(sizes: Floats, step: float) -> bool:
    """Among pennies one tick can double a price, and a handful of prices shows no scale."""
    are_ticks_large = (sizes >= step).sum() > 4 and np.median(sizes[sizes > 0]) > step / 5
    return bool(len(sizes) < _FEWEST_MOVES or np.median(sizes) > step / 5 or are_ticks_large)
