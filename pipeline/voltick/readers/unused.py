"""Settings that a file's rows give no use to, which must not pass in silence."""

from collections.abc import Collection

from voltick.readers.context import SourceStream

_FOR_TICKS = (
    "timezone",
    "date",
    "time_format",
    "price_scale",
    "bar_seconds",
    "bar_stamp",
    "night_dates",
)
_FOR_TEXT = ("delimiter", "decimal", "encoding")
_BINARY = (b"PAR1", b"ARROW1", b"DBN", b"<stata_dta>")


def warn_of_unused_settings(source: SourceStream, kinds: Collection[str], has_grid: bool) -> None:
    """``kinds`` are the tables that got rows."""
    is_daily, options = set(kinds) <= {"imported", "rejects"}, source.options
    reasons = {
        "this is a daily table": _FOR_TICKS if is_daily else (),
        "this file holds ticks or bars": () if is_daily else ("unit", *["layout"] * (not has_grid)),
        "this file holds no bars": ()
        if is_daily or "bars" in kinds
        else ("bar_stamp", *["bar_seconds"] * (not has_grid)),
        "this is no workbook": ()
        if source.member.content is not None or source.magic.startswith(b"RDX")
        else ("sheet",),
        "this is no text file": _FOR_TEXT if source.magic.startswith(_BINARY) else (),
    }
    for reason, keys in reasons.items():
        for key in keys:
            if getattr(options, key) is not None:
                source.warn(f"The `{key}` setting is not used, since {reason}.")
