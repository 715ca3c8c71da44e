"""A table for a journal as LaTeX, Markdown or a workbook."""

import re
from math import isfinite
from pathlib import Path

from voltick.numerics.packing import packed
from voltick.paper.latex import for_pdflatex, tabular
from voltick.paper.table import Cell, Number, PaperTable

_LINES_A_PAGE, _LONGEST_CELL = 30, 44
_RULES = (r"\toprule", r"\midrule", r"\bottomrule")
_FITTED = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def as_latex(table: PaperTable) -> str:
    """It needs booktabs and graphicx. A long table goes on over several pages."""

    def shortened(cell: Cell) -> str:
        text = str(cell)
        return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"

    sides = ("l" * table.n_text_columns).ljust(len(table.headers), "r")
    pages = list(packed(table.entries, len, _LINES_A_PAGE, _LINES_A_PAGE))
    title = for_pdflatex(table.title)
    text = [r"% Needs \usepackage{booktabs,graphicx}"]
    for page, entries in enumerate(pages):
        caption = rf"\caption{{{title}}}\label{{tab:{table.name}}}"
        if page:
            caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title}, continued}}"
            text.append(r"\clearpage")
        lines = ([shortened(cell) for cell in line] for entry in entries for line in entry)
        text += [r"\begin{table}[htbp]", r"\centering\small", caption, r"\smallskip", _FITTED]
        text += tabular(list(map(shortened, table.headers)), lines, sides, _RULES)
        text[-1] += "}"
        if page == len(pages) - 1:
            text += [
                r"\par\smallskip",
                r"\parbox{\linewidth}{\footnotesize\sloppy\emergencystretch=\linewidth\emph{Note.}",
                rf"{for_pdflatex(table.note)}}}",
            ]
        text.append(r"\end{table}")
    return "\n".join(text) + "\n"


def as_markdown(table: PaperTable) -> str:
    def literal(cell: Cell) -> str:
        return re.sub(r"([\\`*_<>|\[\]&$~!#^])", r"\\\1", " ".join(str(cell).split()))

    rule = [":--" if place < table.n_text_columns else "--:" for place in range(len(table.headers))]
    head, *body = ([literal(cell) for cell in line] for line in (table.headers, *table.lines))
    rows = "\n".join(f"| {' | '.join(cells)} |" for cells in (head, rule, *body))
    return f"**{literal(table.title)}**\n\n{rows}\n\n*Note.* {literal(table.note)}\n"


def write_workbook(table: PaperTable, path: Path) -> None:
    """Numbers keep all their digits and are only shown rounded. Text is never a formula."""
    from xlsxwriter import Workbook

    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        sheet, width = book.add_worksheet(table.name), len(table.headers)
        sheet.write_string(0, 0, table.title, book.add_format({"bold": True}))
        lines = [table.headers, *table.lines]
        for row, line in enumerate(lines, 1):
            for column, cell in enumerate(line):
                style = {
                    "align": "left" if column < table.n_text_columns else "right",
                    "bold": row == 1,
                    "bottom": int(row in (1, len(lines))),
                }
                if isinstance(cell, Number) and cell.value is not None and isfinite(cell.value):
                    pattern = f"#,##0.{'0' * cell.digits}".rstrip(".")
                    style["num_format"] = f"\\({pattern}\\)" if cell.is_error else pattern
                    sheet.write_number(row, column, cell.value, book.add_format(style))
                else:
                    sheet.write_string(row, column, str(cell), book.add_format(style))
        for column in range(width):
            longest = max(len(str(line[column])) for line in lines)
            sheet.set_column(column, column, min(longest, _LONGEST_CELL) + 2)
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        sheet.merge_range(
            len(lines) + 2, 0, len(lines) + 9, width - 1, f"Note. {table.note}", wrapped
        )
