"""``voltick sql``."""

from datetime import date

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.export import FormatOption, OutputOption, VerbatimOption, export
from voltick_flows.cli.options import LakeOption, date_option, flag
from voltick_flows.cli.outputs import note_as_read
from voltick_flows.cli.terminal import print_table, tell


def sql(
    query: str | None = Argument(None, help="SQL, or a ready query's name."),
    lake: LakeOption = None,
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
    symbol: str | None = Option(None, help="A ready query's asset, or the value of $symbol."),
    measure: str | None = Option(None, help="A ready query's measure, or the value of $measure."),
    day: date | None = date_option("--date", "A ready query's day, or the value of $date."),
    list_queries: bool = flag("--list", "Name the ready queries."),
) -> None:
    """Run read-only SQL, or a ready query, on the lake."""
    from voltick.lake.layout import Layout
    from voltick.lake.read_only import files_named_in
    from voltick.lake.reader import connect, run_query, summary_of
    from voltick.lake.ready_queries import description_of, ready_queries, variables_of

    if list_queries:
        rows = (
            (name, " ".join(f"--{key}" for key in variables_of(text)), description_of(text))
            for name, text in ready_queries().items()
        )
        print_table(("query", "options", "what it gives"), rows)
        return
    if query is None:
        raise UsageError('Give a query, such as "SELECT * FROM summary", or --list.')
    if output is not None:
        note_as_read(files_named_in(query))
    given = {"symbol": symbol, "measure": measure, "date": day}
    values = {name: value for name, value in given.items() if value is not None}
    with connect(Layout.at(lake)) as database:
        if symbol is not None:
            summary_of(database, symbol)
        result = run_query(database, query, values or None)
        ready = ready_queries().get(query.replace("-", "_"))
        is_empty = ready is not None and not result.limit(1).fetchall()
        export(result, form, output, verbatim)
    if ready and is_empty:
        tell(f"Warning: The lake has no rows for this query. {description_of(ready)}")
