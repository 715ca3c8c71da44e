"""The half-life of ``summary``, what is left after a year, and the slowest root, in simulation."""

from pathlib import Path

import numpy as np
import polars as pl

from validation.components import LENGTHS, covered, shown
from validation.components_cells import LENGTHS as DAYS
from validation.components_cells import MEMORIES
from validation.components_processes import BURN_IN, NOISE_SD, Process, latent
from validation.persistence_processes import generator_for
from validation.persistence_tables import table
from voltick import estimate_components, estimate_persistence
from voltick.analysis.answer import answer_from

SAMPLES = 300


def stationary(*parts: tuple[float, float]) -> Process:
    """From each component's half-life and its own standard deviation."""
    name = ", ".join(f"{half_life} ({sd})" for half_life, sd in parts)
    return Process(name, tuple((h, sd * (1 - 2 ** (-2 / h)) ** 0.5) for h, sd in parts))


ROOTS = (
    stationary((14, 0.6)),
    stationary((60, 0.6)),
    stationary((27, 0.5), (1.2, 0.4)),
    stationary((69, 0.55), (3.1, 0.4)),
    stationary((283, 0.5), (9.3, 0.45)),
    stationary((400, 0.55), (25, 0.45), (2.5, 0.35)),
)


def answers(process: Process, days: int, samples: int = SAMPLES) -> pl.DataFrame:
    """A row of ``summary`` for each sample, beside Hansen and Lunde's own limits."""
    generator, rows = generator_for("answer", process.name, days), []
    for _ in range(samples):
        skewed = (generator.gamma(4, size=(3, BURN_IN + days)) - 4) / 2
        noise = NOISE_SD * generator.standard_t(6, days) / np.sqrt(1.5)
        series = latent(process, skewed, generator)[BURN_IN:] + noise
        fit = vars(estimate_persistence(series, log=False))
        row = answer_from(fit, estimate_components(series, log=False))
        own = {f"iv_{end}": fit[f"half_life_{end}"] for end in ("lower", "upper")}
        rows.append(row | own | {"flags": None})
    return pl.DataFrame(rows, infer_schema_length=None)


def sections(folder: Path | None) -> dict[str, str]:
    found = {one: [answers(one, days) for days in DAYS] for one in (*ROOTS, *MEMORIES)}

    def line(process: Process, name: str, truth: float, digits: int = 0) -> list[str]:
        cells = (covered(rows, name, truth, digits) for rows in found[process])
        return [process.name, shown(truth, digits), *cells]

    head = ["Process", "Truth", *LENGTHS]
    half_lives = [
        [*line(one, "half_life", truth), covered(found[one][-1], "iv", truth)]
        for one in found
        for truth in [one.move_half_life()]
    ]
    return {
        "half-life": table([*head, "One root, 5,500 days"], half_lives),
        "year": table(head, [line(one, "left", one.remaining()[252], 2) for one in found]),
        "slow": table(head, [line(one, "slow", one.roots[0][0]) for one in ROOTS]),
    }
