"""The same files give the same tables, however they arrive and however the work is divided."""

import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, result_tables
from support.tick_files import QUOTE_HEADER, WEEK
from voltick.lake import compaction
from voltick.simulate.market import Simulation, write_simulation
from voltick.stages.ingest import tick_writer
from voltick.stages.measure import stage as measure

DAYS = 112
QUICK = (
    "estimation.drop_short_days=false",
    "ranking.methods=ff",
    "persistence.measures=rv_5m",
    "forecasts.min_days=100",
)


def fresh(folder):
    return Desk(folder, *QUICK)


@pytest.fixture(scope="module")
def deliveries(tmp_path_factory):
    """Enough history for estimates, with a copy, a half day, late quotes and a conflict."""
    folder = tmp_path_factory.mktemp("deliveries")
    write_simulation(folder, [Simulation(symbol="S", trades_per_day=60)], days=DAYS)
    header, *rows = (folder / "trades.csv").read_text().splitlines()
    (folder / "trades.csv").unlink()
    march = [row for row in rows if row.startswith("201803")]
    files.write(folder / "march.csv", march, header)
    files.write(folder / "march again.csv", march, header)
    files.write(folder / "rest.csv", [row for row in rows if row not in march], header)
    files.write(folder / "a.csv", files.trades("A", *WEEK[:3])[:100])
    files.write(folder / "a late.csv", files.trades("A", *WEEK[2:])[10:])
    files.write(folder / "a disputed.csv", files.trades("A", WEEK[4], version=1))
    files.write(folder / "a quotes.csv", files.quotes("A", *WEEK[:2]), QUOTE_HEADER)
    return sorted(folder.glob("*.csv"))


@pytest.fixture(scope="module")
def all_at_once(deliveries, tmp_path_factory):
    desk = fresh(tmp_path_factory.mktemp("lake"))
    for file in deliveries:
        shutil.copy(file, desk.incoming)
    desk.run(expect=1)
    tables = result_tables(desk.root)
    assert tables["summary"].filter(symbol="S")["robust_lower"].count() == 1
    assert tables["forecasts"]["variance"].count() > 0
    return tables


@settings(max_examples=5)
@given(evenings=st.lists(st.integers(0, 2), min_size=8, max_size=8), workers=st.integers(1, 3))
def test_any_order_and_batching(deliveries, all_at_once, tmp_path_factory, evenings, workers):
    desk = fresh(tmp_path_factory.mktemp("lake"))
    desk("config", f"refresh.workers={workers}")
    for evening in sorted(set(evenings)):
        for file, arrival in zip(deliveries, evenings, strict=True):
            if arrival == evening:
                shutil.copy(file, desk.incoming)
        desk.run(expect=None)
    assert_same_tables(result_tables(desk.root), all_at_once)


def test_rows_in_time_order_spill_and_regroup(tmp_path, monkeypatch):
    assets = [Simulation(symbol=f"S{place}", trades_per_day=100) for place in range(12)]
    for order in ("symbol", "time"):
        write_simulation(tmp_path / order, assets, days=2, order=order)
    plain, spilled = fresh(tmp_path / "plain"), fresh(tmp_path / "spilled")
    plain.run(tmp_path / "symbol")

    spills, add, spill = [], tick_writer.TickWriter.add, tick_writer.Spills.add

    def add_in_bits(self, chunk):
        for rows in chunk.rows.iter_slices(150):
            add(self, type(chunk)(chunk.kind, rows))

    monkeypatch.setattr(tick_writer.TickWriter, "add", add_in_bits)
    monkeypatch.setattr(tick_writer.Spills, "add", lambda *both: spills.append(spill(*both)))
    monkeypatch.setattr(tick_writer, "ROWS_PER_FILE", 600)
    monkeypatch.setattr(measure, "ROWS_PER_PART", 1000)
    monkeypatch.setattr(compaction, "SMALL_FILES_TOLERATED", 3)
    spilled.run(tmp_path / "time")
    assert len(spills) > 5
    assert_same_tables(result_tables(spilled.root), result_tables(plain.root))


def test_weekly_rankings_move_on_fridays_only(tmp_path):
    write_simulation(tmp_path, [Simulation(trades_per_day=60)], days=DAYS + 2)
    header, *rows = (tmp_path / "trades.csv").read_text().splitlines()
    *_, wednesday, _thursday = sorted({row[:8] for row in rows})
    desk = Desk(tmp_path / "lake", *QUICK, "ranking.refresh=weekly")
    desk.run(files.write(tmp_path / "early.csv", [r for r in rows if r < wednesday], header))
    desk.run(files.write(tmp_path / "late.csv", [r for r in rows if r > wednesday], header))
    runs = dict(desk.sql("SELECT table_name, run_id FROM provenance").rows())
    assert (runs["instrument_ranking"], runs["persistence"]) == (1, 2)
    assert (
        desk.value("SELECT DISTINCT dayname(last_date) FROM confidence_sets WHERE is_headline")
        == "Friday"
    )
