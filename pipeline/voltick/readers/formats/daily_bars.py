"""The open and the volume beside a daily close, under whatever names."""

import numpy as np

from voltick.inputs.names import is_variance_name, name_key, words_of
from voltick.readers.daily_dates import first_days
from voltick.readers.daily_units import known_meaning
from voltick.readers.labels import numbers_of
from voltick.readers.roles import renamed_columns
from voltick.readers.tabular import TabularSource

_OPEN = {"open", "opening"}
_VOLUME = {"volume", "quantity", "qty"}
_OF_A_BAR = {"price", "pric", "prc", "px", "total", "traded", "trade", "trde", "trading", "daily"}


def with_open_before_close(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """Orders a bar's two inner prices by their names, or else by which follows the other.

    Parameters
    ----------
    source
        The table.
    roles
        The places of the prices that their content has shown.

    Returns
    -------
    dict
    """
    if "open" not in roles or "close" not in roles:
        return roles
    places = [roles["open"], roles["close"]]
    first, second = (bool(words_of(source.table.names[at]) & _OPEN) for at in places)
    is_swapped = second
    if first == second:
        if len(days := first_days(source)) < 2:
            return roles
        step = 1 if np.median(np.diff(days)) >= 0 else -1
        opens, closes = numbers_of(source, places).to_numpy()[::step].T
        # From a close to the next open is a night, and the other way round two days as well.
        nights, backwards = np.abs(opens[1:] - closes[:-1]), np.abs(closes[1:] - opens[:-1])
        is_swapped = bool((backwards < nights).sum() > 1.2 * (backwards > nights).sum())
    return roles | {"open": places[1], "close": places[0]} if is_swapped else roles


def with_open_and_volume(source: TabularSource, values: dict[int, str]) -> dict[int, str]:
    """Knows them by a word of their names, since they tell a crash from a split.

    Parameters
    ----------
    source
        The table.
    values
        The names of its columns of numbers, by their places.

    Returns
    -------
    dict
    """
    known = {meaning.measure for meaning in map(known_meaning, values.values()) if meaning}
    known |= set(map(name_key, values.values()))
    if "close" not in known or any(map(is_variance_name, values.values())):
        return values
    renamed = renamed_columns(source)
    free = {at: words_of(name) - _OF_A_BAR for at, name in values.items() if at not in renamed}
    for role, words in (("open", _OPEN), ("volume", _VOLUME)):
        places = [at for at, own in free.items() if own and own <= words]
        if places and role not in known:
            values = values | {places[0]: role}
    return values
