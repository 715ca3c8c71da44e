"""What a flag declares. Where it is shown follows from its level."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

Level = Literal["act", "know", "detail"]


@dataclass(frozen=True)
class Flag:
    level: Level
    """``act`` needs a person, and every run prints it. ``know`` bears on how a result is read, and
    an asset's page and ``show SYMBOL`` say it once. ``detail`` stays in SQL."""
    meaning: str
    """For ``act``, it ends with the remedy."""


act, know, detail = partial(Flag, "act"), partial(Flag, "know"), partial(Flag, "detail")
