"""Telling a crash from a split, and from a false close, by the evidence of its day.

A split is near a usual ratio and leaves the day calm. A real move brings heavy trading or a high
variance. A false close is undone by the next price, and leaves no other trace.
"""

from dataclasses import dataclass
from enum import StrEnum
from math import exp, isnan, log, nan, sqrt

_SPLITS = (4 / 3, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000)
_REVERSE_SPLITS = tuple(1 / old for old in (*range(2, 51), 60, 70, 75, 80, 100, 150, 200, 1000))
_UNITS = (100, 1000, 1 / 100, 1 / 1000)
_RARE_SPLITS = (5 / 4, 5 / 3, 2 / 3)
"""Rarer than real moves of their size, so they are suggested and never assumed."""
_BONUS_SHARES = (6 / 5, 5 / 4)

# Volume and variance as multiples of the usual day's.
_CALM_VOLUME, _HEAVY_VOLUME = 2.0, 3.0
_HIGH_VARIANCE, _WILD_VARIANCE = 4.0, 10.0
# Moves in the usual standard deviations of their kind.
_NEAR, _VERY_NEAR, _UNUSUAL = 4.0, 2.0, 6.0
_ON_THE_RATIO, _FARTHEST_FROM_RATIO = 0.03, 0.08
_NEVER_USUAL, _BELOW_HALVING, _LARGEST_WITHOUT_SHARES = 0.35, 0.6, 1.5
_PLAINLY_FALSE = 10.0
_WILD_DAY, _FARTHEST_SPIKE = 0.025, 15.0
_LEAST_FALSE_CLOSE = 0.05
# An index of volatility leaps every few weeks, which no run of splits would explain.
_HABIT, _LARGEST_HABIT = 8, 0.37


class Verdict(StrEnum):
    """Each value is the flag that the day gets."""

    REAL = "confirmed_move"
    SPLIT = "split_inferred"
    FALSE_CLOSE = "false_close"
    FALSE_OPEN = "false_open"
    DOUBT = "possible_split"
    UNCONFIRMED_CLOSE = "unconfirmed_close"


@dataclass(frozen=True)
class Move:
    """A log price change, and what else its day shows. NaN is unknown, and confirms nothing."""

    size: float
    usual: float
    """The standard deviation of such changes on the days before."""
    volume: float
    variance: float
    """This and ``volume`` are multiples of the median of the days before."""
    is_overnight: bool = False
    is_within_day: bool = False
    """The open rules a split out, though not a change of units."""
    is_in_adjusted_close: bool = False
    """The vendor, who adjusts for splits, shows the same move."""
    is_lasting: bool = False
    """The close is borne out by the next prices, and does not undo the one before."""
    has_shares: bool = True
    """False for an index, a currency, a coin or a future, which has no splits."""
    never_closes: bool = False
    """It trades on weekends too, as hardly any share does."""
    is_beyond_limit: bool = False
    """The exchange allows no such fall, so the shares have changed."""
    is_of_adjusted_prices: bool = False
    stir: float = nan
    """The second largest squared change of the four days around, as a multiple of the usual."""
    precedents: int = 0
    """The days of the last years on which the price rose by half as much, and over a tenth."""

    @property
    def is_far_out(self) -> bool:
        return abs(self.size) > _UNUSUAL * self.usual

    @property
    def is_unusual(self) -> bool:
        return self.is_far_out or abs(self.size) > _NEVER_USUAL

    @property
    def is_confirmed(self) -> bool:
        return self.volume >= _HEAVY_VOLUME or self.variance >= _HIGH_VARIANCE

    @property
    def has_closes_only(self) -> bool:
        return isnan(self.volume) and isnan(self.variance)

    def is_near(self, factor: float, deviations: float = _NEAR) -> bool:
        return abs(self.size + log(factor)) < min(deviations * self.usual, _FARTHEST_FROM_RATIO)

    def is_undone_by(self, other: float) -> bool:
        """As exactly as a false price is. Amid wild days, real moves come near that by chance."""
        size, rest = abs(self.size), abs(self.size + other)
        is_wild = self.has_closes_only and size < _PLAINLY_FALSE * self.usual
        is_wild |= isnan(self.variance) and self.usual > max(_WILD_DAY, size / _FARTHEST_SPIKE)
        return rest < min(size / 4, max(size / 10, 0 if is_wild else _NEAR * self.usual))

    def nearest(self, factors: tuple[float, ...]) -> float:
        return min(factors, key=lambda factor: abs(self.size + log(factor)))


def weigh(move: Move) -> tuple[Verdict, float]:
    """What an unusual move is, and the new shares per old share if it is, or were, a split."""
    factor = move.nearest(_UNITS if move.is_within_day else _SPLITS + _REVERSE_SPLITS)
    is_near = move.is_near(factor)
    has_shares = move.has_shares and not (move.never_closes and move.has_closes_only)
    is_collapse = not has_shares and move.stir >= _WILD_VARIANCE**2
    if is_near and not 1 / 100 < factor < 100 and not is_collapse:
        return Verdict.SPLIT, factor
    if not has_shares:
        return _without_shares(move, factor), factor if is_near else exp(-move.size)
    # A spin-off may be missing from the adjusted close, but raises no price.
    cannot_be_split = move.is_in_adjusted_close and move.size > 0
    cannot_be_split |= move.is_within_day or move.never_closes
    if cannot_be_split and move.is_lasting and abs(move.size) < _BELOW_HALVING:
        return Verdict.REAL, exp(-move.size)
    if move.is_beyond_limit:
        is_split = is_near and _at_a_ratio(move, factor) == Verdict.SPLIT
        return Verdict.SPLIT if is_split else Verdict.DOUBT, factor if is_near else exp(-move.size)
    if _misses_every_ratio(move):
        return Verdict.REAL, exp(-move.size)
    if _has_precedents(move):
        return Verdict.REAL, factor if is_near else exp(-move.size)
    if is_near and not move.is_in_adjusted_close:
        return _at_a_ratio(move, factor), factor
    if not is_near:
        rare = move.nearest(_RARE_SPLITS)
        factor = rare if move.is_near(rare) else exp(-move.size)
    is_stirred = move.volume >= _CALM_VOLUME and move.stir >= _HIGH_VARIANCE
    is_real = move.is_confirmed or (not is_near and (is_stirred or _is_real_by_closes(move)))
    return Verdict.REAL if is_real else Verdict.DOUBT, factor


