"""A notebook's tick columns under our names, known by the same names as in files."""

import polars as pl

from voltick.errors import UsageError
from voltick.inputs.daily import read_days
from voltick.inputs.names import BEST_QUOTE_KEYS, TICK_ROLES, UTC_KEYS, name_key

_NO_SUFFIX = ["", "NA", "nan", "None"]


def with_our_names(frame: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Also joins a root with its suffix and a date with its time, as WRDS keeps them apart."""
    by_key = {name_key(name): name for name in frame.columns}
    is_best = any(key in by_key for key in BEST_QUOTE_KEYS)
    aliases = {ours: keys for ours, keys in TICK_ROLES.items() if ours != "cancel"}
    aliases["symbol"] += ("permno",)
    aliases["time"] = tuple(key for key in aliases["time"] if key not in UTC_KEYS)
    has_trades = "price" in by_key and "nbb" in by_key
    if not has_trades and (is_best or by_key.keys() & {*aliases["bid"], "close"}):
        # Beside quotes or bars, a mid price or a volume makes no trade.
        del aliases["price"]
        if "price" not in by_key:
            del aliases["size"]
    for ours, keys in aliases.items():
        theirs = next((by_key[key] for key in keys if key in by_key), None)
        is_outranked = is_best and ours in ("bid", "ask")
        if theirs and theirs != ours and (is_outranked or ours not in frame.columns):
            frame = frame.drop(ours, strict=False).rename({theirs: ours})
    if is_best and "price" not in frame.columns:
        frame = frame.drop("venue", strict=False).with_columns(is_nbbo=True)
    if cancel := by_key.get("qucancel") or by_key.get("quotecancelcorrection"):
        frame = frame.with_columns(is_cancelled=_text(cancel).eq_missing("B"))
    if "symbol" in frame.columns and "suffix" in frame.columns:
        suffix = _text("suffix").replace(_NO_SUFFIX, None)
        frame = frame.with_columns(symbol=_text("symbol") + ("." + suffix).fill_null(""))
        frame = frame.drop("suffix")
    return _with_full_stamps(frame, kind, "timem" in by_key) if "date" in frame.columns else frame


def _text(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.String).str.strip_chars().replace("NaN", None)


def _with_full_stamps(frame: pl.DataFrame, kind: str, is_wrds: bool) -> pl.DataFrame:
    dates = frame["date"]
    if "time" not in frame.columns:
        has_clock = dates.dtype == pl.Datetime and (dates != dates.dt.truncate("1d")).any()
        return frame.with_columns(time=dates) if has_clock else frame
    clock = frame["time"]
    if clock.dtype.is_numeric() and clock.is_between(0, 86_400, "left").all() and is_wrds:
        # SAS counts a time of day in seconds.
        clock = (clock.cast(pl.Float64) * 1e6).round().cast(pl.Int64).cast(pl.Duration("us"))
    elif clock.dtype == pl.Datetime and is_wrds:
        clock = clock.dt.time()  # pandas puts a time of day on the day of the export.
    is_text = clock.dtype == pl.String and clock.str.contains(r"^\s*\d\d?:\d\d:\d\d").all()
    if not is_text and clock.dtype not in (pl.Time, pl.Duration):
        return frame
    try:
        if is_text:
            clock = clock.str.strip_chars().str.to_time("%H:%M:%S%.f")
        time = pl.Series(read_days(dates)).cast(pl.Datetime("ns")) + clock.cast(pl.Duration("ns"))
        if "nanoseconds" in frame.columns:
            extra = frame["nanoseconds"].cast(pl.Int64, strict=False).fill_null(0)
            time += (extra * (time.dt.nanosecond() % 1000 == 0)).cast(pl.Duration("ns"))
    except pl.exceptions.PolarsError:
        raise UsageError(
            f"The date and time of the {kind}, such as {frame['date'][0]!r} and "
            f"{frame['time'][0]!r}, do not form a stamp. Join them into one datetime column."
        ) from None
    return frame.with_columns(time=time)
