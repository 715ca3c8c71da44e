"""Reading and editing ``voltick.toml``, keeping the user's comments."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from voltick.analysis.settings import AssetSettings
from voltick.atomic import write_atomically
from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.settings import (
    DEFAULT_SOURCE,
    NAMED_SECTIONS,
    Settings,
    parse_settings,
    section_of,
    unknown_key,
)
from voltick.settings.addresses import hide_addresses, shown
from voltick.settings.books import BookSettings
from voltick.settings.section import Section

DEFAULT_TEXT = f"""\
# Settings of this lake. A key that is left out takes its default.
# `voltick config` prints all that are in force, and `voltick config SECTION.KEY=VALUE` sets one.
# Each is explained in the manual, in docs/settings.md.

[[sources]]
path = "{DEFAULT_SOURCE}"
"""
_EXAMPLES = {"baskets": "baskets.book.symbols=SPY,IBM", "books": "books.desk.positions=desk.csv"}


def load_settings(path: Path) -> Settings:
    """The settings in ``path``; the defaults if there is no such file."""
    return _parse(_text(path) if path.exists() else "", path)


def sections() -> dict[str, type[Section]]:
    """Every section but ``sources``, by name."""
    found = {name: section_of(Settings, name) for name in Settings.model_fields}
    return {name: model for name, model in found.items() if model and name != "sources"}


def toml_value(value: Any) -> str:
    """``value`` as it is written in the file; empty for an unset one."""
    import tomlkit

    if value is None:
        return ""
    line = tomlkit.array()
    line.append(_plain(value))
    return line[0].as_string()


def settings_in_force(settings: Settings) -> str:
    """Every key that has a value, as TOML."""
    values = settings.model_dump(exclude={"sources", "applied"})
    sources = [source.model_dump(exclude_defaults=True) for source in settings.sources]
    return hide_addresses(as_toml({"sources": sources, **values}))


def as_toml(values: Mapping[str, Any]) -> str:
    import tomlkit

    return tomlkit.dumps(_plain(values))


def with_assignments(path: Path, assignments: Sequence[str]) -> str:
    """The file's text after ``SECTION.KEY=VALUE`` changes. An empty value restores the default."""
    document = _document(path)
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if key.startswith("symbols.") and key.count(".") < 3:
            key, equals, text = assignment.rpartition("=")  # The symbol itself holds a "=".
        if not equals:
            raise UsageError(f"{assignment!r} is not KEY=VALUE, such as cleaning.venue=N.")
        *tables, name = _key_path(key.strip())
        table = _table(document, tables)
        if text.strip() and tables == ["labels"]:
            table[name] = text.strip()
        elif text.strip() and (tables[0], name) == ("books", "positions"):
            table[name] = _from_the_lake(path.parent, _typed(BookSettings, name, text.strip()))
        elif text.strip():
            section = NAMED_SECTIONS.get(tables[0]) or sections()[tables[-1]]
            table[name] = _typed(section, name, text.strip())
        elif (tables[0], name) in (("baskets", "symbols"), ("books", "positions")):
            del document[tables[0]][tables[1]]
        else:
            table.pop(name, None)
    return _checked(document)


def with_sources(path: Path, sources: Sequence[Mapping[str, Any]]) -> str:
    """The file's text with these sources; the keys of one already listed are updated."""
    import tomlkit

    settings = load_settings(path)  # Only a file of the right shape can be edited.
    known = {source.path for source in settings.sources}
    is_new = all(source["path"] not in known for source in sources)
    if is_new and path.exists() and re.search(r"(?m)^\[\[sources]]", text := _text(path)):
        # Parsing years of entries for an edit takes seconds, and adding to the end needs none.
        added = tomlkit.dumps(
            {"sources": _plain(list({new["path"]: new for new in sources}.values()))}
        )
        parse_settings(tomllib.loads(added))
        return f"{text.rstrip()}\n\n{added}"
    document = _document(path)
    if "sources" not in document:
        document["sources"] = tomlkit.item([{"path": DEFAULT_SOURCE}])
    listed = {entry["path"]: entry for entry in document["sources"]}
    for source in sources:
        if source["path"] in listed:
            listed[source["path"]].update(_plain(source))
        else:
            document["sources"].append(_plain(source))
    return _checked(document)


def without_sources(path: Path, paths: Sequence[str]) -> str:
    load_settings(path)
    document = _document(path)
    listed = document.get("sources", [])
    for place in reversed(range(len(listed))):
        if shown(listed[place]["path"]) in paths:
            del listed[place]
    return _checked(document)


