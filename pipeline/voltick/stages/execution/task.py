"""A stage's work on one job, and the one policy for its errors, which every runner follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from voltick.errors import VoltickError
from voltick.lake.runs import is_out_of_space
from voltick.retries import RETRY_PAUSES, retrying


class Labelled(Protocol):
    @property
    def label(self) -> str:
        """What the job is about, for people: a file, or an asset and its dates."""


class Fallible(Protocol):
    @property
    def failures(self) -> Sequence[str]:
        """What went wrong with some of the job's files or assets."""


Job = TypeVar("Job", bound=Labelled)
Outcome = TypeVar("Outcome", bound=Fallible)
Attempt = Callable[[Job, bool], Outcome]
"""One try at a job, given whether it is the last."""


class LastingError(OSError):
    """An I/O error that another try would not mend, or that has had its tries."""


@dataclass(frozen=True)
class Task(Generic[Job, Outcome]):
    """It may run on another machine, so its functions, jobs and outcomes can all be pickled."""

    name: str
    work: Callable[[Job], Outcome]
    """Writes data files, but never the manifest. Prefect shows its docstring."""
    salvage: Callable[[Job, Exception], Outcome]
    """The outcome of a job whose work raised for good, so that it stops no other."""
    holds_interpreter_lock: bool = False
    """Whether it makes many small NumPy calls, which threads would only take turns at."""

    def attempt(self, job: Job, is_last: bool) -> Outcome:
        try:
            return self.work(job)
        except Exception as error:
            if is_out_of_space(error) or (may_pass(error) and not is_last):
                raise
            return self.salvage(job, error)


def may_pass(error: object) -> bool:
    """Whether it is an I/O error that is worth another try, such as a network share's hiccup."""
    is_lasting = isinstance(error, FileNotFoundError | PermissionError | LastingError)
    return isinstance(error, OSError) and not is_lasting and not is_out_of_space(error)


def with_retries(attempt: Attempt[Job, Outcome], job: Job) -> Outcome:
    """The retries of a run that has no Prefect to make them."""
    tries = retrying(may_pass)
    return tries(lambda: attempt(job, tries.statistics["attempt_number"] > len(RETRY_PAUSES)))


def failure_message(error: Exception) -> str:
    """What to tell the user of one file's or asset's failure. A full disk is everyone's."""
    if is_out_of_space(error):
        raise error
    if isinstance(error, VoltickError):
        return str(error)
    from polars.exceptions import ComputeError  # What it raises for a damaged file.

    if isinstance(error, OSError | ComputeError):
        return f"{error}. Run `voltick verify` to check the lake's files."
    return f"An unexpected {type(error).__name__}: {error}. Please report it as a fault in voltick."
