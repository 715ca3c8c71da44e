"""What ``portfolio_risk`` returns."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from voltick.lake.tables import FLAG_MEANINGS
from voltick.results import Result, aligned, number
from voltick.tables.book import LEVEL_NAMES


@dataclass(frozen=True, repr=False, eq=False)
class RiskResult(Result):
    """What ``portfolio_risk`` returns. Amounts are in the positions' currency, for one day."""

    _rows: pl.DataFrame
    history: pl.DataFrame
    """The backtest: each day's forecast ``volatility``, ``profit``, ``var_975`` and ``var_99``."""
    basket: str | None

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
        book, rows = self.book, self._rows.to_dicts()
        amount = ",.0f" if book["volatility"] >= 1000 else ",.4g"
        shown = {
            "value": ("value", ",.10g"),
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
                *(number(row[key], pattern) for key, pattern in shown.values()),
            ]
            for row in (*rows[1:], book)
        ]
        source = f", with the correlations of {self.basket}" if self.basket else ""
        lines = [f"One-day risk after the close of {book['origin_date']}{source}"]
        lines += aligned([["", *shown], *cells], "<" + ">" * len(shown))
        if book["n_tested"]:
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
            lines += ["", f"Backtest of these positions on {book['n_tested']:,} days"]
            lines += aligned(
                [
                    ["VaR", "exceeded", "rate", "Kupiec p", "independence p", "Christoffersen p"],
                    *tests,
                ],
                "<>>>>>",
            )
        notes = (self.note or "").splitlines()
        for flag in self.flags:
            who = ", ".join(row["symbol"] for row in rows[1:] if flag in row["flags"]) or "The book"
            notes.append(f"{who}: {FLAG_MEANINGS.get(flag, flag)} [{flag}]")
        if notes:
            lines += ["", "Notes", *(f"  {note}" for note in notes)]
        return "\n".join(lines)
