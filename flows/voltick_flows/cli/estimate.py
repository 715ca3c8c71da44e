"""``voltick estimate``."""

import warnings
from datetime import date
from pathlib import Path
from typing import Any

from typer import Argument, Option

from voltick.errors import UsageError, VoltickWarning
from voltick_flows.cli.export import (
    FormatOption,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, date_option, symbol_option, with_source_flags


@with_source_flags
def estimate(
    file: Path | None = Argument(None, help="A daily table."),
    lake: LakeOption = None,
    symbol: list[str] | None = symbol_option("A stored asset, or one of the file's."),
    measure: str | None = Option(None, help="By default the headline measure."),
    start: date | None = date_option("--start", "The first day."),
    end: date | None = date_option("--end", "The last day."),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
    *,
    source_keys: dict[str, Any],
) -> None:
    """Estimate persistence for a daily table or a stored asset's sub-sample. Stores nothing."""
    import polars as pl

    from voltick.lake.layout import Layout
    from voltick.lake.settings import Settings, validated
    from voltick.lake.settings_file import load_settings
    from voltick.settings.estimation import EstimationSettings
    from voltick.settings.source import ReadOptions
    from voltick.stages.estimate.unstored import estimate_file, estimate_stored
    from voltick_flows.cli.printed.details import print_estimated
    from voltick_flows.cli.terminal import tell

    if file is None and (not symbol or source_keys):
        raise UsageError("Name a daily table, or a stored asset with --symbol.")
    if file is not None and not file.is_file():
        raise UsageError(f"There is no file {file}. For a stored asset, write --symbol {file}.")
    # A lake that merely happens to be here must not limit a file's sample.
    uses_lake = file is None or lake is not None
    layout = Layout.at(lake)
    stated = load_settings(layout.settings) if uses_lake else Settings()
    limits = {key: day for key, day in (("start", start), ("end", end)) if day}
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VoltickWarning)
        for name in dict.fromkeys(symbol or [""]):
            settings = stated.for_symbol(name)
            sample = validated(EstimationSettings, settings.estimation.model_dump() | limits)
            settings = settings.model_copy(update={"estimation": sample})
            if file is None:
                found.append(estimate_stored(layout, name, measure, settings))
            else:
                options = ReadOptions(**source_keys)
                found += estimate_file(file, options, name or None, measure, settings)
        fits = pl.concat(each.fits for each in found)
    for warning in caught:
        tell(f"Warning: {warning.message}")
    if is_for_people(form, output):
        print_estimated(found)
    else:
        export_frame(fits, form, output, verbatim)
