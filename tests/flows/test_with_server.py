"""One real `voltick schedule`, whose server also records the other engines' runs.

The last test stops it.
"""

import asyncio
import json
import re
import signal
import stat
from contextlib import ExitStack
from datetime import UTC, date, datetime

import psutil
import pytest

from support.lakes import Desk, assert_same_tables, result_tables
from support.processes import eventually, running, survivors, voltick_running
from support.schedule import ENDED, Schedule
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
from voltick_flows.server import find_server

pytestmark = pytest.mark.xdist_group("prefect")

EVERY_TEN_SECONDS = "* * * * * */10"
LAST_DAY = date(2018, 6, 8)


@pytest.fixture(scope="module")
def schedule(new_desk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("schedule")
    desk = new_desk(f"schedule.cron={EVERY_TEN_SECONDS}", "schedule.timezone=Asia/Tokyo", files=())
    arguments = ("schedule", "--lake", desk.root, "--port", 0)
    with voltick_running(folder / "home", *arguments, PREFECT_RUNNER_POLL_FREQUENCY="1") as program:
        served = Schedule(desk, program)
        with served.api:
            yield served


@pytest.fixture(scope="module")
def delivery(schedule, market):
    """The run that took in a file dropped after start-up. The clock is then switched off."""
    deployment = schedule.deployment("refresh")
    schedule.program.until(lambda: schedule.runs(*ENDED), "the first refresh", 0.5)
    lines = (market / "trades.csv").read_text().splitlines(keepends=True)
    draft = schedule.desk.root / "draft"
    draft.write_text("".join([lines[0], *(line for line in lines if ",AAA," in line)]))
    draft.rename(schedule.desk.incoming / "evening.csv")
    dropped = datetime.now(UTC)

    def yet_to_look():
        return [
            run
            for run in schedule.runs("PENDING", "RUNNING", *ENDED)
            if not run["start_time"] or datetime.fromisoformat(run["start_time"]) > dropped
        ]

    def busy_runs():
        return [
            run for run in schedule.runs(*ENDED) if "Nothing new" not in run["state"]["message"]
        ]

    # One such run is enough, and each further one would only find nothing new.
    schedule.program.until(yet_to_look, "a scheduled refresh", 0.5)
    clock = f"/deployments/{deployment['id']}/schedules/{deployment['schedules'][0]['id']}"
    schedule.api.delete(clock).raise_for_status()
    for queued in schedule.runs("SCHEDULED"):
        schedule.api.delete(f"/flow_runs/{queued['id']}")
    schedule.program.until(lambda: not schedule.runs("PENDING", "RUNNING"), "quiet", 0.5)
    return busy_runs()[0], deployment


@pytest.fixture(scope="module")
def direct(new_desk):
    desk = new_desk("refresh.workers=1")
    desk.run()
    assert desk.value("SELECT count(estimate) FROM summary") == 3
    return desk


@pytest.fixture(scope="module")
def direct_tables(direct):
    return result_tables(direct.root)


def test_the_schedule_fires_and_a_dropped_file_reaches_summary(schedule, delivery):
    run, deployment = delivery
    clock = deployment["schedules"][0]["schedule"]
    assert (clock["cron"], clock["timezone"]) == (EVERY_TEN_SECONDS, "Asia/Tokyo")
    assert (run["auto_scheduled"], run["state_type"]) == (True, "COMPLETED"), run["state"]
    assert schedule.desk.sql("SELECT symbol, last_date FROM summary").rows() == [("AAA", LAST_DAY)]
    assert {"ingest evening.csv", "estimate AAA", "report lake"} < set(schedule.task_states(run))
    (artifact,) = schedule.of_run("artifacts", run)
    estimate = schedule.desk.value("SELECT estimate FROM summary")
    assert re.search(rf"\| AAA \|.* {estimate:.3f} \[", artifact["data"].replace("\\", ""))
    assert "AAA" in (schedule.desk.root / "report" / "index.html").read_text()


def test_start_up_refreshes_without_waiting_for_the_clock(schedule, delivery):
    (run,) = [run for run in schedule.runs(*ENDED) if "start-up" in run["tags"]]
    assert (run["auto_scheduled"], run["state_type"]) == (False, "COMPLETED")


def test_the_server_is_local_and_behind_its_password(schedule, delivery):
    for login in (None, ("voltick", "a guess")):
        assert schedule.api.post("/flow_runs/filter", json={}, auth=login).status_code == 401
    assert "<html" in schedule.api.get(schedule.url, auth=None, follow_redirects=True).text
    listening = {
        link.laddr.ip
        for process in survivors(schedule.program.descendants())
        for link in process.net_connections()
        if link.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}
    for secret in (schedule.login_file, schedule.login_file.with_name("server.json")):
        assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert schedule.login.split(":")[1] not in schedule.program.output
    assert not (schedule.program.home / ".prefect").exists()
    assert schedule.api.get("/admin/settings").json()["server"]["analytics_enabled"] is False


def test_a_second_schedule_is_refused(schedule, delivery, tmp_path):
    with voltick_running(tmp_path, "schedule", "--lake", schedule.desk.root, "--port", 0) as second:
        assert "already running" in second.finish(1)


def test_an_asset_run_from_the_ui_waits_for_another_writer(schedule, delivery):
    with write_lock(Layout.at(schedule.desk.root), "a long backfill"):
        run = schedule.start_asset_run("AAA")
        schedule.program.until(lambda: "a long backfill" in schedule.logs(run), "its wait", 0.5)
    run = schedule.ended(run)
    assert run["state_type"] == "COMPLETED" and run["name"].startswith("recompute AAA")
    assert schedule.desk.work_done() == (0, 110, 1)


def test_a_re_run_that_gets_no_turn_leaves_no_red_flow_run(schedule, delivery, tmp_path):
    red = len(schedule.runs("FAILED"))
    arguments = ("run", "--symbol", "AAA", "--force", "--lake", schedule.desk.root)
    with (
        write_lock(Layout.at(schedule.desk.root), "a run from the UI"),
        voltick_running(tmp_path, *arguments) as command,
    ):
        assert "add --wait MINUTES" in command.finish(1)
    (run,) = schedule.runs("CANCELLED")
    assert "a run from the UI" in run["state"]["message"] and len(schedule.runs("FAILED")) == red


def test_a_served_run_that_fails_says_why_without_a_traceback(schedule, delivery):
    run = schedule.ended(schedule.start_asset_run("AAB"))
    assert run["state_type"] == "FAILED" and "Did you mean AAA?" in run["state"]["message"]
    # The last test reads the whole log for tracebacks.
    schedule.program.until(lambda: "no asset AAB" in schedule.program.output, "its log line")


def test_a_plain_run_finds_the_server_and_fails_there_with_the_rest_stored(
    schedule, delivery, market, tmp_path
):
    header, *lines = (market / "trades.csv").read_text().splitlines(keepends=True)
    good = [line for line in lines if ",BBB," in line][:300]
    (schedule.desk.incoming / "good.csv").write_text("".join([header, *good]))
    (schedule.desk.incoming / "bad {x} <b>.csv").write_text(header + "no,such,row\n" * 300)
    with voltick_running(tmp_path, "run", "--lake", schedule.desk.root) as command:
        assert "bad {x} <b>.csv" in command.finish(1)
    assert schedule.desk.sql("SELECT symbol FROM summary ORDER BY 1").rows() == [("AAA",), ("BBB",)]
    run = schedule.runs("FAILED")[-1]
    states = schedule.task_states(run)
    assert states["estimate BBB"] == "COMPLETED"
    assert [state for name, state in states.items() if name.startswith("ingest")] == ["FAILED"]
    assert r"bad \{x\} \<b\>\.csv" in schedule.of_run("artifacts", run)[0]["data"]


USERS_SCRIPT = """
import sys
from voltick.errors import UsageError
from voltick_flows import refresh, refresh_asset
print("estimated", refresh(sys.argv[1]).assets_estimated)
try:
    refresh_asset("AAB", sys.argv[1])
except UsageError as error:
    print("caught", error)
print("despite its alarm", refresh(sys.argv[2]).assets_estimated)
"""


def test_a_users_script_gives_the_same_tables(
    schedule, delivery, direct_tables, new_desk, tmp_path
):
    desk = new_desk("refresh.workers=2", "refresh.jobs_for_processes=2")
    late = Desk(tmp_path / "late")
    (late.incoming / "a.csv").write_text(
        "date,symbol,rv_5m\n2018-01-08,A,1e-4\n2018-01-09,B,1e-4\n"
    )
    with running(
        tmp_path, "-c", USERS_SCRIPT, desk.root, late.root, **schedule.variables
    ) as script:
        output = script.finish()
    (alarmed,) = schedule.runs(*ENDED, lake=late.root)
    assert "despite its alarm 2\n" in output and alarmed["state_name"] == "Alarm"
    assert "estimated 3\n" in output and "caught The lake has no asset AAB" in output
    assert_same_tables(result_tables(desk.root), direct_tables)
    assert desk.sql("SELECT DISTINCT engine FROM runs").item() == "prefect"
    assert [run["state_type"] for run in schedule.runs(*ENDED, lake=desk.root)] == [
        "COMPLETED",
        "FAILED",
    ]
    assert not [path for path in (tmp_path / ".prefect").rglob("*") if path.is_file()]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of a real `dask scheduler`, and its two workers by name."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(name, *arguments):
            return stack.enter_context(running(folder / name, "-m", "dask", *arguments, *local))

        contact = folder / "scheduler.json"
        scheduler = dask("scheduler", "scheduler", "--port", 0, "--scheduler-file", contact)
        scheduler.until(lambda: contact.exists() and contact.read_text().endswith("}"), "Dask")
        address = json.loads(contact.read_text())["address"]
        options = ("--nthreads", 1, "--no-nanny", "--memory-limit", 0)
        workers = {name: dask(name, "worker", address, "--name", name, *options) for name in "ab"}
        client = stack.enter_context(Client(address, set_as_default=False, timeout=120))
        client.wait_for_workers(2, timeout=300)
        yield client, workers


def test_dask_gives_the_same_tables_though_a_worker_is_killed(
    schedule, delivery, direct_tables, cluster, new_desk, tmp_path
):
    (client, workers), desk = cluster, new_desk()
    names = {
        address: facts["name"] for address, facts in client.scheduler_info()["workers"].items()
    }
    arguments = ("run", "--lake", desk.root, "--dask", client.scheduler.address)

    def estimating():
        busy = client.processing().items()
        return [worker for worker, keys in busy if any("estimate" in key for key in keys)]

    with voltick_running(tmp_path, *arguments, **schedule.variables) as command:
        victim = command.until(estimating, "an estimate on a worker", 0.02)[0]
        workers[names[victim]].process.kill()
        command.finish()
    (death,) = [
        event for _, event in client.get_events(victim) if event["action"] == "remove-worker"
    ]
    assert death["processing-tasks"]
    assert_same_tables(result_tables(desk.root), direct_tables)
    assert desk.value("SELECT engine FROM runs") == "dask"
    (run,) = schedule.runs("COMPLETED", lake=desk.root)
    states = schedule.task_states(run)
    assert states["estimate AAA, BBB, CCC"] == "COMPLETED"


def test_dask_needs_no_server_and_keeps_blas_to_one_thread(direct_tables, cluster, new_desk):
    from threadpoolctl import threadpool_info

    (client, _), desk = cluster, new_desk()
    desk.run("--dask", client.scheduler.address)
    assert_same_tables(result_tables(desk.root), direct_tables)
    assert desk.value("SELECT engine FROM runs") == "dask"
    pools = [pool for pools in client.run(threadpool_info).values() for pool in pools]
    assert {pool["num_threads"] for pool in pools} == {1}


def test_baskets_on_dask_equal_direct_ones(cluster, direct, tmp_path):
    for name in ("direct", "spread"):
        direct("branch", tmp_path / name)
    direct, spread = (
        Desk(tmp_path / name, "baskets.all.symbols=AAA,BBB,CCC") for name in ("direct", "spread")
    )
    direct.run()
    spread.run("--dask", cluster[0].scheduler.address)
    assert spread.value("SELECT count(*) FROM baskets") == 1
    assert_same_tables(result_tables(spread.root), result_tables(direct.root))


def test_the_runs_that_a_killed_schedule_missed_are_dropped(schedule):
    from prefect.client.orchestration import PrefectClient

    from voltick_flows.serving_process import _drop_missed_runs

    flow = schedule.post("/flows/", name="left behind")
    deployment = schedule.post("/deployments/", name="old", flow_id=flow["id"])["id"]
    for tags in (["auto-scheduled"], ["auto-scheduled"], ["asked for"]):
        late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2020-01-01T00:00:00Z"}}
        path = f"/deployments/{deployment}/create_flow_run"
        schedule.post(path, tags=tags, state=late, parameters={"lake": "old"})

    async def start_up():
        async with PrefectClient(f"{schedule.url}/api", auth_string=schedule.login) as client:
            await _drop_missed_runs(client, deployment)

    asyncio.run(start_up())
    assert [run["tags"] for run in schedule.runs("SCHEDULED", lake="old")] == [["asked for"]]


def test_sigterm_in_mid_run_leaves_no_process(schedule, delivery):
    layout = Layout.at(schedule.desk.root)
    with write_lock(layout, "a long backfill"):
        run = schedule.start_asset_run("AAA")
        schedule.program.until(lambda: "a long backfill" in schedule.logs(run), "its wait", 0.5)
        family = schedule.program.descendants()
        assert len(family) >= 3
        schedule.program.process.send_signal(signal.SIGTERM)
        assert schedule.program.finish().endswith("Stopped.\n")
    eventually(lambda: not survivors(family), "the end of every process")
    assert find_server(layout) is None
