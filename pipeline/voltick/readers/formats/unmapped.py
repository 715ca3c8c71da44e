"""What to tell the user of a table of ticks whose time or price was not found."""

from voltick.inputs.cells import Question, shown
from voltick.readers import content
from voltick.readers.roles import describe_roles, listed_columns
from voltick.readers.tabular import TabularSource


def unmapped(source: TabularSource, roles: dict[str, int], guessed: dict[str, int]) -> Exception:
    """The refusal, with the mappings that might settle it.

    Parameters
    ----------
    source
        The table.
    roles
        The places of the columns that are known.
    guessed
        Those that the rows only suggest.

    Returns
    -------
    Exception
    """
    table = source.table
    free = [name for place, name in enumerate(table.names) if place not in roles.values()]
    missing = [] if "time" in roles else ["time"]
    if ("bid" in roles) != ("ask" in roles):
        missing.append("ask" if "bid" in roles else "bid")
    elif not roles.keys() & {"price", "bid", "close"}:
        missing.append("price")
    if table.has_header:
        cause = f"no column is known as the {' or the '.join(missing)}: {listed_columns(source)}"
    else:
        cause = "it has no header, and neither its name nor its rows show a known layout"
    advice = (
        "Map the columns, by name or position, to time, date, symbol, and price, or bid and "
        "ask, or open, high, low and close"
    )
    if "time" in roles and len(free) > 1:
        advice = f"If each column is one asset's price, pass --layout assets. Else: {advice}"
    if len(missing) == 1 and missing[0] in ("bid", "ask"):
        candidates = [{name: missing[0]} for name in filter(None, free)]
        candidates.append({table.names[roles["ask" if missing == ["bid"] else "bid"]]: "price"})
    elif rivals := _rivals_for_the_price(source, roles, guessed):
        stamps = {role: at for role, at in guessed.items() if role in ("time", "date")}
        choices = ({"columns": describe_roles(source, stamps | {"price": at})} for at in rivals)
        named = ", ".join(shown(table.names[at] or at + 1) for at in rivals)
        advice = f"{advice}. Any of {named} could be the price"
        return Question(cause, advice, *choices, is_choice=True)
    else:
        candidates = [describe_roles(source, guessed)] if guessed else []
        if missing == ["price"]:
            # A coarse or thin price does not look like one by its moves, but it has decimals.
            places = (at for at, name in enumerate(table.names) if name and name in free)
            fractions = [
                {table.names[at]: "price"}
                for at in places
                if any("." in text for text in table.examples(at))
            ]
            candidates = fractions + candidates if len(fractions) == 1 else candidates
    return Question(cause, advice, *({"columns": columns} for columns in candidates))


def _rivals_for_the_price(
    source: TabularSource, roles: dict[str, int], guessed: dict[str, int]
) -> list[int]:
    """None unless a lone price was guessed, and another column would do as well."""
    if "price" not in guessed or "bid" in guessed:
        return []
    free = [at for at in range(len(source.table.names)) if at not in roles.values()]
    rivals = content.rival_prices(source.table, guessed["price"], free)
    return rivals if len(rivals) > 1 else []
