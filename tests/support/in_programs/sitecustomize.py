"""On the PYTHONPATH of every ``Program``, and so of the processes that it starts.

Those that are Prefect's or Dask's collect garbage as seldom as ours. A schedule's refreshes take
their time from the file $NOW_FILE, if there is one, while Prefect keeps the real time. They
serve a book, so they spare the comments and the assets' analyses.
"""

import atexit
import gc
import os
import sys
from datetime import datetime
from functools import partial
from pathlib import Path

from voltick.memory import sweep_seldom


class MovedClock(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.fromisoformat(Path(os.environ["NOW_FILE"]).read_text()).astimezone(tz)


sweep_seldom()
atexit.register(gc.freeze)
is_serving = {"prefect.engine", "voltick_flows.serving_process"} & set(sys.orig_argv)
if is_serving and "NOW_FILE" in os.environ:
    from voltick.lake import publish, runs
    from voltick.stages.estimate import task

    runs.datetime = MovedClock
    publish.add_comments = lambda database: None
    task.estimate_asset = partial(task.estimate_asset, analyses=())
