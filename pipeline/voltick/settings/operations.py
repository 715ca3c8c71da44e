"""Sections that apply to the lake as a whole."""

from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic import Field, field_validator

from voltick.settings.section import Section, Zone


class UniverseSettings(Section):
    """The symbols to work on. A name added later is read from the old sources."""

    symbols: tuple[str, ...] = ()
    """The symbols to keep; empty keeps all."""
    file: str | None = None
    """A text file with one more symbol on each line; a relative path starts at the lake."""
    exclude: tuple[str, ...] = ()
    """Symbols to leave out."""


class RefreshSettings(Section):
    """How a refresh runs. Nothing here changes a result."""

    workers: int = Field(default=0, ge=0)
    """Tasks run at once; 0 is one for each core."""
    jobs_for_processes: int = Field(default=4, ge=0)
    """A step with this many tasks or more may use worker processes; 0 keeps to threads."""
    settle_seconds: float = Field(default=1.0, ge=0)
    """A source file is read only once it has stood unchanged for this long."""
    keep_superseded_days: float = Field(default=7.0, ge=0)
    """How long replaced data files stay on disk for open readers and for `voltick restore`."""


class StatusSettings(Section):
    """When `voltick status` calls an asset stale."""

    grace_hours: float | None = Field(default=None, ge=0, le=1000)
    """A session's data are due this long after its close. Unset: at the scheduled run by which the
    asset's data usually arrive."""
    ended_after_sessions: int = Field(default=20, ge=1)
    """An asset this many sessions behind the others counts as delisted and raises no alarm."""


class ScheduleSettings(Section):
    """When `voltick schedule` refreshes the lake, and so when data are due."""

    cron: str = "30 21 * * 1-5"
    """Minute, hour, day of month, month and day of week; optionally seconds as a sixth field."""
    timezone: Zone = "America/New_York"
    """The clock that the cron line is read on, daylight saving included."""
    report: bool = True
    """Whether a scheduled refresh also brings the HTML report up to date."""
    wait_minutes: float = Field(default=120.0, ge=0)
    """How long a scheduled run waits for another writer to leave the lake before it fails."""

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, line: str) -> str:
        from cronsim import CronSimError

        fields = line.split()
        try:
            if len(fields) not in (5, 6):
                raise CronSimError("five fields are needed")
            cron_times(line, datetime.now(UTC))
        except CronSimError as error:
            raise ValueError(
                f"{line!r} is not a cron line ({str(error).lower()}). Give minute, hour, day of "
                "month, month and day of week, such as '30 21 * * 1-5'"
            ) from None
        return " ".join(fields)


def cron_times(line: str, start: datetime, *, reverse: bool = False) -> Iterator[datetime]:
    """The times of a cron line after ``start``, or before it, on its clock."""
    from cronsim import CronSim

    fields = line.split()
    # Prefect takes seconds as a sixth field, where cronsim takes them first.
    return CronSim(" ".join(fields[5:] + fields[:5]), start, reverse=reverse)
