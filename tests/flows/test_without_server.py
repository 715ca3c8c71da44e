"""What is decided, or refused, before any flow runs."""

import json
import re
import signal
import socket
from contextlib import contextmanager

import pytest
from markdown_it import MarkdownIt

from support.lakes import Desk, voltick
from support.processes import eventually, running, survivors, voltick_running
from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick_flows import cluster
from voltick_flows.artifact import escaped
from voltick_flows.server import find_server


@contextmanager
def port_of_ours(is_listening=False):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if is_listening:
            ours.listen()
        yield ours.getsockname()[1]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "lake")


PLAIN_RUN = """
import os, sys
import voltick_flows
from voltick.lake.layout import Layout
from voltick.stages.request import Request
from voltick_flows.dispatch import run_refresh
run_refresh(Layout.at(sys.argv[1]), Request())
print("prefect" in sys.modules, os.environ["DO_NOT_TRACK"])
"""


def test_the_address_that_a_killed_schedule_left_is_ignored(desk, tmp_path):
    (desk.root / ".prefect").mkdir()
    with port_of_ours() as port:
        left = json.dumps({"port": port, "login": "voltick:old"})
        (desk.root / ".prefect" / "server.json").write_text(left)
        assert find_server(Layout.at(desk.root)) is None
        with running(tmp_path / "home", "-c", PLAIN_RUN, desk.root) as script:
            assert script.finish() == "False 1\n"
    assert desk.value("SELECT engine FROM runs") == "direct"


def test_an_unreachable_server_is_a_clear_error(desk, tmp_path):
    with port_of_ours() as port:
        variables = {"PREFECT_API_URL": f"http://me:secret@127.0.0.1:{port}/api"}
        with voltick_running(tmp_path / "home", "run", "--lake", desk.root, **variables) as run:
            output = run.finish(1)
    assert f"No Prefect server answers at http://127.0.0.1:{port}/api" in output
    assert "--direct" in output and "secret" not in output
    assert not (run.home / ".prefect").exists()


def test_an_unreachable_dask_scheduler_is_a_clear_error(desk, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with port_of_ours() as port:
        refusal = desk.run("--dask", f"tcp://127.0.0.1:{port}", expect=1)
    assert f"No Dask scheduler answers at tcp://127.0.0.1:{port}" in refusal.err


def test_a_missing_dask_extra_says_how_to_install_it(desk, monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with port_of_ours() as port:
        assert "[dask]" in desk.run("--dask", f"tcp://127.0.0.1:{port}", expect=2).err


@pytest.mark.parametrize(
    "line", ["nightly", "30 25 * * *", "30 21 * *", "0 0 31 2 *", "* * * * * 61"]
)
def test_a_bad_cron_line_is_refused(desk, line):
    refusal = desk("config", f"schedule.cron={line}", expect=2).err
    assert "schedule.cron" in refusal and "is not a cron line" in refusal


def test_a_port_in_use_is_a_clear_error(desk, tmp_path):
    with (
        port_of_ours(is_listening=True) as port,
        voltick_running(tmp_path, "schedule", "--lake", desk.root, "--port", port) as schedule,
    ):
        assert f"Port {port} cannot be used: address already in use" in schedule.finish(2)


def test_a_mistyped_lake_is_not_scheduled(tmp_path):
    assert "no lake" in voltick("schedule", "--lake", tmp_path / "typo", expect=2).err


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_server_started_for_one_run_ends_with_it(desk, tmp_path, sent, status):
    with voltick_running(tmp_path, "run", "--prefect", "--lake", desk.root) as run:
        run.until(lambda: "Starting Prefect" in run.output, "the server's start")
        (server,) = [
            child for child in run.descendants() if "server_process" in str(child.cmdline())
        ]
        run.process.send_signal(sent)
        run.finish(status)
    eventually(lambda: not survivors([server]), "the server's end")


@pytest.mark.parametrize(
    "name", ["A|B", "<b>X</b>", "![x](y)", "`a` *b* _c_", "a\\", "x\n# y", "&lt;"]
)
def test_names_stay_text_in_a_markdown_table(name):
    page = f"| one | two |\n| --- | --- |\n| {escaped(name)} | end |"
    tokens = MarkdownIt("commonmark").enable("table").parse(page)
    cells = [token.children for token in tokens if token.type == "inline"][2:]
    assert [[(part.type, part.content) for part in cell] for cell in cells] == [
        [("text", re.sub(r"\s", " ", name))],
        [("text", "end")],
    ]


def test_a_flow_with_other_options_still_turns_to_the_lakes_server(desk, monkeypatch):
    from voltick_flows import flows

    def asked(layout):
        raise LookupError(layout.root)

    monkeypatch.setattr(flows, "find_server", asked)
    changed = flows.refresh.with_options(retries=2)
    assert changed.retries == 2
    with pytest.raises(LookupError, match=re.escape(str(desk.root))):
        changed(lake=desk.root)


def test_a_plain_call_of_a_flow_starts_no_server(desk):
    from voltick_flows import flows

    (desk.incoming / "IBM.csv").write_text("date,rv_5m\n2024-01-02,1e-4\n2024-01-03,2e-4\n")
    assert flows.refresh(desk.root).assets_estimated == 1
    assert flows.refresh_asset("IBM", desk.root, start="2024-01-03").assets_estimated == 1
    assert desk.sql("SELECT DISTINCT engine FROM runs").item() == "direct"
    with pytest.raises(UsageError, match="no asset IBN"):
        flows.refresh_asset("IBN", desk.root)
    (desk.incoming / "bad.csv").write_text("what,ever\n1,2\n")
    with pytest.raises(flows.IncompleteRunError, match=r"bad\.csv"):
        flows.refresh(desk.root)
