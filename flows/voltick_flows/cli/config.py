"""``voltick config``."""

from voltick_flows.cli.options import LakeOption, any_number_of


def config(
    assignments: list[str] | None = any_number_of(
        "KEY=VALUE",
        "Such as cleaning.venue=N or symbols.SAP.market.calendar=XETR. An empty value "
        "restores the default.",
    ),
    lake: LakeOption = None,
) -> None:
    """Print the settings in force, or store new values."""
    from voltick.lake.layout import Layout
    from voltick.lake.settings_file import load_settings, settings_in_force
    from voltick.lake.sources import change_settings
    from voltick_flows.cli.terminal import tell

    layout = Layout.at(lake)
    if assignments:
        change_settings(layout, assignments)
        tell(f"Stored in {layout.settings}. The next `voltick run` applies it.")
    else:
        layout.check_format()
        print(settings_in_force(load_settings(layout.settings)), end="")
