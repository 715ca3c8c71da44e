"""Whole files as frames, for notebooks and one-off estimates."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import polars as pl

from voltick.errors import InputError, UsageError, VoltickWarning, require_known
from voltick.inputs.options import section_from
from voltick.readers.source import Reading
from voltick.settings.source import ReadOptions

_DEFAULTS = ReadOptions()


def read_ticks(
    path: str | PathLike[str],
    *,
    kind: Literal["trades", "quotes", "bars"] | None = None,
    stamp_timezone: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """The trades, quotes or bars of one file, in file order and with stamps as written.

    Parameters
    ----------
    path
        A file in any supported layout, plain or compressed.
    kind
        Which rows to take from a file that has several kinds.
    stamp_timezone
        Another name for ``timezone``, the zone of stamps that carry none.
    **options
        What the file does not say itself: any key of a source, such as ``symbol``, ``date``,
        ``timezone``, ``columns`` or ``date_format``.

    Returns
    -------
    polars.DataFrame
        The columns of the lake's table of that kind.

    Warns
    -----
    VoltickWarning
        For unreadable rows that were left out, and whatever else deserves a look.
    """
    if not isinstance(path, str | PathLike):
        raise UsageError(f"read_ticks takes the path of one file, not a {type(path).__name__}.")
    if stamp_timezone is not None:
        if "timezone" in options:
            raise UsageError("stamp_timezone is another name for timezone. Give one.")
        options["timezone"] = stamp_timezone
    require_known(options, ReadOptions.model_fields)
    read_options = section_from(ReadOptions, options)
    frames = _read_all(Path(path).expanduser(), read_options)
    kinds = [name for name in frames if name != "imported"]
    if not kinds:
        cause = "it holds daily values, not ticks or intraday bars"
        raise InputError(path, cause, "Give it to `voltick run` or `voltick estimate`.")
    if kind not in kinds and (kind is not None or len(kinds) > 1):
        choices = " or ".join(f'kind="{name}"' for name in kinds)
        raise UsageError(f"{path} holds {' and '.join(kinds)}. Pass {choices}.")
    return pl.concat(frames[kind or kinds[0]])


def read_daily(
    path: str | PathLike[str], options: ReadOptions = _DEFAULTS, *, may_lack_dates: bool = False
) -> pl.DataFrame:
    """A daily table as rows of symbol, date, measure, value and unit.

    If it may lack dates and does, its rows get consecutive weekdays that mean nothing.
    """
    frames = _read_all(Path(path), options, may_lack_dates)
    if "imported" not in frames:
        cause = f"it holds {' and '.join(frames) or 'no rows'}, not daily values"
        raise InputError(path, cause, "Give it to `voltick run`, which computes daily measures.")
    return pl.concat(frames["imported"])


def _read_all(
    path: Path, options: ReadOptions, may_lack_dates: bool = False
) -> dict[str, list[pl.DataFrame]]:
    reading = Reading(path, options, may_lack_dates=may_lack_dates)
    frames: dict[str, list[pl.DataFrame]] = {}
    for chunk in reading.chunks():
        frames.setdefault(chunk.kind, []).append(chunk.rows)
    messages = list(reading.warnings)
    if "rejects" in frames:
        rejects = pl.concat(frames.pop("rejects"))
        messages.append(
            f"{rejects.height:,} row(s) could not be read, first at line {rejects['line'][0]}: "
            f"{rejects['reason'][0]}."
        )
    for message in messages:
        warnings.warn(f"{path}: {message}", VoltickWarning, stacklevel=3)
    return frames
