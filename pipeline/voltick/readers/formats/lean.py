"""US equity ticks and bars in the data folder of QuantConnect's LEAN."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from voltick.inputs.cells import most
from voltick.inputs.dates import date_in_name
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers.chunk import Chunk
from voltick.readers.daily_rows import daily_prices
from voltick.readers.file_names import stated_symbol
from voltick.readers.table import RowBatch
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader

_NAME = re.compile(
    r"\d{8}_(?P<ticker>.+)_(?:(?P<tick>trade|quote)_tick|tick_(?P<tick2>trade|quote)"
    r"|(?P<step>second|minute)_(?P<bar>trade|quote))\.csv",
    re.IGNORECASE,
)
_FULL_STAMP = re.compile(rb"\d{8} (\d\d):00(,\d+){5}\r?\n")
_SCALE = 10_000
_HOURLY = {"length": 3600}
_SIDES = tuple(f"{side}_{price}" for side in ("bid", "ask") for price in BAR_PRICES)
_COLUMNS = {
    "trade ticks": ("time", "price", "size", "venue", "condition", "suspicious"),
    "quote ticks": ("time", "bid", "bid_size", "ask", "ask_size", "", "condition", "suspicious"),
    "trade bars": ("time", *BAR_PRICES, "size"),
    "quote bars": ("time", *_SIDES[:4], "", *_SIDES[4:], ""),
}
_LEAST_COLUMNS = {"trade ticks": 3, "quote ticks": 5, "trade bars": 6, "quote bars": 11}
_SALE_CODES = "@CNRYFO654TL1TZSABVDWXHKMPQ E  I"
"""The TAQ code of each bit of a trade's mask; a blank has none."""
_QUOTE_CODES = {0x0: None, 0x2: "W", 0x8: "C", 0x800: "O", 0x100000: "H"}
"""Of LEAN's QuoteConditionFlags: none, slow, closing, opening and manual."""
_REGULAR_QUOTE = 0x1
_OTHER_MARKETS = re.compile(
    r"(^|/)(cfd|crypto|cryptofuture|forex|future|index)/\w+/(tick|second|minute|hour|daily)/"
)
_OTHER_ADVICE = "For another market, use the format generic, map the columns and give the timezone."


def detect(source: TabularSource) -> RecognisedSource | None:
    match, stamped = _NAME.fullmatch(source.member.name), _FULL_STAMP.match(source.magic)
    is_in_place = source.member.entry is not None and source.member.name.islower()
    if not source.is_format("lean", match or (stamped and is_in_place)):
        return None
    _refuse_other_markets(source)
    if stamped:
        return _long_bars(source, is_daily=stamped[1] == b"00")
    if match is None:
        cause = "its name does not give LEAN's date, ticker and kind"
        raise source.error(
            cause, "Keep the name it has in the zip, as 20240131_ibm_Trade_Tick.csv."
        )
    side = (match["tick"] or match["tick2"] or match["bar"]).lower()
    kind = f"{side} {'bars' if match['step'] else 'ticks'}"
    width = len(source.table.names)
    if not _LEAST_COLUMNS[kind] <= width <= len(_COLUMNS[kind]):
        cause = f"it has {width} columns, unlike LEAN's {kind} of equities"
        raise source.error(cause, _OTHER_ADVICE)
    layout = TickLayout(
        "lean",
        {role: place for place, role in enumerate(_COLUMNS[kind][:width]) if role},
        zone=NEW_YORK,
        symbol=stated_symbol(source, match["ticker"].upper()),
        day=date_in_name(source.member.name[:8]),
        time_numbers="milliseconds",
        price_scale=_SCALE,
        constants={
            "is_nbbo": True,
            "is_quote": side == "quote",
            "length": 1 if (match["step"] or "").lower() == "second" else 60,
        },
        extra_prices=_SIDES,
        extra_numbers=("suspicious",),
        recoders={"condition": _sale_codes if side == "trade" else _quote_code},
    )
    reader = TickReader(source, layout)

    def chunks() -> Iterator[Chunk]:
        frames: Iterable[pl.DataFrame] = reader.frames(_check_cells)
        if kind == "quote ticks":
            frames = _paired_quotes(frames)
        elif kind == "quote bars":
            frames = map(_mid_bars, frames)
        elif "suspicious" in layout.roles:
            frames = (frame.with_columns(correction=pl.col("suspicious") != 0) for frame in frames)
        return reader.chunks(frames)

    return reader.part(chunks)


