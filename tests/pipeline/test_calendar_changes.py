"""The lake follows its calendar, and trusts no damaged note of it."""

from datetime import date

import numpy as np
import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, result_tables
from support.tick_files import WEEK
from voltick.sessions import cache, calendars, market


@pytest.fixture
def forget_calendars():
    def forget():
        market._built.clear()
        market._recent_schedule.cache_clear()
        market._recent_sessions.cache_clear()
        cache.calendar_release.cache_clear()

    forget()
    yield forget
    forget()


def test_a_new_release_redoes_the_sessions_it_changes(tmp_path, monkeypatch, forget_calendars):
    def filled(name):
        desk = Desk(tmp_path / name)
        files.write(desk.incoming / "a.csv", files.trades("A", *WEEK))
        desk.run()
        return desk

    desk, published = filled("old"), calendars.Exchange._from_package

    def corrected(exchange, *years):
        sessions = published(exchange, *years)
        holiday, early = (np.datetime64(day).astype(int) for day in (WEEK[1], WEEK[3]))
        sessions.edges[sessions.days == early, 1:] -= 3 * 3600 * 10**9
        return sessions.where(sessions.days != holiday)

    monkeypatch.setattr(calendars.Exchange, "_from_package", corrected)
    monkeypatch.setattr(cache, "version", lambda name: "99.0")
    forget_calendars()
    desk.run()
    assert desk.work_done() == (0, 2, 1)
    assert desk.value("SELECT session_seconds FROM days WHERE date = ?", [WEEK[3]]) == 12_600
    assert_same_tables(result_tables(desk.root), result_tables(filled("new").root))


@pytest.mark.parametrize("damage", [(b"17539", b"17538"), (b"years", b"ages"), (b"\n", b"")])
def test_a_damaged_note_is_passed_over(tmp_path, damage):
    exchange = calendars.Exchange("XNYS", "America/New_York", cache_folder=tmp_path)
    expected = exchange.build(2018, 2018)
    assert (date(2018, 1, 8) - date(1970, 1, 1)).days == 17539
    (note,) = tmp_path.iterdir()
    note.write_bytes(note.read_bytes().replace(*damage))
    assert exchange.build(2018, 2018).days.tolist() == expected.days.tolist()
