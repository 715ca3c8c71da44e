"""The column of returns in one asset's daily table."""

from collections.abc import Mapping

import polars as pl

from voltick.inputs.names import (
    is_variance_name,
)
from voltick.inputs.signs import changes_sign
from voltick.readers.daily_returns import RETURN_WORDS, as_returns, is_return_name
from voltick.readers.daily_units import (
    RETURN_UNITS,
    Meaning,
    known_meaning,
    wanders,
)
from voltick.readers.formats.daily_assets import numbers_by_name
from voltick.readers.tabular import TabularSource


def found_returns(
    source: TabularSource, values: Mapping[int, str], symbol: int | None
) -> dict[str, Meaning]:
    """The column of returns by its name, in a table that has no prices.

    Another series with a sign, such as order flow, would displace the returns of an asset that the
    lake has. So its name or the file's must say returns, or it must stand alone under a ticker or
    a price's name.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.
    symbol
        The place of its symbols, if it has any.

    Returns
    -------
    dict
    """
    table, options = source.table, source.options
    signed = {at: name for at, name in values.items() if "-" in "".join(table.examples(at))}
    others = [name for at, name in values.items() if at not in signed]
    if not signed or options.attach_to or options.unit in ("price", "none"):
        return {}
    known = [meaning for meaning in map(known_meaning, values.values()) if meaning]
    if any(map(known_meaning, others)) or any(meaning.unit != "price" for meaning in known):
        return {}
    has_variance = options.unit not in RETURN_UNITS and any(map(is_variance_name, values.values()))
    if has_variance and not any(map(RETURN_WORDS.fullmatch, signed.values())):
        return {}
    columns = numbers_by_name(source, values, symbol)
    names = [name for name, own in columns.items() if changes_sign(own)]
    if has_variance or any(wanders(own, is_wild=True) for own in columns.values()):
        # Beside variances or prices, only returns that bear no asset's name are the table's own.
        names = list(filter(RETURN_WORDS.fullmatch, names))
    is_new_asset = symbol is None and not options.symbol
    is_alone = len(values) == 1 and (
        bool(known or options.unit)
        or is_return_name(source.member.stem)
        or (is_new_asset and not any(map(str.islower, "".join(names))))
    )
    names = names if is_alone else list(filter(is_return_name, names))
    if not names or (symbol is None and not _are_one_series([columns[name] for name in names])):
        return {}
    return {names[0]: as_returns(source, {names[0]: columns[names[0]]}, columns.values())}


def _are_one_series(columns: list[pl.Series]) -> bool:
    """Whether they all have the first one's signs, as log and simple returns have."""
    signs = [own.sign().tail(min(map(len, columns))) for own in columns]
    return all((own == signs[0]).sum() > 0.95 * len(own) for own in signs)
