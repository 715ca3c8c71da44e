"""What a stage is, and the one way in which any stage is run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Generic

from voltick.stages.context import Context
from voltick.stages.execution.runner import Advance
from voltick.stages.execution.task import Job, Outcome, Task


@dataclass(frozen=True)
class Plan(Generic[Job]):
    jobs: Iterable[Job]
    """Drawn a few at a time, between commits."""
    total: float
    """The length of the progress bar, which the commits move with ``advance``."""


class Stage(ABC, Generic[Job, Outcome]):
    """Made anew for each refresh. Only its task leaves the refresh's own thread."""

    task: Task[Job, Outcome]
    """Its name is the stage's."""
    activity: str
    """The caption of the progress bar."""
    advance: Advance

    def __init__(self, context: Context) -> None:
        self.context = context

    @abstractmethod
    def plan(self) -> Plan[Job] | None:
        """The work that is stale, if any."""

    @abstractmethod
    def commit(self, job: Job, outcome: Outcome, /) -> None:
        """Records one job's files and failures. It is called inside a transaction."""

    def finish(self) -> None:
        """Reports on the jobs as a whole, after the last commit."""

    def run(self) -> Context:
        """Returns the context for the next stage, with any settings that planning has found."""
        with self.context.run.timing(self.task.name):
            if plan := self.plan():
                self._carry_out(plan)
        return self.context

    def _carry_out(self, plan: Plan[Job]) -> None:
        context = self.context
        with (
            context.progress.track(self.activity, plan.total) as self.advance,
            closing(context.runner.map(self.task, plan.jobs)) as finished,
        ):
            for job, outcome in finished:
                with context.manifest.transaction():
                    self.commit(job, outcome)
        self.finish()
