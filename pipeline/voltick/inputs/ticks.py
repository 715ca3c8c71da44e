"""The one way from cells to canonical ticks, for a file's columns and a notebook's frame."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from voltick.inputs.cells import Cells
from voltick.inputs.dates import DAY_NS
from voltick.inputs.labels import read_codes, read_symbols, recode
from voltick.inputs.stamps import StampReader
from voltick.tables.declare import Table

BAR_PRICES = ("open", "high", "low", "close")
PRICES = ("price", "bid", "ask", *BAR_PRICES)
NUMBERS = (*PRICES, "size", "bid_size", "ask_size", "correction", "nanoseconds")
_CANCELLED = dict.fromkeys(("B", "TRUE", "T", "YES", "Y", "1", "1.0"), "B")
_CANCELLED_TRADE = 8
"""TAQ's correction indicator for it."""

Recoders = Mapping[str, Callable[[str], str | None]]


def normalise(batch: Cells, stamps: StampReader, recoders: Recoders) -> dict[str, pl.Series]:
    """Stamps, symbols and codes as we store them. Rows without them are marked in ``batch``.

    ``recoders`` translate a vendor's venues or conditions into the codes of TAQ.
    """
    cells = dict(batch.cells)
    cells["time"] = stamps.read(batch)
    if "symbol" in cells:
        cells["symbol"] = read_symbols(batch)
    for role in ("date", "nanoseconds", "suffix"):
        cells.pop(role, None)
    for role in cells.keys() & {"venue", "condition", "contract"}:
        translate = recoders.get(role)
        cells[role] = recode(cells[role], translate) if translate else read_codes(cells[role])
    if "correction" in cells:
        codes = cells["correction"]
        cells["correction"] = whole = codes.cast(pl.Int32, strict=False)
        batch.fault(whole.ne_missing(codes), lambda row: "the correction is not a whole number")
    if "cancel" in cells:
        flags = recode(cells.pop("cancel"), lambda text: _CANCELLED.get(text.strip().upper()))
        cells["is_cancelled"] = is_cancelled = flags.is_not_null()
        if "price" in cells:
            # Beside a quote, the mark belongs to the quote.
            is_trade = cells["bid"].is_null() if "bid" in cells else True
            is_void = is_cancelled & is_trade
            code = pl.when(is_void).then(_CANCELLED_TRADE).otherwise(cells.get("correction"))
            cells["correction"] = pl.select(code).to_series()
    return cells


def beside_trades(quotes: pl.DataFrame, is_trade: pl.Series) -> pl.DataFrame:
    """Marks the quotes that share their row with a trade, and so stood just before it."""
    return quotes.with_columns(is_before_trade=pl.when(is_trade).then(True))


def as_table(table: Table, cells: Mapping[str, pl.Series], **constants: Any) -> pl.DataFrame:
    """The cells in the table's columns. Those they lack are the given constants, or null."""
    constants = {"is_cancelled": False, "is_nbbo": False, "is_quote": False} | constants
    have = {**cells, "volume": cells["size"]} if "size" in cells else cells
    columns, height = [], len(cells["time"])
    # Series by series: a select would copy every column to align their chunks.
    for name, dtype in table.schema.items():
        if name in have:
            column = have[name].cast(dtype)
        elif name == "date":
            days = have["time"].to_physical().to_numpy() // DAY_NS
            column = pl.Series(days.astype(np.int32)).cast(dtype)
        else:
            column = pl.Series([constants.get(name)], dtype=dtype).new_from_index(0, height)
        columns.append(column.alias(name))
    return pl.DataFrame(columns)