def with_withdrawn(path: Path, changes: Mapping[str, str | None]) -> str:
    """The file's text with these paths listed as withdrawn, or if they have None not listed."""
    document = _document(path)
    for name, sha256 in changes.items():
        if sha256:
            _table(document, ["withdrawn"])[name] = sha256
        elif "withdrawn" in document:
            document["withdrawn"].pop(name, None)
    return _checked(document)


def with_found(path: Path, changes: Mapping[str, Mapping[str, Any] | None]) -> str:
    """The file's text with what these symbols' rows have shown, or if they have None without."""
    document = _document(path)
    added = {symbol: keys for symbol, keys in changes.items() if keys}
    for symbol in changes.keys() & document.get("found", {}).keys():
        del document["found"][symbol]
    # Adding thousands of tables to a parsed document takes minutes, and to its text no time.
    text = f"{document.as_string().rstrip()}\n"
    text += "".join(f"\n{as_toml({'found': {symbol: keys}})}" for symbol, keys in added.items())
    parse_settings(tomllib.loads(text))
    return text


def save_settings(path: Path, text: str) -> None:
    if not path.exists() or _text(path) != text:
        write_atomically(path, text.encode())


def _from_the_lake(root: Path, typed: str) -> str:
    """A file that was named from the working folder, as the lake must know it."""
    if (root / typed).exists() or not Path(typed).exists():
        return typed
    return Layout(root).name_of(Path(os.path.abspath(typed)))


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


@lru_cache(maxsize=2)
def _parse(text: str, path: Path) -> Settings:
    try:
        return parse_settings(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def _document(path: Path) -> Any:
    import tomlkit

    try:
        return tomlkit.parse(_text(path) if path.exists() else DEFAULT_TEXT)
    except tomlkit.exceptions.TOMLKitError as error:
        raise UsageError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _checked(document: Any) -> str:
    text = document.as_string()
    parse_settings(tomllib.loads(text))
    return text


def _key_path(key: str) -> tuple[str, ...]:
    parts = tuple(key.split("."))
    prefix: tuple[str, ...] = ()
    model: type[Section] = Settings
    if parts[0] == "sources":
        raise UsageError("Add a source with `voltick run PATH`, or edit voltick.toml.")
    if parts[0] == "labels" and len(parts) == 2:
        return parts
    if named := NAMED_SECTIONS.get(parts[0]):
        if len(parts) < 3:
            raise UsageError(f"Write {key} as {parts[0]}.NAME.KEY, such as {_EXAMPLES[parts[0]]}.")
        if parts[-1] not in named.model_fields:
            raise UsageError(unknown_key(named, parts[-1:], parts[:-1]))
        return parts[0], ".".join(parts[1:-1]).strip('"'), parts[-1]
    if parts[0] == "symbols":
        if len(parts) < 4:
            raise UsageError(f"Write {key} as symbols.SYMBOL.SECTION.KEY.")
        # A symbol may hold dots, so the section and key are counted from the end.
        prefix, model = ("symbols", ".".join(parts[1:-2]).strip('"')), AssetSettings
        parts = parts[-2:]
    section = section_of(model, parts[0])
    if len(parts) != 2 or section is None or parts[1] not in section.model_fields:
        raise UsageError(unknown_key(model, parts, prefix))
    return (*prefix, *parts)


def _table(document: Any, names: Sequence[str]) -> Any:
    import tomlkit

    table = document
    for depth, name in enumerate(names, 1):
        if name not in table:
            table[name] = tomlkit.table(is_super_table=depth < len(names))
        table = table[name]
        if not isinstance(table, Mapping):
            raise UsageError(f"{name} in voltick.toml must be a section, headed [{name}].")
    return table


def _typed(section: type[Section], key: str, text: str) -> Any:
    """The first reading of ``text`` that suits the key, so that the shell needs no quotes."""
    readings = [*_toml_readings(text), text, *_toml_readings(f"[{text}]")]
    readings.append([part.strip() for part in text.strip("[]").split(",")])
    expected: TypeAdapter[Any] = TypeAdapter(section.model_fields[key].rebuild_annotation())
    for reading in readings:
        try:
            expected.validate_python(reading)
        except ValidationError:
            continue
        return reading
    return readings[0]


def _toml_readings(text: str) -> list[Any]:
    try:
        return [tomllib.loads(f"value = {text}")["value"]]
    except tomllib.TOMLDecodeError:
        return []


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
