"""What an analysis declares. Imports nothing heavy, since every command reads the declarations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from voltick.settings.section import Section
from voltick.tables.asset import DAILY
from voltick.tables.declare import Column, Table
from voltick.tables.flags import Flag

SettingsRead = Any
"""The settings that an analysis declares, spelled as in the file: ``settings.ranking.lags``."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    name: str
    """Also the name of its section of the settings."""
    version: int
    """Raise it when a change alters any stored number, so that lakes compute it again."""
    function: str
    """``module:name`` of a function from ``AssetData`` and ``SettingsRead`` to ``Analysed``."""
    settings: type[Section]
    other_settings: tuple[str, ...] = ()
    """The keys of other sections that it reads, as ``section.key``."""
    reads: tuple[Table, ...] = (DAILY,)
    """``DAILY`` for the used days, tables of the measure stage, and its own if it extends them."""
    sample: str | None = None
    """``module:name`` of a function that puts the days it depends on in place of the used ones."""
    memory: Callable[[SettingsRead], int] | None = None
    """How many days before its ``origin_date`` a row rests on, and so carries the flags of."""
    tables: tuple[Table, ...]
    summary_columns: tuple[Column, ...] = ()
    """What it appends to ``summary``."""
    flags: Mapping[str, Flag] = field(default_factory=dict)
    sections: tuple[str, ...] = ()
    """The modules of its sections of the report."""

    def settings_read(self, settings: Section) -> SettingsRead:
        """An undeclared setting is absent, so no result can depend on one unnoticed."""
        sections = {self.name: getattr(settings, self.name)}
        for section, key in (name.split(".") for name in self.other_settings):
            value = getattr(getattr(settings, section), key)
            setattr(sections.setdefault(section, SimpleNamespace()), key, value)
        return SimpleNamespace(**sections)
