"""The command line without the stages after the one that its first argument names."""

import sys
from unittest import mock

from voltick_flows.cli import main, prepare_process

if __name__ == "__main__":
    prepare_process()
    from voltick.stages import settled
    from voltick.stages.refresh import STAGES

    last = [stage.task.name for stage in STAGES].index(sys.argv.pop(1))
    del STAGES[last + 1 :]
    with mock.patch.object(settled, "mark_settled"):  # The later stages' work is still to do.
        main()
