"""Errors that a user can act on. The command line prints them without a traceback."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from os import PathLike
from typing import Any, Self, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class VoltickError(Exception):
    """Base of every error that voltick raises on purpose."""


class UsageError(VoltickError, ValueError):
    """A wrong argument or setting."""


class WrongCall(UsageError, TypeError):
    """Arguments that a function does not take, or too few."""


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


def require_known(options: Collection[str], known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"The options are {', '.join(known)}."
            raise WrongCall(f"There is no option {name}. {hint}")


def checks_call(function: _Function) -> _Function:
    """Makes a public function answer a misspelt or missing argument with a ``UsageError``."""

    @functools.wraps(function)
    def checking(*values: Any, **options: Any) -> Any:
        bound_call(function, values, options)
        return function(*values, **options)

    return cast(_Function, checking)


def bound_call(
    function: Callable[..., Any], values: tuple[Any, ...], options: dict[str, Any]
) -> inspect.BoundArguments:
    """A function that takes ``**options`` checks their names itself."""
    signature = inspect.signature(function)
    if all(each.kind is not each.VAR_KEYWORD for each in signature.parameters.values()):
        require_known(options, [name for name in signature.parameters if name != "self"])
    try:
        return signature.bind(*values, **options)
    except TypeError as error:
        raise WrongCall(f"{function.__name__}: {error}.") from None
