"""The tables for a journal in a replication package: writing them, and making them again."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, zip_longest
from pathlib import Path, PurePath
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.lake.settings import Settings
from voltick.lake.tables import PUBLIC
from voltick.paper.formats import as_markdown, write_tables
from voltick.paper.request import TableRequest, WrittenTable, written_tables
from voltick.paper.sample import Sample, names_of
from voltick.paper.source import LakeSource, Source
from voltick.paper.tables import TABLES
from voltick.report.labels import Row
from voltick.stages.context import Context
from voltick.stages.estimate.asset import AssetJob

FOLDER = "tables"
_DECIMAL = re.compile(r"(\d+\.\d+)")

Listed = Mapping[str, Any]
"""What ``contents.json`` says of one table."""


def write_asked_tables(
    package: Path, context: Context, database: DuckDBPyConnection, assets: Collection[str]
) -> tuple[dict[str, Listed], dict[str, str]]:
    """Returns what is to be listed of each file, and why any other table is left out."""
    listed: dict[str, Listed] = {}
    left_out = {}
    for path, written in written_tables(context.manifest.layout).items():
        file, asked = _free_name(PurePath(path), listed), written.request
        try:
            source = LakeSource(context, database, asked)
            named = (*source.summaries, *source.failing)
            if others := [symbol for symbol in named if symbol not in assets]:
                raise UsageError(f"It tells of {names_of(others)}, which the package lacks.")
            table = TABLES[asked.name](Sample(source, asked))
        except UsageError as reason:
            left_out[file] = str(reason)
            continue
        (package / FOLDER).mkdir(exist_ok=True)
        write_tables([table], written.form, package / FOLDER / file)
        listed[file] = {
            "asked": written.model_dump(mode="json", exclude_defaults=True),
            "days_a_year": {one: source.days_a_year.get(one) for one in source.summaries},
            "left_out": source.left_out,
            "text": as_markdown(table).splitlines(),
        }
    return listed, left_out


def _free_name(path: PurePath, taken: Collection[str]) -> str:
    """Two folders may each hold a table of one name."""
    names = (f"{path.stem}-{n}{path.suffix}" if n > 1 else path.name for n in count(1))
    return next(name for name in names if name.casefold() not in map(str.casefold, taken))


@dataclass
class Recomputed:
    """The results of a rerun from the daily measures, as the source of one table."""

    settings: Settings
    results: Mapping[str, pl.DataFrame]
    every_job: Mapping[str, AssetJob]
    symbols: Sequence[str]
    left_out: Mapping[str, str]
    days_a_year: Mapping[str, int] = field(default_factory=dict)
    summaries: Mapping[str, Row] = field(init=False)

    def __post_init__(self) -> None:
        every = {row["symbol"]: row for row in self.rows("summary").to_dicts()}
        self.summaries = {symbol: every[symbol] for symbol in self.symbols}

    def rows(self, table: str) -> pl.DataFrame:
        return self.results.get(table, PUBLIC[table].empty())

    def jobs(self) -> Sequence[AssetJob]:
        return [self.every_job[symbol] for symbol in self.summaries]


def tables_that_differ(
    listed: Mapping[str, Listed],
    source_for: Callable[[TableRequest, Listed], Source],
    results_to: Path | None,
) -> Iterator[str]:
    """Makes each table again. A sentence for each that does not come out as it was exported."""
    for file, facts in listed.items():
        written = WrittenTable.model_validate_json(json.dumps(facts["asked"]))
        asked = written.request
        table = TABLES[asked.name](Sample(source_for(asked, facts), asked))
        if results_to:
            (results_to / FOLDER).mkdir(parents=True, exist_ok=True)
            write_tables([table], written.form, results_to / FOLDER / PurePath(file).name)
        lines = zip_longest(as_markdown(table).splitlines(), facts["text"], fillvalue="")
        if pair := next((pair for pair in lines if not _read_alike(*pair)), None):
            yield f"{FOLDER}/{file} has the line {pair[0]!r}, and {pair[1]!r} was expected."


def _read_alike(found: str, expected: str) -> bool:
    """Another processor may round a last decimal the other way."""
    ours, theirs = _DECIMAL.split(found), _DECIMAL.split(expected)
    return ours[::2] == theirs[::2] and all(
        abs(float(a) - float(b)) < 1.5 * 10 ** -len(b.partition(".")[2])
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )
