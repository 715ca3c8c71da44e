"""Positions under the lake's names, and what each is worth."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from voltick.book.positions import Position
from voltick.inputs.symbols import respelled
from voltick.lake.quoting import among
from voltick.readers.currencies import pair_of

_CASH = re.compile(r"(?i)cash\b.*|.* cash|pending activity|[a-z]{3}xx\*\*|core\*\*")
"""The stars mark the money market fund into which a broker sweeps cash."""
_TOO_LOW = 0.5


@dataclass(frozen=True)
class Valued:
    value: float
    stated: float
    """The same, unless a stated value is in doubt."""
    close: float | None = None
    """The price of a quantity, if it needed one."""
    doubt: str | None = None


def by_asset(positions: Mapping[str, Position], assets: Collection[str]) -> dict[str, Position]:
    """Under the lake's names: brk/b is BRK.B and EUR.USD is EURUSD, unless two assets fit."""
    fitting: dict[str, list[str]] = {}
    for asset in assets:
        fitting.setdefault(_loosely(asset), []).append(asset)
    exact, held = set(assets), dict[str, Position]()
    for written, position in positions.items():
        spellings = [name for name in (written, respelled(written)) if name in exact]
        found = spellings[:1] or fitting.get(_loosely(written), [])
        symbol = found[0] if len(found) == 1 else written
        held[symbol] = held[symbol] + position if symbol in held else position
    return held


def is_cash(name: str, position: Position) -> bool:
    """Of a name that is no asset. A quantity of CASH alone may be shares that the lake lacks."""
    currencies = {line.currency or "USD" for line in position.lines}
    is_at_par = all(line.price in (None, 1) for line in position.lines)
    return ({name} == currencies and is_at_par) or (
        bool(_CASH.fullmatch(name)) and not position.quantity
    )


def last_closes(database: DuckDBPyConnection, symbols: Sequence[str]) -> dict[str, float]:
    query = (
        "SELECT symbol, arg_max(value, (date, measure = 'close')) FROM measures "
        "SEMI JOIN days USING (symbol, date) "
        f"WHERE {among(symbols)} AND measure IN ('close', 'ext_close') AND value > 0 GROUP BY ALL"
    )
    return dict(database.sql(query).fetchall())


def valued(position: Position, close: float | None) -> Valued | None:
    """None if a quantity has no close.

    A stated value counts, unless the quantity beside it is worth over twice as much and the file's
    own price does not explain that: the value may be in thousands, or be a future's margin.
    """
    if close is None:
        return None if position.quantity else Valued(position.value, position.value)
    value = stated = position.value + position.quantity * close
    doubt = None
    for line in position.lines:
        if line.value is None or not line.units:
            continue
        if abs(line.value) < _TOO_LOW * abs(line.units) * min(close, line.price or close):
            value += line.units * close - line.value
            doubt = (
                f"Its value is given as {line.value:,.2f}, but its quantity is worth "
                f"{line.units * close:,.2f} at the last close. The one that gives more risk is "
                "counted. Correct the file, or ignore one of the two columns."
            )
    return Valued(value, stated, close if position.quantity or doubt else None, doubt)


def _loosely(name: str) -> str:
    pair = pair_of(name)
    ticker = name.upper().removesuffix(" US EQUITY")
    return "".join(pair) if pair else re.sub(r"[ /_-]+", ".", ticker)
