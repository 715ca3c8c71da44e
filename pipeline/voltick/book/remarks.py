"""What is said of a position beside its share of the risk."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from voltick.book.panel import ASSUMED_VOLATILITY, LEAST_RETURNS, Panel
from voltick.book.positions import Position
from voltick.book.recent import LastDays
from voltick.results import raised_flags, sentences

Row = dict[str, Any]
_YOUNG = 0.65
"""The share of the oldest position's returns. A stock has 0.69 of a coin's, and is not young."""


def as_read(symbol: str, position: Position) -> Row:
    quantities = [line.quantity for line in position.lines if line.quantity is not None]
    multipliers = {line.multiplier for line in position.lines if line.quantity is not None}
    return {
        "symbol": symbol,
        "value": None if position.quantity else position.value,
        "quantity": sum(quantities) if quantities else None,
        "multiplier": multipliers.pop() if len(multipliers) == 1 else None,
    }


def remarks(
    panel: Panel,
    days: Mapping[str, LastDays],
    doubts: Mapping[str, Sequence[str]],
    models: Mapping[str, Mapping[date, str]],
    window: int,
) -> Iterator[Row]:
    """Each position's model, and what bears on the number. ``days`` is in the panel's order."""
    enough = min(window, int(panel.counts.max()))
    for (symbol, last), origin, count in zip(
        days.items(), panel.origins, panel.counts, strict=True
    ):
        model, change = _model(models.get(symbol, {}), origin)
        stand_in = _stand_in(int(count), enough)
        own_flags = raised_flags(
            in_doubt=doubts[symbol],
            last_days_unused=origin and origin < last.last_date,
            young_position=stand_in,
        )
        yield {
            "origin_date": origin or last.last_date,
            "model": model if count >= LEAST_RETURNS else "assumed",
            "flags": [*own_flags, *last.flags],
            "note": sentences(last.note, *doubts[symbol], stand_in, change),
        }


def _model(models: Mapping[date, str], origin: date | None) -> tuple[str, str | None]:
    """The one behind the forecast, and a note if the day before had another."""
    if origin is None or origin not in models:
        return "ewma", None
    model = models[origin]
    before = models[max((day for day in models if day < origin), default=origin)]
    return model, None if before == model else f"Its model has changed from {before} to {model}."


def _stand_in(count: int, enough: int) -> str | None:
    if count < LEAST_RETURNS:
        return (
            f"It has {count} return(s), so it is taken to move at least {ASSUMED_VOLATILITY:.0%} "
            "a day, and to lose whenever the rest of the book does."
        )
    if count < _YOUNG * enough:
        return f"It has {count:,} returns; before them, the other positions stand in for it."
    return None
