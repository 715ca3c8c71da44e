"""Running commands as a user does, and measuring what they cost. Linux only."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TypeVar

_POLL_SECONDS = 0.005
_POLLS_PER_SAMPLE = 20
Outcome = TypeVar("Outcome")


class Skipped(Exception):
    """A benchmark cannot run here, for the reason given."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    unit: str
    at_most: float | None = None


@dataclass(frozen=True)
class Cost:
    """Of a process and all that it starts."""

    cpu: float
    wall: float
    peak_gb: float

    @staticmethod
    def median(costs: Sequence["Cost"]) -> "Cost":
        return Cost(*map(statistics.median, zip(*map(astuple, costs), strict=True)))


class Bench:
    """A folder of inputs, and the commands to time on them."""

    def __init__(
        self,
        folder: Path,
        scale: float,
        earlier: Path | None = None,
        python: str = sys.executable,
        repeats: int = 3,
    ) -> None:
        self.scale, self._earlier, self._python, self.repeats = scale, earlier, python, repeats
        self.has_earlier = earlier is not None
        self._folder = folder / f"scale-{scale:g}"
        self._folder.mkdir(parents=True, exist_ok=True)
        # An installed package is byte-compiled, whatever this shell says.
        self._environment = dict(os.environ)
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def earlier_release(self) -> "Bench":
        if self._earlier is None:
            raise Skipped("--earlier names no Python that has the earlier release.")
        return Bench(self._folder.parent, self.scale, None, str(self._earlier), self.repeats)

    def releases(self) -> dict[str, "Bench"]:
        """This one, and the earlier if there is one."""
        return {"ours": self} | ({"earlier": self.earlier_release()} if self._earlier else {})

    def scaled(self, count: int) -> int:
        return max(round(count * self.scale), 1)

    def cached(self, name: str, build: Callable[[Path], object]) -> Path:
        """The folder that ``build`` fills, unless an earlier run has filled it."""
        folder, mark = self._folder / name, self._folder / f"{name}.done"
        if not mark.exists():
            print(f"  Building {name}...", file=sys.stderr, flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            mark.touch()
        return folder

    @contextmanager
    def new_lake(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            yield Path(folder, "lake")

    def voltick(self, *arguments: object) -> Cost:
        return self.python("voltick_flows", *arguments)[0]

    def refresh(self, lake: Path, *arguments: object) -> Cost:
        return self.voltick("run", "--direct", "--lake", lake, *arguments)

    def to_measures(self, lake: Path, *arguments: object) -> Cost:
        """A refresh that stores and publishes ticks and daily measures, and estimates nothing."""
        run = ("run", "--direct", "--lake", lake, *arguments)
        return self.python("benchmarks.up_to", "measure", *run)[0]

    def value(self, lake: Path, query: str) -> float:
        _, text = self.python("voltick_flows", "sql", query, "--format", "csv", "--lake", lake)
        return float(text.split()[-1])

    def python(self, module: str, *arguments: object) -> tuple[Cost, str]:
        """Runs a module in a process of its own. Returns its cost and its standard output."""
        return self.program(self._python, "-m", module, *arguments)

    def script(self, text: str, *arguments: object) -> Cost:
        return self.program(self._python, "-c", text, *arguments)[0]

    def program(self, *words: object) -> tuple[Cost, str]:
        command = list(map(str, words))
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=errors, env=self._environment)
            polls = largest_sum = 0
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                time.sleep(_POLL_SECONDS)
                if (polls := polls + 1) % _POLLS_PER_SAMPLE == 0:
                    largest_sum = max(largest_sum, _resident_bytes(process.pid))
            wall, (_, status, usage) = time.perf_counter() - started, ended
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode:
                raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read()}")
            # The system keeps the exact peak of the largest process only.
            peak = max(usage.ru_maxrss * 1024, largest_sum)
            return Cost(usage.ru_utime + usage.ru_stime, wall, peak / 1e9), output.read()


def side_by_side(call: Callable[..., Outcome], *arguments: Iterable[object]) -> list[Outcome]:
    """Both releases at once, so that a change in the machine's speed strikes both."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(call, *arguments))


def median_turn(bench: Bench, seconds_of: Callable[[Bench], float]) -> list[float]:
    """Our seconds and the earlier release's, from the turn whose ratio is the median."""
    turns = [side_by_side(seconds_of, bench.releases().values()) for _ in range(bench.repeats)]
    return sorted(turns, key=lambda turn: turn[0] / turn[-1] if turn[1:] else turn[0])[
        len(turns) // 2
    ]


def _resident_bytes(process_id: int) -> int:
    """Of a process and its descendants together."""
    process, total = Path(f"/proc/{process_id}"), 0
    with suppress(OSError):
        total = int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        for children in process.glob("task/*/children"):
            total += sum(_resident_bytes(int(child)) for child in children.read_text().split())
    return total


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
