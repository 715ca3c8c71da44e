"""``voltick simulate``."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, parse_date
from voltick_flows.cli.outputs import OverwriteOption, command_outputs


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
    symbols: Annotated[
        str, typer.Option(help="Names separated by commas, or how many to make up.")
    ] = "SIM",
    days: Annotated[int, typer.Option(min=1, help="NYSE sessions.")] = 250,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "2018-01-02",
    persistence: Annotated[float, typer.Option(help="The root of daily log variance.")] = 0.98,
    trades: Annotated[int, typer.Option(help="Trades a day for each symbol.")] = 1000,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Another parameter, such as leverage, shock_sd, jump_rate, quotes_per_trade, "
            "spread, venues, dirt_share, fresh_quotes=true, or market=SYMBOL with beta. "
            "Repeatable.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    files: Annotated[
        Literal["single", "daily", "monthly"], typer.Option(help="How the days are divided.")
    ] = "single",
    order: Annotated[
        Literal["symbol", "time"], typer.Option(help="How a file's rows run.")
    ] = "symbol",
    compress: Annotated[bool, typer.Option("--gzip", help="Compress the files.")] = False,
    options: Annotated[
        bool, typer.Option("--options", help="Also write implied volatilities.")
    ] = False,
    lake: LakeOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write dirty trades and quotes with known truth, in the WRDS layout."""
    from voltick.lake.settings import validated
    from voltick.simulate.market import TRUTH_FOLDER, Simulation, write_simulation
    from voltick_flows.cli.terminal import Bars, tell

    if unpaired := [pair for pair in parameters or () if "=" not in pair]:
        raise UsageError(f"--set {unpaired[0]} is not KEY=VALUE, such as leverage=-0.5.")
    shared = {"persistence": persistence, "trades_per_day": trades} | dict(
        pair.split("=", 1) for pair in parameters or ()
    )
    is_count = symbols.isdecimal() and not symbols.startswith("0")
    names = (
        [f"S{place:0{len(symbols)}}" for place in range(1, int(symbols) + 1)]
        if is_count
        else symbols.split(",")
    )
    assets = [validated(Simulation, shared | {"symbol": name.strip()}) for name in names]
    first_day = parse_date("--start", start)
    assert first_day is not None
    with Bars().track("Simulating", days * len(assets)) as advance:
        write_simulation(
            folder,
            assets,
            days=days,
            start=first_day,
            seed=seed,
            files=files,
            compress=compress,
            order=order,
            options=options,
            progress=advance,
            require_free=command_outputs(overwrite).require_free,
        )
    tell(f"Wrote the ticks to {folder}, and the truth to {folder / TRUTH_FOLDER}.")
