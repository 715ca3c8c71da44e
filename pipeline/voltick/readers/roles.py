"""Which column plays which role, from its name and the user's ``columns``."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from voltick.inputs.cells import Question, most, shown
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import are_dates
from voltick.inputs.languages import COLUMN_WORDS
from voltick.inputs.names import name_key, spelling
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers.content import misnamed_bar
from voltick.readers.tabular import TabularSource

IGNORE = "ignore"


def renamed_columns(source: TabularSource) -> dict[int, str]:
    """The user's name for each column that has one, by the column's place.

    One mapping may serve a folder of different files, so an absent column is only a warning.
    """
    table, renamed = source.table, {}
    for theirs, ours in source.options.columns.items():
        if (place := table.place_of(theirs)) is not None:
            renamed[place] = ours
        else:
            nearest = get_close_matches(theirs, table.names, 1)
            hint = f" Did you mean {shown(nearest[0])}?" if nearest else ""
            source.warn(f"The `columns` setting names {shown(theirs)}, which is absent.{hint}")
    return renamed


def assign_roles(source: TabularSource, aliases: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The place of each role's column. The user's word comes first."""
    renamed, roles = renamed_columns(source), {}
    for role, keys in aliases.items():
        # A name of ours means its own role, although it may also be a vendor's name for another.
        told = [place for place, ours in renamed.items() if ours == role]
        if not told:
            others = (place for place in renamed if renamed[place] not in aliases)
            told = [place for place in others if name_key(renamed[place]) in keys]
        if len(told) > 1:
            cause = f"the `columns` setting makes {len(told)} columns the {role}"
            raise source.error(cause, "Map only one of them.")
        free = ["" if place in renamed else key for place, key in enumerate(source.table.keys)]
        if told:
            roles[role] = told[0]
        elif key := next((key for key in keys if key in free), None):
            roles[role] = free.index(key)
            names = (name for name, own in zip(source.table.names, free, strict=True) if own == key)
            # Two words of another language, such as Volume and Quantidade, may have one key.
            if sum(spelling(name) not in COLUMN_WORDS for name in names) > 1:
                cause = f"two columns are named {shown(source.table.names[roles[role]])}"
                if role in BAR_PRICES and all(free.count(each) > 1 for each in BAR_PRICES[:3]):
                    source.warn("Of several bars with the same names, the first is read.")
                    continue
                if role in ("date", "time") and (dated := _with_stamps(source, free, key)):
                    roles[role] = dated[0]
                    continue
                mapping = {str(roles[role] + 1): IGNORE}
                raise Question(cause, "Drop one by its position", {"columns": mapping})
    return roles


def _with_stamps(source: TabularSource, keys: list[str], key: str) -> list[int]:
    """Those of the columns with this key that hold stamps, if they all hold the same."""
    columns = {at: source.table.examples(at) for at, own in enumerate(keys) if own == key}
    dated = {at: own for at, own in columns.items() if most(own, match_clock) or are_dates(own)}
    return list(dated) if len(set(map(tuple, dated.values()))) == 1 else []


def describe_roles(source: TabularSource, roles: Mapping[str, int]) -> dict[str, str]:
    names = source.table.names
    by_place = sorted(roles.items(), key=lambda pair: pair[1])
    return {names[place] or str(place + 1): role for role, place in by_place}


def warn_of_roles_by_content(source: TabularSource, roles: Mapping[str, int]) -> None:
    told = ", ".join(
        f"{theirs} is the {ours}" for theirs, ours in describe_roles(source, roles).items()
    )
    source.warn(
        f"Columns were told by their content: {told}. If that is wrong, map them with --column."
    )


def in_their_true_order(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """The roles, with a bar's prices where the rows have them although the header does not."""
    if renamed_columns(source).keys() & {roles.get(role) for role in BAR_PRICES}:
        return roles
    if not (bar := misnamed_bar(source.table, roles)):
        return roles
    source.warn("The high and the low that the header names do not bound its other prices.")
    warn_of_roles_by_content(source, bar)
    return {role: place for role, place in roles.items() if place not in bar.values()} | bar


def listed_columns(source: TabularSource) -> str:
    names = source.table.names
    return ", ".join(shown(name, 30) for name in names[:12]) + (", …" if len(names) > 12 else "")
