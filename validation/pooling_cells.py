"""The simulations behind docs/validation/pooling.md. A design's cells all see the same panels."""

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial

import polars as pl

from validation.persistence_processes import generator_for
from validation.pooling_panels import CHANGE_AT, Design, draw
from voltick import compare_persistence
from voltick.inference.components.spectrum import spectra_of
from voltick.inference.pooling.members import members_frame
from voltick.inference.pooling.panel import Panel, balanced
from voltick.inference.pooling.parts import PARTS, YEAR, part_from
from voltick.inference.pooling.periods import panel_periods
from voltick.inference.pooling.spectrum import pooled_spectrum
from voltick.inference.series import Floats, UsableSeries

SAMPLES = 300
_ONE = ((30, 0.6),)
_TWO = ((166, 0.65), (8, 0.42))
_THREE = ((400, 0.55), (25, 0.45), (2.5, 0.35))
_HALVED = ((83, 0.65), (4, 0.42))

PLAIN = Design("30", _ONE, _ONE, 0.7)
SLOW_COMMON = Design("Common 250, own 6", ((250, 0.6),), ((6, 0.6),), 0.5)
UNEQUAL = Design("166, 8; unequal loadings", _TWO, _TWO, 0.5, unequal=True)
REGIONAL = Design("166, 8; regions", _TWO, _TWO, 0.3, regional=True)
HETEROSKEDASTIC = Design("166, 8; heteroskedastic", _TWO, _TWO, 0.5, heteroskedastic=True)
ALL_THREE = Design(
    "166, 8; all three", _TWO, _TWO, 0.5, unequal=True, regional=True, heteroskedastic=True
)
STABLE = (
    PLAIN,
    Design("30", _ONE, _ONE, 0.3),
    Design("166, 8", _TWO, _TWO, 0.3),
    Design("166, 8", _TWO, _TWO, 0.7, days=5500),
    Design("166, 8", _TWO, _TWO, 0.3, members=60, days=750),
    Design("400, 25, 2.5", _THREE, _THREE, 0.7, days=5500),
    SLOW_COMMON,
    replace(SLOW_COMMON, share=0.6),
    UNEQUAL,
    Design("Common 166, 8, own 6; unequal loadings", _TWO, ((6, 0.6),), 0.5, unequal=True),
    REGIONAL,
    HETEROSKEDASTIC,
    ALL_THREE,
)
ALIKE = (PLAIN, SLOW_COMMON, UNEQUAL, REGIONAL, HETEROSKEDASTIC, ALL_THREE)
"""Some whose members are all equally persistent."""
SEARCHED = tuple(replace(each, members=10) for each in (PLAIN, SLOW_COMMON, ALL_THREE))
"""Those that are searched for a change at an unknown date."""
AT_KNOWN_DATE = {
    "known one": ALIKE,
    "known pooled": ALIKE,
    "known common": (PLAIN, SLOW_COMMON, ALL_THREE),
    "known own": (PLAIN, SLOW_COMMON, ALL_THREE),
    "members": (SLOW_COMMON, UNEQUAL, REGIONAL, ALL_THREE),
}
AT_UNKNOWN_DATE = {
    "unknown one": SEARCHED[-1:],
    "unknown pooled": SEARCHED,
    "unknown own": SEARCHED[-1:],
}

_SLOW = ((69, 0.6),)
CHANGED = (
    Design("69, then 23", _SLOW, _SLOW, 0.7, days=3000, later=((23, 0.6),)),
    Design("166, 8, then both halve", _TWO, _TWO, 0.7, days=3000, later=_HALVED),
    Design("166, 8, then both halve", _TWO, _TWO, 0.3, days=3000, later=_HALVED),
)
BROKEN = Design("69, then 7", _SLOW, _SLOW, 0.7, members=10, later=((7, 0.6),))
ODD = Design("30, one member's own 8", _ONE, _ONE, 0.3, odd=((8, 0.6),))

Row = dict[str, float | None]
Task = Callable[[Floats], Row]


def cell(design: Design, task: str, samples: int = SAMPLES) -> pl.DataFrame:
    """A row for each sample."""
    generator = generator_for("pooling", *astuple(design))
    rows = [TASKS[task](draw(design, generator)) for _ in range(samples)]
    return pl.DataFrame(rows, infer_schema_length=None)


def panel_of(values: Floats) -> Panel:
    return balanced({str(at): UsableSeries.screen(row, log=False) for at, row in enumerate(values)})


def _intervals(values: Floats) -> Row:
    panel, row = panel_of(values), {}
    alone = UsableSeries.screen(values[0], log=False).values[None]
    for name, rows in ({"one": alone} | {part: panel.rows_of(part) for part in PARTS}).items():
        part = part_from(pooled_spectrum(rows), is_daily=True, horizons=[YEAR])
        row[f"{name}_worth"] = part.worth
        for key, found in (("half_life", part.half_life), ("year", part.left_after_year)):
            row |= {f"{name}_{key}_{end}": x for end, x in vars(found).items()} if found else {}
    return row


def _change(part: str, is_known: bool, values: Floats) -> Row:
    split = int(CHANGE_AT * values.shape[1]) if is_known else "unknown"
    if part == "one":
        test = compare_persistence(values[0], split=split, log=False)
    else:
        test = panel_periods(panel_of(values), part, split)
    before, after = map(len, test.sides)
    width = None if test.gap is None else test.gap_upper - test.gap_lower
    return {"p": test.p_value, "z": test.z, "width": width, "place": before / (before + after)}


def _members(values: Floats) -> Row:
    panel = panel_of(values)
    rows = members_frame(panel.symbols, panel, spectra_of(panel.values))
    return {"p": rows["p_holm"].min(), "p_first": rows["p_holm"][0]}


TASKS: dict[str, Task] = {
    "intervals": _intervals,
    "members": _members,
    **{f"known {part}": partial(_change, part, True) for part in ("one", *PARTS)},
    **{f"unknown {part}": partial(_change, part, False) for part in ("one", *PARTS)},
}
