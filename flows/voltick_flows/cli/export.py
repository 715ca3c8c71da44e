"""Writing a query's result as a table, CSV, JSON, LaTeX or Parquet."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from voltick.errors import UsageError
from voltick.paper.latex import Math, tabular
from voltick.paper.plain_text import csv_lines, json_pieces
from voltick_flows.cli.outputs import command_outputs
from voltick_flows.cli.terminal import print_table, tell

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation
    from polars import DataFrame

Format = Literal["table", "csv", "json", "latex", "parquet"]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="By default a table, or what the output file's ending implies."),
]
OutputOption = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write here, not to the terminal.")
]
VerbatimOption = Annotated[
    bool,
    typer.Option(
        "--verbatim", help="In CSV, put no ' before text that a spreadsheet would run as a formula."
    ),
]

_BY_ENDING: dict[str, Format] = {
    ".csv": "csv",
    ".json": "json",
    ".tex": "latex",
    ".parquet": "parquet",
    ".txt": "table",
}
_TABLE_ROWS = 2_000
_NESTED = re.compile(r".*\]|STRUCT.*", re.DOTALL)
_TEXT = re.compile(rf"VARCHAR|ENUM.*|{_NESTED.pattern}", re.DOTALL)
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")


def is_for_people(form: Format | None, output: Path | None) -> bool:
    return output is None and form in (None, "table")


def export(
    result: DuckDBPyRelation, form: Format | None, output: Path | None, verbatim: bool = False
) -> None:
    if output is None:
        if form == "parquet":
            raise UsageError("Parquet is not text. Name a file with --output.")
        _print(result, form or "table", verbatim)
        return
    form = form or _BY_ENDING.get(output.suffix.lower())
    if form is None:
        raise UsageError(f"Give --format, or end {output} in one of {', '.join(_BY_ENDING)}.")
    with command_outputs().drafted(output, may_replace=True) as draft:
        if form == "parquet":
            result.to_parquet(str(draft.absolute()))
        else:
            with draft.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
                _print(result, form, verbatim, row_limit=None)


def export_frame(
    rows: DataFrame, form: Format | None, output: Path | None, verbatim: bool = False
) -> None:
    import duckdb

    with duckdb.connect() as database:
        export(database.from_arrow(rows.to_arrow()), form, output, verbatim)


def _print(
    result: DuckDBPyRelation, form: Format, verbatim: bool, row_limit: int | None = _TABLE_ROWS
) -> None:
    names, types = result.columns, [str(sql_type) for sql_type in result.types]
    if form == "json":
        sys.stdout.writelines(json_pieces(names, _cells(result, list(map(_as_json, types)))))
    elif form == "csv":
        sys.stdout.writelines(_as_csv(result, types, verbatim))
    elif form == "latex":
        kinds = [Math if _NUMBER.fullmatch(sql_type) else str for sql_type in types]
        lines = (
            ["–" if cell is None else kind(cell) for kind, cell in zip(kinds, row, strict=True)]
            for row in _cells(result, list(map(_for_reading, types)))
        )
        sides = "".join("r" if kind is Math else "l" for kind in kinds)
        print(*tabular(names, lines, sides, [r"\hline"] * 3), sep="\n")
    else:
        shown = result if row_limit is None else result.limit(row_limit + 1)
        rows = list(_cells(shown, list(map(_for_reading, types))))
        print_table(names, (["-" if c is None else c for c in row] for row in rows[:row_limit]))
        if row_limit and len(rows) > row_limit:
            tell(f"Only the first {row_limit:,} rows are shown. Use --format csv or --output.")


def _as_csv(result: DuckDBPyRelation, types: Sequence[str], verbatim: bool) -> Iterable[str]:
    """DuckDB joins the neighbouring cells that need no quotes, since each one is slow in Python."""
    columns = [(f"#{place}", sql_type) for place, sql_type in enumerate(types, 1)]
    parts, is_text = list[str](), list[bool]()
    for needs_care, run in groupby(columns, lambda column: bool(_TEXT.fullmatch(column[1]))):
        cells = [
            f"to_json({name})::VARCHAR" if _NESTED.fullmatch(sql_type) else f"{name}::VARCHAR"
            for name, sql_type in run
        ]
        cells = cells if needs_care else ["concat(" + ", ',', ".join(cells) + ")"]
        parts += cells
        is_text += [needs_care] * len(cells)
    return csv_lines(result.columns, _cells(result, parts), is_text, verbatim)


def _as_json(sql_type: str) -> str:
    # JSON has no infinity, and a null would claim that the value is unknown.
    if sql_type in ("DOUBLE", "FLOAT"):
        return "CASE WHEN isinf({0}) THEN CASE WHEN {0} > 0 THEN '\"Infinity\"' ELSE " + (
            "'\"-Infinity\"' END WHEN NOT isnan({0}) THEN {0}::VARCHAR END"
        )
    return "to_json({0})::VARCHAR"


def _for_reading(sql_type: str) -> str:
    return "printf('%.8g', {0})" if sql_type in ("DOUBLE", "FLOAT") else "{0}::VARCHAR"


def _cells(result: DuckDBPyRelation, casts: Sequence[str]) -> Iterable[tuple[Any, ...]]:
    """Rows of text made by DuckDB, since Python's own times would lose the nanoseconds."""
    columns = (f"{cast.format(f'#{place}')} AS c{place}" for place, cast in enumerate(casts, 1))
    return result.project(", ".join(columns)).iter_rows()
