"""Tables for a journal, and the comparison of two lakes."""

import json
import re
from statistics import median

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats

from support.lakes import voltick
from support.latex import assert_compiles
from voltick.paper.formats import as_latex
from voltick.paper.table import Number, PaperTable
from voltick.paper.tables import TABLES


def test_every_table_compiles_and_fits_the_page(paper, tmp_path):
    own = {"subsamples": ("--split", "1996-02-01"), "forecasts": ("--each",)}
    texts = [paper("table", name, *own.get(name, ()), "--format", "latex").out for name in TABLES]
    texts.append(paper("table", "persistence", "--format", "latex", "--digits", "8").out)
    entries = [
        [[f"S{number}", Number(0.5, 3)], ["", Number(0.1, 3, is_beneath=True)]]
        for number in range(500)
    ]
    texts.append(as_latex(PaperTable("long", "Long", ("Asset", "IV"), 1, entries, "A note. " * 60)))
    assert_compiles(texts, tmp_path)


def test_tables_of_one_kind_have_labels_of_their_own(paper):
    asked = [(), ("--start", "1995-06-01"), ("--basket", "all_&")]
    texts = [paper("table", "descriptives", *own, "--format", "latex").out for own in asked]
    assert re.findall(r"label\{tab:descriptives(.*)\}", "".join(texts)) == [
        *("", "-from-1995-06-01", "-all-")
    ]


@pytest.mark.parametrize(
    ("name", "stored", "column", "headers"),
    [
        ("ranking", "instrument_ranking", "first_stage_f", ("Instrument", "F")),
        ("accuracy", "accuracy_ranking", "qlike", ("Measure", "QLIKE")),
    ],
)
def test_a_rankings_median_is_that_of_one_measure_across_assets(
    paper, hostile, name, stored, column, headers
):
    symbols = ("LONG", "OTHER", hostile[1])
    made = paper("table", name, *symbols, "--top", 1, "--format", "json", "--digits", 8).out
    line = next(line for line in json.loads(made) if line["Asset"].startswith("Median"))
    label, value = (line[header] for header in headers)
    measure = {"RV, 5 min": "rv_5m", "RV, 10 min": "rv_10m"}[label.removesuffix(" *")]
    rows = paper.sql(f"FROM {stored} WHERE symbol IN {symbols} AND {headers[0]} = '{measure}'")
    values = rows[column].drop_nulls()
    assert len(values) == 3 and float(value) == pytest.approx(median(values), abs=1e-6)
    assert "Median" not in paper("table", name, "LONG").out


def test_the_numbers_are_the_lakes_with_errors_beneath(paper):
    fit = paper.sql(
        "FROM persistence WHERE symbol = 'LONG' AND measure = 'rv_5m' AND estimator = 'iv_4_10'"
    ).row(0, named=True)
    outcome = paper("table", "persistence", "LONG", "FEW", "--format", "json", "--digits", "4")
    first, second = json.loads(outcome.out)
    assert (first["Measure"], first["IV"], second["IV"], first["N"]) == (
        "RV, 5 min",
        f"{fit['estimate']:.4f}",
        f"({fit['std_error']:.4f})",
        str(fit["n_obs"]),
    )
    assert "FEW is left out. Too few usable trading days" in outcome.err
    note = paper("table", "persistence", "LONG", "FEW", "--format", "markdown").out
    assert "lags 4 to 10 as instruments" in note and "no result for FEW" in note

    (row,) = json.loads(
        paper("table", "descriptives", "LONG", "--format", "json", "--digits", "6").out
    )
    values = (
        paper.sql("SELECT rv_5m FROM daily WHERE symbol = 'LONG' ORDER BY date").to_numpy().ravel()
    )
    expected = [
        100 * np.sqrt(252 * values).mean(),
        stats.skew(np.log(values)),
        stats.kurtosis(np.log(values), fisher=False),
    ]
    assert [float(row[name]) for name in ("Volatility", "Skewness", "Kurtosis")] == pytest.approx(
        expected, abs=1e-4
    )


def test_a_workbook_has_numbers_and_no_formula(paper, tmp_path):
    paper("table", "persistence", "=1+1", "--output", tmp_path / "t.xlsx")
    sheet = load_workbook(tmp_path / "t.xlsx").active
    assert (sheet["A3"].value[:4], sheet["A3"].data_type) == ("=1+1", "s")
    (heading,) = (cell for cell in sheet[2] if cell.value == "IV")
    assert sheet.cell(3, heading.column).value == pytest.approx(
        paper.value("SELECT estimate FROM summary WHERE symbol = '=1+1'")
    )
    assert "<b>" not in paper("table", "ranking", "--format", "markdown").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("persistence", "--top", "3"), "takes no --top"),
        (("persistence", "--format", "xlsx"), "Name a file"),
        (("components", "FEW"), "FEW: Slow and fast components need"),
        (("basket", "none"), "no basket 'none'"),
        (("persistence", "--measure", "rv_5m,rv_1m"), "takes one --measure"),
        (("measures", "--start", "2001-01-02", "--end", "2000-01-03"), "is after --end"),
        (("components", "LONG", "--measure", "rv_1m"), "no value of rv_1m"),
        (("descriptives", "LONG", "--start", "2030-01-02"), "no usable day from 2030-01-02"),
        (("persistence", "LONG", "--end", "1980-01-02"), "no usable day up to 1980-01-02"),
        (("persistence", "--measure", "rv_5"), "no measure rv_5. Nearest: rv_5"),
        (("ranking", "LNOG"), "Did you mean LONG"),
    ],
)
def test_a_table_that_cannot_be_made_says_why(paper, arguments, message):
    assert message in paper("table", *arguments, expect=2).err


def test_a_branch_is_compared_with_the_settings_that_differ(paper, tmp_path):
    branch = ("--lake", tmp_path / "late")
    paper("branch", branch[1])
    voltick("config", "estimation.estimator=iv_1", *branch)
    voltick("run", "--direct", "--symbol", "LONG", *branch)
    asked = ("compare", "LONG", "--against", branch[1], "--format")
    (changed,) = json.loads(paper(*asked, "json").out)
    fits = dict(
        paper.sql(
            "SELECT estimator, estimate FROM persistence WHERE symbol = 'LONG' AND measure = "
            "'rv_5m'"
        ).rows()
    )
    assert changed["difference"] == pytest.approx(fits["iv_4_10"] - fits["iv_1"])
    assert changed["settings_differ"] == ['estimation.estimator: "iv_4_10" against "iv_1"']
    assert changed["n_days_moved"] == 0 and r"\toprule" in paper(*asked, "latex").out