def _refuse_other_markets(source: TabularSource) -> None:
    """Their files are named like those of equities, but have unscaled prices and other clocks."""
    is_elsewhere = _OTHER_MARKETS.search(source.path.as_posix())
    prices = source.table.examples(1) if len(source.table.names) > 1 else []
    if is_elsewhere or most(prices, lambda text: text.partition(".")[2].strip("0")):
        cause = "its folder or its unscaled prices show that these are not LEAN's US equities"
        raise source.error(cause, _OTHER_ADVICE)


def _long_bars(source: TabularSource, is_daily: bool) -> RecognisedSource:
    symbol = stated_symbol(source, source.member.stem.upper())
    roles = {role: place for place, role in enumerate(_COLUMNS["trade bars"])}
    if is_daily:
        return daily_prices(source, "lean", roles, symbol, _SCALE)
    layout = TickLayout("lean", roles, NEW_YORK, symbol, price_scale=_SCALE, constants=_HOURLY)
    return TickReader(source, layout).part()


def _check_cells(batch: RowBatch) -> None:
    mask = batch.cells.get("condition")
    if mask is not None:
        is_bad = mask.cast(pl.String).str.to_integer(base=16, strict=False).is_null()
        batch.fault(is_bad & mask.is_not_null(), lambda row: "the condition is not hexadecimal")


def _bits(text: str) -> int:
    return int(text, 16) if re.fullmatch(r"[0-9a-fA-F]{1,16}", text) else 0


def _sale_codes(text: str) -> str | None:
    mask = _bits(text)
    codes = dict.fromkeys(code for bit, code in enumerate(_SALE_CODES) if mask >> bit & 1)
    return "".join(codes).replace(" ", "") or None


def _quote_code(text: str) -> str | None:
    """A mask without a code of its own, such as a halt, counts as not firm."""
    return _QUOTE_CODES.get(_bits(text) & ~_REGULAR_QUOTE, "N")


def _mid_bars(frame: pl.DataFrame) -> pl.DataFrame:
    mids = {name: pl.col(f"bid_{name}") / 2 + pl.col(f"ask_{name}") / 2 for name in BAR_PRICES}
    return frame.filter(pl.all_horizontal(pl.col(_SIDES) > 0)).select("time", **mids)


def _paired_quotes(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """A row holds one side. Each is carried forward, and a bid row then an ask row is one quote."""
    has_bid, has_ask = (pl.col(side).fill_null(0) != 0 for side in ("bid", "ask"))
    is_tied = (pl.col("time") == pl.col("time").shift()).fill_null(False)
    follows_bid = is_tied & (has_bid & ~has_ask).shift(fill_value=False)
    # A row of zeros empties the side whose turn it is.
    is_zeros = ~has_bid & ~has_ask
    sets = {"bid": has_bid | (is_zeros & ~follows_bid), "ask": has_ask | (is_zeros & follows_bid)}
    held: pl.DataFrame | None = None
    last_row: pl.DataFrame | None = None
    for frame in frames:
        is_suspicious = pl.col("suspicious") != 0 if "suspicious" in frame.schema else pl.lit(False)
        rows = frame if last_row is None else pl.concat([last_row, frame])
        last_row = frame.tail(1)
        rows = rows.with_columns(
            *(
                pl.when(is_set).then(value).alias(f"{side}{ending}")
                for side, is_set in sets.items()
                for ending, value in (
                    ("", pl.col(side).fill_null(0)),
                    ("_size", pl.col(f"{side}_size").fill_null(0)),
                    ("_suspicious", is_suspicious),
                )
            )
        ).tail(frame.height)
        rows = rows.with_columns(sets_ask=pl.col("ask").is_not_null())
        rows = rows.with_columns(sets_bid=pl.col("bid").is_not_null())
        rows = rows if held is None else pl.concat([held, rows])
        rows = rows.with_columns(pl.col("^(bid|ask).*$").forward_fill())
        completes = (is_tied & pl.col("sets_ask") & ~pl.col("sets_bid")).shift(-1, fill_value=False)
        rows = rows.filter(pl.col("sets_ask") | ~completes)
        # The last row may be the first half of a pair that the next batch completes.
        held = rows.tail(1)
        yield _with_cancelled(rows.head(-1))
    if held is not None:
        yield _with_cancelled(held)


def _with_cancelled(rows: pl.DataFrame) -> pl.DataFrame:
    is_cancelled = pl.col("bid_suspicious") | pl.col("ask_suspicious")
    return rows.with_columns(is_cancelled=is_cancelled.fill_null(False))
