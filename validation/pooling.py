"""Pooled persistence and the tests of change, in simulation and on 31 indices."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import polars as pl

from validation import pooling_cells as cells
from validation.components import covered, shown
from validation.persistence_tables import table
from validation.pooling_late import late_listings
from validation.pooling_panels import Design
from voltick import Interval, compare_persistence, pool_persistence
from voltick.inference.pooling.parts import PARTS

SERIES = ("one", *PARTS)
HEAD = ("Half-lives", "N, c, T")
TITLES = ("One member", "Pooled", "Common", "Own")
LEHMAN = "2008-09-15"


@cache
def cell(design: Design, task: str) -> pl.DataFrame:
    return cells.cell(design, task)


def named(design: Design) -> list[str]:
    return [design.name, f"{design.members}, {design.share}, {design.days:,}"]


def coverage(quantity: str, place: int, digits: int) -> str:
    lines = []
    for design in cells.STABLE:
        rows, truths = cell(design, "intervals"), [design.truth(part)[place] for part in SERIES]
        said = [shown(truth, digits + 1) for truth in truths]
        found = (
            covered(rows, f"{part}_{quantity}", truth, digits)
            for part, truth in zip(SERIES, truths, strict=True)
        )
        lines.append([*named(design), said[0] if len(set(said)) == 1 else ", ".join(said), *found])
    return table([*HEAD, "Truth", *TITLES], lines)


def rejected(design: Design, task: str, chance: str = "p") -> str:
    """The share of samples. One that got no test is no rejection."""
    rows = cell(design, task)
    share = f"{(rows[chance] < 0.05).fill_null(False).mean():.3f}"
    return f"{share} (±{rows['width'].median() / 2:.2f})" if "width" in rows.columns else share


def levels(chosen: Mapping[str, Sequence[Design]], titles: Sequence[str]) -> str:
    """A column for each task, filled for the designs that are chosen for it."""
    designs = dict.fromkeys(design for listed in chosen.values() for design in listed)
    lines = [
        [*named(one), *(rejected(one, task) if one in chosen[task] else "" for task in chosen)]
        for one in designs
    ]
    return table([*HEAD, *titles], lines)


def power() -> str:
    lines = [
        ["At a known date", *named(one), rejected(one, "known one"), rejected(one, "known pooled")]
        for one in cells.CHANGED
    ]
    found = [rejected(cells.BROKEN, f"unknown {part}") for part in SERIES[:2]]
    lines.append(["At an unknown date", *named(cells.BROKEN), *found])
    odd = rejected(cells.ODD, "members", "p_first")
    lines.append(["That member against the rest", *named(cells.ODD), "", odd])
    places = cell(cells.BROKEN, "unknown pooled")["place"]
    first, middle, third = (f"{places.quantile(share):.0%}" for share in (0.25, 0.5, 0.75))
    dates = (
        f"The pooled test puts the unknown date at {middle} of the sample at the median, with "
        f"quartiles of {first} and {third}."
    )
    return f"{table(['Test', *HEAD, *TITLES[:2]], lines)}\n\n{dates}"


def with_limits(found: Interval, digits: int) -> str:
    value, lower, upper = (shown(each, digits) for each in vars(found).values())
    return f"{value} ({lower} to {upper})"


def indices(folder: Path) -> dict[str, str]:
    data = pl.read_csv(folder / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz")
    panel = data.select("symbol", "date", "rk")
    pool, parts = pool_persistence(panel), []
    for name, part in pool.parts.items():
        pooled = name == "pooled" or name
        known, unknown = (
            compare_persistence(panel, split=split, pooled=pooled) for split in (LEHMAN, "unknown")
        )
        parts.append(
            [
                name,
                with_limits(part.half_life, 1),
                with_limits(part.left_after_year, 2),
                f"{part.worth:.1f}",
                with_limits(Interval(known.gap, known.gap_lower, known.gap_upper), 3),
                f"{unknown.split}, p = {unknown.p_value:.3f}",
            ]
        )
    searches, members = compare_persistence(panel, split="unknown"), []
    for row in pool.members.sort("symbol").iter_rows(named=True):
        own, search = ["left out", "", "", ""], searches[row["symbol"]]
        if row["is_pooled"]:
            gap = with_limits(Interval(row["gap"], row["gap_lower"], row["gap_upper"]), 3)
            own = [f"{row['common_share']:.2f}", shown(row["half_life"]), gap, row["verdict"]]
        members.append([row["symbol"], *own, search.split, f"{search.p_value:.3f}", search.verdict])
    lead = (
        f"The pool has {pool.n_members} members and {pool.n_days:,} days. The members' median "
        f"half-life is {pool.median_half_life:.1f}."
    )
    of_parts = ["Part", "Half-life", "Left after a year", "Worth", f"Gap from {LEHMAN}"]
    of_members = ["Index", "Common share", "Half-life", "Gap from the rest", "Verdict"]
    return {
        "indices": f"{lead}\n\n{table([*of_parts, 'Unknown date'], parts)}",
        "members": table([*of_members, "Best date", "p", "Change"], members),
    }


def simulated() -> dict[str, str]:
    return {
        "half-life": coverage("half_life", 0, 0),
        "year": coverage("year", 1, 2),
        "known": levels(cells.AT_KNOWN_DATE, [*TITLES, "Any member against the rest"]),
        "unknown": levels(cells.AT_UNKNOWN_DATE, [*TITLES[:2], TITLES[-1]]),
        "late": late_listings(),
        "power": power(),
    }


def sections(folder: Path | None) -> dict[str, str]:
    return simulated() | (indices(folder) if folder else {})
