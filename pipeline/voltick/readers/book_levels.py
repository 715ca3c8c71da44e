"""Order books written with one row for each level and side, whose prices are no trades."""

import re
from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from voltick.inputs.cells import as_text, shown
from voltick.readers.table import SourceTable

_SIDE_NAME = re.compile("side|type|bidask|askbid")
_SIDE = re.compile("(best_?)?(bids?|asks?|offers?)", re.IGNORECASE)
_FEWEST_BOOKS, _WIDEST_SPREAD, _NEARLY_ALL = 10, 0.05, 0.9
_FEWEST_DELETIONS = 0.1


def side_places(table: SourceTable, roles: Mapping[str, int]) -> list[int]:
    """The columns that may name a book's side, if the first rows look like a book's.

    Parameters
    ----------
    table
        One with a price and no quotes.
    roles
        The places of its known columns.

    Returns
    -------
    list of int
    """
    keys = [roles[role] for role in ("symbol", "date", "time") if role in roles]
    stamps = [tuple(row[at] for at in keys) for row in table.sample]
    levels = set(zip(stamps, (row[roles["price"]] for row in table.sample), strict=True))
    # Trades of one instant often share a price, and a book's levels never do.
    if 1.5 * len(set(stamps)) > len(stamps) or len(levels) < _NEARLY_ALL * len(stamps):
        return []
    free = (at for at in range(len(table.names)) if at not in roles.values())
    return [
        place
        for place in free
        if (count := len(set(table.examples(place)))) == 2
        or (count == 1 and _SIDE_NAME.search(table.keys[place]))
    ]


def bid_label(rows: pl.DataFrame, label: str) -> str | None:
    """The value that marks bids, if nearly every stamp has two sides, one just below the other.

    Parameters
    ----------
    rows
        With ``time``, ``level`` and perhaps ``symbol``.
    label
        The column of sides.

    Returns
    -------
    str or None
    """
    values = rows[label].drop_nulls().unique().to_list()
    if len(values) != 2:
        return None
    keys = [name for name in ("symbol", "contract", "time") if name in rows.schema]
    are_named = all(map(_SIDE.fullmatch, values))
    for low, high in (values, values[::-1]):
        bids, asks = (pl.col("level").filter(pl.col(label) == side) for side in (low, high))
        books = rows.group_by(keys).agg(pl.len(), spread=asks.min() / bids.max() - 1)
        is_book = pl.col("spread").is_between(0, _WIDEST_SPREAD) & (are_named | (pl.col("len") > 3))
        if books.filter(is_book).height >= max(_FEWEST_BOOKS, _NEARLY_ALL * books.height):
            return str(low)
    return None


def best_quotes(frames: Iterable[pl.DataFrame], bid: str) -> Iterator[pl.DataFrame]:
    """Each stamp's highest bid and lowest ask.

    Parameters
    ----------
    frames
        Consecutive rows with ``price`` and ``side``.
    bid
        The side of bids.

    Yields
    ------
    polars.DataFrame
    """
    waiting = None
    for frame in frames:
        rows = frame if waiting is None else pl.concat([waiting, frame])
        # The last book may go on in the next frame.
        is_last = rows["time"] == rows["time"][-1]
        waiting = rows.filter(is_last)
        yield _best(rows.filter(~is_last), bid)
    if waiting is not None:
        yield _best(waiting, bid)


def refuse_changes(table: SourceTable, roles: Mapping[str, int]) -> None:
    """Refuses a log of a book's changes, in which a size of 0 takes a bid or an ask away.

    Parameters
    ----------
    table
        One with a price and no quotes.
    roles
        The places of its known columns.
    """
    sizes = table.examples(roles["size"]) if "size" in roles else []
    deletions = sum(not text.strip("0.") for text in sizes)
    if deletions <= _FEWEST_DELETIONS * len(sizes) and not table.has("issnapshot"):
        return
    for place in set(range(len(table.names))) - set(roles.values()):
        if (cells := table.examples(place)) and all(map(_SIDE.fullmatch, cells)):
            cause = f"the column {shown(table.names[place])} shows changes to a book, not trades"
            raise table.source.error(cause, "Give the trades, or the best bid and ask.")


def _best(rows: pl.DataFrame, bid: str) -> pl.DataFrame:
    keys = [name for name in ("symbol", "contract", "venue", "time") if name in rows.schema]
    rows = rows.with_columns(is_bid=as_text(rows["side"]).str.strip_chars() == bid)
    rows = rows.filter(pl.col("price") > 0)
    best = {}
    for side, is_own in (("bid", pl.col("is_bid")), ("ask", ~pl.col("is_bid"))):
        prices = pl.col("price").filter(is_own)
        best[side] = top = prices.max() if side == "bid" else prices.min()
        if "size" in rows.schema:
            best[f"{side}_size"] = pl.col("size").filter(is_own & (pl.col("price") == top)).sum()
    return rows.group_by(keys, maintain_order=True).agg(**best)
