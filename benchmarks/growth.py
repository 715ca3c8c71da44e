"""Whether a night costs more in an old lake: python -m benchmarks.growth [files|tables] [NIGHTS].

The past nights are loaded in a few runs and then logged as one run each, since ten years of real
runs would take hours. The nights that are timed are real ones. Estimation is left out of the
ingest's time, as it rightly grows with the history.
"""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from voltick.lake.layout import Layout
from voltick.lake.sources import add_sources, change_settings
from voltick.stages import refresh

ASSETS = 1000
# Only the building of the lake is shorter for these.
BRIEF = ("ranking.enabled=false", "forecasts.enabled=false", "estimation.end=2000-01-31")


def night(folder: Path, kind: str, number: int) -> list[str]:
    day = date(2000, 1, 3) + timedelta(7 * (number // 5) + number % 5)
    if kind == "tables":
        rows = "".join(f"{day},S{asset},{1 + (asset * number) % 7}e-5\n" for asset in range(ASSETS))
        texts = {"daily": f"date,symbol,rv_5m\n{rows}"}
    else:
        stamps = [f"{day} {hour}:00:01-05:00" for hour in range(10, 16)]
        texts = {
            "trades": "symbol,time,price,size\n" + "".join(f"A,{at},10.01,1\n" for at in stamps),
            "quotes": "symbol,time,bid,ask\n" + "".join(f"A,{at},10,10.02\n" for at in stamps),
        }
    for name, text in texts.items():
        (folder / f"{name}-{day}.csv").write_text(text)
    return [str(folder / f"{name}-{day}.csv") for name in texts]


def cost(layout: Layout, *paths: str) -> tuple[float, float]:
    """CPU seconds and peak GB of one run. With files, it ingests and publishes only."""
    only_ingest = "from voltick.stages import refresh; del refresh.STAGES[1:]; " if paths else ""
    # The child notes its own peak, since the system's count would start from this process's.
    peak = layout.root.parent / "status"
    noting = (
        f"atexit.register(lambda: open({str(peak)!r}, 'w').write(open('/proc/self/status').read()))"
    )
    program = f"import atexit; {noting}; {only_ingest}from voltick_flows.cli import main; main()"
    command = [sys.executable, "-c", program, "run", "--direct", "--lake", str(layout.root), *paths]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"The run ended with status {status}.")
    kilobytes = peak.read_text().partition("VmHWM:")[2].split()[0]
    return usage.ru_utime + usage.ru_stime, int(kilobytes) / 1e6


def costs_after(nights: int, kind: str) -> dict[str, tuple[float, float]]:
    with TemporaryDirectory() as root:
        layout, folder = Layout.at(Path(root, "lake")), Path(root)
        change_settings(
            layout, ["refresh.settle_seconds=0", "refresh.keep_superseded_days=0", *BRIEF]
        )
        add_sources(layout, [path for n in range(nights) for path in night(folder, kind, n)], {})
        for _ in range(2):
            refresh.refresh_lake(layout)
        with closing(sqlite3.connect(layout.manifest)) as manifest, manifest:
            columns = "command, status, started_at, finished_at, version, engine, timings"
            copy = f"INSERT INTO runs ({columns}) SELECT {columns} FROM runs WHERE run_id = 1"
            manifest.executemany(copy, [()] * nights)
        idle = [cost(layout) for _ in range(3)]
        fed = [cost(layout, *night(folder, kind, nights + more)) for more in range(3)]
    return {"nothing new": min(idle), "a night's ingest": min(fed)}


if __name__ == "__main__":
    most = int(sys.argv[2]) if len(sys.argv) > 2 else 2500
    for kind in sys.argv[1:2] or ["files", "tables"]:
        young, old = costs_after(most // 10, kind), costs_after(most, kind)
        for name, (seconds, peak) in old.items():
            ratio = seconds / young[name][0]
            print(
                f"{kind}, {name}: {seconds:.1f} s, {ratio:.2f} times the young lake's, "
                f"{peak:.2f} GB"
            )
