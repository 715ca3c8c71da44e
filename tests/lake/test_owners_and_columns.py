"""The lake's seams: who may touch the manifest, who may own results, and added columns."""

import re
from pathlib import Path

import polars as pl

from support import tick_files as files
from support.tick_files import WEEK
from voltick.lake import parquet, pieces, results, tables
from voltick.lake.layout import Layout
from voltick.lake.results import Owner, ResultPart
from voltick.lake.runs import open_for_writing
from voltick.tables.declare import Column

ROOT = Path(__file__).parents[2]


def test_only_the_lake_queries_the_manifest():
    query = re.compile(
        r"manifest\.(rows|value|column|execute|insert|update|state|set_state)|find_(claims|deliveries|imports)\("
    )
    sources = [*ROOT.glob("pipeline/**/*.py"), *ROOT.glob("flows/**/*.py")]
    assert {path.parent.name for path in sources if query.search(path.read_text("utf-8"))} == {
        "lake"
    }


def test_a_basket_and_a_symbol_of_one_name_own_their_results_apart(tmp_path):
    basket, symbol = Owner("basket", "A"), Owner("symbol", "A")
    with open_for_writing(Layout(tmp_path), "a test") as manifest:
        for batch, owner in enumerate((basket, symbol), 1):
            part = ResultPart(pieces.piece_id(batch), owner.kind, "", "{}")
            results.save_parts(manifest, owner, {"persistence": part}, run_id=1)
        results.forget_results(manifest, symbol)
        assert not results.parts_of(manifest, symbol)
        assert results.parts_of(manifest, basket)["persistence"].method == "basket"


def test_a_column_added_by_a_later_release_is_null_in_older_files(desk, monkeypatch):
    files.write(desk.incoming / "A.csv", files.trades("A", WEEK[0]))
    desk.run()
    wider = tables.STORED["sampled_prices"].with_columns(Column("added", "DOUBLE", "New."))
    monkeypatch.setitem(tables.STORED, wider.name, wider)
    monkeypatch.setitem(tables.PUBLIC, wider.name, wider)
    desk.run()
    assert desk.sql("SELECT count(*), count(added) FROM sampled_prices").row(0) == (79, 0)

    write = parquet.write_data_file

    def filled(layout, table, rows):
        return write(
            layout, table, rows.with_columns(added=pl.lit(1.0)) if table == wider.name else rows
        )

    monkeypatch.setattr(parquet, "write_data_file", filled)
    files.write(desk.incoming / "A2.csv", files.trades("A", WEEK[1]))
    desk.run()
    assert desk.sql("SELECT count(*), count(added) FROM sampled_prices").row(0) == (158, 79)
