"""A table for a journal as LaTeX, Markdown, CSV, JSON or a workbook."""

import json
import re
from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from voltick.numerics.packing import packed
from voltick.paper.latex import Stacked, for_pdflatex, tabular
from voltick.paper.plain_text import csv_lines, json_pieces
from voltick.paper.request import FileFormat
from voltick.paper.table import Cell, Line, Number, PaperTable, PValue

_LINES_A_PAGE, _LONGEST_CELL, _LONGEST_HEADER = 33, 44, 12
_RULES = (r"\toprule", r"\midrule", r"\bottomrule")
_FITTED = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def write_tables(tables: Sequence[PaperTable], form: FileFormat, path: Path) -> None:
    if form == "xlsx":
        write_workbook(tables, path)
    else:
        text = "\n".join(as_text(table, form) for table in tables)
        path.write_text(text, encoding="utf-8", newline="")


def as_text(table: PaperTable, form: FileFormat) -> str:
    if form == "csv":
        return "".join(csv_lines(table.headers, plain_cells(table), [True] * len(table.headers)))
    if form == "json":
        rows = ([json.dumps(c, ensure_ascii=False) for c in line] for line in plain_cells(table))
        return "".join(json_pieces(table.headers, rows))
    return as_latex(table) if form == "latex" else as_markdown(table)


def plain_cells(table: PaperTable) -> list[list[str]]:
    """With the minus sign that a program reads."""
    return [[str(cell).replace("−", "-") for cell in line] for line in table.lines]


def as_latex(table: PaperTable) -> str:
    """It needs booktabs and graphicx. A long table goes on over several pages."""

    def shortened(cell: Cell) -> str:
        text = str(cell)
        return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"

    sides = ("l" * table.n_text_columns).ljust(len(table.headers), "r")
    pages = _pages(table.entries, len(table.closing))
    title = for_pdflatex(table.title)
    headers = [
        Stacked(header)
        if place >= table.n_text_columns and len(header) > _LONGEST_HEADER
        else header
        for place, header in enumerate(map(shortened, table.headers))
    ]
    text = [r"% Needs \usepackage{booktabs,graphicx}"]
    for page, entries in enumerate(pages):
        caption = rf"\caption{{{title}}}\label{{tab:{table.name}{table.variant}}}"
        if page:
            caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title}, continued}}"
            text.append(r"\clearpage")
        lines = ([shortened(cell) for cell in line] for entry in entries for line in entry)
        text += [r"\begin{table}[htbp]", r"\centering\small", caption, r"\smallskip", _FITTED]
        is_last = page == len(pages) - 1
        closing = [list(map(shortened, line)) for line in table.closing] if is_last else []
        text += tabular(headers, lines, sides, _RULES, closing)
        text[-1] += "}"
        if is_last:
            text += [
                r"\par\smallskip",
                r"\parbox{\linewidth}{\footnotesize\sloppy\emergencystretch=\linewidth\emph{Note.}",
                rf"{for_pdflatex(table.note)}}}",
            ]
        text.append(r"\end{table}")
    return "\n".join(text) + "\n"


def _pages(entries: Sequence[Sequence[Line]], n_closing: int) -> list[tuple[Sequence[Line], ...]]:
    """As few as will do, and evenly filled, so that the last holds no lone row."""
    room = _LINES_A_PAGE - n_closing
    fewest = len(list(packed(entries, len, room, room)))
    tries = (list(packed(entries, len, most, most)) for most in range(1, room + 1))
    return next(pages for pages in tries if len(pages) == fewest)


def as_markdown(table: PaperTable) -> str:
    def literal(cell: Cell) -> str:
        return re.sub(r"([\\`*_<>|\[\]&$~!#^])", r"\\\1", " ".join(str(cell).split()))

    rule = [":--" if place < table.n_text_columns else "--:" for place in range(len(table.headers))]
    head, *body = ([literal(cell) for cell in line] for line in (table.headers, *table.lines))
    rows = "\n".join(f"| {' | '.join(cells)} |" for cells in (head, rule, *body))
    return f"**{literal(table.title)}**\n\n{rows}\n\n*Note.* {literal(table.note)}\n"


def _number_format(cell: Number) -> str:
    pattern = f"#,##0.{'0' * cell.digits}".rstrip(".")
    pattern = f"\\({pattern}\\)" if cell.is_beneath else pattern
    if isinstance(cell, PValue):
        return f'[<{10**-cell.digits:.{cell.digits}f}]"{cell.like(0)}";{pattern}'
    return pattern


def write_workbook(tables: Sequence[PaperTable], path: Path) -> None:
    """Numbers keep all their digits and are only shown rounded. Text is never a formula."""
    from xlsxwriter import Workbook

    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        for table in tables:
            _add_sheet(book, table)


def _add_sheet(book: Any, table: PaperTable) -> None:
    sheet, width = book.add_worksheet(table.name), len(table.headers)
    sheet.write_string(0, 0, table.title, book.add_format({"bold": True}))
    lines = [table.headers, *table.lines]
    for row, line in enumerate(lines, 1):
        for column, cell in enumerate(line):
            style = {
                "align": "left" if column < table.n_text_columns else "right",
                "bold": row == 1,
                "bottom": int(row in (1, len(lines) - len(table.closing), len(lines))),
            }
            if isinstance(cell, Number) and cell.value is not None and isfinite(cell.value):
                style["num_format"] = _number_format(cell)
                sheet.write_number(row, column, cell.value, book.add_format(style))
            else:
                sheet.write_string(row, column, str(cell), book.add_format(style))
    for column in range(width):
        longest = max(len(str(line[column])) for line in lines)
        sheet.set_column(column, column, min(longest, _LONGEST_CELL) + 2)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.merge_range(len(lines) + 2, 0, len(lines) + 9, width - 1, f"Note. {table.note}", wrapped)
