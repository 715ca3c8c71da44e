"""What every format module is given, and what it gives back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from voltick.inputs.names import name_key, zone_in_name
from voltick.readers.binary_table import open_table
from voltick.readers.chunk import Chunk
from voltick.readers.context import SourceStream
from voltick.readers.table import SourceTable
from voltick.readers.text_table import TextTable

NEW_YORK = "America/New_York"
# How the labels begin that WRDS and SAS can write in place of the variables' names.
_WRDS_LABELS = {
    "dateoftrade": "date",
    "dateofquote": "date",
    "timeoftradeorquote": "timem",
    "exchangethatissued": "ex",
    "securitysymbolroot": "symroot",
    "securitysymbolsuffix": "symsuffix",
    "tradesalecondition": "trscond",
    "volumeoftrade": "size",
    "priceoftrade": "price",
    "bidsizeinunits": "bidsiz",
    "asksizeinunits": "asksiz",
    "conditionofquote": "qucond",
}


class TabularSource(SourceStream):
    @cached_property
    def table(self) -> SourceTable:
        table = open_table(self) or TextTable(self)
        table.keys = [_plain_key(name) for name in table.names]
        wanted = table.wanted.items()
        kept = [row for row in table.sample if all(row[at].strip() in own for at, own in wanted)]
        table.sample = kept or table.sample
        return table

    def is_format(self, name: str, looks_like_it: object) -> bool:
        """The user's word if there is one, else the evidence."""
        return self.options.format == name if self.options.format else bool(looks_like_it)


def _plain_key(name: str) -> str:
    """A stamp's column goes by its name without the zone, and a label by WRDS's variable."""
    key = (zone_in_name(name) or [name_key(name)])[0]
    return next((ours for label, ours in _WRDS_LABELS.items() if key.startswith(label)), key)


@dataclass(frozen=True)
class RecognisedSource:
    format: str
    columns: dict[str, str]
    chunks: Callable[[], Iterator[Chunk]]
    companions: tuple[Path, ...] = ()
