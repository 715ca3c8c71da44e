"""The command line of this or an earlier release, which ends by printing the CPU seconds of
assembly, persistence, ranking and forecasts. It needs ``refresh.workers = 1``."""

import atexit
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from voltick_flows.cli import main, prepare_process

_FUNCTIONS = {
    "assemble": "assemble",
    "persistence": "persistence_tables",
    "ranking": "ranking_tables",
    "forecasts": "forecast_tables",
}
_seconds: list[float] = []


def _timed(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        started = time.process_time()
        result = function(*arguments, **options)
        _seconds.append(time.process_time() - started)
        return result

    return call


if __name__ == "__main__":
    prepare_process()
    for name, function in _FUNCTIONS.items():
        module = import_module(f"voltick.analysis.{name}")
        setattr(module, function, _timed(getattr(module, function)))
    atexit.register(lambda: print(sum(_seconds)))
    main()
