"""Every flag that a day can carry. The day's own figures go in its ``note``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from voltick.tables.flags import Flag


@dataclass(frozen=True)
class DayFlag(Flag):
    alarm: Literal["always", "if_recent", "never"] = "always"
    """When it needs a person. What looks like a real event does so only while it is news."""
    leaves_out: bool = False
    """Estimation leaves the day's variance out, unless it is included. Its return still counts."""
    marks: Literal["results", "summary", "day"] = "day"
    """How far the flag goes: to every estimate and forecast that the day touches, to the asset's
    summary if the day is used, or no further."""
    voids_prices: bool = False
    """The day's prices give no return, unless it is included."""
    is_doubt: bool = False
    """The data cannot tell whether the day is real. Risk counts it, and exits with 1."""


DAY_FLAGS: dict[str, DayFlag] = {
    # Found by cleaning, which sees one session.
    "no_session": DayFlag(
        "detail", "The market had no session on this date, so its ticks were not used.", "never"
    ),
    "no_price_source": DayFlag(
        "act",
        "The day has data, but not the kind that this asset's prices come from. "
        "To use another kind for all its days, set cleaning.price_source.",
    ),
    "emptied": DayFlag(
        "act",
        "Cleaning left no price on this day. The table cleaning_steps shows the step that "
        "removed the rows; mend the file or that setting.",
    ),
    "venue_absent": DayFlag(
        "act",
        "The venue named in the settings has no tick on this day. Name another in cleaning.venue.",
    ),
    "mostly_outside_session": DayFlag(
        "act",
        "Over half of the day's ticks lie outside the session: "
        "the time zone or the market's hours are probably wrong. "
        "Run the file again with --timezone, or set market.calendar.",
    ),
    "trades_in_break": DayFlag(
        "act",
        "Trading went on during the calendar's break, and those rows were not used. "
        "If the hours were different then, list them in market.periods.",
        marks="results",
    ),
    "t2_removed_most": DayFlag(
        "act",
        "Over half of the day's trades have an irregular sale condition: "
        "the file may use other codes. List the regular ones in cleaning.sale_conditions.",
    ),
    "t4_removed_many": DayFlag(
        "act",
        "Over a tenth of the day's trades were removed as too far from the quotes or from their "
        "neighbours: the quotes may stop early or run on another clock. Check the file of "
        "quotes.",
    ),
    "spike_removed": DayFlag(
        "know",
        "A price leapt away and straight back, or the day's last price leapt alone, and was "
        "removed.",
        marks="results",
    ),
    "wrong_scale": DayFlag(
        "know",
        "Prices or a variance are at another scale than those around them. A stretch of prices "
        "that returns to the old scale was removed; check the file's units.",
        marks="results",
    ),
    "scale_break": DayFlag(
        "act",
        "Prices change scale within a day and do not return, so estimation leaves that day out. "
        "If the move is real, list the day in inclusions.csv.",
        leaves_out=True,
        marks="results",
    ),
    "suspect_move": DayFlag(
        "act",
        "A price doubled or halved in one step, or leapt away and later leapt back, and nothing "
        "confirms it. Estimation leaves the day out, and risk counts it. List it in "
        "inclusions.csv if it is real, and else in exclusions.csv.",
        leaves_out=True,
        marks="results",
        is_doubt=True,
    ),
    "stale_prints": DayFlag(
        "know",
        "One price kept coming back, away from those around it, and those prints were removed.",
        marks="results",
    ),
    "frozen_prices": DayFlag(
        "know",
        "The price stood still for long although it usually moves: a stuck feed, or a price "
        "limit. The day's variance is too low, so estimation leaves it out.",
        leaves_out=True,
        marks="results",
    ),
    "filler_bars": DayFlag(
        "know", "Flat bars without volume filled a long stretch, and were removed.", marks="results"
    ),
    "nonpositive_prices": DayFlag(
        "know",
        "Prices reach zero or go below it, where log returns have no meaning, so the day is left "
        "out.",
        leaves_out=True,
        marks="results",
        voids_prices=True,
    ),
    "contract_roll": DayFlag(
        "detail",
        "The futures contract changes on this day. No return is taken across the change.",
        "never",
    ),
    # Found by liquidity, and about its measures alone.
    "one_venue": DayFlag(
        "know",
        "Spreads come from one venue's trades and quotes, so they describe that venue and not the "
        "market.",
        "never",
    ),
    "poorly_matched": DayFlag(
        "know",
        "Under 80% of the session has a valid quote, or of the shares traded meet one, so spreads "
        "may mislead.",
        "never",
    ),
    "coarse_stamps": DayFlag(
        "know",
        "Stamps are whole seconds, so trades meet old quotes, which inflates the effective spread.",
        "never",
    ),
    # Found when an asset's days are put together, from the day and those around it.
    "conflict": DayFlag(
        "act",
        "Two files disagree about a day, which stays out until that is settled. Run the right "
        "one with --replace, or remove the other.",
    ),
    "disputed_value": DayFlag(
        "act",
        "Two daily tables disagree about a price or an instrument, which is null "
        "until that is settled. Run the right one with --replace, or remove the other.",
        marks="summary",
    ),
    "short_day": DayFlag(
        "detail", "Prices span less than 12/13 of a normal session: an early close or a cut file."
    ),
    "intraday_gap": DayFlag("know", "No price came for a long stretch of the session."),
    "possible_split": DayFlag(
        "act",
        "A large move may be a split, a spin-off or a false close, and the data cannot tell. "
        "Estimation leaves its return out, and risk counts it. `voltick status` gives the lines "
        "for splits.csv that settle it at the next run.",
        marks="summary",
        is_doubt=True,
    ),
    "unconfirmed_close": DayFlag(
        "act",
        "The day's last price leapt alone, and the next open will tell whether it is real. Until "
        "then estimation leaves it out, and risk counts it. `voltick status` gives the lines "
        "that settle it now.",
        marks="summary",
        is_doubt=True,
    ),
    "split_inferred": DayFlag(
        "know",
        "The price changed by a split's ratio on a calm day, or the adjusted close allows for the "
        "change, so returns do too. A line in splits.csv overrules that.",
        "if_recent",
        marks="summary",
    ),
    "confirmed_move": DayFlag(
        "detail", "A very large move is real, by the evidence of its day or its asset.", "if_recent"
    ),
    "false_close": DayFlag(
        "know",
        "The next price undid a close that nothing confirms, so estimation takes no return from "
        "it, and risk takes the prices around it. A line in splits.csv overrules that.",
        "if_recent",
        marks="results",
    ),
    "false_open": DayFlag(
        "know",
        "A calm day undid its own far-off open, which is taken for false. A line in splits.csv "
        "overrules that.",
        "if_recent",
        marks="results",
    ),
    "false_variance": DayFlag(
        "detail",
        "The day's variance rests on a false open or close, so it is left out.",
        "never",
        leaves_out=True,
    ),
    "overnight_move": DayFlag(
        "know",
        "The price moved far more overnight than it usually does in a day. If a dividend or a "
        "split explains it, list that in dividends.csv or splits.csv.",
        "if_recent",
        marks="summary",
    ),
    "venue_changed": DayFlag(
        "know",
        "The most traded venue changes between days, and the noise changes with it. "
        "Set cleaning.venue to fix one.",
        "never",
        marks="summary",
    ),
    "repeats_previous_day": DayFlag(
        "know",
        "A day's values are those of an earlier day, so it is left out.",
        leaves_out=True,
        marks="results",
        voids_prices=True,
    ),
    "variance_outlier": DayFlag(
        "detail",
        "A day's variance is far from that of the days before it. That alone leaves no day out; "
        "if it is false, list it in exclusions.csv.",
        "if_recent",
        marks="results",
    ),
    "doubtful_variance": DayFlag(
        "act",
        "A table's variance is over 100 times the recent past's, and the day's return does not "
        "bear that out. Estimation and the session's forecast leave it out, and risk counts it. "
        "List the day in exclusions.csv if it is false, and else in inclusions.csv.",
        leaves_out=True,
        marks="results",
        is_doubt=True,
    ),
    "impossible_variance": DayFlag(
        "know",
        "A table's variance is beyond what any market has done, and the day's return does not bear "
        "it out, so it is left out. If it is real, list the day in inclusions.csv.",
        leaves_out=True,
        marks="results",
    ),
    "variance_too_low": DayFlag(
        "know",
        "A day's variance is so small a share of the recent past's that estimation leaves it out. "
        "To use it, list the day in inclusions.csv.",
        "if_recent",
        leaves_out=True,
        marks="results",
    ),
    # The user's word, which settles every alarm about the day.
    "excluded": DayFlag(
        "know", "A day is listed in exclusions.csv, and left out.", "never", True, "results", True
    ),
    "included": DayFlag(
        "detail", "The day is listed in inclusions.csv, so no check leaves it out.", "never"
    ),
}


def day_flags_that(holds: Callable[[DayFlag], bool]) -> list[str]:
    return [name for name, flag in DAY_FLAGS.items() if holds(flag)]