def _without_shares(move: Move, factor: float) -> Verdict:
    """Only a false price or another scale could explain it, or a stock that bears such a name."""
    if move.is_confirmed or move.stir >= _HIGH_VARIANCE or _has_precedents(move):
        return Verdict.REAL
    is_on_ratio = abs(move.size) > _BELOW_HALVING and abs(move.size + log(factor)) < _ON_THE_RATIO
    is_plausible = abs(move.size) < _LARGEST_WITHOUT_SHARES and not is_on_ratio
    is_real = is_plausible and (move.is_lasting or _is_real_by_closes(move))
    return Verdict.REAL if is_real else Verdict.DOUBT


def _has_precedents(move: Move) -> bool:
    return move.has_closes_only and move.precedents >= _HABIT and abs(move.size) < _LARGEST_HABIT


def _misses_every_ratio(move: Move) -> bool:
    """Whether a table's lasting move is far likelier news than a change in the shares.

    A fall could be a spin-off or an odd bonus issue, unless the prices allow for those, the
    stock leaps upwards too, or its trading was stirred.
    """
    if not (move.is_lasting and isnan(move.variance) and abs(move.size) < _BELOW_HALVING):
        return False
    rare = (4 / 3, 5 / 3, 2 / 3, *(() if move.is_of_adjusted_prices else _BONUS_SHARES))
    if move.is_near(3 / 2) or any(move.is_near(factor, _VERY_NEAR) for factor in rare):
        return False
    if move.size > 0:
        return True
    if move.has_closes_only:
        return move.is_of_adjusted_prices or move.precedents > 0
    return move.volume * exp(move.size) >= _CALM_VOLUME or move.stir >= _HIGH_VARIANCE


def _is_real_by_closes(move: Move) -> bool:
    """Where closes are all there is, a crash stirs the days around it, and no spin-off raises a
    price that is wild already."""
    is_spike = move.usual > _WILD_DAY and 0 < move.size < _FARTHEST_SPIKE * move.usual
    # Amid a crisis the usual day is stirred itself.
    is_in_crisis = move.stir >= 1 and not move.is_far_out
    return move.has_closes_only and (move.stir >= _HIGH_VARIANCE or is_spike or is_in_crisis)


def _at_a_ratio(move: Move, factor: float) -> Verdict:
    # A split multiplies the shares traded, and a reverse split often comes with a wild day.
    volume = move.volume / max(factor, 1)
    if volume >= _HEAVY_VOLUME or (move.variance >= _WILD_VARIANCE and factor > 1):
        return Verdict.REAL
    is_stirred = volume >= _CALM_VOLUME or move.variance >= _HIGH_VARIANCE
    if move.has_closes_only and 1 < factor < 2 and move.stir >= _HIGH_VARIANCE:
        return Verdict.REAL
    # A crash of two thirds is rare, and seldom lands on the ratio between quiet days.
    is_on_ratio = factor >= 3 and abs(move.size + log(factor)) < _ON_THE_RATIO
    is_quiet = move.is_lasting and move.stir < _HIGH_VARIANCE
    if is_stirred or (move.has_closes_only and not (is_on_ratio and is_quiet)):
        return Verdict.DOUBT
    # Crashes of a quarter or a third are as common as such splits, so those need more.
    is_exact = move.is_overnight and move.is_near(factor, _VERY_NEAR)
    is_plain = not 1 < factor < 2 or is_exact or move.volume >= sqrt(factor)
    return Verdict.SPLIT if is_plain else Verdict.DOUBT


def is_false_close(move: Move, back: Move, large: float) -> bool:
    """Whether ``back``, the change to the next price with that day's trading, undoes a close.

    A false close can raise its own day's variance, or fall on a busy day, but only a real crash
    leaves the next day stirred too. A move below ``large`` is false only if the day's variance
    speaks against it, or if the very next open undoes it and both days' volumes are calm. Without
    a variance, a move of like size on another day nearby bears it out.
    """
    size = abs(move.size)
    is_undone = move.is_undone_by(back.size)
    is_amid_turmoil = move.stir >= _WILD_VARIANCE and sqrt(move.stir) * move.usual > size / 3
    if not (move.is_unusual and is_undone) or (is_amid_turmoil and isnan(move.variance)):
        return False
    is_calm_after = back.volume < _CALM_VOLUME
    if move.volume >= _HEAVY_VOLUME:
        return size > large and is_calm_after and not back.variance >= _HIGH_VARIANCE
    is_quiet = back.is_overnight and is_calm_after and move.volume < _CALM_VOLUME
    if move.variance < _HIGH_VARIANCE or (is_quiet and isnan(move.variance)):
        return size > _LEAST_FALSE_CLOSE
    return size > large and (isnan(move.variance) or back.variance < _HIGH_VARIANCE)
