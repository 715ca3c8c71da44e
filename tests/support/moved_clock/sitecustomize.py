"""On PYTHONPATH, this gives a schedule's refreshes the time that stands in the file $NOW_FILE.

Prefect keeps the real time. The rest only makes ten starts of Prefect cheaper.
"""

import atexit
import gc
import os
import sys
from datetime import datetime
from pathlib import Path


class MovedClock(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.fromisoformat(Path(os.environ["NOW_FILE"]).read_text()).astimezone(tz)


if {"prefect.engine", "voltick_flows.serving_process"} & set(sys.orig_argv):
    gc.disable()
    atexit.register(gc.freeze)
    from voltick.lake import runs, views

    runs.datetime = MovedClock
    views._column_comments = lambda *_: []
