"""A file's batches as chunks of trades, quotes and bars."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from voltick.inputs.cells import Question, Unstated, most
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import DAY_NS
from voltick.inputs.stamps import StampReader, is_brokers_clock
from voltick.inputs.ticks import (
    BAR_PRICES,
    NUMBERS,
    PRICES,
    Recoders,
    as_table,
    beside_trades,
    normalise,
)
from voltick.readers import limits
from voltick.readers.book_levels import best_quotes
from voltick.readers.chunk import Chunk, Kind
from voltick.readers.day_bars import DayBars
from voltick.readers.nights import NightDates
from voltick.readers.repeated_bars import RepeatedBars
from voltick.readers.roles import describe_roles
from voltick.readers.running_volume import with_own_volumes
from voltick.readers.spacing import (
    are_uneven,
    last_instant_grid,
    other_step,
    usual_step,
    without_jitter,
)
from voltick.readers.swapped_dates import are_swapped, swapped_back
from voltick.readers.symbol_parts import joined_symbols, without_spreads
from voltick.readers.table import RowBatch
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.tables.raw import BARS, QUOTES, TRADES

_TABLES = {"trades": TRADES, "quotes": QUOTES, "bars": BARS}


@dataclass(frozen=True)
class TickLayout:
    """What a format module knows about a table of ticks or bars."""

    format: str
    roles: Mapping[str, int]
    zone: str | None = None
    """The clock of stamps that carry no offset."""
    symbol: str | None = None
    day: date | None = None
    time_numbers: str | None = None
    price_scale: float = 1
    calendar: str | None = None
    constants: Mapping[str, Any] = field(default_factory=dict)
    """Values of canonical columns, such as ``is_nbbo`` or ``length``."""
    is_grid: bool = False
    """The prices are taken at regular instants, if their stamps bear that out."""
    repeats_no_side: bool = False
    """A bid or an ask is written only when it changes."""
    symbol_parts: tuple[str, ...] = ()
    """Roles whose values are added to the symbol."""
    symbol_ending: str | None = None
    """A word that is added after them."""
    bid_side: str | None = None
    """What the role ``side`` calls a bid, if the rows are the levels of a book."""
    extra_prices: tuple[str, ...] = ()
    """Roles of the format's own that are read and scaled as prices."""
    extra_numbers: tuple[str, ...] = ()
    recoders: Recoders = field(default_factory=dict)
    """For the venue or condition, a translation into the codes of TAQ."""
    explain_repeats: Callable[[str], Question | None] | None = None
    """Given for a table whose rows no format vouches for. They are checked for running totals,
    a day's bars and bars with one stamp, and it asks about a column that tells those apart."""


def make_chunk(
    kind: Kind, frame: pl.DataFrame, calendar: str | None = None, **constants: Any
) -> Chunk:
    return Chunk(kind, as_table(_TABLES[kind], frame.to_dict(), **constants), calendar)


