"""Whether the values of a column go with prices of their own, and so name instruments."""

import polars as pl

_FEWEST_MEETINGS, _ONE_SIDED = 20, 0.95
_LEAP, _STEPS_IN_A_LEAP, _STEPS_APART = 0.02, 10, 3


def has_own_prices(rows: pl.DataFrame, label: str, *keys: str) -> bool:
    """Whether the price leaps whenever the label changes, far more than a spread explains.

    Parameters
    ----------
    rows
        With ``time`` and the price as ``level``.
    label
        The column in question.
    *keys
        Those that tell assets apart already.

    Returns
    -------
    bool
    """
    between, within = _steps(rows, label, keys)
    return between > max(_LEAP, _STEPS_IN_A_LEAP * within)


def keep_a_distance(rows: pl.DataFrame, label: str, *keys: str) -> bool:
    """Whether the values' prices lie apart, if only as a future's do from the spot.

    The sides of a market do so too, so this is for a column whose name speaks of instruments.
    Venues that trade one share take turns at the higher price.

    Parameters
    ----------
    rows
        With ``time`` and the price as ``level``.
    label
        The column in question.
    *keys
        Those that tell assets apart already.

    Returns
    -------
    bool
    """
    own, before = pl.col(label), pl.col(label).shift()
    step = pl.col("level").diff().sign() * pl.when(own > before).then(1).otherwise(-1)
    meetings = (
        rows.sort(*keys, "time", maintain_order=True)
        .with_columns(step=step, pair=pl.concat_list(own, before).list.sort())
        .filter(_is_switch(label, keys))
        .group_by(*keys, "pair")
        .agg(pl.len(), lean=pl.col("step").mean().abs())
    )
    is_apart = (pl.col("len") >= _FEWEST_MEETINGS) & (pl.col("lean") > 2 * _ONE_SIDED - 1)
    if 2 * meetings.filter(is_apart)["len"].sum() > meetings["len"].sum():
        return True
    between, within = _steps(rows, label, keys)
    do_meet = meetings["len"].sum() >= _FEWEST_MEETINGS * rows["time"].dt.date().n_unique()
    return do_meet and between > max(_LEAP / 20, _STEPS_APART * within)


def _is_switch(label: str, keys: tuple[str, ...]) -> pl.Expr:
    are_same = (pl.col(key) == pl.col(key).shift() for key in keys)
    return pl.all_horizontal(pl.col(label) != pl.col(label).shift(), *are_same)


def _steps(rows: pl.DataFrame, label: str, keys: tuple[str, ...]) -> tuple[float, float]:
    """The usual log step from one value's row to another's, and to its own next one."""
    level = pl.col("level").log()
    rows = rows.filter(pl.col("level") > 0).sort(*keys, "time", maintain_order=True)
    between, within = rows.select(
        between=level.diff().abs().filter(_is_switch(label, keys)).median(),
        within=level.diff().over(*keys, label).abs().mean(),
    ).row(0)
    return (0, 0) if between is None or within is None else (between, within)
