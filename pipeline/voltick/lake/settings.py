"""All of a lake's settings, and what they come to for one symbol."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Any, TypeVar

from pydantic import ValidationError

from voltick.analysis.settings import AssetSettings
from voltick.errors import UsageError
from voltick.settings.addresses import hide_addresses, holds_password
from voltick.settings.baskets import BasketSettings
from voltick.settings.books import BookSettings
from voltick.settings.checks import RollSettings
from voltick.settings.market import FoundMarket, MarketSettings
from voltick.settings.operations import (
    RefreshSettings,
    ScheduleSettings,
    StatusSettings,
    UniverseSettings,
)
from voltick.settings.section import Section
from voltick.settings.source import Source
from voltick.settings.wrds import WrdsSettings

DEFAULT_SOURCE = "incoming/**/*"
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 200
_OWN_HOURS = ("timezone", "open", "close", "breaks", "weekdays")
NAMED_SECTIONS: dict[str, type[Section]] = {"baskets": BasketSettings, "books": BookSettings}
"""Those of which there may be many, each under a name."""

AnySection = TypeVar("AnySection", bound=Section)


class Settings(AssetSettings):
    sources: tuple[Source, ...] = (Source(path=DEFAULT_SOURCE),)
    universe: UniverseSettings = UniverseSettings()
    refresh: RefreshSettings = RefreshSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    status: StatusSettings = StatusSettings()
    wrds: WrdsSettings = WrdsSettings()
    symbols: dict[str, dict[str, dict[str, Any]]] = {}  # noqa: RUF012
    baskets: dict[str, BasketSettings] = {}  # noqa: RUF012
    books: dict[str, BookSettings] = {}  # noqa: RUF012
    labels: dict[str, str] = {}  # noqa: RUF012
    """What figures and tables call a measure."""
    withdrawn: dict[str, str] = {}  # noqa: RUF012
    """Each withdrawn file's path, with the SHA-256 of the contents that stay out."""
    found: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """By symbol, the keys of ``market`` that its rows have shown beyond doubt."""
    applied: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """The same as a refresh goes by them, with those that more rows may yet change."""

    def for_symbol(self, symbol: str) -> AssetSettings:
        """What is stated, and of the market what was found where nothing is stated."""
        own = self.stated_for(symbol)
        if keys := self.applied.get(symbol):
            return own.model_copy(update={"market": FoundMarket.of(own.market, keys)})
        return own

    def with_applied(self, applied: Mapping[str, dict[str, Any]]) -> Settings:
        return self.model_copy(update={"applied": dict(applied)})

    def stated_for(self, symbol: str) -> AssetSettings:
        """A contract without settings of its own takes those of its continuous symbol."""
        if symbol in self._overridden:
            return self._overridden[symbol]
        inherited = (own for roll, own in self._continuous if roll.matches(symbol))
        return next(inherited, self._shared)

    def with_contracts(self, listed: Mapping[str, Iterable[str]]) -> Settings:
        """The same, with each listed contract given its continuous symbol's settings."""
        inherited = {
            contract: {name: keys for name, keys in self.symbols[symbol].items() if name != "roll"}
            for symbol in listed.keys() & self.symbols.keys()
            for contract in listed[symbol]
        }
        stated = self.model_dump(exclude_unset=True)
        return parse_settings(stated | {"symbols": inherited | self.symbols}) if inherited else self

    @cached_property
    def _continuous(self) -> list[tuple[RollSettings, AssetSettings]]:
        rolled = (own for own in self._overridden.values() if own.roll.contracts)
        return [(own.roll, own.model_copy(update={"roll": RollSettings()})) for own in rolled]

    @cached_property
    def _shared(self) -> AssetSettings:
        return AssetSettings(**{name: getattr(self, name) for name in AssetSettings.model_fields})

    @cached_property
    def _overridden(self) -> dict[str, AssetSettings]:
        shared = self._shared.model_dump(exclude_unset=True)
        return {
            symbol: validated(AssetSettings, _overlay(shared, own), ("symbols", symbol))
            for symbol, own in self.symbols.items()
        }


