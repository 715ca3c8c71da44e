"""The command line without the estimate stage: files in, stored and published measures out."""

from voltick_flows.cli import main, prepare_process

if __name__ == "__main__":
    prepare_process()
    from voltick.stages.refresh import STAGES, Estimate

    STAGES.remove(Estimate)
    main()
