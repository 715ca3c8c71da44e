"""The command line without the stages after the one that its first argument names."""

import sys

from voltick_flows.cli import main, prepare_process

_FIRST_STAGES = ("ingest", "measure", "estimate")
"""In this release and in the earlier one, which runs this module too."""

if __name__ == "__main__":
    prepare_process()
    from voltick.stages.refresh import STAGES

    last = _FIRST_STAGES.index(sys.argv.pop(1))
    del STAGES[last + 1 :]
    main()
