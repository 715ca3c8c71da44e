"""``voltick estimate``."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from voltick.errors import UsageError, VoltickWarning
from voltick_flows.cli.export import (
    FormatOption,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, parse_date, with_source_flags


@with_source_flags
def estimate(
    file: Annotated[Path | None, typer.Argument(help="A daily table.")] = None,
    lake: LakeOption = None,
    symbol: Annotated[
        list[str] | None,
        typer.Option(metavar="SYMBOL", help="A stored asset, or one of the file's. Repeatable."),
    ] = None,
    measure: Annotated[str | None, typer.Option(help="By default the headline measure.")] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first day.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last day.")] = None,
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
    from voltick_flows.cli.printed.details import print_fits
    from voltick_flows.cli.terminal import tell

    if file is None and (not symbol or source_keys):
        raise UsageError("Name a daily table, or a stored asset with --symbol.")
    if file is not None and not file.is_file():
        raise UsageError(f"There is no file {file}. For a stored asset, write --symbol {file}.")
    # A lake that merely happens to be here must not limit a file's sample.
    uses_lake = file is None or lake is not None
    layout = Layout.at(lake)
    stated = load_settings(layout.settings) if uses_lake else Settings()
    limits = {"start": parse_date("--start", start), "end": parse_date("--end", end)}
    frames = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VoltickWarning)
        for name in dict.fromkeys(symbol or [""]):
            settings = stated.for_symbol(name)
            sample = settings.estimation.model_dump() | {
                key: day for key, day in limits.items() if day
            }
            settings = settings.model_copy(
                update={"estimation": validated(EstimationSettings, sample)}
            )
            if file is None:
                frames.append(estimate_stored(layout, name, measure, settings))
            else:
                frames.append(
                    estimate_file(file, ReadOptions(**source_keys), name or None, measure, settings)
                )
    fits = pl.concat(frames)
    for warning in caught:
        tell(f"Warning: {warning.message}")
    if is_for_people(form, output):
        print_fits(fits.to_dicts(), settings.estimation.estimator)
    else:
        export_frame(fits, form, output, verbatim)
