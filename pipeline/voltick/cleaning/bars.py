"""Intraday bars: steps P1 to P3 and S1, then the prices that they stand for."""

import polars as pl

from voltick.cleaning.codes import is_set
from voltick.cleaning.contracts import of_kept_contract
from voltick.cleaning.false_prices import Marks
from voltick.cleaning.placement import Batch
from voltick.cleaning.steps import one_row_a_stamp
from voltick.cleaning.ticks import StepLog
from voltick.cleaning.units import in_units, is_price
from voltick.inputs.bar_versions import ranked_versions
from voltick.numerics.by_day import DAY, changes, of_day
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

_LONG_FILLER_SECONDS = _COARSE_SECONDS = 1800
_MINUTE = 60 * SECOND
_START, _END, _OPEN, _CLOSE = pl.col("utc"), pl.col("end"), pl.col("open"), pl.col("close")
# The first open of the day and of each break's end is a price. A bar that was delivered twice
# gives it with both copies, which merge as their closes do.
_GIVES_OPEN = (_END.first().over("day", "stretch") == _END) & is_price("open")


def usable_bars(batch: Batch, *, is_quote: bool) -> pl.DataFrame:
    """Each day's shortest bars of the wanted kind, with their ``end`` and their ``stretch`` of
    trading between the session's breaks, which is null outside it."""
    length = pl.col("length").cast(pl.Int64)
    bars = batch.bars.fill_nan(None).with_columns(end=_START + length * SECOND)
    if (bars["utc"] % _MINUTE != 0).any():
        late = pl.when(_is_stamped_late()).then(_START % _MINUTE).otherwise(0)
        bars = bars.filter(~_is_snapshot()).with_columns(utc=_START - late, end=_END - late)
    if (bars["length"] >= _COARSE_SECONDS).any():
        bars = bars.with_columns(end=_end_by_next_start())
    bars = _in_stretches(bars, batch.edges).filter(is_set("is_quote") == is_quote, length > 0)
    return bars.filter(length == length.min().over(DAY))


def clean_bars(
    bars: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings, log: StepLog
) -> tuple[pl.DataFrame, Marks]:
    """The bars left by steps P1 to S1, and the days with a long run of filler."""
    log.after("bars", "raw", bars)
    bars = log.after("bars", "P1", bars.filter("in_session", pl.col("stretch").is_not_null()))
    bars = counted(log, "P2", bars.filter(is_price("close")))
    bars = counted(log, "P3", _complete(of_kept_contract(bars, days)))
    bars = bars.with_columns(is_filler=_is_filler() & settings.remove_filler)
    runs = bars.with_columns(run=changes("is_filler").cum_sum()).filter("is_filler")
    lengths = runs.group_by("day", "run", maintain_order=True).agg(pl.sum("length"))
    sentence = "S1 removed flat bars without volume, {:,.0f} minutes in a row."
    marks = {
        day: {"filler_bars": sentence.format(seconds / 60)}
        for day, _, seconds in lengths.filter(pl.col("length") >= _LONG_FILLER_SECONDS).rows()
    }
    return counted(log, "S1", bars.filter(~pl.col("is_filler"))), marks


def counted(log: StepLog, step: str, bars: pl.DataFrame) -> pl.DataFrame:
    """Log a step. A bar that was delivered twice counts once."""
    log.after("bars", step, bars.select("day", "end").filter(changes("end")))
    return bars


def bar_prices(bars: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings) -> pl.DataFrame:
    """Each close at its bar's end, after the first open of the day and of each break's end.

    Its ``size`` is the volume, or null if the close leaps and neither its own bar's open nor the
    next one's goes with it.
    """
    reach = ((_CLOSE / _CLOSE.shift()).log().abs() / 2).clip(settings.spike_size)
    next_open = pl.when(DAY.shift(-1) == DAY).then(_OPEN.shift(-1))
    apart = pl.min_horizontal((other / _CLOSE).log().abs() for other in (_OPEN, next_open))
    size = pl.when((apart <= reach).fill_null(True)).then(pl.col("volume").fill_null(0))
    opens = bars.filter(_GIVES_OPEN).select("day", "utc", price="open", size=0.0)
    closes = bars.select("day", utc="end", price="close", size=size)
    prices = pl.concat([opens, closes]).sort("day", "utc")
    prices = prices.with_columns(in_units(pl.col("price"), days))
    return one_row_a_stamp(prices, pl.median("price"), pl.max("size"))