class TickReader:
    def __init__(self, source: TabularSource, layout: TickLayout) -> None:
        self.source, self.layout = source, layout
        roles, options = layout.roles, source.options
        examples = source.table.examples(roles["time"]) if "time" in roles else []
        is_wrds = source.table.has("timem") or layout.format.startswith("wrds")
        day = options.date or layout.day
        self._stamps = StampReader(
            options, examples, day, layout.time_numbers, is_wrds, source.member.name
        )
        self._stated_seconds: int | None = options.bar_seconds or layout.constants.get("length")
        self._found_seconds: int | None = None
        self._has_uneven_bars = False
        self._last_instant_grid: tuple[int, int] | None = None
        self._nights = NightDates(source)
        self._are_swapped: bool | None = None if layout.explain_repeats else False
        self._day_bars = DayBars(source)
        self._repeats = layout.explain_repeats and RepeatedBars(source, layout.explain_repeats)
        # R leaves the time off a stamp at midnight.
        self._has_bare_midnights = ("close" in roles or layout.is_grid) and most(
            examples, lambda text: (shape := match_clock(text)) and shape["date"] and ":" in text
        )
        level = roles.get("close", roles.get("price"))
        self._has_signs = level is not None and _have_signs(source.table.examples(level))
        if self._has_signs:
            source.warn("The prices' signs are taken to mark a rise or a fall, and are dropped.")
        if options.symbol and "symbol" in roles:
            source.warn("The file names its own symbols, so the `symbol` setting is not used.")

    @property
    def zone(self) -> str | None:
        stated = self.source.options.timezone
        if self._stamps.is_utc and not is_brokers_clock(stated):
            return "UTC"
        return stated or self.layout.zone

    def part(self, chunks: Callable[[], Iterator[Chunk]] | None = None) -> RecognisedSource:
        columns = describe_roles(self.source, self.layout.roles)
        return RecognisedSource(
            self.layout.format, columns, chunks or (lambda: self.chunks(self.frames()))
        )

    def frames(self, prepare: Callable[[RowBatch], None] | None = None) -> Iterator[pl.DataFrame]:
        """The sound rows of each batch, one parsed column a role."""
        layout, table = self.layout, self.source.table
        wanted = {*NUMBERS, *layout.extra_prices, *layout.extra_numbers}
        numbers = [role for role in layout.roles if role in wanted]
        is_whole = self._stamps.reads_numbers and all(
            text.isdigit() for text in table.examples(layout.roles["time"])
        )
        for batch in table.batches(layout.roles, numbers, ["time"] if is_whole else []):
            if prepare:
                prepare(batch)
            frame = self.parsed(batch)
            del batch
            if self._repeats and "contract" in frame.schema:
                frame = without_spreads(self.source, frame)
            if frame.height:
                if self._repeats and ("close" in frame.schema or layout.is_grid):
                    frame = without_jitter(frame)
                yield self._nights.on_calendar_dates(self._on_true_dates(frame))
        options = self.source.options
        if self._stamps.is_utc and options.timezone not in (None, self.zone):
            self.source.warn(
                "The `timezone` setting is not used, since the stamps are epochs or carry an "
                "offset. If they only claim UTC, give their true clock as market.utc_clock."
            )
        if options.date and not self._stamps.has_used_day:
            self.source.warn("The `date` setting is not used, since the rows have their own dates.")

    def _on_true_dates(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The first rows tell, in a table that no format vouches for."""
        if self._are_swapped is False:
            return frame
        days, clock = np.divmod(frame["time"].to_physical().to_numpy(), DAY_NS)
        self._are_swapped = self._are_swapped or are_swapped(self.source, days)
        if not self._are_swapped:
            return frame
        stamps = pl.Series(swapped_back(days) * DAY_NS + clock)
        return frame.with_columns(time=stamps.cast(pl.Datetime("ns")))

    def parsed(self, batch: RowBatch) -> pl.DataFrame:
        if self._has_bare_midnights and (written := batch.cells["time"]).dtype == pl.String:
            batch.cells["time"] = written.str.replace(r"^\d{4}-\d\d-\d\d$", "$0 00:00:00")
        parts = [batch.cells.pop(role) for role in self.layout.symbol_parts]
        if ending := self.layout.symbol_ending:
            parts.append(pl.repeat(ending, len(batch.lines), eager=True))
        if parts:
            symbols = batch.cells.get("symbol", self.layout.symbol)
            batch.cells["symbol"] = joined_symbols(symbols, parts)
        cells = normalise(batch, self._stamps, self.layout.recoders)
        if self._repeats and ("close" in cells or self.layout.is_grid):
            cells["line"] = pl.Series(batch.lines)
        scale = self.source.options.price_scale or self.layout.price_scale
        if scale != 1:
            for role in cells.keys() & {*PRICES, *self.layout.extra_prices}:
                cells[role] = divided(cells[role], scale)
        if self._has_signs:
            cells |= {role: cells[role].abs() for role in cells.keys() & PRICES}
        prices = [] if "bid" in cells else sorted(cells.keys() & {"price", *BAR_PRICES})
        if ("close" in cells or self.layout.is_grid) and prices and cells[prices[0]].eq(0).any():
            cells = _without_blank_prices(cells, prices)
        frame = pl.DataFrame(cells)
        if not any(cells[role].has_nulls() for role in prices):
            return batch.sound_rows(frame)
        # Resampling writes a row for each interval in which nothing traded.
        may_be_empty = pl.lit("close" in cells or self.layout.is_grid or bool(self._repeats))
        is_empty = pl.all_horizontal(pl.col(prices).is_null(), may_be_empty)
        if "size" in cells:
            is_empty = pl.any_horizontal(pl.col(prices).is_null()) & may_be_empty
            is_empty &= pl.col("size").fill_null(0) == 0
        is_faulty = pl.any_horizontal(pl.col(prices).is_null()) & ~is_empty
        batch.fault(frame.select(is_faulty).to_series(), lambda row: "a price is missing")
        return batch.sound_rows(frame).filter(~is_empty)

    def chunks(self, frames: Iterable[pl.DataFrame]) -> Iterator[Chunk]:
        """Trades, quotes or bars, as the frames' columns allow."""
        frames = gathered(frames, limits.BATCH_ROWS)
        if self.layout.bid_side is not None:
            frames = best_quotes(frames, self.layout.bid_side)
        elif self._repeats and "size" in self.layout.roles:
            frames = with_own_volumes(self.source, frames)
        for frame in frames:
            has_trades, has_quotes = "price" in frame.schema, "bid" in frame.schema
            if has_quotes and self.layout.repeats_no_side:
                frame = frame.with_columns(pl.col("bid", "ask").forward_fill())
            if has_trades and has_quotes:
                # A condition beside both a price and a quote belongs to the trade.
                quoted = pl.col("bid").is_not_null() | pl.col("ask").is_not_null()
                # MetaTrader gives a last price of 0 where nothing trades.
                frame = frame.with_columns(pl.col("price").replace(0, None))
                yield from self.emit("trades", frame.drop_nulls("price"))
                quotes = frame.filter(quoted).drop("condition", strict=False)
                yield from self.emit("quotes", beside_trades(quotes, quotes["price"].is_not_null()))
            elif has_trades or has_quotes:
                yield from self.emit("trades" if has_trades else "quotes", frame)
            else:
                yield from self._bars(frame)

    def emit(self, kind: Kind, frame: pl.DataFrame, **constants: Any) -> Iterator[Chunk]:
        if self.layout.is_grid and kind == "trades":
            constants["grid_seconds"] = seconds = self._spacing(frame)
            # A finer grid may be that of trades, which do share stamps.
            if self._repeats and (seconds or 0) >= 60 and not self.source.options.time_format:
                self._repeats.check(frame.with_columns(**dict.fromkeys(BAR_PRICES, "price")))
        if self.layout.constants.get("is_nbbo") and kind == "quotes":
            frame = frame.drop("venue", strict=False)
        if frame.height:
            known = {"symbol": self.layout.symbol, "time_zone": self.zone, **self.layout.constants}
            yield make_chunk(kind, frame, self.layout.calendar, **(known | constants))

    def _bars(self, frame: pl.DataFrame) -> Iterator[Chunk]:
        frame = self._off_last_instants(frame)
        if self._repeats and not (self._stated_seconds or self._found_seconds):
            self._has_uneven_bars = self._has_uneven_bars or are_uneven(frame)
        if self._has_uneven_bars:
            self.source.warn(
                "The bars differ in length, as those of equal volume do, so each close is taken "
                "for a price at its stamp."
            )
            yield from self.emit("trades", frame.rename({"close": "price"}))
            return
        if self._repeats:
            frame = self._day_bars.removed_from(frame)
            self._repeats.check(frame)
        if (seconds := self._spacing(frame)) is None:
            cause = "the stamps do not show how long a bar is"
            raise Unstated(cause, "If all are equally long, give the length with --bar-seconds")
        if self.source.options.bar_stamp == "end":
            length = pl.duration(seconds=seconds, time_unit="ns")
            frame = frame.with_columns(pl.col("time") - length)
        yield from self.emit("bars", frame, length=seconds)

    def _off_last_instants(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Moves stamps such as 10:59:59 to the bar's start, or to its end if the user said so."""
        stated = self.source.options.bar_stamp
        if self._repeats and stated != "start" and not self._found_seconds:
            self._last_instant_grid = self._last_instant_grid or last_instant_grid(frame)
        if self._last_instant_grid is None:
            return frame
        length, offset = self._last_instant_grid
        places = (pl.col("time").to_physical() - offset) // length + int(stated == "end")
        return frame.with_columns((places * length + offset).cast(pl.Datetime("ns")))

    def _spacing(self, frame: pl.DataFrame) -> int | None:
        """As stated, or else as the first rows show and all later ones must bear out."""
        if self._stated_seconds:
            return self._stated_seconds
        self._found_seconds = found = self._found_seconds or usual_step(frame)
        if found and (other := other_step(frame, found)):
            low, high = sorted((found, other))
            cause = f"some rows are {low:g} seconds apart, and others {high:g}"
            advice = "Keep each spacing in a file of its own or, if there is but one, give it"
            raise Question(cause, advice, {"bar_seconds": max(int(low), 1)})
        return found


def _without_blank_prices(cells: dict[str, pl.Series], prices: list[str]) -> dict[str, pl.Series]:
    """Vendors fill the time before a listing with bars of nothing but zeros."""
    numbers = [*prices, *(cells.keys() & {"size"})]
    is_blank = pl.all_horizontal(pl.col(numbers) == 0)
    blanked = (pl.when(is_blank).then(None).otherwise(name).alias(name) for name in prices)
    return cells | pl.DataFrame(cells).select(blanked).to_dict()


def _have_signs(prices: list[str]) -> bool:
    """Korean brokers sign a price by its change. One that is truly negative lies near zero."""
    sizes = [abs(int(text)) for text in prices if re.fullmatch(r"[-+]?\d{3,9}", text)]
    is_often_signed = 10 * sum(text[0] in "+-" for text in prices) > len(prices)
    return is_often_signed and len(sizes) == len(prices) and 2 * min(sizes) > max(sizes)


def gathered(frames: Iterable[pl.DataFrame], least_rows: int) -> Iterator[pl.DataFrame]:
    pending: list[pl.DataFrame] = []
    for frame in frames:
        pending.append(frame)
        if sum(part.height for part in pending) >= least_rows:
            yield pl.concat(pending)
            pending = []
    if pending:
        yield pl.concat(pending)


def divided(column: pl.Series, scale: float) -> pl.Series:
    """The correctly rounded quotient. Polars multiplies by the reciprocal, which is not."""
    with np.errstate(over="ignore"):
        values = column.to_numpy() / scale
    values[np.isinf(values)] = np.nan
    return pl.Series(column.name, values, nan_to_null=True)
