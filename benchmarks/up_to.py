"""The command line without the stages after the one that its first argument names."""

import sys

from voltick_flows.cli import main, prepare_process

if __name__ == "__main__":
    prepare_process()
    from voltick.stages.refresh import STAGES

    last = [name.split(".")[2] for name, _ in STAGES].index(sys.argv.pop(1))
    del STAGES[last + 1 :]
    main()
