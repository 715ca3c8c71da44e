"""``voltick fetch``."""

from typing import Annotated, Literal

import typer

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, parse_date
from voltick_flows.cli.terminal import Bars, print_wrapped, tell


def fetch(
    service: Annotated[Literal["wrds"], typer.Argument(help="Where to fetch from.")],
    lake: LakeOption = None,
    symbol: Annotated[
        list[str] | None,
        typer.Option("--symbol", metavar="SYMBOL", help="By default wrds.symbols. Repeatable."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="By default wrds.start.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="By default wrds.end, or today.")
    ] = None,
    username: Annotated[str | None, typer.Option(help="By default wrds.username.")] = None,
) -> None:
    """Fetch TAQ trades and quotes from WRDS into the lake's incoming folder."""
    from voltick.lake.layout import Layout
    from voltick.lake.runs import open_for_writing
    from voltick.lake.settings import validated
    from voltick.lake.settings_file import load_settings
    from voltick.settings.wrds import WrdsSettings
    from voltick.stages.fetch.wrds import fetch_wrds

    layout = Layout.at(lake)
    given = {
        "symbols": [name.upper() for name in symbol or ()],
        "start": parse_date("--from", start),
        "end": parse_date("--to", end),
        "username": username,
    }
    stated = load_settings(layout.settings).wrds.model_dump()
    settings = validated(WrdsSettings, stated | {key: own for key, own in given.items() if own})
    if not (settings.symbols and settings.start and settings.username):
        raise UsageError("Give --symbol, --from and --username, or set them under [wrds].")
    with open_for_writing(layout, f"voltick fetch {service}") as manifest:
        fetched = fetch_wrds(manifest, settings, Bars())
    for kind, messages in (("Warning", fetched.warnings), ("Error", fetched.failures)):
        for message in messages:
            tell(f"{kind}: {message}")
    print_wrapped(
        f"Fetched {fetched.days:,} symbol-day(s) into {layout.incoming}. `voltick run` loads them."
    )
    if fetched.failures:
        raise typer.Exit(1)
