"""A few of the trials that benchmarks/faults.py runs by the hundred."""

import random
import subprocess
from contextlib import ExitStack

import pytest
from benchmarks.faults import STAGES, Scenario, small_disk


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    made = Scenario(tmp_path_factory.mktemp("faults"))
    assert made.after["summary"]["estimate"].count() == 2
    assert not made.after["summary"].equals(made.before["summary"])
    return made


@pytest.mark.parametrize("stage", STAGES)
def test_a_kill_loses_nothing(scenario, stage):
    assert scenario.kill(stage, random.Random(stage).random()) == stage


@pytest.mark.parametrize("share", [0.03, 0.6])
def test_a_full_disk_loses_nothing(scenario, tmp_path, share):
    with ExitStack() as stack:
        try:
            disk = stack.enter_context(small_disk(tmp_path / "disk"))
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("filling a disk needs the right to mount a tmpfs")
        assert scenario.fill_disk(disk, share) != "done"
