"""How long a move lasts in one part of a panel: pooled, common or own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from voltick.inference.components.fit import decay_of, is_persistent
from voltick.inference.components.grids import Interval
from voltick.inference.components.result import DECAY_HORIZONS, width_flags
from voltick.inference.pooling.spectrum import PooledSpectrum
from voltick.tables.components import COMPONENT_FLAGS

PARTS = ("pooled", "common", "own")
YEAR = 252
_MAY_BE_HIDDEN = 0.05
"""The least upper limit of what remains in a pool. A slow move that all members share counts as one
series, but one this small hides under their own moves, so that the worth does not show it."""


@dataclass(frozen=True)
class PoolPart:
    """The pooled, the common or the own part of a ``PoolResult``. Half-lives are in sessions."""

    half_life: Interval | None = None
    """When half of a month's move is gone."""
    left_after_year: Interval | None = None
    """The share of it that remains after 252 sessions."""
    decay: dict[int, Interval] = field(default_factory=dict)
    """What remains, by horizon."""
    worth: float | None = None
    """The number of independent series that the members equal, on average over frequencies."""
    kappa: float | None = None
    flags: tuple[str, ...] = ()
    note: str | None = None


def part_from(
    spectrum: PooledSpectrum | None, *, is_daily: bool, horizons: Sequence[int] = DECAY_HORIZONS
) -> PoolPart:
    """The decay of a pooled spectrum, with limits found as for one series."""
    if spectrum is None:
        return PoolPart(note="This part does not vary.")
    worth, kappa = float(spectrum.worth.mean()), spectrum.kappa
    flags = (*width_flags(spectrum.shapes.days, kappa), *(() if is_daily else ("not_daily",)))
    if not is_persistent(spectrum):
        note = COMPONENT_FLAGS["no_persistence"].meaning
        return PoolPart(worth=worth, kappa=kappa, flags=("no_persistence", *flags), note=note)
    decay = decay_of(spectrum)
    remaining = {horizon: decay.remaining(horizon) for horizon in horizons}
    if spectrum.n_members > 1:
        for horizon, found in remaining.items():
            remaining[horizon] = replace(found, upper=max(found.upper, _MAY_BE_HIDDEN))
    left = remaining.get(YEAR) if is_daily else None
    return PoolPart(decay.half_life(), left, remaining, worth, kappa, flags)
