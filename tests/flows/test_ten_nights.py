"""Two weeks of a risk desk under a real `voltick schedule`, with a listener for its messages.

Each night's run is started from the deployment, as the cron line would, on a clock that is moved to
21:30 in New York. That the cron line fires is shown in test_with_server.py.
"""

import os
import re
import signal
from contextlib import ExitStack
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from support.lakes import Desk
from support.listener import SECRET, listening
from support.processes import voltick_running
from support.schedule import ENDED, Schedule
from support.sites import web_site
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings

pytestmark = pytest.mark.xdist_group("ten nights")

LIMIT = 50_000
NEEDED, FAILED, CLEARED = "something needs a person", "the refresh failed", "an alarm has cleared"
LAST_WORDS = re.compile(r"Flow run .* - (?:Finished in state|Hook .* finished|An error was)")
SESSIONS = market_for(MarketSettings()).schedule(date(2017, 1, 1), date(2018, 3, 16))["date"]
RETURNS = np.random.default_rng(0).normal(0, 0.01, (2, len(SESSIONS)))
CLOSES = pl.DataFrame({"date": SESSIONS}).with_columns(
    pl.Series(symbol, 100 * np.exp(own.cumsum())).round(2)
    for symbol, own in zip(("AAA", "BBB"), RETURNS, strict=True)
)


def march(day):
    return date(2018, 3, day)


class Night(NamedTuple):
    state: str
    row: tuple | None
    """Of ``risk_history`` for that date: the last day that it knows, and its flags."""
    messages: list
    heartbeats: int


