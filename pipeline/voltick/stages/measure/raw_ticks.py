"""The stored raw rows of some sessions, as cleaning takes them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from voltick.cleaning.days import UNUSED_COLUMNS
from voltick.lake import parquet
from voltick.lake.claims import Claim
from voltick.lake.file_order import in_file_order
from voltick.numerics.segments import key_runs
from voltick.numerics.text_codes import decode
from voltick.stages.measure.jobs import MeasureJob, Part

_CODES = ("venue", "condition", "contract")


def load_ticks(job: MeasureJob, part: Part, table: str) -> pl.DataFrame | None:
    """The part's rows that count, under the symbols that renames give them."""
    undisputed = (session for session in part.sessions if not session.conflict)
    claims = [claim for session in undisputed for claim in session.claims if claim.table == table]
    if not claims:
        return None
    # One dictionary for all files, so that their rows can be joined.
    codes = {name: pl.Categorical(pl.Categories.random()) for name in _CODES}
    unread = ["date"] if job.method.liquidity.enabled else UNUSED_COLUMNS
    read = partial(
        parquet.read_pieces,
        job.layout,
        table,
        pieces={claim.piece for claim in claims},
        unread_columns=(*unread, *parquet.SAME_IN_A_PIECE),
        types=codes,
    )
    paths = part.paths[table]
    # Cleaning merges the rows of a stamp, so only liquidity depends on their order.
    if job.method.liquidity.enabled:
        rows = in_file_order([read([path]) for path in paths], claims)
    else:
        rows = read(paths)
    if rows.height != sum(claim.rows for claim in set(claims)):
        raise OSError(f"Raw {table} that the manifest lists are missing from the data files")
    piece = pl.col("piece")
    if repeats := {claim.piece: claim.hidden_until for claim in claims if claim.hidden_until}:
        hidden_until = piece.replace_strict(repeats, default=None, return_dtype=pl.Int64)
        rows = rows.filter((pl.col("time").to_physical() > hidden_until).fill_null(True))
    if table == "bars" and job.end_stamped:
        ends = [claim.piece for claim in claims if claim.file_id in job.end_stamped]
        start = pl.col("time") - pl.duration(seconds="length", time_unit="ns")
        rows = rows.with_columns(time=pl.when(piece.is_in(ends)).then(start).otherwise("time"))
    renamed = {claim.piece: claim.ticker for claim in claims if claim.symbol != claim.ticker}
    if renamed and job.method.market.crosses_midnight:
        # A rename then falls inside a session, as when aliases.csv chains futures contracts.
        ticker = piece.replace_strict(renamed, default=None, return_dtype=pl.String)
        rows = rows.with_columns(contract=pl.coalesce(pl.col("contract").cast(pl.String), ticker))
    rows = rows.hstack(_labels(rows, claims))
    rows.drop_in_place("piece")  # `drop` would copy every column to align their chunks.
    return rows


def _labels(rows: pl.DataFrame, claims: Sequence[Claim]) -> list[pl.Series]:
    """Each row's symbol and time zone, as enums."""
    claim_of, columns = {claim.piece: claim for claim in claims}, []
    pieces, runs = key_runs(rows, "piece")
    run = runs.spread(np.arange(pieces.height, dtype=np.uint32))
    for name in parquet.SAME_IN_A_PIECE:
        texts = [getattr(claim_of[piece], name) or "" for piece in pieces["piece"]]
        columns.append(decode(run, pl.Series(name, texts, pl.Enum(sorted(set(texts)) or [""]))))
    return columns
