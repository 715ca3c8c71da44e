"""A basket's answer, from the samples that its members' own estimation takes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from voltick.analysis.asset import AssetData, Tables
from voltick.analysis.carried_flags import CARRIED
from voltick.analysis.headline import is_of_volatility
from voltick.analysis.persistence import measure_sample, summary_share
from voltick.analysis.settings import AssetSettings
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.pooling.result import PoolResult, pool_members
from voltick.inference.series import UsableSeries
from voltick.results import distinct_flags, sentences, some_of
from voltick.settings.estimators import Estimator
from voltick.tables.baskets import BASKET_DECAY, BASKET_MEMBERS, BASKET_SUMMARY

VERSION = 1
_MOST_NAMED = 10
_OF_THE_FIT = ("estimator", "estimate", "level", "ci_lower", "ci_upper")


@dataclass(frozen=True)
class Member:
    measure: str
    sample: UsableSeries
    flags: tuple[str, ...] = ()
    """Those that its days carry to results."""


def poolable(members: Mapping[str, Member | str]) -> tuple[dict[str, UsableSeries], dict[str, str]]:
    """The samples that can be averaged, and why each other member has none.

    Parameters
    ----------
    members
        By symbol. A text says why that member has no series.

    Returns
    -------
    tuple of dict
        The samples and the reasons, by symbol.
    """
    given = {name: own for name, own in members.items() if isinstance(own, Member)}
    reasons = {name: own for name, own in members.items() if isinstance(own, str)}
    others = {
        name: f"Its headline, {own.measure}, is not a log variance, as the other members' are."
        for name, own in given.items()
        if not is_of_volatility(own.measure, own.sample.is_logged)
    }
    if len(others) < len(given):
        reasons |= others
    return {name: own.sample for name, own in given.items() if name not in reasons}, reasons


def member_of(asset: AssetData) -> Member:
    """An asset that has a headline measure, as a member."""
    measure, flags = str(asset.headline), tuple(asset.flagged["flag"].unique())
    return Member(measure, measure_sample(asset, measure), flags)


def without_series(reasons: Collection[str]) -> str | None:
    """Names the members that are not ``poolable``."""
    names = some_of(list(reasons), _MOST_NAMED)
    return f"Left out for lack of a series to pool: {names}." if reasons else None


def pooled_tables(members: Mapping[str, Member | str], settings: AssetSettings) -> Tables:
    """``basket_summary``, ``basket_members`` and ``basket_decay``, with no basket or run named.

    Parameters
    ----------
    members
        As for ``poolable``.
    settings
        Those of the common series' persistence.

    Returns
    -------
    dict
        Frames by table name.
    """
    samples, reasons = poolable(members)
    estimator = Estimator.parse(settings.estimation.estimator)
    result = pool_members(samples, estimator, settings.persistence)
    found = {row["symbol"]: row for row in BASKET_MEMBERS.conform(result.members).to_dicts()}
    listed, raised = [], set[str]()
    for name, own in members.items():
        row = found.get(name) or {"symbol": name, "is_pooled": False, "note": reasons[name]}
        if not (row["is_pooled"] or row["note"]):
            row["note"] = "The basket has too few members or days to be pooled."
        if isinstance(own, Member):
            row["measure"] = own.measure
            raised.update(own.flags if row["is_pooled"] else ())
        listed.append(row)
    parts = {row["part"]: row for row in BASKET_SUMMARY.conform(result.to_frame()).to_dicts()}
    parts["pooled"]["median_half_life"] = result.median_half_life
    parts["common"] = _with_persistence(parts["common"], result, settings)
    for row in parts.values():
        row["note"] = sentences(row["note"], without_series(reasons))
        row["flags"] = [*row["flags"], *filter(raised.__contains__, CARRIED)]
    return {
        BASKET_SUMMARY.name: BASKET_SUMMARY.from_rows(list(parts.values())),
        BASKET_MEMBERS.name: BASKET_MEMBERS.from_rows(listed),
        BASKET_DECAY.name: BASKET_DECAY.conform(result.decay_frame()),
    }


def _with_persistence(
    row: dict[str, Any], result: PoolResult, settings: AssetSettings
) -> dict[str, Any]:
    """By the rules of ``summary``, so that a meaningless estimate is withheld here too."""
    if result.common_persistence is None:
        return row
    fit = summary_share(vars(result.common_persistence))
    series = UsableSeries.screen(result.common_series["value"].to_numpy(), log=False)
    ((ols,),) = fit_samples([series], [Estimator.parse("ols")], settings.persistence)
    return row | {
        **{name: fit[name] for name in _OF_THE_FIT},
        "ols_estimate": ols.estimate,
        "flags": distinct_flags([row["flags"], fit["flags"]]),
        "note": sentences(row["note"], fit["note"]),
    }
