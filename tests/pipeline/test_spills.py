import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from voltick.stages.ingest.records import RecordFormat
from voltick.stages.ingest.spills import Spills

ROWS = pl.DataFrame(
    {
        "time": pl.Series([2**62 + 1, -1, 0, 7]).cast(pl.Datetime("ns")),
        "price": [0.1, None, 1e300, -0.0],
        "venue": ["N", None, "", "a venue with a long name"],
        "contract": pl.Series([None] * 4, dtype=pl.String),
        "correction": pl.Series([2**31 - 1, None, 0, -1], dtype=pl.Int32),
        "is_nbbo": [True, False, None, True],
        "piece": [2**60 + 1] * 4,
    }
)


@pytest.mark.parametrize("count", [4, 300_001])
def test_records_keep_every_value_and_null(count):
    rows = ROWS.sample(count, with_replacement=count > 4, seed=0)
    layout = RecordFormat(rows.schema)
    records = layout.pack(rows)
    layout.pack(ROWS.with_columns(venue=pl.lit("later")))
    assert_frame_equal(layout.unpack(records), rows, check_exact=True)


def test_spills_give_whole_pieces_and_notice_lost_rows(tmp_path):
    dtype, order = np.dtype([("piece", np.int64), ("time", np.int64)]), np.array([3, 1, 2])
    spills = Spills(tmp_path, dtype)
    spills.add(np.array([(3, 0), (3, 1), (2, 2)], dtype))
    spills.add(np.array([(1, 3)], dtype))
    spills.add(np.array([(3, 4), (1, 5), (2, 6)], dtype))
    groups = [read()["time"].tolist() for read in spills.regrouped(order, 3)]
    assert groups == [[0, 1, 4], [2, 3, 5, 6]]
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(OSError, match="has lost rows"):
        spills.regrouped(order, 3)[-1]()
    spills.delete()
    assert not file.exists()