def without_bars_of(bars: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Without the bars that gave these prices, of which ``is_open`` says whether they are opens."""
    for stamp, is_open in (("end", False), ("utc", True)):
        gone = prices.filter(is_open=is_open).select("day", pl.col("utc").alias(stamp))
        bars = bars.join(gone, on=gone.columns, how="anti", maintain_order="left")
    return bars


def without_false_opens(left: pl.DataFrame, before: pl.DataFrame, size: float) -> pl.DataFrame:
    """A bar that now comes first may open at the false close of one that was removed. That open
    was never judged, so it goes if its own close lies a leap of this size away."""
    judged = before.filter(_GIVES_OPEN).select("day", "end", is_judged=True).unique()
    left = left.join(judged, on=["day", "end"], how="left", maintain_order="left")
    is_false = _GIVES_OPEN & pl.col("is_judged").is_null() & ((_OPEN / _CLOSE).log().abs() > size)
    return left.with_columns(open=pl.when(is_false).then(None).otherwise(_OPEN)).drop("is_judged")


def is_outside_own_range(share: float) -> pl.Expr:
    """Where a price in use lies so far beyond its bar's own high and low."""
    low, high = pl.col("low") * (1 - share), pl.col("high") * (1 + share)
    is_off = ~_CLOSE.is_between(low, high) | _GIVES_OPEN & ~_OPEN.is_between(low, high)
    return (is_off & (low > 0) & (low < high)).fill_null(False)


def _complete(bars: pl.DataFrame) -> pl.DataFrame:
    """Of bars with one stamp the complete version stays, and none if they are different bars."""
    if bars.select(changes("utc").all()).item():
        return bars
    ranked = ranked_versions(bars, ["day", "utc"], "volume")
    return ranked.filter("is_complete", ~pl.col("is_disputed")).select(bars.columns)


def _is_snapshot() -> pl.Expr:
    """A download during trading ends on a row with the time of its last trade. That stamp is off
    the minute, and lies within the bar before it."""
    is_alike = ~changes("length", "is_quote") & (pl.col("length") % 60 == 0)
    is_off = (_START % _MINUTE != 0) & (_START.shift() % _MINUTE == 0)
    return (is_alike & is_off & (_END.shift() > _START)).fill_null(False)


def _is_stamped_late() -> pl.Expr:
    """A live feed now and then stamps a bar with its first trade, while the others keep time."""
    is_on_time = _START % _MINUTE == 0
    is_between = is_on_time.shift() & is_on_time.shift(-1) & (pl.col("length") % 60 == 0)
    return is_between.fill_null(False)


def _end_by_next_start() -> pl.Expr:
    """Vendors begin a new hour's bar at the open and at the close, which ends the one before."""
    kind = ("day", "length", "is_quote")
    following = pl.when(_START.shift(-1) > _START).then(_START.shift(-1)).backward_fill()
    is_coarse = pl.col("length") >= _COARSE_SECONDS
    return pl.when(is_coarse).then(pl.min_horizontal(_END, following.over(kind))).otherwise(_END)


def _in_stretches(bars: pl.DataFrame, edges: Ints) -> pl.DataFrame:
    is_followed = ((_START.shift(-1) <= _END) & (DAY.shift(-1) == DAY)).fill_null(False)
    may_open = (_START.first().over("day") == _START) & (pl.col("length") >= _COARSE_SECONDS)
    bars = bars.with_columns(is_followed=is_followed, stretch=pl.lit(None, pl.Int32))
    # Where none comes before an hour's bar, trading began with the session, within that hour.
    opening = of_day(pl.Series(edges[:, 0]))
    is_opening = may_open & opening.is_between(_START, _END, "none")
    bars = bars.with_columns(
        utc=pl.when(is_opening).then(opening).otherwise(_START),
        in_session=pl.col("in_session") | is_opening,
    )
    for index in range(0, edges.shape[1], 2):
        start, end = (of_day(pl.Series(edges[:, at])) for at in (index, index + 1))
        # Where no bar follows, trading ended with the session, which cut this one short.
        is_within = _START.is_between(start, end, "left") & ((end >= _END) | ~pl.col("is_followed"))
        bars = bars.with_columns(
            end=pl.when(is_within).then(_END.clip(None, end)).otherwise(_END),
            stretch=pl.when(is_within).then(index).otherwise("stretch"),
        )
    return bars


def _is_filler() -> pl.Expr:
    """Some vendors give every volume as 0, so only a day with some volume can have filler. The
    price of an index moves without volume."""
    volume = pl.col("volume")
    is_flat = (~changes("close") | changes()) & (_OPEN == _CLOSE).fill_null(True)
    return ((volume == 0) & (volume.max().over(DAY) > 0) & is_flat).fill_null(False)
