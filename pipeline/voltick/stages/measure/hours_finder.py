"""Putting the open questions about an asset's hours to its stored rows."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from voltick.lake.found_hours import busiest_of_file, is_utc_unvouched, paths_of
from voltick.readers.currencies import calendar_of
from voltick.sessions import market_for
from voltick.sessions.finding.candidates import markets_for
from voltick.sessions.finding.companions import is_thin, with_companions
from voltick.sessions.finding.decide import Decision, decide
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import Trading
from voltick.sessions.market import DEFAULT_CALENDAR
from voltick.stages.context import Context
from voltick.stages.measure.evidence import Evidence, calendar_of_format, evidence_of

_MOST_COMPANIONS = 12


@dataclass(frozen=True)
class HoursFinder:
    """Serves one refresh, in which a file's busy assets are weighed once for all its thin ones."""

    context: Context
    _of_files: dict[tuple[int, str], list[Decision]] = field(default_factory=dict)

    def decision(self, symbol: str, source: str) -> Decision:
        """What the asset's rows show, or for a thin one those of its latest file."""
        own, trading, evidence = self._alone(symbol, source)
        if trading is None or not is_thin(trading):
            return own
        if any(hours.is_hinted for hours in markets_for(symbol)):
            return own
        theirs = self._companions(evidence.claims[0].file_id, source)
        folder = self.context.manifest.layout.calendars
        return with_companions(own, theirs, trading, evidence.lacks_zone, folder) if theirs else own

    def _companions(self, file_id: int, source: str) -> list[Decision]:
        if (file_id, source) not in self._of_files:
            symbols = busiest_of_file(self.context.manifest, file_id, source, _MOST_COMPANIONS)
            found = (self._alone(symbol, source) for symbol in symbols if len(symbols) > 1)
            busy = [own for own, trading, _ in found if trading and not is_thin(trading)]
            self._of_files[file_id, source] = busy
        return self._of_files[file_id, source]

    def _alone(self, symbol: str, source: str) -> tuple[Decision, Trading | None, Evidence]:
        """With the trading from which its market was found; None if that is named."""
        manifest, known, market = self.context.manifest, {}, None
        stated, folder = self.context.settings.stated_for(symbol).market, manifest.layout.calendars
        implied = self.context.implied_calendar(symbol)
        if not (stated.is_set or implied) and (
            code := calendar_of_format(manifest, symbol, source)
        ):
            known = {} if code == DEFAULT_CALENDAR else {"calendar": code}
            implied = code
        if stated.is_set or implied:
            market = market_for(stated, implied, folder)
        evidence = evidence_of(manifest, symbol, source)
        may_doubt_utc = evidence.claims_utc and not (stated.is_set or stated.utc_clock)
        is_markets_clock = stated.stamp_zone == "market"
        zone = (market.timezone if market else None) if is_markets_clock else stated.stamp_zone
        unknowns = Unknowns(
            market,
            evidence.lacks_zone and zone is None,
            evidence.lacks_bar_stamp and stated.bar_stamp is None,
            may_doubt_utc and is_utc_unvouched(manifest, symbol, source),
            stated.grid_stamp is None and evidence.grid_seconds > 0,
            is_markets_clock,
        )
        if market and not unknowns.are_of_stamps:
            return Decision(known, is_final=True), None, evidence
        zone = None if unknowns.clock else zone or (market and market.timezone) or None
        if (trading := evidence.trading(zone, stated)) is None:
            return Decision(known), None, evidence
        paths = paths_of(manifest, symbol, source)
        names = " ".join(PurePath(path).name for path in paths)
        ticker = _with_suffix(symbol, names)
        decision = decide(ticker, trading, unknowns, folder, names)
        may_be_ends = unknowns.bar_stamp and not trading.bar_minutes
        if may_be_ends and (sample := evidence.trading(zone, stated, as_minute_bars=True)):
            # All the rows show the hours better, so the sample counts only if it points to ends.
            sampled = decide(ticker, sample, unknowns, folder, names)
            if sampled.chosen | {"bar_stamp": "end"} in (sampled.chosen, sampled.rival):
                decision = sampled
        return (
            replace(decision, chosen=known | decision.chosen),
            None if market else trading,
            evidence,
        )


def _with_suffix(symbol: str, names: str) -> str:
    """A file such as QRS NA EQUITY.csv names the exchange that its symbol has lost, and a
    symbol such as EURUSD60 points to currencies."""
    if calendar := calendar_of(symbol[:6]):
        return f"{symbol} {calendar}"
    named = re.search(rf"\b{re.escape(symbol)}[ _]([A-Z]{{2}})[ _](?i:equity)", names)
    return f"{symbol} {named[1]}" if named else symbol
