import itertools

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.tables import STORED
from voltick.readers.chunk import Chunk
from voltick.readers.ticks import make_chunk
from voltick.stages.ingest.tick_writer import TickWriter

ROWS = 200_000
TEXTS = {
    "one": ["N"],
    "letters": ["N", "P", "T"],
    "with nulls": ["N", None, "FTI"],
    "with an empty one": ["N", "", "@F"],
    "long": ["a venue with a long name", "Zürich"],
    "many": [str(number) for number in range(70_000)],
}


@pytest.mark.parametrize("texts", TEXTS.values(), ids=TEXTS)
def test_ticks_come_back_as_written_and_can_be_found_by_symbol(tmp_path, texts):
    generator, layout = np.random.default_rng(0), Layout.at(tmp_path)
    piece = np.sort(generator.integers(0, 300, ROWS))
    rows = pl.DataFrame(
        {
            "symbol": [f"S{number:03}" for number in piece],
            "time": np.arange(ROWS),
            "time_zone": np.where(piece % 2, "UTC", "America/New_York"),
            "price": generator.uniform(size=ROWS),
            "venue": pl.Series(texts).sample(ROWS, with_replacement=True, seed=0),
            "date": np.zeros(ROWS, np.int32),
        }
    )
    rows = STORED["trades"].conform(rows).with_columns(piece=piece)
    in_chunks = pl.concat(rows.iter_slices(30_000), rechunk=False)
    file = parquet.write_data_file(layout, "trades", in_chunks)
    assert_frame_equal(parquet.scan(layout, "trades", [file.path]).collect(), rows)
    second = pq.read_metadata(layout.data / file.path).row_group(1)
    bounds = second.column(rows.columns.index("symbol")).statistics
    assert (bounds.min, bounds.max) == (rows["symbol"][-second.num_rows], "S299")


def test_a_days_digest_depends_on_its_rows_alone(tmp_path):
    def digest(prices, sizes, cut):
        cells = {"symbol": "A", "time": np.zeros(4, "M8[ns]"), "price": prices, "size": sizes}
        rows = make_chunk("trades", pl.DataFrame(cells, strict=False)).rows
        writer = TickWriter(Layout.at(tmp_path), itertools.count(1), Chunk("trades", rows))
        for part in rows.iter_slices(cut):
            writer.add(Chunk("trades", part))
        return writer.finish()[0].digest

    usual = digest([1.0, 2, 3, 4], [None, None, 5.0, 6], cut=4)
    assert digest([1.0, 2, 3, 4], [None, None, 5.0, 6], cut=2) == usual
    assert digest([4.0, 3, 2, 1], [6.0, 5, None, None], cut=4) == usual
    assert digest([1.0, 2, 3, 4], [None, None, 6.0, 5], cut=4) != usual
    assert digest([1.0, 2, 5, 6], [None, None, 3.0, 4], cut=4) != usual
