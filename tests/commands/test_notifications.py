"""What a listener of our own is told, and what it is not."""

import json
import logging
from contextlib import suppress
from datetime import date
from unittest import mock

import numpy as np
import polars as pl
import pytest

from support import tick_files
from support.listener import SECRET, listening
from support.tick_files import WEEK
from voltick.errors import LakeError
from voltick.findings.finding import Finding
from voltick.lake.layout import Layout
from voltick.lake.lock import LakeBusyError
from voltick.upkeep import status
from voltick.upkeep.notify import notifying
from voltick_flows import schedule
from voltick_flows.cli.status import _describe
from voltick_flows.server import ServerError

NEEDED, FAILED, CLEARED = "something needs a person", "the refresh failed", "an alarm has cleared"


@pytest.fixture
def listener(monkeypatch):
    with listening() as listener:
        for name, value in listener.variables.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr("voltick.retries.RETRY_PAUSES", (0, 0))
        yield listener


def test_each_trouble_is_told_once_and_a_dead_listener_fails_no_run(desk, listener, caplog):
    caplog.set_level(logging.DEBUG)
    tick_files.write(desk.incoming / "a.csv", tick_files.trades("AAA", *WEEK[:2]))
    desk.run()
    assert (listener.news(), listener.beats()) == ([], 1)

    listener.status = 500
    tick_files.write(desk.incoming / "b.csv", tick_files.trades("AAA", WEEK[3]))
    warned = desk.run().err
    assert "notification was not delivered" in warned and SECRET not in warned
    listener.status = 200
    findings = json.loads(desk("status", "--format", "json", expect=1).out)
    assert [(row["state"], row["kind"], row["date"]) for row in findings] == [
        ("new", "missing sessions", WEEK[3])
    ]
    desk.run()
    desk("status", expect=1)
    gap = f"Missing sessions: AAA ({WEEK[3]}). It lacks the 1 session(s) before that day."
    assert (listener.news(), listener.beats()) == ([(NEEDED, [gap])], 1)

    (desk.root / "splits.csv").write_text("symbol,date,factor\nAAA,never,2\n")
    for _ in range(2):
        desk.run(expect=1)
    ((title, (line,)),) = listener.news()
    assert (title, listener.beats()) == (FAILED, 0) and "splits.csv" in line
    stored = [path.read_bytes() for path in desk.root.rglob("*") if path.is_file()]
    assert not any(SECRET.encode() in content for content in [*stored, caplog.text.encode()])
    assert json.loads(desk("show", "AAA", "--format", "json").out)[0]["n_days"] == 3


@pytest.fixture
def night(tmp_path, monkeypatch, listener):
    """Ends a refresh with these findings, and gives the messages."""

    def end(*findings, seen=(), error=None, is_whole=True):
        found = status.Status({}, 1, None, findings, frozenset(one.key for one in seen))
        monkeypatch.setattr(status, "lake_status", lambda layout: found)
        with (
            pytest.raises(type(error)) if error else monkeypatch.context(),
            notifying(Layout(tmp_path), end.warnings.append, is_whole=is_whole),
        ):
            if error:
                raise error
        return listener.news()

    end.warnings = []
    return end


def stale(day, kind="stale asset"):
    return Finding(kind, "A", f"It ends on {day}.", day, needs_person=kind == "stale asset")


def test_only_a_trouble_that_is_over_has_cleared(night):
    assert night(stale(WEEK[0])) == [(NEEDED, [f"Stale asset: A. It ends on {WEEK[0]}."])]
    assert night(stale(WEEK[1])) == [(NEEDED, [f"Stale asset: A. It ends on {WEEK[1]}."])]
    assert night(stale(WEEK[1]), seen=[stale(WEEK[1])]) == []
    assert night() == [(CLEARED, ["Cleared: Stale asset: A."])]
    assert night() == []
    assert len(night(stale(WEEK[2]))) == 1
    assert night(stale(WEEK[2], "ended asset")) == []


