"""The files of R and SAS. Those in r_files were written by R from the script beside them."""

import struct
from datetime import date, datetime, time
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import rdata

from support.layouts import Result
from voltick.errors import InputError
from voltick.readers import limits

R_FILES = Path(__file__).with_name("r_files")
DAYS = [(date(2021, 3, 17), 1e-4), (date(2021, 3, 18), 2e-4), (date(2021, 3, 19), 3e-4)]


def read_r(name, **options):
    return Result(R_FILES / f"{name}.rds", symbol="QRS", **options)


@pytest.mark.parametrize("name", ["xts_berlin", "xts_dates", "dates", "idates"])
def test_days_are_those_that_r_shows(name):
    assert read_r(name)["imported"].select("date", "value").rows() == DAYS


def test_a_matrix_has_its_dates_as_the_names_of_its_rows(tmp_path):
    """Spelt out in R's serialization: doubles with the attributes dim and dimnames."""

    def ints(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(word):
        return ints(0x40009, len(word)) + word.encode()

    def texts(words):
        return ints(16, len(words)) + b"".join(map(text, words))

    days, values = zip(*DAYS, strict=True)
    matrix = ints(0x20E, 3) + struct.pack(">3d", *values)
    dim = ints(0x402, 1) + text("dim") + ints(13, 2, 3, 1)
    names = ints(0x402, 1) + text("dimnames") + ints(19, 2) + texts(list(map(str, days)))
    content = b"X\n" + ints(2, 0x40300, 0x20300) + matrix + dim + names + texts(["rv_5m"])
    (path := tmp_path / "QRS.rds").write_bytes(content + ints(254))
    assert Result(path)["imported"].select("date", "value").rows() == DAYS


def test_a_named_list_holds_a_table_for_each_asset(tmp_path):
    days, values = zip(*DAYS, strict=True)
    table = pd.DataFrame({"date": [int(f"{day:%Y%m%d}") for day in days], "rv_5m": values})
    rdata.write_rds(tmp_path / "all.rds", {"QRS": table, "TUV": table.assign(rv_5m=4e-4)})
    rows = Result(tmp_path / "all.rds")["imported"].select("symbol", "date", "value").rows()
    assert rows == [("QRS", *day) for day in DAYS] + [("TUV", day, 4e-4) for day in days]


def test_days_saved_without_their_zone_need_it():
    with pytest.raises(InputError, match=r"without a zone.*--timezone"):
        read_r("no_zone_days")
    result = read_r("no_zone_days", timezone="Europe/Berlin")
    assert result["imported"].select("date", "value").rows() == DAYS and not result.warnings


@pytest.mark.parametrize(
    ("name", "hour", "zone"),
    [("no_zone_ticks", 8, "UTC"), ("xts_ticks", 13, "UTC"), ("gmt_ticks", 9, None)],
)
def test_stamps_are_instants_unless_labelled_gmt(name, hour, zone):
    first = read_r(name)["trades"].select("time", "time_zone", "price").row(0)
    assert first == (datetime(2021, 3, 17, hour, 30, 0, 250_000), zone, 41.25)


def test_integers_of_64_bits():
    trades = read_r("integer64")["trades"]
    assert trades["size"].to_list() == [100, None]
    assert trades["time"].to_physical().to_list() == [1615987800000000001, 1615987801000000003]


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("is_formatted", [False, True])
def test_transport_files_keep_zeros_and_every_row(tmp_path, monkeypatch, version, is_formatted):
    monkeypatch.setattr(limits, "BATCH_ROWS", 2)
    frame = pd.DataFrame(
        {
            "DATE": date(2021, 3, 17) if is_formatted else "20210317",
            "TIME_M": [
                time(9, 30, n, 250_000) if is_formatted else 34200.25 + n for n in range(16)
            ],
            "SYM_ROOT": "QRS",
            "TR_SCOND": ["F" * 8, *[""] * 15],
            "PRICE": 41.02,
            "SIZE": 0.0,
            "TR_CORR": 0.0,
        }
    )
    pyreadstat.write_xport(frame, str(path := tmp_path / "a.xpt"), file_format_version=version)
    assert Result(path)["trades"].select("time", "price", "size", "correction").rows() == [
        (datetime(2021, 3, 17, 9, 30, n, 250_000), 41.02, 0, 0) for n in range(16)
    ]
    for cut in (path.read_bytes()[:-130], path.read_bytes()[:480]):
        path.write_bytes(cut)
        with pytest.raises(InputError, match="damaged or cut short"):
            Result(path)
