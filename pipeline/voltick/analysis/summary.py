"""The asset's row of ``summary``, from the shares that each analysis contributes."""

from collections.abc import Iterable, Mapping
from typing import Any

from voltick.analysis.settings import AssetSettings
from voltick.inference.persistence.estimators import values_needed
from voltick.results import sentences
from voltick.settings.estimators import Estimator


def single_day_summary(settings: AssetSettings) -> dict[str, Any]:
    estimator = Estimator.parse(settings.estimation.estimator)
    return {
        "estimator": estimator.name,
        "n_obs": 0,
        "level": settings.persistence.level,
        "note": "One day is too few for an estimate, a ranking or a forecast: "
        f"{estimator.name} needs {values_needed(estimator)}.",
    }


def with_one_half_life(row: Mapping[str, Any]) -> dict[str, Any]:
    """From the shares of persistence and components, the half-life that holds under either.

    Where one root is rejected it is the decay curve's, and the unit-root test, which assumes one
    root, is withheld. Otherwise it is Hansen and Lunde's, with the lesser of the two lower limits:
    a fast component that went unnoticed shortens the true half-life.
    """
    row = dict(row)
    if row.pop("rejects_one_root", False):
        return row | {
            "half_life": row["move_half_life"],
            "half_life_lower": row["move_lower"],
            "half_life_upper": row["move_upper"],
            "half_life_method": "decay",
            "unit_root_p": None,
        }
    if row.get("half_life") is None:
        return row
    limits = [row[name] for name in ("half_life_lower", "move_lower") if row.get(name) is not None]
    return row | {"half_life_lower": min(limits, default=None), "half_life_method": "one_root"}


def merge_summaries(shares: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    flags: list[str] = []
    failed: list[str] = []
    notes: dict[str, None] = {}
    for share in shares:
        row |= share
        flags += share.get("flags") or []
        failed += share.get("failed_analyses", ())
        if note := share.get("note"):
            notes[f"{note[0].upper()}{note[1:].rstrip('.')}."] = None
    return with_one_half_life(row) | {
        "failed_analyses": failed or None,
        "flags": list(dict.fromkeys(flags)),
        "notes": list(notes),
        "note": sentences(row.get("hours_note"), *notes),
    }
