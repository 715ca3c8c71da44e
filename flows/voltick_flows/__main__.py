from voltick_flows.cli import main

if __name__ == "__main__":
    try:
        main()
    finally:
        # If Ctrl-C struck while an import ran generated code, `python -m` would end by the signal
        # in place of our exit status. Running any other source text makes CPython forget that.
        exec("")
