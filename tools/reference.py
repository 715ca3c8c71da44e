"""Writes the generated parts of the reference pages from the declarations in the code.

python -m tools.reference
"""

import ast
import inspect
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from textwrap import dedent

import typer
from pydantic import BaseModel
from validation.__main__ import paste

import voltick
from voltick.lake.ready_queries import description_of, ready_queries, variables_of
from voltick.lake.settings import NAMED_SECTIONS
from voltick.lake.settings_file import sections, toml_value
from voltick.lake.tables import ALL_FLAGS, GROUPS
from voltick.tables.book import MORNING, RISK, STATUS
from voltick_flows.cli import app

DOCS = Path(__file__).resolve().parent.parent / "docs"


def field_docstrings(model: type[BaseModel]) -> dict[str, str]:
    found = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        try:
            (definition,) = ast.parse(dedent(inspect.getsource(owner))).body
        except (OSError, TypeError):
            continue  # A model that is made at run time has no source.
        for field, below in pairwise(ast.iter_child_nodes(definition)):
            match field, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return (
            "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"
        )

    return "\n".join([line(headers), "|" + "---|" * len(headers), *map(line, rows)]) + "\n"


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def commands() -> str:
    parts = []
    for name, command in typer.main.get_command(app).commands.items():
        rows, arguments = [], []
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                arguments.append(parameter.metavar or parameter.name.upper())
                rows.append((code(arguments[-1]), parameter.help))
            elif not parameter.name.startswith("source_") and parameter.name != "lake":
                default = parameter.default
                shown = "" if default is None or default is False else f" Default: `{default}`."
                rows.append((code(parameter.opts[0]), parameter.help + shown))
        if any(parameter.name.startswith("source_") for parameter in command.params):
            rows.append(
                ("source flags", "See [describing a source](formats.md#describing-a-source).")
            )
        parts += [f"## `{' '.join(['voltick', name, *arguments])}`\n", f"{command.help}\n"]
        parts += [table(("Option", "Meaning"), rows)] if rows else []
    return "\n".join(parts)


def queries() -> str:
    rows = (
        (code(name), ", ".join(f"`--{key}`" for key in variables_of(text)), description_of(text))
        for name, text in ready_queries().items()
    )
    return table(("Query", "Options", "Gives"), rows)


def settings() -> str:
    parts = []
    for name, model in (
        sections() | {f"{name}.NAME": own for name, own in NAMED_SECTIONS.items()}
    ).items():
        rows = (
            (code(key), code(toml_value(default)), field_docstrings(model).get(key))
            for key, default in model().model_dump().items()
        )
        about = inspect.getdoc(model).split("\n\n")[0]
        parts += [f"## `[{name}]`\n", f"{about}\n", table(("Key", "Default", "Meaning"), rows)]
    return "\n".join(parts)


def tables() -> str:
    parts = []
    for group, members in GROUPS.items():
        parts.append(f"## {group}\n")
        for member in members:
            key = f" One row for each {', '.join(map(code, member.key))}." if member.key else ""
            rows = ((code(c.name), code(c.sql_type), c.description) for c in member.columns)
            parts += [f"### `{member.name}`\n", f"{member.description}{key}\n"]
            parts.append(table(("Column", "Type", "Meaning"), rows))
    flags = ((code(name), flag.level, flag.meaning) for name, flag in sorted(ALL_FLAGS.items()))
    return "\n".join([*parts, "## Flags\n", table(("Flag", "Level", "Meaning"), flags)])


def fields() -> str:
    parts = []
    for output in (MORNING, RISK, STATUS):
        rows = ((code(column.name), column.description) for column in output.columns)
        parts += [
            f"### Fields of `{output.name}`\n",
            f"{output.description}\n",
            table(("Field", "Meaning"), rows),
        ]
    return "\n".join(parts)


def python_names() -> str:
    rows = (
        (code(name), inspect.getdoc(getattr(voltick, name)).split("\n\n")[0].replace("``", "`"))
        for name in voltick.__all__
    )
    return table(("`voltick.`", "Is"), rows)


def pages() -> dict[Path, str]:
    generated = {
        "commands.md": {"commands": commands(), "queries": queries(), "fields": fields()},
        "settings.md": {"settings": settings()},
        "tables.md": {"tables": tables()},
        "python.md": {"names": python_names()},
    }
    current = {}
    for name, parts in generated.items():
        text = (DOCS / name).read_text(encoding="utf-8")
        for marker, part in parts.items():
            text = paste(text, marker, f"\n{part}")
        current[DOCS / name] = text
    return current


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
