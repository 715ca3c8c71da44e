"""Output on a console that lacks most of Unicode."""

import os
import subprocess
import sys


def test_a_cp1252_console_gets_no_traceback(desk):
    desk.run()
    command = [sys.executable, "-m", "voltick_flows", "sql", "SELECT 'π ≥ 1'", "--lake", desk.root]
    printed = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True
    )
    assert rb"\u03c0 \u2265 1" in printed.stdout
