"""``voltick show``."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Argument

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick_flows.cli.export import (
    Format,
    FormatOption,
    OutputOption,
    VerbatimOption,
    export,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, flag

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def show(
    symbol: str | None = Argument(None, help="One asset or basket, whose answer is in words."),
    lake: LakeOption = None,
    in_full: bool = flag("--all", "Add the other estimates, or a basket's members."),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Print every answer, or one. Other formats give rows of summary, or of basket_summary."""
    from voltick.lake.reader import connect
    from voltick_flows.cli.printed.answer import print_answers, print_asset
    from voltick_flows.cli.printed.baskets import print_basket, print_baskets

    layout = Layout.at(lake)
    with connect(layout) as database:
        owners = _owners_called(database, symbol) if symbol else []
        if not is_for_people(form, output):
            if symbol and owners == ["basket"]:
                _export_basket(database, symbol, form, output, verbatim)
            else:
                export_summary(database, [symbol] if symbol else [], form, output, verbatim)
        elif symbol is None:
            print_answers(layout, database, in_full=in_full)
            print_baskets(database)
        else:
            for owner in owners or ["asset"]:
                print_owner = print_asset if owner == "asset" else print_basket
                print_owner(database, symbol, in_full=in_full)


def _owners_called(database: "DuckDBPyConnection", name: str) -> list[str]:
    """Whether the name is an asset's, a basket's or both. One that is nearly a basket's is told."""
    every = database.sql(
        "SELECT symbol, 'asset' FROM summary UNION ALL SELECT basket, 'basket' FROM baskets"
    ).fetchall()
    owners = sorted(owner for called, owner in every if called == name)
    baskets = [called for called, owner in every if owner == "basket"]
    if not owners and (nearest := get_close_matches(name.lower(), baskets, n=1, cutoff=0.8)):
        raise UsageError(f"The lake has no asset or basket {name}. Did you mean {nearest[0]}?")
    return owners


def _export_basket(
    database: "DuckDBPyConnection",
    name: str,
    form: Format | None,
    output: Path | None,
    verbatim: bool,
) -> None:
    from voltick.lake.quoting import quoted_text

    rows = database.sql(
        f"FROM basket_summary WHERE basket = {quoted_text(name)} "
        "ORDER BY list_position(['pooled', 'common', 'own'], part)"
    )
    export(rows, form, output, verbatim)


def export_summary(
    database: "DuckDBPyConnection",
    symbols: Sequence[str],
    form: Format | None,
    output: Path | None,
    verbatim: bool,
) -> None:
    from voltick.lake.quoting import among
    from voltick.lake.reader import summary_of

    for symbol in symbols:
        summary_of(database, symbol)
    rows = database.sql(f"FROM summary WHERE {among(symbols)} ORDER BY symbol")
    export(rows, form, output, verbatim)
