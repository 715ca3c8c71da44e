"""Output for other systems, and notifications to a listener of our own."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from support import tick_files
from support.tick_files import WEEK


@pytest.fixture
def listener(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.received += [message] * (server.status == 200)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(
            "VOLTICK_NOTIFY", f"json://desk:hunter2@127.0.0.1:{server.server_port}/alerts"
        )
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield server
        server.shutdown()


def test_each_trouble_is_told_once_and_a_dead_listener_fails_no_run(desk, listener):
    tick_files.write(desk.incoming / "a.csv", tick_files.trades("AAA", *WEEK[:2]))
    desk.run()
    assert listener.received == []

    listener.status = 500
    tick_files.write(desk.incoming / "b.csv", tick_files.trades("AAA", WEEK[3]))
    warned = desk.run().err
    assert "notification was not delivered" in warned and "hunter2" not in warned
    listener.status = 200
    findings = json.loads(desk("status", "--format", "json", expect=1).out)
    assert [(row["state"], row["kind"], row["date"]) for row in findings] == [
        ("new", "missing sessions", WEEK[3])
    ]
    desk.run()
    desk("status", expect=1)
    assert [
        message["message"].startswith("Missing sessions: AAA") for message in listener.received
    ] == [True]

    (desk.root / "splits.csv").write_text("symbol,date,factor\nAAA,never,2\n")
    for _ in range(2):
        desk.run(expect=1)
    assert len(listener.received) == 2 and "splits.csv" in listener.received[1]["message"]
    assert "the refresh failed" in listener.received[1]["title"]
    assert not any(
        b"hunter2" in path.read_bytes() for path in desk.root.rglob("*") if path.is_file()
    )
    assert json.loads(desk("show", "AAA", "--format", "json").out)[0]["n_days"] == 3