def test_an_all_clear_that_was_not_delivered_comes_later(night, listener):
    night(stale(WEEK[0]))
    listener.beats()
    listener.status = 500
    assert night() == []
    listener.status = 200
    assert (night(), listener.beats()) == ([(CLEARED, ["Cleared: Stale asset: A."])], 1)


def test_a_run_of_one_asset_speaks_for_no_other(night, listener):
    assert night(error=LakeBusyError("Busy"), is_whole=False) == []
    assert night(error=LakeError("The disk is full.")) == [(FAILED, ["Failed: The disk is full."])]
    assert (night(is_whole=False), listener.beats()) == ([], 0)
    assert night() == [(CLEARED, ["Cleared: The refresh failed."])]


@pytest.mark.parametrize("path", ["{}/gone", "{}:no port", "no scheme"])
def test_a_heartbeat_that_fails_gives_a_warning_without_its_address(
    night, listener, monkeypatch, path
):
    listener.status = 404
    monkeypatch.setenv("VOLTICK_HEARTBEAT", f"{path.format(listener.site.address)}/{SECRET}")
    night()
    (warning,) = night.warnings
    assert "Check VOLTICK_HEARTBEAT" in warning and SECRET not in warning


def test_risk_exits_with_1_and_tells_what_no_refresh_has_told(desk, listener, tmp_path):
    days = pl.date_range(date(2018, 1, 1), date(2018, 7, 31), eager=True)
    closes = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(days)).cumsum())
    pl.DataFrame({"date": days, "close": closes}).write_csv(desk.incoming / "AAA.csv")
    pl.DataFrame({"date": days, "close": closes[::-1]})[:-1].write_csv(desk.incoming / "BBB.csv")
    (desk.root / "p.csv").write_text("symbol,value\nAAA,1000000\n")
    desk("config", "books.desk.positions=p.csv", "books.desk.var_limit=5000")
    desk("config", "ranking.enabled=false", "forecasts.enabled=false")
    assert "Warning: Book over its limit: desk" in desk.run().err
    ((_, (breach, _)),) = listener.news()
    assert breach in desk("risk", "desk", "--format", "json", expect=1).err
    assert listener.news() == []

    def risk(symbol, expect):
        (tmp_path / "own.csv").write_text(f"symbol,value\n{symbol},1000\n")
        desk("risk", tmp_path / "own.csv", expect=expect)
        return [line.partition(f": {tmp_path}")[0] for _, (line, *_) in listener.news()]

    assert risk("AAB", 2) == ["Refused book"]
    assert risk("BBB", 1) == ["Stale book"]
    assert risk("BBB", 1) == []
    assert risk("AAA", 0) == ["Cleared: Stale book"]


def test_a_stopped_schedule_is_told_and_cleared_unless_a_person_stopped_it(
    tmp_path, monkeypatch, listener, night
):
    def stop(ending):
        monkeypatch.setattr(schedule, "_serve", mock.Mock(side_effect=[ending]))
        with suppress(ServerError, KeyboardInterrupt):
            schedule.keep_schedule(Layout(tmp_path), 0, None, print)
        return listener.news()

    night()
    stopped = "Failed: The schedule has stopped, and nothing is refreshed until it starts again."
    assert stop(KeyboardInterrupt) == []
    assert stop(ServerError("The server died.")) == [(FAILED, [f"{stopped} The server died."])]
    assert stop(ServerError("The server died.")) == []
    assert stop(1) == [(FAILED, [f"{stopped} Its log has the cause."])]
    assert listener.beats() == 1
    assert night() == [(CLEARED, ["Cleared: The refresh failed."])]


def test_status_gives_each_possible_split_its_own_line_to_paste():
    days = [date(2021, 3, day) for day in range(1, 8)]
    found = [
        Finding("suspicious day", "A", f"Add `A,{day},2` to splits.csv.", day, "possible_split")
        for day in days
    ]
    short, whole = (_describe(found, show_all) for show_all in (False, True))
    assert [f"{day}: Add `A,{day},2`" in short for day in days] == [False] * 2 + [True] * 5
    assert "and 2 earlier" in short and short.endswith("See --all for the earlier ones.")
    assert all(f"{day}: Add `A,{day},2`" in whole for day in days) and "--all" not in whole
