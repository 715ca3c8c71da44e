"""What ``portfolio_risk`` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from voltick.lake.tables import FLAG_MEANINGS
from voltick.results import Result, aligned, number, some_of
from voltick.tables.book import LEVEL_NAMES, Alarm, alarms_of

_TOLD_BY_A_NOTE = ("young_position", "refused", "stale", "old_positions", "repeated_prices")
_MOST_NAMES = 8


@dataclass(frozen=True, repr=False, eq=False)
class RiskResult(Result):
    """What ``portfolio_risk`` returns. Amounts are in the positions' currency, for one day."""

    _rows: pl.DataFrame
    history: pl.DataFrame
    """The backtest: each day's forecast ``volatility``, ``profit``, ``var_975`` and ``var_99``."""
    correlations: pl.DataFrame
    """Those behind the volatility, with a row and a column for each position that has risk."""

    @property
    def basket(self) -> str | None:
        """Whose intraday correlations were used, if any."""
        return self.book["correlations_from"]

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Why the number needs a person; none if all is well."""
        return alarms_of(self.flags)

    @property
    def book(self) -> dict[str, Any]:
        """The whole book's numbers, such as ``book["var_99"]``."""
        return self._rows.row(0, named=True)

    @property
    def positions(self) -> pl.DataFrame:
        """Each position's contributions, which add up to the book's numbers."""
        return self._rows[1:]

    @property
    def flags(self) -> tuple[str, ...]:
        return tuple(self.book["flags"])

    @property
    def note(self) -> str | None:
        noted = self._rows.drop_nulls("note").select("symbol", "note")
        return "\n".join(f"{symbol or 'The book'}: {note}" for symbol, note in noted.rows()) or None

    def to_frame(self) -> pl.DataFrame:
        """The book's row, whose symbol is null, and then each position's."""
        return self._rows.clone()

    def summary(self) -> str:
        book = self.book
        source = f", with the correlations of {self.basket}" if self.basket else ""
        lines = [f"One-day risk after the close of {book['date']}{source}", *self._position_lines()]
        if limit := book["var_limit"]:
            lines.append(
                f"The 99% VaR takes {book['var_99'] / limit:.0%} of the limit of {limit:,.10g}."
            )
        if book["n_tested"]:
            lines += ["", f"Backtest of these positions on {book['n_tested']:,} days"]
            lines += _backtest_lines(book)
        if notes := notes_of(book, self.positions.to_dicts()):
            lines += ["", "Notes", *(f"  {note}" for note in notes)]
        return "\n".join(lines)

    def _position_lines(self) -> list[str]:
        """Each position as it was understood, and then its risk."""
        book, *positions = self._rows.to_dicts()
        amount = ",.0f" if book["volatility"] >= 1000 else ",.4g"
        given = [
            name
            for name in ("quantity", "multiplier", "close")
            if any(row[name] is not None for row in positions)
        ]
        shown = {
            "value": ("value", ",.0f" if book["volatility"] >= 1000 else ",.10g"),
            "own volatility": ("own_volatility", ".2%"),
            "share": ("share", ".1%"),
            "volatility": ("volatility", amount),
        }
        for level, name in LEVEL_NAMES.items():
            shown |= {
                f"{label} {100 * level:g}%": (f"{kind}_{name}", amount)
                for label, kind in (("VaR", "var"), ("ES", "es"))
            }
        cells = [
            [
                row["symbol"] or "The book",
                side_of(row) if row["symbol"] else "",
                *("" if row[name] is None else as_given(row[name]) for name in given),
                *(number(row[key], pattern) for key, pattern in shown.values()),
            ]
            for row in (*positions, book)
        ]
        return aligned([["", "side", *given, *shown], *cells], "<<".ljust(len(cells[0]), ">"))


def as_given(size: float) -> str:
    """Seven digits hide the rounding of a price that was stored as a single-precision float."""
    return f"{size:,.0f}" if abs(size) >= 1e6 else f"{size:,.7g}"


def side_of(position: Mapping[str, Any]) -> str:
    size = position["quantity"] if position["value"] is None else position["value"]
    if size and position["model"] is None and "no_forecast" not in position["flags"]:
        return "cash"
    return "flat" if not size else "long" if size > 0 else "short"


def notes_of(book: Mapping[str, Any], positions: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each note once, with whom it is about, and the flags that no note has explained."""
    about: dict[str, list[str]] = {book["note"]: []} if book["note"] else {}
    for row in positions:
        if row["note"]:
            about.setdefault(row["note"], []).append(row["symbol"])
    for flag in book["flags"]:
        if flag not in _TOLD_BY_A_NOTE:
            flagged = [row["symbol"] for row in positions if flag in row["flags"]]
            about[f"{FLAG_MEANINGS.get(flag, flag)} [{flag}]"] = flagged
    return [f"{some_of(who, _MOST_NAMES) or 'The book'}: {note}" for note, who in about.items()]


def _backtest_lines(book: Mapping[str, Any]) -> list[str]:
    tests = [
        [
            f"{100 * level:g}%",
            f"{book[f'exceeded_{name}']:,}",
            f"{book[f'exceeded_{name}'] / book['n_tested']:.2%}",
            *(
                number(book[f"{test}_p_{name}"], ".3f")
                for test in ("kupiec", "independence", "christoffersen")
            ),
        ]
        for level, name in LEVEL_NAMES.items()
    ]
    header = ["VaR", "exceeded", "rate", "Kupiec p", "independence p", "Christoffersen p"]
    return aligned([header, *tests], "<>>>>>")
