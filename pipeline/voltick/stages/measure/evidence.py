"""The stored rows from which an asset's hours are found, and what its files have named."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from voltick.lake import parquet
from voltick.lake.claims import Claim, files_of_claims, latest_claims
from voltick.lake.found_hours import (
    files_without_bar_stamp,
    formats_of,
    has_stamps_without_zone,
    is_utc_unvouched,
)
from voltick.lake.manifest import Manifest
from voltick.sessions.clocks import SECOND, wall_to_utc
from voltick.sessions.finding.trading import MINUTE, Trading, trading_of
from voltick.sessions.market import DEFAULT_CALENDAR, LONGEST_GRID
from voltick.settings.market import MarketSettings

_ALL_DAYS, _FEWEST_DAYS, _ENOUGH_ROWS = 100_000, 30, 3_000_000
_MOST_MINUTES = 0.9
_AMERICAN_FORMATS = re.compile(r"wrds_.*|.*taq.*|lobster|lean|tsay|polygon")
# HistData's indices are quoted nearly round the clock, and stand for an exchange's stocks.
_HISTDATA_INDICES = {
    "SPXUSD": "XNYS",
    "NSXUSD": "XNYS",
    "GRXEUR": "XETR",
    "ETXEUR": "XETR",
    "FRXEUR": "XPAR",
    "UKXGBP": "XLON",
    "JPXJPY": "XTKS",
    "HKXHKD": "XHKG",
    "AUXAUD": "XASX",
}
_PRICE_AND_SIZE = {
    "trades": (pl.col("price"), pl.col("size")),
    "quotes": (pl.max_horizontal("bid", "ask"), pl.lit(0.0)),
    "bars": (pl.col("close"), pl.col("volume")),
}


@dataclass(frozen=True)
class Evidence:
    """The latest claims of the kind that an asset has most days of."""

    manifest: Manifest
    claims: Sequence[Claim]
    lacks_zone: bool
    lacks_bar_stamp: bool

    @property
    def claims_utc(self) -> bool:
        return all(claim.time_zone == "UTC" for claim in self.claims)

    @cached_property
    def grid_seconds(self) -> int:
        """The step of the latest rows, if they are closes whole minutes apart; else 0."""
        latest = self.claims[:1]
        if not any(each.table == "trades" and each.last_time % MINUTE == 0 for each in latest):
            return 0
        rows = parquet.scan(self.manifest.layout, "trades", files_of_claims(self.manifest, latest))
        steps = rows.filter(piece=latest[0].piece).select(pl.first("grid_seconds"))
        try:
            step = steps.collect().item() or 0
        except pl.exceptions.PolarsError as error:
            raise OSError("Raw trades cannot be read") from error
        return step if step % 60 == 0 and step * SECOND <= LONGEST_GRID else 0

    def trading(
        self, zone: str | None, stated: MarketSettings, as_minute_bars: bool = False
    ) -> Trading | None:
        """In UTC, with stamps that lack a zone read in ``zone``; without one, as written.
        ``as_minute_bars`` is for bars of seconds, and gives None if they are too thin."""
        if not self.claims:
            return None
        table, paths = self.claims[0].table, files_of_claims(self.manifest, self.claims)
        seconds = int(self.claims[0].variant or 0) if table == "bars" else 0
        if stated.grid_stamp != "end":
            seconds = seconds or self.grid_seconds
        price, size = _PRICE_AND_SIZE[table]
        time = pl.col("time").to_physical()
        if stated.bar_stamp == "end" and self.lacks_bar_stamp:
            time -= seconds * SECOND
        by_clock = defaultdict(list)
        for claim in self.claims:
            is_false = claim.time_zone == "UTC" and stated.utc_clock
            by_clock[is_false or claim.time_zone or zone or "UTC"].append(claim.piece)
        parts = []
        for clock, own in by_clock.items():
            is_own = pl.col("piece").is_in(pl.Series(own, dtype=pl.Int64).implode())
            try:
                rows = parquet.scan(self.manifest.layout, table, paths).filter(is_own)
                part = rows.select(time=time, price=price, size=size).collect()
            except pl.exceptions.PolarsError as error:
                raise OSError(f"Raw {table} cannot be read") from error
            parts.append(part.with_columns(time=wall_to_utc(part["time"].to_numpy(), clock)))
        whole = pl.concat(parts)
        if as_minute_bars:
            sample = _on_the_minute(whole, seconds)
            return None if sample is None else trading_of(sample.lazy(), 60)
        return trading_of(whole.lazy(), seconds)


def _on_the_minute(bars: pl.DataFrame, seconds: int) -> pl.DataFrame | None:
    """Of shorter bars, those stamped on a full minute meet a session's edges just as bars of a
    minute do, whichever end is stamped. None if many minutes lack one."""
    time, past = pl.col("time"), pl.col("time") % MINUTE
    if bars.select((past == 0).sum() < _MOST_MINUTES * (time // MINUTE).n_unique()).item():
        return None
    # A first trade that is more than a bar late is no sign of end stamps.
    is_late = (time.diff().fill_null(MINUTE) >= MINUTE) & (past > seconds * SECOND)
    return bars.sort("time").filter((past == 0) | is_late)


def evidence_of(manifest: Manifest, symbol: str, source: str) -> Evidence:
    unstated = files_without_bar_stamp(manifest, symbol) if source.endswith("bars") else set()
    kinds = defaultdict(list)
    for claim in latest_claims(manifest, symbol, source, _ALL_DAYS):
        if claim.is_visible:
            kinds[claim.time_zone is None, claim.file_id in unstated, claim.variant].append(claim)
    if not kinds:
        return Evidence(manifest, [], False, False)
    kind = max(kinds, key=lambda kind: (len({claim.date for claim in kinds[kind]}), kind))
    chosen, dates, rows = [], set[int](), 0
    for claim in kinds[kind]:
        if claim.date not in dates and len(dates) >= _FEWEST_DAYS and rows >= _ENOUGH_ROWS:
            break
        chosen.append(claim)
        dates.add(claim.date)
        rows += claim.rows
    return Evidence(manifest, chosen, *kind[:2])


def open_questions(manifest: Manifest, symbol: str, source: str) -> list[bool]:
    """Whether any of its stamps lack a zone, whether any bars lack a stated end, and whether
    its UTC is open to doubt."""
    has_bars = source.endswith("bars") and bool(files_without_bar_stamp(manifest, symbol))
    lacks_zone = has_stamps_without_zone(manifest, symbol, source)
    return [lacks_zone, has_bars, is_utc_unvouched(manifest, symbol, source)]


def calendar_of_format(manifest: Manifest, symbol: str, source: str) -> str | None:
    """The exchange that a format stands for without naming it."""
    formats = formats_of(manifest, symbol, source)
    if any(map(_AMERICAN_FORMATS.fullmatch, formats)):
        return DEFAULT_CALENDAR
    return _HISTDATA_INDICES.get(symbol) if "histdata" in formats else None
