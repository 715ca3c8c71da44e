"""What every stage of one refresh shares."""

from collections.abc import Iterable
from dataclasses import dataclass

from voltick.errors import UnknownName, UsageError
from voltick.lake import assets, claims
from voltick.lake.found_hours import with_found_hours
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.runs import Run
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings
from voltick.lake.side_tables import Naming, SideTables, read_naming, read_side_tables
from voltick.sessions import Market, market_for
from voltick.stages.execution.runner import LocalRunner, NoProgress, Progress, Runner
from voltick.stages.request import Request

NO_BASKET = (
    "The lake has no basket. Make one of every asset with `voltick config 'baskets.all.symbols=*'`."
)


@dataclass(frozen=True)
class Context:
    manifest: Manifest
    settings: Settings
    naming: Naming
    side_tables: SideTables
    request: Request
    run: Run
    runner: Runner
    progress: Progress

    def price_source(self, symbol: str) -> str | None:
        """Where the symbol's intraday prices come from; None if it has no intraday data."""
        available = claims.price_sources(self.manifest, symbol)
        chosen = self.settings.for_symbol(symbol).cleaning.price_source
        if not available:
            return None
        return available[0] if chosen == "auto" else chosen

    def implied_calendar(self, symbol: str) -> str | None:
        sources = claims.price_sources(self.manifest, symbol)
        implied = (claims.implied_calendar(self.manifest, symbol, source) for source in sources)
        return next(filter(None, implied), None)

    def market(self, symbol: str) -> Market:
        stated = self.settings.for_symbol(symbol).market
        return market_for(stated, self.implied_calendar(symbol), self.manifest.layout.calendars)

    def contracts_of(self, symbol: str, known: Iterable[str]) -> list[str]:
        """Those of the known assets that make up a continuous symbol; none for any other."""
        listed = self.side_tables.rolls.get(symbol, {}).values()
        roll = self.settings.for_symbol(symbol).roll
        return [name for name in known if name != symbol and (name in listed or roll.matches(name))]

    @property
    def continuous_symbols(self) -> set[str]:
        rolled = (
            name for name in self.settings.symbols if self.settings.for_symbol(name).roll.contracts
        )
        return {*rolled, *self.side_tables.rolls}

    def whole_assets(self) -> set[str]:
        """What a basket's "*" stands for. A contract's days are those of its continuous symbol."""
        known = assets.reported_symbols(self.manifest)
        contracts = (self.contracts_of(symbol, known) for symbol in self.continuous_symbols)
        return set(known).difference(*contracts)

    def members_of(self, basket: str) -> tuple[str, ...]:
        """By today's settings. Some may name no asset."""
        if not self.settings.baskets:
            raise UsageError(NO_BASKET)
        if basket not in self.settings.baskets:
            raise UnknownName.among(self.settings.baskets, basket, "The lake has no basket")
        return self.settings.baskets[basket].members_among(self.whole_assets())

    def fail(self, symbol: str, message: str) -> None:
        """Records an asset's failure. Its work stays stale, so the next run tries again."""
        failure = f"{symbol}: {message}"
        if failure not in self.run.failures:
            self.run.failures.append(failure)
        assets.set_error(self.manifest, symbol, message)


def context_of(manifest: Manifest) -> Context:
    """What a refresh would go by now, for code that only reads."""
    settings, naming, side = read_configuration(manifest.layout)
    settings = with_found_hours(manifest, settings)
    runner = LocalRunner(settings.refresh)
    return Context(manifest, settings, naming, side, Request(), Run(0), runner, NoProgress())


def read_configuration(layout: Layout) -> tuple[Settings, Naming, SideTables]:
    """All that the user has written down: the settings, and the small files beside them."""
    settings = load_settings(layout.settings)
    naming = read_naming(layout, settings.universe)
    side = read_side_tables(layout, naming)
    contracts = {name: own.values() for name, own in side.rolls.items()}
    return settings.with_contracts(contracts), naming, side