class Fortnight:
    """A vendor's one file on the web, a lake that follows it, and the lake's schedule."""

    def __init__(self, folder, stack):
        self.stack, self.folder, self.schedule, self.issued = stack, folder, None, {}
        self.nights = 0
        self.vendor = stack.enter_context(web_site())
        self.listener = stack.enter_context(listening())
        self.desk = Desk(
            folder / "lake",
            *("books.desk.positions=positions.csv", f"books.desk.var_limit={LIMIT}"),
            *("ranking.enabled=false", "forecasts.enabled=false", "schedule.report=false"),
        )
        with (self.desk.root / "voltick.toml").open("a") as settings:
            for source in ("incoming", f"{self.vendor.address}/closes.csv"):
                settings.write(f'\n[[sources]]\npath = "{source}"\n')

    def hold(self, value):
        positions = f"Ticker,Side,Value\nAAA,Long,{value}\nBBB,Short,{value // 2}\n"
        (self.desk.root / "positions.csv").write_text(positions)

    def night(self, day, *, is_delivered=True, is_killed=False):
        now = datetime(2018, 3, day, 21, 30, tzinfo=ZoneInfo("America/New_York"))
        (self.folder / "now").write_text(now.isoformat())
        if is_delivered:
            rows = CLOSES.filter(pl.col("date") <= march(day))
            rows = rows.unpivot(index="date", variable_name="symbol", value_name="close")
            self.vendor.files["/closes.csv"] = rows.write_csv().encode()
        self.vendor.twist = self._kill_the_writer if is_killed else lambda asked, answer: answer
        if self.schedule:
            self.schedule.post(f"{self.address}/create_flow_run")
        else:
            self._start_up()
        run = self._ended_run()
        rows = self.desk.sql("FROM risk_history WHERE date = ?", [march(day)]).to_dicts()
        row = None
        if rows:
            self.issued[day], row = (
                rows[0]["var_99"],
                (rows[0]["origin_date"].day, rows[0]["flags"]),
            )
        return Night(run["state_name"], row, self.listener.news(), self.listener.beats())

    def _start_up(self):
        variables = self.listener.variables | {
            "NOW_FILE": str(self.folder / "now"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        }
        arguments = ("schedule", "--lake", self.desk.root, "--port", 0)
        program = voltick_running(self.folder / "home", *arguments, **variables)
        self.schedule = Schedule(self.desk, self.stack.enter_context(program))
        self.stack.enter_context(self.schedule.api)
        deployment = self.schedule.deployment("refresh")
        self.address = f"/deployments/{deployment['id']}"
        # The real clock must add no night of its own.
        clock = f"{self.address}/schedules/{deployment['schedules'][0]['id']}"
        self.schedule.api.delete(clock).raise_for_status()

    def _ended_run(self):
        """The log is watched, since asking the server again and again would keep it busy."""
        self.nights += 1
        program = self.schedule.program
        program.until(lambda: len(LAST_WORDS.findall(program.output)) == self.nights, "a run's end")
        runs = self.schedule.runs(*ENDED)
        assert len(runs) == self.nights
        return runs[-1]

    def _kill_the_writer(self, asked, answer):
        """The schedule's own run, while it holds the lake and waits for the vendor's answer."""
        holder = int(re.search(r"process (\d+)", (self.desk.root / ".lock-holder").read_text())[1])
        assert holder in [child.pid for child in self.schedule.program.descendants()]
        os.kill(holder, signal.SIGKILL)


def cleared(*names):
    return [(CLEARED, [f"Cleared: {name}." for name in names])]


def test_ten_nights(tmp_path):
    with ExitStack() as stack:
        fortnight = Fortnight(tmp_path, stack)
        night, desk, issued = fortnight.night, fortnight.desk, fortnight.issued
        fortnight.hold(1_000_000)
        assert night(5) == ("Completed", (5, []), [], 1)
        assert night(6) == ("Completed", (6, []), [], 1)

        # A bad file that has nothing to do with the book costs it no number.
        (bad := desk.incoming / "other.csv").write_text("what,ever\n1,2\n")
        found = night(7)
        cause = desk.value("SELECT note FROM files WHERE status = 'refused'")
        told = [(FAILED, [f"Refused file: incoming/other.csv. {cause}"])]
        assert found == ("Failed", (7, []), told, 1)
        bad.unlink()
        assert night(8) == ("Completed", (8, []), cleared("Refused file: incoming/other.csv"), 1)

        short = "Its data end on 2018-03-08, 1 session(s) short of 2018-03-09."
        stale = ["Stale book: desk", "Stale asset: AAA", "Stale asset: BBB"]
        details = ["Its VaR for 2018-03-09 lacks the latest data of AAA, BBB.", short, short]
        told = [(NEEDED, [f"{name}. {text}" for name, text in zip(stale, details, strict=True)])]
        assert night(9, is_delivered=False) == ("Alarm", (8, ["stale"]), told, 1)
        assert issued[9] == issued[8]
        assert night(12) == ("Completed", (12, []), cleared(*stale), 1)

        short = "Its data end on 2018-03-12, 1 session(s) short of 2018-03-13."
        lines = [
            "Failed: The refresh crashed; Prefect's UI has the cause. The next goes on from its "
            "work.",
            "Interrupted run. The run that began on 2018-03-14 01:30 UTC did not finish, so the "
            "results are those from before it. `voltick run` goes on from its work.",
            *(f"{name}. {short}" for name in stale[1:]),
        ]
        assert night(13, is_killed=True) == ("Crashed", None, [(FAILED, lines)], 0)
        told = cleared("The refresh failed", "Interrupted run", *stale[1:])
        assert night(14) == ("Completed", (14, []), told, 1)

        fortnight.hold(5_000_000)
        found = night(15)
        breach = f"Its 99% VaR for 2018-03-15 is {issued[15]:,.0f}, and the limit 50,000."
        told = [(NEEDED, [f"Book over its limit: desk. {breach}"])]
        assert found == ("Alarm", (15, ["over_limit"]), told, 1)
        fortnight.hold(1_000_000)
        assert night(16) == ("Completed", (16, []), cleared("Book over its limit: desk"), 1)

        program = fortnight.schedule.program
        program.process.send_signal(signal.SIGTERM)
        assert SECRET not in program.finish() and fortnight.listener.news() == []

    history = desk.sql("SELECT day(date), var_99, profit FROM risk_history ORDER BY date").rows()
    assert {day: var for day, var, _ in history} == issued
    # Both move by 1% a day, independently, so the true VaR is 2.326% of the positions' root square.
    for day, var, _ in history:
        held = 5_000_000 if day == 15 else 1_000_000
        assert var == pytest.approx(0.02326 * held * 1.25**0.5, rel=0.35)
    before, after = (CLOSES.filter(date=march(day)).row(0)[1:] for day in (5, 6))
    long, short = np.divide(after, before) - 1
    assert history[0][2] == pytest.approx(1_000_000 * long - 500_000 * short)
    stored = (path.read_bytes() for path in desk.root.rglob("*") if path.is_file())
    assert not any(SECRET.encode() in content for content in stored)
