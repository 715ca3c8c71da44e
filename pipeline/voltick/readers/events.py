"""Tables whose prices are not all trades': logs of orders, and the levels of a book."""

import re
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.readers import book_levels
from voltick.readers.labels import scan
from voltick.readers.tabular import TabularSource
from voltick.readers.ticks import TickLayout

_TRADE_WORD = re.compile(
    "trades?|trd|last|exec(ution|uted?)?|fill(ed)?|deal|transaction|abschluss|handel|neg[oó]cio"
    "|negociación|operación|échange|scambio|сделка|成交|約定"
)
_MOST_KINDS = 8
_ACTION = re.compile("action|event|msg|message")
_OTHER_EVENTS = re.compile(
    "enter|add|new|amend|modif|cancel|delet|quote|bid|ask|order|correct|best_?(bid|ask|offer)"
    "|geld|brief|auftrag|storn|ofert|orde[mn]|ordre|offre|cota|cotiz|annul|заявка|委托|撤单|気配"
)


def keep_trades(source: TabularSource, roles: dict[str, int]) -> None:
    """A log of orders has a price on every row, and only some rows are trades. Those are kept,
    or asked for if the first rows do not show what they are called.

    Parameters
    ----------
    source
        A table with a price.
    roles
        The places of its known columns.
    """
    table = source.table
    priced = [row for row in table.sample if row[roles["price"]].strip()]
    for place in set(range(len(table.names))) - set(roles.values()):
        values = {row[place].strip() for row in priced}
        trades = sorted(value for value in values if _TRADE_WORD.fullmatch(value.lower()))
        others = sorted(value for value in values if _OTHER_EVENTS.match(value.lower()))
        is_action = (
            len(values) > 2 and values <= set("ACDFMRT") and _ACTION.search(table.keys[place])
        )
        if "T" in values and (is_action or values - {"T"} in ({"Q"}, {"A", "B"})):
            trades, others = ["T"], sorted(values - {"T"})
        if others and (trades or len({value.lower() for value in others} - {"bid", "ask"}) > 1):
            name = table.names[place] or str(place + 1)
            if len(trades) == 1 and len(values) <= _MOST_KINDS:
                source.keep_rows(name, trades[0])
                source.warn(
                    f"Only the rows with {shown(trades[0])} in the column {shown(name)} are "
                    "trades, and are read; --where picks others."
                )
                return
            row = shown(others[0])
            cause = f"the column {shown(name)} shows rows such as {row}, which are no trades"
            candidates = ({"where": {name: word}} for word in trades or ("TRADE", "Trade", "trade"))
            raise Question(cause, "Keep the trades alone", *candidates)


def as_book(source: TabularSource, layout: TickLayout) -> TickLayout:
    """The layout of quotes, if the prices are the levels of an order book.

    Parameters
    ----------
    source, layout
        A table with a price and no quotes, and its columns.

    Returns
    -------
    TickLayout
    """
    places = book_levels.side_places(source.table, layout.roles)
    rows = scan(source, layout, places, is_whole=False) if places else pl.DataFrame()
    for place in places:
        if (bid := book_levels.bid_label(rows, str(place))) is not None:
            source.warn("The rows are levels of an order book, so its best bid and ask are read.")
            return replace(layout, roles={**layout.roles, "side": place}, bid_side=bid)
    book_levels.refuse_changes(source.table, layout.roles)
    return layout
