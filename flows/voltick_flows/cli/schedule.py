"""``voltick schedule``."""

import signal
import sys

from typer import Exit, Option

from voltick_flows.cli.options import DaskOption, LakeOption


def schedule(
    lake: LakeOption = None,
    port: int = Option(4200, min=0, max=65535, help="The port of Prefect's UI; 0 is any free one."),
    dask: DaskOption = None,
) -> None:
    """Refresh the lake now and on its cron line, with Prefect's UI, until stopped."""
    from voltick.lake.layout import Layout
    from voltick.lake.settings_file import load_settings
    from voltick_flows.cli.terminal import tell
    from voltick_flows.cluster import require_dask
    from voltick_flows.schedule import keep_schedule
    from voltick_flows.server import Address, login_file

    layout = Layout.at(lake)
    layout.require()
    settings = load_settings(layout.settings).schedule
    if dask:
        require_dask()

    def announce(server: Address) -> None:
        # Anything but a terminal is a log, which others may read.
        login = f"{server.login}, which is" if sys.stdout.isatty() else "the line"
        print(f"Prefect's UI: {server.url}")
        print(f"Log in with {login} in {login_file(layout)}", flush=True)

    tell(f"Refreshing {layout.root} now and at '{settings.cron}', {settings.timezone} time.")
    tell("Starting Prefect...")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        raise Exit(keep_schedule(layout, port, dask, announce))
    except KeyboardInterrupt:
        tell("Stopped.")
