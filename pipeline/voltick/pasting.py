"""Commands that a message quotes, made to work as pasted."""

import os
import re
import shlex
from pathlib import Path

_QUOTED_COMMAND = re.compile(r"`(voltick (?!demo|simulate|inspect)[a-z][^`]*)`")


def lake_flag(lake: str | Path) -> str:
    return f" --lake {shlex.quote(str(lake))}" if os.name == "posix" else f' --lake "{lake}"'


def with_lake(text: str, flag: str) -> str:
    """``flag`` is added to every quoted command that lacks one."""
    return _QUOTED_COMMAND.sub(
        lambda found: found[0] if "--lake" in found[1] else f"`{found[1]}{flag}`", text
    )
