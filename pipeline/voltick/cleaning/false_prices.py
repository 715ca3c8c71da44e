"""Steps S2 and S3: prices whose form shows them to be false, judged within one session.

The published steps compare a row with its neighbours or its quote, so they miss errors in bars,
errors that last, and errors that the quotes share. A real move goes through many prices, stays,
or comes with heavy trading; a false one leaps away and back while trading goes on as before.
"""

from dataclasses import dataclass, field

import numpy as np

from voltick.cleaning.path import FEW_SECONDS, Path
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.settings.cleaning import CleaningSettings

Marks = dict[int, dict[str, str]]
"""For some days, flags and the sentence that goes with each."""

_LEFT_OVER = 0.25
"""The share of a leap that may remain after the leap back."""
_UNREAL_FACTOR, _NO_MARKETS_FACTOR = 5.0, 50.0
_NEAR_RATIO_MOVES, _FARTHEST_FROM_RATIO = 6, 0.02
"""A step is a ratio if it is within so many mean price changes of one, and so large a share."""
_LEAPS_AHEAD, _FEWEST_MOVES = 10, 5
_LONE_PRICES, _LONE_LEAP = 2, 0.05
_STALE_MOVES, _FRESH_MOVES = 5, 2
"""How far a stale print lies from its neighbours, and how near a sound one, in mean changes."""
_GLARING_MOVES, _GLARING_WEIGHT = 10, 3
"""A stale bar that is so many median changes off, and a spike's size, counts so many times."""
_SLIDE_SHARE = 0.25
"""A step goes on with a slide if the one before it was this share of its size."""


@dataclass
class FalsePrices:
    wrong_scale: Bools
    spikes: Bools
    marks: dict[str, str] = field(default_factory=dict)
    is_close_held: bool = False
    """The last price was removed, though only the next open can show that it is false."""


def find_false_prices(path: Path, settings: CleaningSettings) -> FalsePrices:
    """The prices that S2 and S3 remove from one day, and its flags."""
    found = FalsePrices(np.zeros(len(path.logs), bool), np.zeros(len(path.logs), bool))
    least = min(settings.spike_size, np.log(settings.scale_factor))
    leaps = bool((np.abs(np.diff(path.logs)) >= least).any())
    if leaps:
        found.wrong_scale = _off_scale(path, settings, found)
    for rule in (_stale_prints, _spikes, _lone_close) if leaps else (_stale_prints,):
        left = ~(found.wrong_scale | found.spikes)
        found.spikes[left] = rule(path if left.all() else path.where(left), settings, found)
    return found


