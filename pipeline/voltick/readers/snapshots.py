"""Whether an open, a high and a low are a bar's, or the day's so far as a snapshot gives them."""

from collections.abc import Collection, Iterable

from voltick.readers.labels import numbers_of
from voltick.readers.roles import in_their_true_order, renamed_columns
from voltick.readers.tabular import TabularSource

_ROWS_TO_TELL = 100


def as_bars_or_snapshots(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """Beside a bar's open, the last price is its close under any name. A snapshot repeats the
    day's high and low, so its last price is a trade's, and a close beside that is yesterday's.

    Parameters
    ----------
    source
        The table.
    roles
        The places of its columns, by their names.

    Returns
    -------
    dict
        The roles that the rows bear out.
    """
    if roles.keys() >= {"price", "close"}:
        others = {role: place for role, place in roles.items() if role != "close"}
        if _kind(source, others, "price") == "snapshots":
            return _snapshots(source, others, "price")
    if "close" in roles:
        return _decided(source, in_their_true_order(source, roles))
    return in_their_true_order(source, _decided(source, roles))


def _decided(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    last = "close" if "close" in roles else "price"
    kind = _kind(source, roles, last)
    if kind == "bars":
        bar = {role: place for role, place in roles.items() if role not in ("bid", "ask", "price")}
        return bar | {"close": roles[last]}
    return _snapshots(source, roles, last) if kind else roles


def _snapshots(source: TabularSource, roles: dict[str, int], last: str) -> dict[str, int]:
    keys = source.table.keys
    roles = {"price": roles[last]} | {role: at for role, at in roles.items() if role != last}
    # The figures of the last 24 hours start a day before their last price.
    if "time" in roles and keys[roles["time"]] == "opentime" and "closetime" in keys:
        roles["time"] = keys.index("closetime")
    return roles


def _kind(source: TabularSource, roles: dict[str, int], last: str) -> str | None:
    is_told = {"price", "close"} & set(renamed_columns(source).values())
    if is_told or not roles.keys() >= {"open", "high", "low", last}:
        return None
    places = [roles[role] for role in ("open", "high", "low", last)]
    opens, highs, lows, prices = (
        len(set(column)) for column in _one_assets_columns(source, places, roles.get("symbol"))
    )
    if opens > max(1, prices / 2):
        # The open of the last 24 hours moves on, but their high and low seldom do.
        return "snapshots" if 4 * max(highs, lows) < prices else "bars"
    is_snapshot = 3 * opens < prices and 2 * max(highs, lows) < prices
    return "snapshots" if is_snapshot and max(highs, lows) > 1 else None


def _one_assets_columns(
    source: TabularSource, places: list[int], symbol: int | None
) -> Iterable[Collection[object]]:
    """From the first rows if they are enough, or plainly of bars."""
    rows = [row for row in source.table.sample if row[places[-1]].strip()]
    is_enough = 2 * len(rows) >= len(source.table.sample)
    if symbol is not None and (assets := len({row[symbol] for row in rows})) > 1:
        opens = len({(row[symbol], row[places[0]]) for row in rows})
        highs = len({(row[symbol], row[places[1]]) for row in rows})
        is_enough &= 2 * (min(opens, highs) - assets) > len(rows) - assets
    if is_enough:
        return [[row[place] for row in rows] for place in places]
    return numbers_of(source, places, symbol).drop_nulls().head(_ROWS_TO_TELL)
