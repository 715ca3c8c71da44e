"""What the user has listed about an asset in the lake's side files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

Period = tuple[date, date, str]
"""The first and the last day, both included, and the user's reason."""


@dataclass(frozen=True)
class Listed:
    """A field for each file of that name."""

    splits: Mapping[date, float] = field(default_factory=dict)
    """New shares per old share, by the split's first day."""
    dividends: Mapping[date, float] = field(default_factory=dict)
    rolls: Mapping[date, str] = field(default_factory=dict)
    """The contract in use from each of these sessions on."""
    exclusions: Sequence[Period] = ()
    inclusions: Sequence[Period] = ()