def _off_scale(path: Path, settings: CleaningSettings, found: FalsePrices) -> Bools:
    moves, step = np.diff(path.logs), np.log(settings.scale_factor) * 0.95
    is_step = np.abs(moves) >= step
    if not is_step.any() or _are_steps_usual(np.abs(moves), step):
        return np.zeros(len(path.logs), bool)
    slack = min(_NEAR_RATIO_MOVES * np.abs(moves[~is_step]).mean(), _FARTHEST_FROM_RATIO)
    is_step[_real_steps(path, np.flatnonzero(is_step).tolist(), slack)] = False
    offset = np.append(0, np.cumsum(moves * is_step))
    offset -= np.sort(offset)[len(offset) // 2]
    is_off = np.abs(offset) > step / 2
    sound = np.flatnonzero(~is_off)
    for edge in (slice(sound[0]), slice(sound[-1] + 1, None)):
        if not is_off[edge].any() or path.is_brief(edge):
            continue
        # Within the day, nothing tells which side of a step that stays is the true one.
        is_off[edge], factor = False, np.exp(np.abs(offset[edge]).max())
        sentence = f"The price changes by a factor of {factor:,.1f} in one step, and stays there."
        flags = ("wrong_scale", "scale_break") if factor >= _UNREAL_FACTOR else ("suspect_move",)
        found.marks |= dict.fromkeys(flags, sentence)
    if is_off.any():
        factor = np.exp(np.abs(offset[is_off]).max())
        sentence = f"S2 removed {is_off.sum():,} price(s) that were off by a factor of"
        found.marks["wrong_scale"] = f"{sentence} {factor:,.1f}."
        found.is_close_held = bool(is_off[-1]) and not _is_unit(abs(offset[-1]), slack)
    return is_off


def _real_steps(path: Path, steps: list[int], slack: float) -> list[int]:
    """Those steps of a large factor that trading confirms. One by a usual ratio needs a halt."""
    moves, real, back = np.diff(path.logs), [], None
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        size = abs(moves[step])
        if step == back:
            continue
        is_ratio = _is_unit(size, slack) or _is_near(size, (round(np.exp(size)), 2.5), slack)
        if following and abs(moves[step] + moves[following]) <= _LEFT_OVER * size:
            back = following
            if not is_ratio and _is_traded(path, step, back):
                real += [step, back]
        elif path.is_reopening(step + 1):
            real += [] if _is_unit(size, slack) else [step]
        elif not is_ratio and path.is_stirred(step + 1, steps[0] + 1):
            real.append(step)
    return real


def _stale_prints(path: Path, settings: CleaningSettings, found: FalsePrices) -> Bools:
    """One price that is reached by a leap and left by one, from several levels."""
    logs, is_stale = path.logs, np.zeros(len(path.logs), bool)
    left = path
    while (price := _stale_price(left, settings)) is not None:
        runs = Segments.of_runs(is_at := logs == price)
        around = np.pad(logs, 1, constant_values=price)[[runs.first, runs.last + 2]]
        moves = np.abs(np.diff(logs[~is_at & ~is_stale]))
        # The market may pass through that price, and those prints are sound.
        near = _FRESH_MOVES * moves.sum() / max(np.count_nonzero(moves), 1)
        is_far = is_at & runs.spread(np.abs(around - price).max(axis=0) > near)
        if not (is_far & ~is_stale).any():
            break
        is_stale |= is_far
        left = path.where(~is_stale)
    if is_stale.any():
        sentence = f"S3 removed {is_stale.sum():,} prints of a price that kept coming back."
        found.marks["stale_prints"] = sentence
    return is_stale


def _stale_price(path: Path, settings: CleaningSettings) -> float | None:
    logs, moves = path.logs, np.diff(path.logs)
    if (changes := np.count_nonzero(moves)) < 10 * settings.stale_prints:
        return None
    sizes = np.abs(moves)
    least = _STALE_MOVES * sizes.sum() / changes
    if path.bar_seconds:
        # Among so few prices, the stale ones would raise the mean by which they are judged.
        least = min(least, _STALE_MOVES * np.median(sizes[sizes > 0]))
    leaps = np.flatnonzero(sizes[:-1] > least)
    alone = leaps[np.abs(moves[leaps] + moves[leaps + 1]) < sizes[leaps] / 2]
    if path.bar_seconds and (price := _glaring_price(path, alone, settings)) is not None:
        return price
    if len(alone) < settings.stale_prints:
        return None
    printed, counts = np.unique(logs[alone + 1], return_counts=True)
    price = printed[counts.argmax()]
    around = logs[alone[logs[alone + 1] == price]]
    # Trades at a standing quote come back too, but from one side and for a short while.
    is_roaming = around.min() < price < around.max() or np.ptp(around) > 4 * least
    return price if len(around) >= settings.stale_prints and is_roaming else None


def _glaring_price(path: Path, alone: Ints, settings: CleaningSettings) -> float | None:
    """An earlier price of the day to which a few bars leap far, without the volume of a crash.

    ``alone`` are the places before the prices that leap away and straight back.
    """
    if len(alone) < 2:
        return None
    logs, sizes = path.logs, np.abs(np.diff(path.logs))
    least = max(settings.spike_size, _GLARING_MOVES * np.median(sizes[sizes > 0]))
    far = [away for away in alone[sizes[alone] > least] if not _is_traded(path, away, away + 1)]
    prices, firsts, counts = np.unique(logs[1:][far], return_index=True, return_counts=True)
    for price, first, count in zip(prices, firsts, counts, strict=True):
        is_repeated = count > 1 and _GLARING_WEIGHT * count >= settings.stale_prints
        if is_repeated and price in logs[: far[first]]:
            return float(price)
    return None


def _spikes(path: Path, settings: CleaningSettings, found: FalsePrices) -> Bools:
    logs, is_spike = path.logs, np.zeros(len(path.logs), bool)
    moves = np.diff(logs)
    leaps = np.flatnonzero(np.abs(moves) > _least_leap(moves, settings)).tolist()
    largest, resumed = 0.0, 0
    for place, away in enumerate(leaps):
        for back in leaps[place + 1 : place + 1 + _LEAPS_AHEAD] if away >= resumed else ():
            run, size = slice(away + 1, back + 1), min(abs(moves[away]), abs(moves[back]))
            is_apart = np.abs(logs[run] - logs[away]).min() > size / 2
            if not is_apart or abs(logs[back + 1] - logs[away]) > _LEFT_OVER * size:
                continue
            resumed = back + 1
            if _is_traded(path, away, back):
                break
            # A long bar can hold a real crash and its recovery.
            if path.is_brief(run) and path.bar_seconds <= FEW_SECONDS:
                is_spike[run], largest = True, max(largest, abs(moves[away]))
            else:
                minutes = (path.seconds[back + 1] - path.seconds[away]) / 60
                sentence = f"The price leaps by {size:.1%}, and back within {minutes:,.0f} minutes."
                found.marks["suspect_move"] = sentence
            break
    if is_spike.any():
        sentence = f"S3 removed {is_spike.sum():,} price(s) that were off by up to {largest:.1%}."
        found.marks["spike_removed"] = sentence
    return is_spike


def _lone_close(path: Path, settings: CleaningSettings, found: FalsePrices) -> Bools:
    """The last one or two prices, if they leap out of the day's range with nothing to show why."""
    logs, is_lone = path.logs, np.zeros(len(path.logs), bool)
    least = max(_LONE_LEAP, _least_leap(np.diff(logs[:-_LONE_PRICES]), settings))
    for start in range(len(logs) - _LONE_PRICES, len(logs)) if least < np.inf else ():
        beyond = np.abs(logs[start:] - logs[start:].clip(logs[:start].min(), logs[:start].max()))
        if abs(logs[start] - logs[start - 1]) > least and beyond.min() > least / 2:
            before, step = np.diff(logs[start - 2 : start + 1])
            is_shown = before / step > _SLIDE_SHARE or path.is_reopening(start)
            if not (is_shown or path.is_heavy(slice(start, None), slice(start))):
                is_lone[start:], found.is_close_held = True, not found.wrong_scale[-1]
                leap = np.expm1(logs[-1] - logs[start - 1])
                sentence = f"S3 held back the last {is_lone.sum()} price(s), a leap of {leap:+.1%}."
                found.marks["spike_removed"] = sentence
            break
    return is_lone


def _least_leap(moves: Floats, settings: CleaningSettings) -> float:
    """Infinite on a day with too few changes to show their usual size."""
    if len(sizes := np.abs(moves[moves != 0])) < _FEWEST_MOVES:
        return np.inf
    return max(settings.spike_size, settings.spike_multiple * float(np.median(sizes)))


def _is_traded(path: Path, away: int, back: int) -> bool:
    """Whether the prices between two leaps were traded far more heavily than the day's others."""
    run, is_other = slice(away + 1, back + 1), np.ones(len(path.logs), bool)
    is_other[run] = False
    return path.is_heavy(run, is_other)


def _is_unit(size: float, slack: float) -> bool:
    return size > np.log(_NO_MARKETS_FACTOR) or _is_near(size, (10,), slack)


def _is_near(size: float, factors: tuple[float, ...], slack: float) -> bool:
    return bool(np.abs(size - np.log(factors)).min() <= slack)


def _are_steps_usual(sizes: Floats, step: float) -> bool:
    """Among pennies one tick can double a price, and a handful of prices shows no scale."""
    are_ticks_large = (sizes >= step).sum() > 4 and np.median(sizes[sizes > 0]) > step / 5
    return bool(len(sizes) < _FEWEST_MOVES or np.median(sizes) > step / 5 or are_ticks_large)
