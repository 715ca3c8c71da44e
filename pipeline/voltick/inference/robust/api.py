"""Instrument rankings and robust confidence sets for a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from voltick.errors import UsageError
from voltick.inference.robust import instruments as daily
from voltick.inference.robust.algebra import Floats
from voltick.inference.robust.instruments import DAILY_PROXY, DailyColumn
from voltick.inference.robust.result import RankingResult, set_of
from voltick.inference.robust.sample import FEWEST_ROWS, SIGN, InstrumentSample
from voltick.inference.robust.study import run_study
from voltick.inputs.daily import DailySeries, DailyTable, joined_by_date
from voltick.inputs.options import section_from
from voltick.inputs.panels import daily_function
from voltick.measures.catalogue import CATALOGUE, CLAIMED_NAMES
from voltick.measures.info import MeasureInfo
from voltick.settings.ranking import METHODS, NO_REGRESSORS, RankingSettings
from voltick.tables.ranking import CONFIDENCE_SETS, INSTRUMENT_RANKING

_MOST_NONPOSITIVE = 0.05


@daily_function("returns", "instruments", "regressors")
def rank_instruments(
    returns: Any,
    instruments: Any = None,
    *,
    lags: int | Sequence[int] = 1,
    regressors: Any = None,
    combine: Sequence[Sequence[str]] = (),
    log: bool | Mapping[str, bool] | None = None,
    headline_instrument: str | None = None,
    principal_factors: bool = False,
    level: float = 0.9,
    methods: Sequence[str] = METHODS,
    noise_ratio_interval: tuple[float, float] | None = None,
    maximized: bool = False,
    maximized_degrees: Sequence[float] = (3, 5, 10, 30),
    t_degrees: float | None = None,
    rho1: float | None = None,
    rho1_multiple: float = 1.0,
    draws: int = 99,
    seed: int = 0,
    split_share: float = 0.2,
    max_missing_share: float = 0.1,
    dates: Any = None,
) -> RankingResult:
    """Rank daily measures as instruments for volatility, with confidence sets for its persistence.

    The model is ``y_t = w_t + v_t`` and ``w_t = φ w_{t−1} + X_t β + e_t``, where y is the log
    squared return and w the log variance. The sets for φ stay valid when an instrument is weak.

    Parameters
    ----------
    returns : series, array or str
        Daily log returns in any unit, or the name of their column in ``instruments``. Days without
        one are dropped. A panel, wide or long, gives a ``PanelResult``.
    instruments : Polars or pandas frame, mapping, series or array, optional
        A column for each measure, dated by the day on whose close it is known; they are lagged
        here. Inputs with dates (a date column or a pandas index) are sorted and joined by date;
        others run oldest first, or in the order of the dated one. ``log_sq_ret``, which is y
        itself, is always computed and ranked.
    lags : int or sequence of int
        Lags of each instrument. Each number gets its own ranking.
    regressors : str, sequence of str, or data like ``instruments``, optional
        ``"sign"`` of the last return (leverage), a column of ``instruments``, or several joined by
        ``+``; each string gets its own ranking. Columns given as data are used together, without
        logs. All are lagged one day here.
    combine : sequence of sequences of str
        Instruments to use together as well, such as ``[("rv_5m", "bv_5m")]``.
    log : bool or mapping of name to bool, optional
        Whether to take logs. By default a name in the catalogue (``rv_5m``, ``sjv_5m``) gets the
        catalogue's transform, and any other column is logged unless over 5% of its values are at
        or below zero. The result shows what was done.
    headline_instrument : str, optional
        The instrument of the headline set, to be chosen before you see the ranking. By default
        ``rv_5m``, or the only instrument given, or else ``log_sq_ret``.
    principal_factors : bool
        Also rank ``pcf_1`` to ``pcf_3``, made from the columns among Ahsan's instruments 1 to 109.
    level, methods, draws, seed, split_share, max_missing_share
        The ``[ranking]`` settings of the same names.
    noise_ratio_interval, maximized, maximized_degrees, t_degrees, rho1, rho1_multiple
        Likewise; they describe the noise for Ahsan's tests.
    dates : optional
        The days, if the inputs do not carry them.

    Returns
    -------
    RankingResult
        Data that allow no result, such as too few days, give nulls and a ``note``.

    Raises
    ------
    UsageError
        For an argument that is wrong in itself: a bad option, an unknown name, unequal lengths.

    References
    ----------
    Ahsan, High-frequency instruments and identification-robust inference for stochastic
    volatility models. The FF sets and the ranking by F are additions to it.
    """
    options = dict(locals())
    names_regressors = not isinstance(regressors, DailyTable)
    values, given, own, days = _read(
        returns, instruments or {}, {} if names_regressors else regressors
    )
    columns = _described(given, log)
    if principal_factors:
        columns |= daily.principal_factors(columns) or _no_factors(values.size)
    names = list(dict.fromkeys([*columns, DAILY_PROXY]))
    if headline_instrument is None:
        is_sole = len(given) == 1
        headline_instrument = next(iter(given)) if is_sole else "rv_5m"
    else:
        _check_names("headline_instrument", [headline_instrument], names)

    options["regressors"] = (regressors if names_regressors else "+".join(own)) or NO_REGRESSORS
    options["headline_instrument"] = headline_instrument
    settings = section_from(RankingSettings, options)
    _check_names("combine", [name for group in settings.combine for name in group], names)
    terms = [term for choice in settings.regressors for term in choice.split("+")]
    _check_names("regressors", terms, [NO_REGRESSORS, SIGN, *names, *own])
    columns |= {name: DailyColumn(_own_info(name), column) for name, column in own.items()}
    return _result(InstrumentSample(values, columns, settings, days), names)


def _read(
    returns: Any, instruments: Mapping[str, DailySeries], regressors: Mapping[str, DailySeries]
) -> tuple[Floats, dict[str, Floats], dict[str, Floats], Any]:
    """The returns, the instruments, the regressors and the dates, all on the same days."""
    instruments = dict(instruments)
    if isinstance(returns, str):
        _check_names("returns", [returns], list(instruments))
        returns = {returns: instruments.pop(returns)}
    if not isinstance(returns, dict) or len(returns) != 1:
        raise UsageError("returns must be one column of daily log returns.")
    named = [*returns.items(), *instruments.items(), *regressors.items()]
    (values, *others), days = joined_by_date(named)
    given = dict(zip(instruments, others, strict=False))
    own = dict(zip(regressors, others[len(given) :], strict=True))

    finite = values[np.isfinite(values)]
    if finite.size >= FEWEST_ROWS and 0 < finite.min() < finite.max():
        raise UsageError(
            "Every return is positive, so these look like prices. Give np.diff(np.log(prices))."
        )
    for name in (*given, *own):
        if "+" in name:
            raise UsageError(f"Rename the column {name!r}: + joins the names of several columns.")
    if taken := sorted(own.keys() & {*given, SIGN, NO_REGRESSORS, DAILY_PROXY}):
        raise UsageError(f"Rename the regressor {taken[0]!r}: that name is already in use.")
    return values, given, own, None if days is None else days.tolist()


def _described(given: dict[str, Floats], log: Any) -> dict[str, DailyColumn]:
    if isinstance(log, Mapping):
        _check_names("log", list(log), list(given))
        choices, stated = dict(log), list(log.values())
    else:
        choices, stated = ({}, []) if log is None else (dict.fromkeys(given, log), [log])
    if not all(isinstance(choice, bool | np.bool_) for choice in stated):
        raise UsageError('log must be True, False or a mapping such as {"vix": True}.')
    columns = {}
    for name, values in given.items():
        info = CLAIMED_NAMES.get(name) or _own_info(name)
        if name in CLAIMED_NAMES:
            by_default = info.transform == "log"
        else:
            by_default = bool(np.sum(values <= 0) <= _MOST_NONPOSITIVE * np.isfinite(values).sum())
        is_logged = choices.get(name, by_default)
        columns[name] = DailyColumn(replace(info, transform="log" if is_logged else "none"), values)
    return columns


def _own_info(name: str) -> MeasureInfo:
    return MeasureInfo(name, "ext", "1d", "none", "none", "A user's own column")


def _no_factors(n_days: int) -> dict[str, DailyColumn]:
    """Empty factors, which are then listed as unranked."""
    return {name: DailyColumn(CATALOGUE[name], np.full(n_days, np.nan)) for name in daily.FACTORS}


def _check_names(argument: str, asked: Sequence[Any], known: Sequence[str]) -> None:
    for name in asked:
        if name not in known:
            near = get_close_matches(str(name), known, n=5) or known[:10]
            advice = f" Try {', '.join(near)}." if near else ""
            raise UsageError(f"{argument} names {name!r}, and there is no such column.{advice}")


def _result(sample: InstrumentSample, names: list[str]) -> RankingResult:
    study = run_study(sample, names)
    headline = set_of(study.headline)
    return RankingResult(
        headline=headline,
        headline_instrument=None if headline is None else study.headline["instrument"],
        n_obs=sample.n_days,
        noise_ratio=None if sample.problem(1) else sample.noise_ratio,
        flags=tuple(study.headline["flags"]),
        note=study.headline["note"],
        settings=sample.settings,
        sets=CONFIDENCE_SETS.from_rows(study.sets).drop("symbol"),
        _ranking=INSTRUMENT_RANKING.from_rows(study.ranking).drop("symbol"),
    )
