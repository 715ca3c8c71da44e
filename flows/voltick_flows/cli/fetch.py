"""``voltick fetch``."""

from datetime import date
from typing import Literal

from typer import Argument, Exit, Option

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, date_option, symbol_option
from voltick_flows.cli.terminal import Bars, print_wrapped, tell


def fetch(
    service: Literal["wrds"] = Argument(help="Where to fetch from."),
    lake: LakeOption = None,
    symbol: list[str] | None = symbol_option("By default wrds.symbols."),
    start: date | None = date_option("--from", "By default wrds.start."),
    end: date | None = date_option("--to", "By default wrds.end, or today."),
    username: str | None = Option(None, help="By default wrds.username."),
) -> None:
    """Fetch TAQ trades and quotes from WRDS into the lake's incoming folder."""
    from voltick.lake.layout import Layout
    from voltick.lake.runs import open_for_writing
    from voltick.lake.settings import validated
    from voltick.lake.settings_file import load_settings
    from voltick.settings.wrds import WrdsSettings
    from voltick.stages.fetch.wrds import fetch_wrds

    layout = Layout.at(lake)
    names = [name.upper() for name in symbol or ()]
    given = {"symbols": names, "start": start, "end": end, "username": username}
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
        raise Exit(1)
