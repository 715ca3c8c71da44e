"""The simulations behind docs/validation/components.md. Each function is one cell of a table."""

import numpy as np
import polars as pl

from validation.components_processes import Process, draw, rough
from validation.persistence_processes import generator_for
from voltick.inference.components.equality import equality_test
from voltick.inference.components.fit import fit_components, fit_roughness
from voltick.inference.components.spectrum import spectrum_of

SAMPLES = 500
LENGTHS = (500, 1900, 5500)

ONE_ROOT = Process("14", ((14, 0.18),))
UNIT_ROOT = Process("∞", ((np.inf, 0.1),))
TWO_ROOTS = Process("69, 3.1", ((69, 0.1), (3.1, 0.2)))
LONG_MEMORY = Process("d = 0.65", d=0.65)
LEVEL_SHIFTS = Process("346 by level shifts, 6.6", ((346, 0.04), (6.6, 0.17)), shifts=True)
ROOTS = (
    ONE_ROOT,
    UNIT_ROOT,
    Process("27, 1.2", ((27, 0.12), (1.2, 0.25))),
    TWO_ROOTS,
    Process("283, 9.3", ((283, 0.045), (9.3, 0.15))),
    Process("∞, 6.6", ((np.inf, 0.05), (6.6, 0.17))),
)
MEMORIES = (Process("d = 0.4", d=0.4), LONG_MEMORY, Process("d = 0.85", d=0.85))
OUTSIDE = (Process("400, 25, 2.5", ((400, 0.035), (25, 0.12), (2.5, 0.25))), LEVEL_SHIFTS)
HURSTS = (0.05, 0.15, 0.5)

NULLS = (ONE_ROOT, UNIT_ROOT, TWO_ROOTS, LONG_MEMORY, LEVEL_SHIFTS)
CHANGES = (
    (Process("23", ((23, 0.15),)), Process("69", ((69, 0.15),))),
    (Process("d = 0.5", d=0.5), Process("d = 0.7", d=0.7)),
)
CORRELATIONS = (None, 0.8)
"""Of the two series' shocks. None stands for separate periods."""


def fits(process: Process, days: int) -> pl.DataFrame:
    """A row for each sample, with null estimates where no persistence was found."""
    generator, rows = generator_for("components", process.name, days), []
    for sample in range(SAMPLES):
        (series,) = draw(process, days, generator, untidy=sample % 2 == 1)
        row: dict[str, object] = {"memory": None}
        if fit := fit_components(series):
            intervals = {
                "fast": fit.roots.fast,
                "share": fit.roots.share,
                "move": fit.move_half_life,
                "d": fit.d,
                "hurst": fit.hurst,
                **{f"remaining_{horizon}": found for horizon, found in fit.remaining.items()},
            }
            row |= {"memory": fit.memory, "kappa": fit.kappa}
            for name, found in intervals.items():
                row |= {f"{name}_{part}": x for part, x in vars(found).items()} if found else {}
        rows.append(row)
    return pl.DataFrame(rows, infer_schema_length=None)


def roughness(hurst: float, days: int) -> pl.DataFrame:
    generator = generator_for("rough", hurst, days)
    found = (fit_roughness(spectrum_of(rough(hurst, days, generator))) for _ in range(SAMPLES))
    return pl.DataFrame([vars(one) for one in found]).select(pl.all().name.prefix("hurst_"))


def p_values(first: Process, second: Process, days: int, correlation: float | None) -> np.ndarray:
    """Each series has ``days`` values. The second has its own scale, and more noise."""
    generator, found = generator_for("equal", first.name, second.name, days, correlation), []
    for sample in range(SAMPLES):
        untidy = sample % 2 == 1
        if correlation is None:
            a, b = (draw(one, days, generator, untidy=untidy)[0] for one in (first, second))
        else:
            a, b = draw(
                first, days, generator, untidy=untidy, partner=second, correlation=correlation
            )
        b = 1.5 * (b + 0.2 * generator.normal(size=days))
        test = equality_test(spectrum_of(a), spectrum_of(b), paired=correlation is not None)
        found.append(test.p_value)
    return np.array(found)
