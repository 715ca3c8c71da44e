"""Every name and spelling of the manual gives the same ticks from a file and from a frame."""

import re
from datetime import datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.layouts import Result
from voltick.cleaning.notebook import raw_tables

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
STAMPS = ["2021-03-17 10:00:00", "2021-03-17 10:01:00"]
SHARED = {"date": "2021-03-17", "time": ["10:00:00", "10:01:00"], "symbol": "BRK", "suffix": "A"}
TABLES = {
    "trades": {"price": 10.5, "size": 7, "venue": "N", "condition": "F", "correction": 1},
    "quotes": {"bid": 10.5, "ask": 11.5, "bid_size": 3, "ask_size": 4, "cancel": "B"},
    "bars": {"open": 11.0, "high": 13.0, "low": 10.0, "close": 12.0},
}


def listed_names():
    """Our name and each of its others. Semicolons part the others of different columns."""
    table = PAGE.partition("| Ours | Also found as |")[2].partition("\n\n")[0]
    for ours, theirs in re.findall(r"\| (`.*) \| (`.*) \|", table):
        roles = re.findall(r"`(\w+)`", ours)
        yield from zip(roles, roles, strict=True)
        for role, names in zip(roles, theirs.split(";"), strict=False):
            yield from ((role, name) for name in re.findall(r"`(\w+)`", names))
    yield from ((price, f"{price}_price") for price in ("high", "low", "close"))


def both_ways(tmp_path, columns, kind="trades"):
    frame = pd.DataFrame(columns)
    frame.to_csv(tmp_path / "QRS.csv", index=False)
    from_file = Result(tmp_path / "QRS.csv")[kind]
    given = [frame if name == kind else None for name in TABLES]
    tables = raw_tables(*given, "QRS", None, 60 if kind == "bars" else None)
    assert_frame_equal(tables[list(TABLES).index(kind)], from_file)
    return from_file


def test_the_manual_lists_names():
    assert len(set(listed_names())) >= 45


@pytest.mark.parametrize(("role", "name"), sorted(set(listed_names())))
def test_every_listed_name(tmp_path, role, name):
    kind = next((kind for kind, columns in TABLES.items() if role in columns), "trades")
    columns = {name if ours == role else ours: v for ours, v in (SHARED | TABLES[kind]).items()}
    wanted = {"symbol": "BRK.A", "time": datetime(2021, 3, 17, 10), **TABLES[kind]}
    if wanted.pop("cancel", None):
        wanted["is_cancelled"] = True
    assert both_ways(tmp_path, columns, kind).row(0, named=True).items() >= wanted.items()


@pytest.mark.parametrize("marks", [["B", "A"], [1, 0], [1, None], [True, False], ["yes", "no"]])
def test_a_cancelled_quote_or_trade(tmp_path, marks):
    quotes = both_ways(tmp_path, {"time": STAMPS, "bid": 1, "ask": 2, "cancel": marks}, "quotes")
    assert quotes["is_cancelled"].to_list() == [True, False]
    trades = both_ways(tmp_path, {"time": STAMPS, "price": 1, "cancel": marks})
    assert trades["correction"].to_list() == [8, None]


@pytest.mark.parametrize(
    ("columns", "zone"),
    [
        ({"time_utc": STAMPS}, "UTC"),
        ({"GMT time": STAMPS}, "UTC"),
        ({"Time (Europe/Berlin)": STAMPS}, "Europe/Berlin"),
        ({"timestamp": [1615975200, 1615975260]}, "UTC"),
        ({"timestamp": [1615975200.0, 1615975260.0]}, "UTC"),
        ({"ts": [1615975200 * 10**9, 1615975260 * 10**9]}, "UTC"),
        ({"time": ["17/03/2021 10:00:00 AM", "17/03/2021 10:01:00 AM"]}, None),
        ({"date": STAMPS}, None),
        ({"date": 20210317, "time_m": [36000.0, 36060.0]}, "America/New_York"),
    ],
)
def test_stamps_and_share_classes(tmp_path, columns, zone):
    stamps = pl.Series(STAMPS).str.to_datetime().to_list()
    columns = columns | {"ticker": "BRK A", "price": "$1,234.5"}
    if "time_m" in columns:  # A frame has no format, so its clock is the market's.
        rows = raw_tables(pd.DataFrame(columns), None, None, None, zone, None)[0]
    else:
        rows = both_ways(tmp_path, columns)
    assert rows.select("symbol", "time", "time_zone", "price").rows() == [
        ("BRK.A", stamp, zone, 1234.5) for stamp in stamps
    ]
