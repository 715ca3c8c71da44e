"""The one policy for trying again what may pass: a job, a request, or replacing an open file."""

from collections.abc import Callable

import tenacity

RETRY_PAUSES = (0.5, 2.0)


def retrying(is_passing: Callable[[BaseException], bool]) -> tenacity.Retrying:
    """Calls a function again after each of the pauses, or after its error's ``retry_after``
    seconds if those are more, for as long as the error may pass."""
    pauses = tenacity.wait_chain(*map(tenacity.wait_fixed, RETRY_PAUSES))

    def pause(state: tenacity.RetryCallState) -> float:
        error = state.outcome and state.outcome.exception()
        return max(pauses(state), getattr(error, "retry_after", 0))

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(is_passing),
        wait=pause,
        stop=tenacity.stop_after_attempt(len(RETRY_PAUSES) + 1),
        reraise=True,
    )