def parse_settings(values: Mapping[str, Any]) -> Settings:
    _refuse_passwords(values.get("sources"))
    settings = validated(Settings, values)
    if settings.roll.contracts:
        raise UsageError("roll.contracts belongs to one symbol, as in symbols.ES.roll.contracts.")
    if empty := [name for name, basket in settings.baskets.items() if not basket.symbols]:
        remedy = f"Set baskets.{empty[0]}.symbols, or delete its section."
        raise UsageError(f"The basket {empty[0]} has no members. {remedy}")
    if empty := [name for name, book in settings.books.items() if not book.positions]:
        remedy = f"Set books.{empty[0]}.positions, or delete its section."
        raise UsageError(f"The book {empty[0]} has no file of positions. {remedy}")
    for symbol, keys in settings.found.items():
        validated(MarketSettings, keys, ("found", symbol))
    settings.for_symbol("")  # Checks every symbol's overrides now, not in the middle of a run.
    return settings


def _refuse_passwords(sources: Any) -> None:
    """Before validation, whose messages quote the value."""
    listed = sources if isinstance(sources, list | tuple) else ()
    entries = (entry for entry in listed if isinstance(entry, Mapping))
    for address in (str(entry.get(key)) for entry in entries for key in ("path", "endpoint")):
        if holds_password(address):
            raise UsageError(
                "A source's address holds a password, which must not be stored. Write ${NAME} in "
                "its place and set that variable, or put the login in ~/.netrc or ~/.aws."
            )


def validated(
    model: type[AnySection], values: Mapping[str, Any], prefix: tuple[str, ...] = ()
) -> AnySection:
    """``values`` as ``model``, or a UsageError that names each wrong key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, fault, prefix) for fault in error.errors())
        raise UsageError(" ".join(faults)) from None


def section_of(model: type[Section], name: str) -> type[Section] | None:
    """The model of the section ``name``; None if that is a plain key or unknown."""
    if name == "sources" and model is Settings:
        return Source
    field = model.model_fields.get(name)
    return type(field.default) if field and isinstance(field.default, Section) else None


def unknown_key(model: type[Section], key: tuple[str, ...], prefix: tuple[str, ...] = ()) -> str:
    """A message for a key that does not exist, with the nearest one that does."""
    known = list(model.model_fields)
    for name in model.model_fields:
        if section := section_of(model, name):
            known += [f"{name}.{field}" for field in section.model_fields]
    same_ending = [name for name in known if name.endswith(f".{key[-1]}")]
    nearest = get_close_matches(".".join(key), same_ending or known, n=1, cutoff=0)[0]
    return f"Unknown setting {'.'.join((*prefix, *key))}. Did you mean {nearest}?"


def _describe(model: type[Section], fault: Mapping[str, Any], prefix: tuple[str, ...]) -> str:
    key = tuple(part for part in fault["loc"] if isinstance(part, str))
    if len(key) > 2 and key[0] in NAMED_SECTIONS:
        model, prefix, key = NAMED_SECTIONS[key[0]], key[:2], key[2:]
    if fault["type"] == "extra_forbidden":
        return unknown_key(model, key, prefix)
    cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
    given = "" if isinstance(fault["input"], dict) else f" = {_BRIEF.repr(fault['input'])}"
    return f"{'.'.join((*prefix, *key[:2])) or 'Settings'}{hide_addresses(given)}: {cause}."


def _overlay(shared: dict[str, Any], own: dict[str, dict[str, Any]]) -> dict[str, Any]:
    # A symbol that names its own market inherits nothing from another market's description.
    if {"calendar", *_OWN_HOURS} & set(own.get("market", {})) and (
        "calendar" in own["market"] or "calendar" in shared.get("market", {})
    ):
        shared = {**shared, "market": {}}
    return {name: {**shared.get(name, {}), **own.get(name, {})} for name in {*shared, *own}}
