"""The price and the best quotes, where their columns' names hold further words."""

import re

from voltick.inputs.names import words_of
from voltick.readers.currencies import is_currency
from voltick.readers.table import SourceTable

_PRICE_WORDS = {"price", "last", "ltp", "rate", "midpoint"}
_PLAIN_WORD = re.compile(
    "price|last|ltp|rate|midpoint|current|latest|live|traded?|trd|t|match(ed)?|deal|spot|mid|in"
    "|exec(ution|uted)?|contract|usdt|neg[oó]cio|stock|share|market|tick|de|del|do|da|du|operado|negociado|cours|kurs|giá|khớp|"
)
_BEST_LEVEL = re.compile("(bid|ask|[ab](?=1p|p1))s?(price|px|p)?0?[01](price|px|p)?")


def best_levels(table: SourceTable, free: list[int]) -> dict[str, int]:
    """The first level of a book, under names such as ``bid_price_1`` or ``asks[0].price``.

    Parameters
    ----------
    table
        The table.
    free
        The places of the columns without a role.

    Returns
    -------
    dict
    """
    found: dict[str, int] = {}
    for place in free:
        if best := _BEST_LEVEL.fullmatch(table.keys[place]):
            found.setdefault("bid" if best[1][0] == "b" else "ask", place)
    return found


def worded_price(table: SourceTable, free: list[int]) -> dict[str, int]:
    """The one column that is called a price and nothing more, as ``price_usd`` or
    ``TradedPrice`` is, after whatever all the names of prices and sizes start with.

    Parameters
    ----------
    table
        The table.
    free
        The places of the columns without a role.

    Returns
    -------
    dict
    """
    stems = [table.names[place].rpartition(".")[0] for place in free]
    places = []
    for place, stem in zip(free, stems, strict=True):
        name = table.names[place]
        words = words_of(name[len(stem) :] if 2 * stems.count(stem) > len(free) else name)
        others = [w for w in words if not (_PLAIN_WORD.fullmatch(w) or is_currency(w.upper()))]
        if (words & _PRICE_WORDS and not others) or (name == "p" and "o" not in table.keys):
            places.append(place)
    return {"price": places[0]} if len(places) == 1 else {}
