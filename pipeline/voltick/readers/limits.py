"""Bounds that keep a damaged or hostile file from exhausting time or memory."""

BLOCK_BYTES = 8 << 20
"""Text parsed at a time. Larger blocks cost more in page faults, smaller ones in calls."""
BATCH_ROWS = 250_000
"""Rows handed over at a time."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 20_000
MAX_SYMBOLS = 200_000
MAX_MEMBERS = 100_000
MAX_EXPANSION = 500
"""Unpacked bytes for each packed one. Market data packs 5 to 40 times."""
EXPANSION_GRACE_BYTES = 32 << 20
MAX_UNPACKED_WHOLE = 512 << 20
"""For what cannot be streamed: a workbook, or Parquet inside an archive."""
MAX_SHEET_CELLS = 10_000_000

FEW_REJECTS = 10
FEW_REJECTS_SHARE = 0.001
MAX_REJECTS = 10_000


MAX_DAY_ROWS = {"trades": 25_000_000, "quotes": 50_000_000, "bars": 1_000_000}
"""Of one symbol on one day in one file. A day is cleaned whole, in memory."""
