"""Options that several commands share."""

import functools
import inspect
from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from voltick.errors import UsageError
from voltick_flows.cli.terminal import note_lake, tell

LakeOption = Annotated[
    Path | None,
    typer.Option(
        "--lake",
        metavar="DIR",
        callback=note_lake,
        help="The lake; by default $VOLTICK_LAKE, else ./data_lake.",
    ),
]
DaskOption = Annotated[
    str | None, typer.Option("--dask", metavar="ADDRESS", help="Run the tasks on this cluster.")
]

# Setting, flag, placeholder and help. The settings' own models check the values.
_SOURCE_FLAGS = (
    ("format", "--input-format", "NAME", "The file's layout, when detection is unsure."),
    ("symbol", "--as-symbol", "SYMBOL", "The asset, for a file that names none."),
    ("date", "--as-date", "DATE", "The day, for a file with times of day only."),
    ("timezone", "--timezone", "ZONE", "The zone of stamps that carry none."),
    ("columns", "--column", "THEIRS=OURS", "Rename a column; OURS may be 'ignore'. Repeatable."),
    ("where", "--where", "COLUMN=VALUE", "Keep only the rows with this value. Repeatable."),
    ("layout", "--layout", "assets|measures", "What a wide daily table's columns are."),
    (
        "unit",
        "--unit",
        "UNIT",
        "A daily table's unit: variance, volatility, daily_percent, annual_volatility, "
        "annual_percent, percent_squared, price, log_return, simple_return, log_percent, "
        "simple_percent, or none for a series used without logs.",
    ),
    ("attach_to", "--attach-to", "SYMBOL", "Use a daily table as an instrument. Repeatable."),
    ("date_format", "--date-format", "PATTERN", "How dates are spelled, such as %d/%m/%Y."),
    ("time_format", "--time-format", "NAME", "What a time of day is, such as hhmmss or seconds."),
    ("delimiter", "--delimiter", "CHAR", "The character between fields, or 'tab'."),
    ("decimal", "--decimal", "CHAR", "The decimal mark: . or ,"),
    ("encoding", "--encoding", "NAME", "The text's encoding."),
    ("sheet", "--sheet", "NAME", "The worksheet to read."),
    ("price_scale", "--price-scale", "NUMBER", "What prices are divided by, such as 10000."),
    ("bar_seconds", "--bar-seconds", "NUMBER", "The length of a bar."),
    ("bar_stamp", "--bar-stamp", "start|end", "Which end of a bar its stamp marks."),
    ("night_dates", "--night-dates", "calendar|trading_day", "Whose date a night's rows bear."),
    ("max_rejects", "--max-rejects", "NUMBER", "Unreadable rows to put up with."),
)
_REPEATABLE = ("columns", "where", "attach_to")


class NoticingRepeats(TyperCommand):
    """Says so when an option that takes one value is given several, of which the last counts."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, count in given.items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", True):
                tell(f"Warning: {option.opts[0]} takes one value, and only the last is used.")
        return super().parse_args(ctx, args)


def with_source_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags that describe a file. The command gets those given as ``source_keys``."""

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        given = {key: arguments.pop(f"source_{key}") for key, *_ in _SOURCE_FLAGS}
        command(**arguments, source_keys=_checked({k: v for k, v in given.items() if v}))

    signature = inspect.signature(command)
    parameters = [p for name, p in signature.parameters.items() if name != "source_keys"]
    for key, flag, placeholder, about in _SOURCE_FLAGS:
        kind = list[str] | None if key in _REPEATABLE else str | None
        option = typer.Option(None, flag, metavar=placeholder, help=about)
        parameters.append(
            inspect.Parameter(
                f"source_{key}", inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind
            )
        )
    gathering.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {p.name: p.annotation for p in parameters}
    return gathering


def flag(name: str, about: str) -> Any:
    return typer.Option(False, name, help=about)


def any_number_of(placeholder: str, about: str) -> Any:
    return typer.Argument(None, metavar=f"[{placeholder}]...", help=about)


def symbol_option(about: str) -> Any:
    return typer.Option(None, "--symbol", metavar="SYMBOL", help=f"{about} Repeatable.")


def date_option(name: str, about: str, default: str | None = None) -> Any:
    def parsed(text: str | None) -> date | None:
        return _day(name, "", text)

    # As a parser, its message would be replaced by typer's own.
    return typer.Option(default, name, metavar="DATE", help=about, parser=str, callback=parsed)


def split_option() -> Any:
    """Gives a date, "unknown" or None."""

    def parsed(text: str | None) -> date | str | None:
        return text if text == "unknown" else _day("--split", ", or unknown", text)

    about = "The first day of the second period, or 'unknown' to look for a change at any date."
    return typer.Option(None, "--split", metavar="DATE", help=about, parser=str, callback=parsed)


def _day(name: str, other_forms: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        remedy = f"Write it as 2018-01-31{other_forms}."
        raise UsageError(f"{name} {text} is not a date. {remedy}") from None


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    from voltick.lake.settings import validated
    from voltick.settings.source import ReadOptions

    if "columns" in given:
        if unpaired := [pair for pair in given["columns"] if "=" not in pair]:
            raise UsageError(f"--column {unpaired[0]} is not THEIRS=OURS, such as Px=price.")
        given["columns"] = dict(pair.rsplit("=", 1) for pair in given["columns"])
    wanted: dict[str, list[str]] = {}
    for pair in given.pop("where", ()):
        column, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"--where {pair} is not COLUMN=VALUE, such as Type=TRADE.")
        wanted.setdefault(column, []).append(value)
    if wanted:
        given["where"] = {name: own[0] if len(own) == 1 else own for name, own in wanted.items()}
    return validated(ReadOptions, given).model_dump(exclude_unset=True)
