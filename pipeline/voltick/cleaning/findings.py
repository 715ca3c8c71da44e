"""The flags and notes that tell a user what cleaning did to a day."""

from collections.abc import Callable, Sequence

import numpy as np

from voltick.cleaning.false_prices import Marks
from voltick.cleaning.steps import Counts, Outcome
from voltick.cleaning.ticks import Ticks
from voltick.cleaning.units import HALF_CENT
from voltick.numerics.segments import Bools
from voltick.sessions.calendars import FX
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource

# Below this price, ten half cents are an error of more than 2.5%.
_LOW_PRICE = 2.0


def describe_days(
    *,
    outcome: Outcome,
    counts: Counts,
    has_session: Bools,
    market: Market,
    settings: CleaningSettings,
    price_source: PriceSource,
    marks: Sequence[Marks],
) -> tuple[list[list[str]], list[str | None]]:
    """Each day's flags and note. ``counts`` are those of the price source."""
    flags: list[list[str]] = [[] for _ in has_session]
    sentences: list[list[str]] = [[] for _ in has_session]

    def mark(flag: str, days: Bools, sentence: Callable[[int], str]) -> None:
        for day in np.flatnonzero(days).tolist():
            flags[day].append(flag)
            sentences[day].append(sentence(day))

    source = price_source.replace("_", " ")
    raw, inside, left = counts["raw"], counts["P1"], list(counts.values())[-1]
    mark("no_session", ~has_session, lambda _: f"{market.name} has no session on this date.")
    mark(
        "no_price_source",
        has_session & (raw == 0),
        lambda _: f"Prices come from {source}, and this day has none.",
    )
    mark(
        "emptied",
        has_session & (raw > 0) & (left == 0),
        lambda day: f"Step {next(s for s in counts if counts[s][day] == 0)} left no {source}.",
    )
    offered = outcome.venues.offered if price_source in ("trades", "quotes") else {}
    mark(
        "venue_absent",
        np.isin(np.arange(len(raw)), list(offered)),
        lambda day: f"Venue {settings.venue} has no {source}; found {', '.join(offered[day])}.",
    )
    mark(
        "mostly_outside_session",
        has_session & (2 * inside < raw),
        lambda day: (
            f"{raw[day] - inside[day]:,} of {raw[day]:,} {source} lie outside the session of "
            f"{market.name}; check the time zone and the market's hours."
        ),
    )

    t1, t2, t3, t4 = (outcome.trade_counts[step] for step in ("T1", "T2", "T3", "T4"))
    mark(
        "t2_removed_most",
        (2 * t2 < t1) & settings.odd_lots,
        lambda day: (
            f"T2 removed {t1[day] - t2[day]:,} of {t1[day]:,} trades; "
            "check their codes against cleaning.sale_conditions."
        ),
    )
    is_quoted = outcome.quotes.days.sizes > 0
    mark(
        "t4_removed_many",
        10 * (t3 - t4) > t3,
        lambda day: (
            f"T4 removed {t3[day] - t4[day]:,} of {t3[day]:,} trades; check "
            + (
                "that the quotes cover the day and run on the trades' clock."
                if is_quoted[day]
                else "cleaning.q4_floor."
            )
        ),
    )
    if settings.q4_floor == "auto" and price_source in ("trades", "quotes"):
        mark(
            "floor_too_coarse",
            _has_fine_prices(
                outcome, outcome.quotes if price_source == "quotes" else outcome.trades
            ),
            lambda _: "Prices are low and finer than cents; set cleaning.q4_floor to half a tick.",
        )
    for day, found in (item for by_day in marks for item in by_day.items()):
        flags[day] += found
        sentences[day] += found.values()
    if price_source == "quotes" or (
        price_source == "trades" and settings.venue not in ("auto", "all")
    ):
        for day in np.flatnonzero(left).tolist():
            if outcome.venues.kept[day] is None and market.calendar != FX:
                sentences[day].append(
                    f"The {source} name no one venue, so no venue filter applied."
                )
    return flags, [" ".join(dict.fromkeys(parts)) or None for parts in sentences]


def _has_fine_prices(outcome: Outcome, ticks: Ticks) -> Bools:
    """Days of low prices that mostly fall between multiples of a floor of half a cent."""
    units = outcome.units
    suspect = (units.levels < _LOW_PRICE) & (units.floors == np.round(HALF_CENT * units.scales))
    prices = next(iter(ticks.values.values()))
    for day in np.flatnonzero(suspect).tolist():
        own = prices[ticks.days.first[day] : ticks.days.last[day] + 1]
        suspect[day] = 2 * np.count_nonzero(own % max(units.floors[day], 1)) > len(own)
    return suspect
