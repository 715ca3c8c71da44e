"""The asset's row of ``summary``, from the shares that each analysis contributes."""

from collections.abc import Iterable, Mapping
from typing import Any

from voltick.analysis.settings import AssetSettings
from voltick.inference.persistence.estimators import values_needed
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


def merge_summaries(shares: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    flags: list[str] = []
    notes = []
    for share in shares:
        row |= share
        flags += share.get("flags") or []
        if note := share.get("note"):
            notes.append(f"{note[0].upper()}{note[1:].rstrip('.')}.")
    return row | {
        "flags": list(dict.fromkeys(flags)),
        "note": " ".join(dict.fromkeys(notes)) or None,
    }
