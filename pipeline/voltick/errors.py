"""Errors that a user can act on. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from typing import Self


class VoltickError(Exception):
    """Base of every error that voltick raises on purpose."""


class UsageError(VoltickError, ValueError):
    """A wrong argument or setting."""


class UnknownName(UsageError, KeyError):
    """A look-up by a name that is not there."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes.

    @classmethod
    def among(cls, known: Iterable[object], name: object, lack: str) -> Self:
        """Says ``lack``, the name, the nearest known name and, if they are few, all of them."""
        names = {str(each).casefold(): each for each in known}
        message = f"{lack} {name!r}."
        if near := get_close_matches(str(name).casefold(), names, n=1, cutoff=0):
            message += f" The nearest is {names[near[0]]!r}."
        if 1 < len(names) <= 12:
            message += f" Choose from {', '.join(map(str, names.values()))}."
        return cls(message)


class LakeError(VoltickError):
    """The lake cannot be opened or written."""


class InputError(VoltickError, ValueError):
    """A file that cannot be read as it stands, with the place, the cause and the remedy."""

    def __init__(
        self, path: str | PathLike[str], cause: str, remedy: str, line: int | None = None
    ) -> None:
        super().__init__(path, cause, remedy, line)
        self.path, self.cause, self.remedy, self.line = path, cause, remedy, line

    def __str__(self) -> str:
        place = f"{self.path}" if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause.rstrip('.')}. {self.remedy}"


class VoltickWarning(UserWarning):
    """Something in the data deserves a look, though a result was computed."""
