"""Real servers on 127.0.0.1, which the tests start and stop."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from support.processes import eventually


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


class Postgres:
    def __init__(self, programs, folder):
        self.programs, self.folder, (self.port,) = programs, folder, free_ports(1)
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.getuid() == 0 else None
        (folder / "password").write_text("admin")
        if self.user:
            shutil.chown(folder, self.user)
        self.run("initdb", "-N", "-U", "admin", "-A", "scram-sha-256", "--pwfile", "password")

    def run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(
            command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL
        )

    def start(self):
        self.run("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {self.port} -k '' -F")

    def administer(self):
        import psycopg

        login = {"user": "admin", "password": "admin", "dbname": "postgres"}
        return psycopg.connect(host="127.0.0.1", port=self.port, autocommit=True, **login)

    def stop(self):
        self.run("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def postgres():
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(found[-1].parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            with suppress(subprocess.CalledProcessError):
                server.stop()


@contextmanager
def seaweed(folder, ports=None):
    """Yields the address of its S3 service, which takes the secret "hush" with the key "me", or
    with "reader", who may not list."""
    if not shutil.which("weed"):
        pytest.skip("SeaweedFS is not installed")
    ports = iter(ports or free_ports(8))
    flags = {}
    for part in ("s3", "master", "volume", "filer"):
        flags |= {f"{part}.port": next(ports), f"{part}.port.grpc": next(ports)}
    identities = [
        {"name": key, "credentials": [{"accessKey": key, "secretKey": "hush"}], "actions": actions}
        for key, actions in {"me": ["Admin", "Read", "Write", "List"], "reader": ["Read"]}.items()
    ]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    flags |= {
        "dir": folder,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "s3.config": folder / "s3.json",
    }
    flags |= {
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 100,
        "s3.port.iceberg": 0,
    }
    command = ["weed", "server", "-s3", *(f"-{key}={value}" for key, value in flags.items())]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stderr=log, stdout=log) as server,
    ):

        def answers():
            assert server.poll() is None, (folder / "log").read_text()[-2000:]
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", flags["s3.port"])) == 0

        try:
            eventually(answers, "SeaweedFS")
            yield f"http://127.0.0.1:{flags['s3.port']}"
        finally:
            server.kill()
