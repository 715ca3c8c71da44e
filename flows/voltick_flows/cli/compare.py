"""``voltick compare``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.export import (
    Format,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, split_option
from voltick_flows.cli.paper import (
    PAPER_ENDINGS,
    DigitsOption,
    PaperFormat,
    paper_format,
    write_paper_tables,
)

if TYPE_CHECKING:
    import polars as pl

    from voltick.lake.layout import Layout


def compare(
    symbols: list[str] | None = Argument(
        None, help="Two assets to compare; or with --split or --against, the assets to show."
    ),
    lake: LakeOption = None,
    split: Any = split_option(),
    basket: str | None = Option(
        None,
        metavar="NAME",
        help="Test each member against the rest; or with --split, the basket's two periods.",
    ),
    against: Path | None = Option(
        None, metavar="LAKE", help="Another lake, such as a branch, to set beside."
    ),
    measure: str | None = Option(None, help="By default the headline measure."),
    form: Literal[Format, "markdown", "xlsx"] | None = Option(
        None,
        "--format",
        help="By default a table, or what the output file's ending implies. markdown and xlsx "
        "are for --against.",
    ),
    output: OutputOption = None,
    digits: DigitsOption = 3,
    verbatim: VerbatimOption = False,
) -> None:
    """Compare persistence in two periods, two assets, a basket's members or two lakes."""
    from voltick.lake.layout import Layout

    layout = Layout.at(lake)
    if against:
        from voltick.paper.robustness import compare_lakes, robustness_tables

        if split or measure or basket:
            raise UsageError(
                "--against compares two headlines. Leave out --split, --basket and --measure."
            )
        compared = compare_lakes(layout, other := Layout.at(against), symbols or ())
        chosen = form or (PAPER_ENDINGS.get(output.suffix.lower()) if output else "table")
        if chosen in ("table", "latex", "markdown", "xlsx"):
            names = layout.root.name, other.root.name
            names = names if names[0] != names[1] else ("this", "other")
            made = robustness_tables(compared, names, digits)
            return write_paper_tables(made, paper_format(cast(PaperFormat, chosen), output), output)
        return export_frame(compared.assets, cast(Format | None, form), output, verbatim)
    if form in ("markdown", "xlsx"):
        raise UsageError(
            f"{form} is for --against. For two periods, use `voltick table subsamples`."
        )
    is_printed = is_for_people(plain := cast(Format | None, form), output)
    rows, printer = _tests(layout, symbols or [], split, basket, measure, is_printed)
    if is_printed:
        printer(rows.to_dicts())
    else:
        export_frame(rows, plain, output, verbatim)


def _tests(
    layout: "Layout",
    symbols: list[str],
    split: Any,
    basket: str | None,
    measure: str | None,
    is_printed: bool,
) -> tuple["pl.DataFrame", Callable[..., None]]:
    """The rows of the test that was asked for, and what prints them."""
    from voltick.paper.staleness import require_comparable
    from voltick.stages.estimate import comparisons
    from voltick_flows.cli.printed import comparisons as printed

    if basket and symbols:
        raise UsageError("Name assets or a basket, but not both.")
    if not (basket or split or len(set(symbols)) == len(symbols) == 2):
        raise UsageError(
            "Name two different assets, or give a date with --split, a basket with --basket, or a "
            "lake with --against."
        )
    require_comparable(layout, symbols, basket)
    print_periods = partial(printed.print_periods, split=split)
    if basket and split:
        return comparisons.compare_basket(layout, basket, split, measure), print_periods
    if basket:
        return comparisons.compare_members(layout, basket, measure), printed.print_members
    if split:
        rows = comparisons.compare_periods(
            layout, symbols, split, measure, estimates=not is_printed
        )
        return rows, print_periods
    first, second = symbols
    rows = comparisons.compare_assets(layout, first, second, measure, estimates=not is_printed)
    return rows, printed.print_pair
