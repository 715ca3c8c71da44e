"""Tables whose times of day stand under rows that hold a date alone."""

import polars as pl
import pytest
from xlsxwriter import Workbook

from support.bar_files import DAYS, bars, stamps
from support.layouts import Result
from voltick.readers import limits

BARS = bars([stamp for day in DAYS[:4] for stamp in stamps(f"{day} 09:30", 13, 30)], step=0.05)
HEADER = ["Time Interval", "Close", "Open", "High", "Low", "Volume"]


def table(rows, heading="%d%b%Y_00:00:00.000000"):
    lines = [HEADER, ["Summary", 1, 2, 3, 0.5, 900]]
    for day in rows.with_columns(day=pl.col("timestamp").dt.date()).partition_by("day"):
        lines.append([day["day"][0].strftime(heading).upper(), *[""] * 5])
        for start, *values in day["timestamp", "close", "open", "high", "low", "volume"].rows():
            end = stamps(start.isoformat(), 2, 30)[1]
            lines.append([f"{start:%H:%M} - {end:%H:%M}", *values])
    return lines


def assert_is_whole(path):
    found = Result(path)["bars"]
    assert found["time", "open", "close"].rows() == BARS["timestamp", "open", "close"].rows()


@pytest.mark.parametrize("heading", ["%d%b%Y_00:00:00.000000", "%Y-%m-%d", "%m/%d/%Y 0:00"])
@pytest.mark.parametrize("block", [300, 1 << 20])
def test_each_time_gets_the_date_above_it(tmp_path, monkeypatch, heading, block):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block)
    lines = (",".join(map(str, line)) + "\r\n" for line in table(BARS, heading))
    (tmp_path / "QRS.csv").write_text("".join(lines))
    assert_is_whole(tmp_path / "QRS.csv")


def test_so_it_does_in_a_sheet_for_each_period(tmp_path):
    with Workbook(tmp_path / "QRS.xlsx") as book:
        for name, rows in zip(("Part 1", "Part 2"), BARS.iter_slices(26), strict=True):
            sheet = book.add_worksheet(name)
            for number, line in enumerate(table(rows)):
                sheet.write_row(number, 0, line)
    assert_is_whole(tmp_path / "QRS.xlsx")
