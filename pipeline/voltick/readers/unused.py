"""Settings that a file's rows give no use to, which must not pass in silence."""

from collections.abc import Collection

from voltick.readers.context import SourceStream

_FOR_TICKS = ("date", "time_format", "price_scale", "bar_seconds", "bar_stamp", "night_dates")
_BINARY = (b"PAR1", b"ARROW1", b"DBN", b"<stata_dta>")


def warn_of_unused_settings(source: SourceStream, kinds: Collection[str], has_grid: bool) -> None:
    """``kinds`` are the tables that got rows."""
    is_daily, options = set(kinds) <= {"imported", "rejects"}, source.options

    def warn(reason: str, *keys: str) -> None:
        for key in keys:
            if getattr(options, key) is not None:
                source.warn(f"The `{key}` setting is not used, since {reason}.")

    if is_daily:
        has_zone = source.has_lost_zone or source.has_used_zone
        warn("this is a daily table", *([] if has_zone else ["timezone"]), *_FOR_TICKS)
    else:
        warn("this file holds ticks or bars", "unit", *(() if has_grid else ["layout"]))
        if "bars" not in kinds:
            warn("this file holds no bars", "bar_stamp", *(() if has_grid else ["bar_seconds"]))
    if not source.member.is_workbook and not source.magic.startswith(b"RDX"):
        warn("this is no workbook", "sheet")
    if source.magic.startswith(_BINARY):
        warn("this is no text file", "delimiter", "decimal", "encoding")
