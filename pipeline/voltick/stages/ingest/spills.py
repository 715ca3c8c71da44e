"""Sorted stretches of ticks in one temporary file, read back a few symbol-days at a time."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from voltick.lake.pieces import PIECES_PER_BATCH
from voltick.numerics.segments import Ints, Segments


@dataclass(frozen=True)
class _Spill:
    first_row: int
    ordinals: np.ndarray
    """Of its pieces within their batch."""
    bounds: np.ndarray
    """Each piece's first row, and the row after the last."""


class Spills:
    """Every spill must hold its pieces in the one order that ``regrouped`` is given."""

    def __init__(self, folder: Path, dtype: np.dtype) -> None:
        self._path, self._dtype = folder / uuid.uuid4().hex, dtype
        self._spills: list[_Spill] = []
        self.rows = 0

    def add(self, records: np.ndarray) -> None:
        self._path.parent.mkdir(exist_ok=True)
        with self._path.open("ab") as file:
            file.write(records.view(np.uint8).data)
        runs = Segments.of_runs(records["piece"])
        ordinals = (records["piece"][runs.first] % PIECES_PER_BATCH).astype(np.uint32)
        self._spills.append(_Spill(self.rows, ordinals, runs.bounds.astype(np.int32)))
        self.rows += len(records)

    def regrouped(self, pieces: Ints, group_rows: int) -> list[Callable[[], np.ndarray]]:
        """For each group of whole pieces, what reads its records, in the order of their adding."""
        in_order = pieces % PIECES_PER_BATCH
        sizes = np.zeros(in_order.max() + 1, np.int64)
        for spill in self._spills:
            sizes[spill.ordinals] += np.diff(spill.bounds)
        group_of = np.zeros_like(sizes)
        group_of[in_order] = (np.cumsum(sizes[in_order]) - sizes[in_order]) // group_rows
        groups = np.unique(group_of[sizes > 0])
        edges = np.append(groups, groups[-1] + 1)
        cuts = np.array(
            [spill.bounds[group_of[spill.ordinals].searchsorted(edges)] for spill in self._spills]
        )
        first_rows = np.array([spill.first_row for spill in self._spills])

        def read(place: int) -> np.ndarray:
            return self._read(first_rows + cuts[:, place], cuts[:, place + 1] - cuts[:, place])

        return [partial(read, place) for place in range(len(groups))]

    def delete(self) -> None:
        with suppress(OSError):
            self._path.unlink()

    def _read(self, starts: Ints, counts: Ints) -> np.ndarray:
        records = np.empty(counts.sum(), self._dtype)
        with self._path.open("rb") as file:
            for spill, rows in Segments(counts).slices():
                file.seek(int(starts[spill]) * self._dtype.itemsize)
                if file.readinto(records[rows].view(np.uint8).data) != records[rows].nbytes:
                    raise OSError(f"The temporary file {self._path} has lost rows")
        return records
