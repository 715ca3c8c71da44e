"""The answer, for all baskets or for one."""

import shlex
from collections.abc import Collection
from itertools import islice

from duckdb import DuckDBPyConnection

from voltick.lake.reader import basket_of, fetch_rows
from voltick.report.columns import ANSWER_IN_A_LINE, Columns, value, word
from voltick.report.labels import Row, counted, meanings, sample
from voltick_flows.cli.printed.details import print_answer
from voltick_flows.cli.printed.rows import print_notes, print_rows
from voltick_flows.cli.terminal import print_wrapped

_POOLED: Columns = {
    "Basket": word("basket"),
    "Members": value("n_members", 0),
    "Days": value("n_days", 0),
    **{header: ANSWER_IN_A_LINE[header] for header in ("Half-life", "Left after a year")},
}
_MOST_REASONS = 12


def print_baskets(database: DuckDBPyConnection, only: Collection[str] | None = None) -> None:
    """A line for each basket that has an answer, or for each of these."""
    query = "FROM basket_summary WHERE part = 'pooled' AND half_life IS NOT NULL ORDER BY basket"
    rows = [row for row in fetch_rows(database, query) if only is None or row["basket"] in only]
    if rows:
        print_rows(rows, _POOLED, "Baskets, pooled")
        print_wrapped(f"`voltick show {shlex.quote(rows[0]['basket'])}` gives it in words.")


def print_basket(database: DuckDBPyConnection, name: str, *, in_full: bool = False) -> None:
    """The answer in words, who is left out, and what the basket has of covariances."""
    from voltick.report.basket_answer import MEMBER_COLUMNS, MEMBERS_EXPLAINED, basket_answer

    basket, found = basket_of(database, name), basket_answer(database, name)
    if found is None:
        print_wrapped(f"The basket {name} has not been pooled yet. `voltick run` does that.")
        return print_notes(_of_covariances(basket))
    print_wrapped(f"Basket {name}: {found.extent}")
    print_answer(found.answer)
    if in_full and found.tested:
        print_rows(found.tested, MEMBER_COLUMNS, "Members")
        print_wrapped(MEMBERS_EXPLAINED)
    if left_out := found.left_out:
        print("\nLeft out")
    for symbols, reason in islice(left_out.items(), None if in_full else _MOST_REASONS):
        print_wrapped(f"{symbols}: {reason}", "  ")
    print_notes([*found.doubts, *found.notes, *_of_covariances(basket)])
    is_cut = len(left_out) > _MOST_REASONS
    if not in_full and (found.tested or is_cut):
        more = ", and the others that are left out" if is_cut else ""
        print()
        print_wrapped(f"`voltick show {shlex.quote(name)} --all` adds each member's figures{more}.")


def _of_covariances(basket: Row) -> list[str]:
    if "failed" in basket["flags"]:
        return [f"The last refresh of this basket failed. {basket['note']}"]
    notes = meanings([basket["flags"]])
    if basket["n_days"] and basket["intraday_symbols"]:
        count = counted(len(basket["intraday_symbols"]), "member")
        notes.append(f"Covariances of {count}: {sample(basket)}. `voltick report` draws them.")
    return [*notes, basket["note"]] if basket["note"] else notes
