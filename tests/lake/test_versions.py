"""A file's new version is the truth within its span, and what it takes can be brought back."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from support.tick_files import WEEK, trades, write
from voltick.stages.ingest.spans import Stretch, clock_shift, spans_of_truth

pytestmark = pytest.mark.no_analyses

OPEN = datetime(2018, 1, 12, 9, 30)
PRICES = np.round(50 + np.cumsum(np.random.default_rng(1).normal(0, 0.03, 390)), 2).tolist()
FRIDAY = [(OPEN + timedelta(minutes=minute), price) for minute, price in enumerate(PRICES)]


def deliver(desk, rows):
    lines = [f"{stamp},A,{price}" for stamp, price in rows]
    write(desk.incoming / "latest.csv", lines, "DT,SYMBOL,PRICE")
    return " ".join(desk.run().err.split())


def stored(desk):
    assert not desk.value("SELECT count(*) FROM files WHERE status = 'conflict'")
    return desk.sql("SELECT time::TIMESTAMP, price FROM trades ORDER BY ALL").rows()


def later(rows, **shift):
    return [(stamp + timedelta(**shift), price) for stamp, price in rows]


def revised(rows):
    return [(stamp, round(price + 1, 2)) for stamp, price in rows]


def test_rows_outside_a_new_versions_span_stay(desk):
    deliver(desk, FRIDAY)
    assert "revises" not in deliver(desk, FRIDAY[150:])
    assert stored(desk) == FRIDAY
    told = deliver(desk, revised(FRIDAY[160:170]) + FRIDAY[171:300])
    assert "deletes 11 stored row(s)" in told and "now ends earlier" in told
    assert stored(desk) == FRIDAY[:160] + revised(FRIDAY[160:170]) + FRIDAY[171:]
    desk("restore", "incoming/latest.csv")
    desk.run()
    assert stored(desk) == FRIDAY


def test_a_corrected_clock_takes_the_same_rows_along(desk):
    deliver(desk, FRIDAY)
    for shift in ({"hours": 1}, {"hours": -7}, {"microseconds": 5}):
        assert "voltick restore incoming/latest.csv" in deliver(desk, later(FRIDAY, **shift))
        assert stored(desk) == later(FRIDAY, **shift)
    # Each restore goes one version further back, and the last returns to the file's own.
    for shift in ({"hours": -7}, {"hours": 1}, {"hours": 0}, {"microseconds": 5}):
        desk("restore", "incoming/latest.csv")
        assert stored(desk) == later(FRIDAY, **shift)


def test_a_window_may_move_on_while_its_clock_is_corrected(desk):
    deliver(desk, FRIDAY[:200])
    deliver(desk, later(FRIDAY[100:], hours=1))
    assert stored(desk) == FRIDAY[:100] + later(FRIDAY[100:], hours=1)


def test_windows_that_are_cut_inside_a_stamp_build_up_every_row(desk):
    rows = trades("ABC", *WEEK[:3])
    rows[24:28] = [rows[24].replace(",100,", f",{size},") for size in (1, 2, 2, 3)]
    for start, end in ((0, 25), (25, 50), (26, 70), (26, 75), (75, 100), (90, 120)):
        write(desk.incoming / "latest.csv", rows[start:end])
        assert "revises" not in desk.run().err
        assert desk.value("SELECT count(*) FROM trades") == end
    assert desk.value("SELECT sum(size) FROM clean_trades") == 116 * 100 + 8


def test_a_removed_version_gives_way_to_its_correction(desk):
    deliver(desk, FRIDAY)
    desk("remove", "incoming/latest.csv")
    deliver(desk, revised(FRIDAY[10:]))
    desk("restore", "incoming/latest.csv")
    assert stored(desk) == FRIDAY[:10] + revised(FRIDAY[10:])
    desk("restore", "incoming/latest.csv")
    assert stored(desk) == FRIDAY


def test_lines_deleted_from_a_daily_table_go_and_can_come_back(desk):
    days = [f"2018-01-{day:02}" for day in (8, 9, 10, 11, 12, 16, 17, 18, 19, 22, 23, 24)]
    lines = [(day, name, (at + 1) / 1e4) for name in "ABC" for at, day in enumerate(days[:-1])]

    def held(rows=None):
        if rows:
            text = [",".join(map(str, line)) for line in rows]
            write(desk.incoming / "t.csv", text, "date,symbol,rv_5m")
            desk.run()
        query = "SELECT date::TEXT, symbol, value FROM {} WHERE measure = 'rv_5m' ORDER BY 2, 1"
        assert desk.sql(query.format("imported")).equals(desk.sql(query.format("measures")))
        return desk.sql(query.format("imported")).rows()

    held(lines)
    fewer = lines[:3] + lines[4:11] + lines[12:21]  # One of A's, B's first and last, and all C's.
    assert held(fewer) == fewer
    desk("restore", "incoming/t.csv")
    assert held() == lines
    assert held([line for line in lines if line[0] > days[1]]) == lines
    held(lines)
    a_day_later = [(days[days.index(day) + 1], *rest) for day, *rest in lines]
    assert held(a_day_later) == a_day_later


@pytest.mark.parametrize(
    ("new", "truth"),
    [
        ({"A": (0, 9), "B": (2, 7)}, {"A": (0, 9), "B": (0, 9)}),
        ({"A": (0, 9)}, {"A": (0, 9), "B": (0, 9)}),
        ({"A": (0, 9), "B": (5, 12)}, {"A": (0, 9), "B": (5, 12)}),
        ({"A": (3, 12)}, {"A": (3, 12)}),
        ({"A": (0, 9), "C": (0, 9)}, {"A": (0, 9), "C": (0, 9)}),
    ],
    ids=["ends deleted", "symbol deleted", "each its last rows", "left the list", "other download"],
)
def test_which_absent_rows_count_as_deleted(new, truth):
    previous = dict.fromkeys("AB", Stretch(0, 9))
    assert spans_of_truth({name: Stretch(*ends) for name, ends in new.items()}, previous) == truth


def test_coarse_prices_of_other_days_are_never_taken_for_the_same_rows():
    chance = np.random.default_rng(0)

    def day(values, start=0):
        return pl.DataFrame({"stamp": start + 60 * np.arange(len(values)), "values": values})

    for _ in range(300):
        steps = chance.choice([-1, 0, 1], (2, 390), p=[0.2, 0.6, 0.2])
        monday, tuesday = np.cumsum(steps).reshape(2, -1)
        assert clock_shift(day(monday), day(tuesday, 86_400), step=1) is None
        assert clock_shift(day(monday), day(monday, 3600), step=1) == (3600, 3600)
    assert clock_shift(day([7] * 50), day([7] * 50, 600), step=1) is None


def test_a_clock_that_moves_by_more_than_a_session_takes_every_symbol_along(desk):
    for rows in (FRIDAY[:30], later(FRIDAY[:30], hours=2)):
        lines = [f"{stamp},{name},{price}" for name in "ABCDEFG" for stamp, price in rows]
        write(desk.incoming / "latest.csv", lines, "DT,SYMBOL,PRICE")
        desk.run()
    assert stored(desk) == sorted(rows * 7)


def test_a_reading_with_other_flags_can_be_undone_without_its_source(desk, tmp_path):
    def read(rows, *flags, expect=0):
        write(source, [f"{stamp},{price}" for stamp, price in rows], "DT,PRICE")
        return " ".join(desk.run(source, *flags, expect=expect).err.split())

    def labels():
        return desk.sql("SELECT DISTINCT symbol, time_zone FROM trades ORDER BY ALL").rows()

    source, new_york = tmp_path / "latest.csv", "America/New_York"
    window = revised(FRIDAY[100:110]) + FRIDAY[110:]
    read(FRIDAY[:200], "--as-symbol", "A", "--timezone", new_york)
    read(window)
    told = read(window, "--as-symbol", "A", "--timezone", "America/Halifax", expect=1)
    assert "stay as they were read" in told and "and an earlier version of it both hold" in told
    assert "keeps the flags" in " ".join(desk("restore", source).err.split())
    assert stored(desk) == FRIDAY[:100] + window and labels() == [("A", new_york)]

    read(window, "--as-symbol", "B", "--timezone", new_york)
    assert labels() == [("A", new_york), ("B", new_york)]
    source.unlink()
    desk("restore", source)
    assert stored(desk) == FRIDAY[:100] + window and labels() == [("A", new_york)]
    desk("restore", source)
    assert stored(desk) == FRIDAY and labels() == [("A", new_york)]
