"""Writing a query's result as a table, CSV, JSON, LaTeX or Parquet."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from voltick.errors import UsageError
from voltick.paper.latex import Math, tabular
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
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")
_FORMULA_STARTS = tuple("=+-@\t\r'")
# Quoted as well, to tell them from a null, a truth value and a number.
_NEEDS_QUOTES = re.compile(r'.*[,"\r\n].*|(|na|n/a|nan|null|true|false|[\d.e]+)', re.I | re.S)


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
        _print_json(names, _cells(result, [_as_json(sql_type) for sql_type in types]))
    elif form == "csv":
        is_text = [sql_type == "VARCHAR" or sql_type.startswith("ENUM") for sql_type in types]
        is_nested = [sql_type.endswith("]") or sql_type.startswith("STRUCT") for sql_type in types]
        casts = ["to_json({0})::VARCHAR" if nested else "{0}::VARCHAR" for nested in is_nested]
        needs_care = [text or nested for text, nested in zip(is_text, is_nested, strict=True)]
        _print_csv(names, _cells(result, casts), needs_care, verbatim)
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


def _print_json(names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
    keys = [json.dumps(name) for name in names]
    opening = "[\n"
    for row in rows:
        pairs = (f"{key}: {cell or 'null'}" for key, cell in zip(keys, row, strict=True))
        sys.stdout.write(f"{opening}{{{', '.join(pairs)}}}")
        opening = ",\n"
    print("[]" if opening == "[\n" else "\n]")


def _print_csv(
    names: Sequence[str], rows: Iterable[tuple[Any, ...]], is_text: Sequence[bool], verbatim: bool
) -> None:
    def field(text: str) -> str:
        if not verbatim and text.startswith(_FORMULA_STARTS):
            text = f"'{text}"
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.fullmatch(text) else text

    def fields(row: tuple[Any, ...]) -> Iterator[str]:
        for cell, needs_care in zip(row, is_text, strict=True):
            yield "" if cell is None else field(cell) if needs_care else cell

    print(",".join(map(field, names)))
    sys.stdout.writelines(",".join(fields(row)) + "\n" for row in rows)
