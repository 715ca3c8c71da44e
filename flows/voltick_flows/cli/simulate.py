"""``voltick simulate``."""

from datetime import date
from pathlib import Path
from typing import Literal

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, date_option, flag
from voltick_flows.cli.outputs import OverwriteOption, command_outputs


def simulate(
    folder: Path = Argument(metavar="DIR", help="Where the files go."),
    symbols: str = Option("SIM", help="Names separated by commas, or how many to make up."),
    days: int = Option(250, min=1, help="NYSE sessions."),
    start: date = date_option("--start", "The first day.", "2018-01-02"),
    persistence: float = Option(0.98, help="The root of daily log variance."),
    trades: int = Option(1000, help="Trades a day for each symbol."),
    parameters: list[str] | None = Option(
        None,
        "--set",
        metavar="KEY=VALUE",
        help="Another parameter, such as leverage, shock_sd, jump_rate, quotes_per_trade, "
        "spread, venues, dirt_share, fresh_quotes=true, or market=SYMBOL with beta. "
        "Repeatable.",
    ),
    seed: int = Option(0, min=0, help="The same seed gives the same files."),
    files: Literal["single", "daily", "monthly"] = Option(
        "single", help="How the days are divided."
    ),
    order: Literal["symbol", "time"] = Option("symbol", help="How a file's rows run."),
    compress: bool = flag("--gzip", "Compress the files."),
    options: bool = flag("--options", "Also write implied volatilities."),
    lake: LakeOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write dirty trades and quotes with known truth, in the WRDS layout."""
    from voltick.lake.settings import validated
    from voltick.simulate.market import TRUTH_FOLDER, Simulation, write_simulation
    from voltick_flows.cli.terminal import Bars, tell

    if unpaired := [pair for pair in parameters or () if "=" not in pair]:
        raise UsageError(f"--set {unpaired[0]} is not KEY=VALUE, such as leverage=-0.5.")
    shared = {"persistence": persistence, "trades_per_day": trades}
    shared_and_set = shared | dict(pair.split("=", 1) for pair in parameters or ())
    names = symbols.split(",")
    if symbols.isdecimal() and not symbols.startswith("0"):
        names = [f"S{place:0{len(symbols)}}" for place in range(1, int(symbols) + 1)]
    assets = [validated(Simulation, shared_and_set | {"symbol": name.strip()}) for name in names]
    with Bars().track("Simulating", days * len(assets)) as advance:
        write_simulation(
            folder,
            assets,
            days=days,
            start=start,
            seed=seed,
            files=files,
            compress=compress,
            order=order,
            options=options,
            progress=advance,
            require_free=command_outputs(overwrite).require_free,
        )
    tell(f"Wrote the ticks to {folder}, and the truth to {folder / TRUTH_FOLDER}.")
