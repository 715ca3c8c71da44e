"""Refreshes that are killed or run out of space, each followed by an undisturbed one.

    python -m benchmarks.faults kill 100
    python -m benchmarks.faults full-disk 100    # mounts a small tmpfs, so it needs root

After the fault the lake must open and show all of the old results or all of the new. After the
next run it must hold the same tables as a lake that nothing disturbed.
"""

import math
import multiprocessing
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from tests.support.lakes import Desk, assert_same_tables, result_tables

from voltick.lake import compaction, publish
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.simulate.market import Simulation, write_simulation
from voltick.stages import refresh
from voltick.stages.measure import stage as measure

STAGES = ("ingest", "measure", "estimate", "tidy", "publish")
Kill = tuple[str, int, float]
"""In which stage, at which of its steps, and how many seconds later."""


class Scenario:
    """A lake with five months of results, and an evening's delivery that it has not seen:
    new days, a corrected month and a duplicate."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.template = folder, folder / "template"
        # Large shocks, so that so few days and trades still give an estimate.
        thin = {"trades_per_day": 40, "quotes_per_trade": 1, "shock_sd": 0.3}
        assets = [Simulation(symbol=name, **thin) for name in "AB"]
        write_simulation(folder / "ticks", assets, days=124, files="monthly")
        write_simulation(folder / "revised", assets[:1], days=41, files="monthly", seed=1)
        desk = Desk(self.template, "ranking.methods=ff", "persistence.measures=rv_5m")
        for file in (folder / "ticks").glob("*_20180[1-5].csv"):
            shutil.copy(file, desk.incoming)
        desk.run()
        self.before = result_tables(self.template)
        for file in [
            *(folder / "ticks").glob("*_201806.csv"),
            *(folder / "revised").glob("*_201802.csv"),
        ]:
            shutil.copy(file, desk.incoming)
        shutil.copy(desk.incoming / "trades_201801.csv", desk.incoming / "again.csv")

        undisturbed = self.copy(folder / "undisturbed")
        with _child(undisturbed) as events:
            self.steps = Counter(_rest(events))
        assert self.steps["done"], self.steps
        self.after = result_tables(undisturbed)

    def copy(self, root: Path) -> Path:
        shutil.rmtree(root, ignore_errors=True)
        return Path(shutil.copytree(self.template, root))

    def check_recovery(self, root: Path) -> None:
        found = result_tables(root)
        is_old = found["summary"].equals(self.before["summary"])
        assert_same_tables(found, self.before if is_old else self.after)
        desk = Desk(root)
        desk.run()
        assert_same_tables(result_tables(root), self.after)
        desk("verify")

    def kill(self, stage: str, share: float, delay: float = 0.0) -> str:
        """Kills a refresh ``delay`` seconds after that share of the steps of ``stage``.

        Returns the stage that it really was in.
        """
        root = self.copy(self.folder / "killed")
        with _child(root, (stage, math.ceil(share * self.steps[stage]), delay)) as events:
            *_, reached = _rest(events)
        self.check_recovery(root)
        return reached

    def fill_disk(self, disk: Path, share: float) -> str:
        """Leaves a refresh that share of the space it needs. Returns the stage that failed."""
        root = self.copy(disk / "lake")
        needed = _size(self.folder / "undisturbed") - _size(root) + _size(root / "lake.duckdb")
        ballast = disk / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(disk).free - int(share * needed)))
        with _child(root) as events:
            *stages, ending = ["start", *_rest(events)]
        assert ending == "done" or re.search("^LakeError.*(lack of space|No space left)", ending)
        ballast.unlink()
        self.check_recovery(root)
        return "done" if ending == "done" else stages[-1]


@contextmanager
def small_disk(folder: Path) -> Iterator[Path]:
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def _size(path: Path) -> int:
    return sum(file.stat().st_blocks * 512 for file in (path, *path.rglob("*")))


def _rest(events: Connection) -> Iterator[str]:
    try:
        while True:
            yield events.recv()
    except EOFError:
        return


@contextmanager
def _child(root: Path, kill: Kill | None = None) -> Iterator[Connection]:
    # A fork server that has the imports behind it saves two seconds a trial.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [
            "tests.support.lakes",
            "voltick.stages.refresh",
            "voltick.stages.estimate.task",
            "voltick.stages.ingest.task",
            "voltick.stages.measure.task",
            "voltick.lake.publish",
            "exchange_calendars",
        ]
    )
    events, sender = context.Pipe(duplex=False)
    process = context.Process(target=_refresh_announcing_stages, args=(root, sender, kill))
    process.start()
    sender.close()
    try:
        if not events.poll(120):
            process.kill()
            raise TimeoutError("The refresh hangs, as a fork does if an import ran a Polars query.")
        yield events
    finally:
        process.join()


def _refresh_announcing_stages(root: Path, events: Connection, kill: Kill | None) -> None:
    """Sends its stage's name at each step. A busy machine changes the seconds, not the steps."""
    current, steps, lock = "start", Counter[str](), threading.Lock()

    def announced(name: str | None, step: Any) -> Any:
        def announce(*arguments: Any) -> Any:
            nonlocal current
            with lock:
                events.send(current := name or current)
                steps[current] += 1
                if kill and kill[:2] == (current, steps[current]):
                    (
                        timer := threading.Timer(kill[2], os.kill, (os.getpid(), signal.SIGKILL))
                    ).start()
                    if not kill[2]:
                        timer.join()
            return step(*arguments)

        return announce

    os.fsync, os.replace = announced(None, os.fsync), announced(None, os.replace)
    Manifest.execute = announced(None, Manifest.execute)
    Manifest.execute_many = announced(None, Manifest.execute_many)
    # Smaller jobs and earlier merges, so that there are commits to fall between.
    measure.SESSIONS_PER_PART, compaction.SMALL_FILES_TOLERATED = 20, 3
    for stage in (resolve_name(name) for name, _ in refresh.STAGES):
        stage.run = announced(stage.task.name, stage.run)
    compaction.compact = announced("tidy", compaction.compact)
    publish.publish = announced("publish", publish.publish)
    try:
        run = refresh.refresh_lake(Layout(root))
        events.send("; ".join(run.failures) or "done")
    except Exception as error:
        events.send(f"{type(error).__name__}: {error}")


def main(fault: str, trials: int) -> None:
    chance = random.Random(0)
    hits: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name:
        scenario = Scenario(Path(name))
        if fault == "kill":
            hits.update(
                scenario.kill(STAGES[n % len(STAGES)], chance.random(), chance.uniform(0, 0.05))
                for n in range(trials)
            )
        else:
            with small_disk(Path(name) / "disk") as disk:
                # Squared, because the early stages write little and would seldom be hit.
                hits.update(scenario.fill_disk(disk, chance.random() ** 2) for _ in range(trials))
    print(f"{fault}: {trials} of {trials} recovered. Stage at the fault: {dict(hits)}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
