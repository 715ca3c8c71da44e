"""What pooling a large panel costs, and a test of change on real indices."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from time import process_time

from benchmarks.bench import Bench, Figure, Skipped

_INDICES = "daily/oxford-man/oxford_man_rk_31_indices.csv.gz"
_DAYS = 2500


def pooling(bench: Bench) -> Iterator[Figure]:
    """pool_persistence on 2,500 days, with each member's test against the rest"""
    few = max(bench.scaled(50), 3)
    _, small = bench.python("benchmarks.pooling", few)
    cost, large = bench.python("benchmarks.pooling", 10 * few)
    yield Figure(f"{10 * few} members: the call", float(large), "CPU s", 15)
    yield Figure("its process's peak memory", cost.peak_gb, "GB", 1)
    yield Figure(f"the call, over that for {few} members", float(large) / float(small), "times", 12)


def split(bench: Bench) -> Iterator[Figure]:
    """tests of change on the 31 Oxford-Man indices, start-up included"""
    path = Path(os.environ.get("VOLTICK_REFERENCE_DATA", ""), _INDICES)
    if not path.exists():
        raise Skipped(f"VOLTICK_REFERENCE_DATA names no folder that has {_INDICES}.")

    def build(folder: Path) -> None:
        settings = ("ranking.enabled=false", "forecasts.enabled=false")
        bench.voltick("config", *settings, "--lake", folder / "lake")
        bench.refresh(folder / "lake", path)

    lake = bench.cached("indices", build) / "lake"
    for day, at_most in (("2008-09-15", 5), ("unknown", None)):
        cost = bench.voltick("compare", "--split", day, "--lake", lake)
        yield Figure(f"voltick compare --split {day}", cost.cpu, "CPU s", at_most)


def _seconds(members: int) -> float:
    """Of the first call in this process, with the imports that it sets off."""
    import numpy as np
    from scipy.signal import lfilter

    import voltick

    slow, fast, noise = np.random.default_rng(0).normal(size=(3, members + 1, _DAYS))
    latent = lfilter([0.04], [1, -0.996], slow) + lfilter([0.12], [1, -0.92], fast)
    values = np.exp(latent[0] + latent[1:] + 0.3 * noise[1:])
    panel = {f"A{place}": row for place, row in enumerate(values)}
    start = process_time()
    result = voltick.pool_persistence(panel, dates=np.busday_offset("2010-01-04", range(_DAYS)))
    assert result.members["p_holm"].count() == members
    return process_time() - start


if __name__ == "__main__":
    print(_seconds(int(sys.argv[1])))
