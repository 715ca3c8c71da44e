"""The flags and notes that tell a user what cleaning did to a day."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from voltick.cleaning.false_prices import Marks
from voltick.cleaning.ticks import StepLog
from voltick.sessions.calendars import FX
from voltick.sessions.clocks import SECOND
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource

_ROLLED = "The contract changes within the session, and no return is taken across that."
_Findings = Iterator[tuple[str, str]]


def describe_days(
    days: pl.DataFrame,
    log: StepLog,
    marks: Sequence[Marks],
    market: Market,
    settings: CleaningSettings,
    price_source: PriceSource,
) -> pl.DataFrame:
    """Each day's ``flags``, ``note`` and ``t4_rule``."""
    source, rows = price_source.replace("_", " "), []
    wants_venue = source == "quotes" or (
        source == "trades" and settings.venue not in ("auto", "all")
    )
    for number, day in enumerate(days.iter_rows(named=True)):
        counts = log.of_day(number)
        own, is_quoted = (
            counts[source.split()[-1]],
            counts["quotes"].get("S3", counts["quotes"]["Q4"]) > 0,
        )
        found = dict(_of_prices(day, own, source, market, settings))
        found |= _of_trades(counts["trades"], is_quoted, settings)
        for marked in marks:
            found |= marked.get(number, {})
        if day["switches"]:
            found["contract_roll"] = _ROLLED
        sentences = list(dict.fromkeys(found.values()))
        if wants_venue and own["S3"] and day["venue"] is None and market.calendar != FX:
            sentences.append(f"The {source} name no one venue, so no venue filter applied.")
        rule = "quotes" if is_quoted else "trades_only"
        rows.append(
            (list(found), " ".join(sentences) or None, rule if counts["trades"]["T3"] else None)
        )
    schema = {"flags": pl.List(pl.String), "note": pl.String(), "t4_rule": pl.String()}
    return pl.DataFrame(rows, pl.Schema(schema), orient="row")


def _of_prices(
    day: dict[str, Any],
    counts: dict[str, int],
    source: str,
    market: Market,
    settings: CleaningSettings,
) -> _Findings:
    raw, inside, has_session = counts["raw"], counts["P1"], day["session_open"] is not None
    if not has_session:
        yield "no_session", f"{market.name} has no session on this date."
    elif not raw:
        yield "no_price_source", f"Prices come from {source}, and this day has none."
    elif not counts["S3"]:
        yield "emptied", f"Step {next(s for s in counts if not counts[s])} left no {source}."
    if day["other_venues"] and source in ("trades", "quotes"):
        found = ", ".join(day["other_venues"])
        yield "venue_absent", f"Venue {settings.venue} has no {source}; found {found}."
    if has_session and 2 * inside < raw and not _has_extended_hours(day):
        outside = f"{raw - inside:,} of {raw:,} {source} lie outside the session of {market.name}"
        yield "mostly_outside_session", f"{outside}; check the time zone and the market's hours."


def _has_extended_hours(day: dict[str, Any]) -> bool:
    """Whether rows lie on both sides of the session, and no farther out than American stocks'."""
    early = (day["session_open"] - day["first_row"]) / (3600 * SECOND)
    late = (day["last_row"] - day["session_close"]) / (3600 * SECOND)
    return 0 <= early <= 5.6 and 0 <= late <= 4.1


def _of_trades(counts: dict[str, int], is_quoted: bool, settings: CleaningSettings) -> _Findings:
    t1, t2, t3, t4 = (counts[step] for step in ("T1", "T2", "T3", "T4"))
    if 2 * t2 < t1 and settings.odd_lots:
        check = "check their codes against cleaning.sale_conditions"
        yield "t2_removed_most", f"T2 removed {t1 - t2:,} of {t1:,} trades; {check}."
    if 10 * (t3 - t4) > t3:
        quotes = "that the quotes cover the day and run on the trades' clock"
        check = quotes if is_quoted else "cleaning.q4_floor"
        yield "t4_removed_many", f"T4 removed {t3 - t4:,} of {t3:,} trades; check {check}."
