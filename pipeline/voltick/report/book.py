"""A book's page, and its line in the index."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.book.result import as_given, notes_of, side_of
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame, run_query
from voltick.report import labels
from voltick.report.columns import Columns, TextTable, tabulate, value, word
from voltick.report.labels import Row
from voltick.tables.book import LEVEL_NAMES, Alarm, alarms_of

_MOST_POSITIONS, _MOST_ISSUES = 100, 10
_ALARMS = {
    Alarm.REFUSED: "refused",
    Alarm.STALE: "stale",
    Alarm.OVER_LIMIT: "over its limit",
    Alarm.IN_DOUBT: "in doubt",
}
_TESTS: Columns = {
    "VaR": lambda row: labels.level(row["level"]),
    "Days": value("n_days", 0),
    "Exceeded": value("exceeded", 0),
    "Rate": lambda row: labels.percent(row["exceeded"] / row["n_days"], 2),
}
_P_VALUES: Columns = {
    "Kupiec p": lambda row: labels.p_value(row["kupiec_p"]),
    "Christoffersen p": lambda row: labels.p_value(row["christoffersen_p"]),
}


@dataclass(frozen=True)
class BookRows:
    """All that the page shows."""

    book: Row
    positions: pl.DataFrame
    history: pl.DataFrame

    @classmethod
    def of(cls, database: DuckDBPyConnection, book: Row) -> "BookRows":
        own = f"WHERE book = {quoted_text(book['book'])}"
        return cls(
            book,
            fetch_frame(database, f"FROM book_positions {own} ORDER BY abs(var_99) DESC, symbol"),
            fetch_frame(database, f"FROM risk_history {own} ORDER BY date"),
        )

    @property
    def contents(self) -> tuple[object, ...]:
        return self.book, self.positions.rows(), self.history.rows()


def book_in_a_line(book: Row) -> str:
    if book["var_99"] is None:
        return f"There is no number. {book['note']}"
    digits = _digits(book)
    text = (
        f"The 99% VaR after the close of {book['date']} is {labels.number(book['var_99'], digits)}"
    )
    if limit := book["var_limit"]:
        used = labels.percent(book["var_99"] / limit, 0)
        text += f", or {used} of the limit of {labels.number(limit, digits)}"
    return f"{text}. It is {state}." if (state := _state(book)) else f"{text}."


def book_html(database: DuckDBPyConnection, rows: BookRows) -> str:
    # Matplotlib is loaded only when there is something to draw.
    from voltick.report.charts import book as charts
    from voltick.report.markup import explained, plot, render

    book, positions = rows.book, rows.positions.to_dicts()
    digits = _digits(book)
    issued = pl.DataFrame(run_query(database, "risk_backtest").to_arrow_table())
    latest = rows.history.tail(_MOST_ISSUES).reverse().to_dicts()
    page = render(
        "book.html",
        book=book,
        lead=book_in_a_line(book),
        has_alarm=bool(alarms_of(book["flags"])),
        notes=notes_of(book, positions) if positions else [],
        tails=_tails(book, digits),
        digits=digits,
        n_positions=len(positions),
        positions=tabulate(
            positions[:_MOST_POSITIONS], _position_columns(positions, digits), text=["Side"]
        ),
        contributions=plot(charts.contributions, rows.positions),
        most_bars=charts.MOST_BARS,
        issued=plot(charts.issued, rows.history, is_wide=True),
        issues=tabulate(latest, _issue_columns(digits), text=["Remark"]),
        issued_tests=tabulate(issued.filter(book=book["book"]).to_dicts(), _TESTS),
        past_tests=tabulate(_past_tests(book), {**_TESTS, **_P_VALUES}),
    )
    return explained(page, {})


def _digits(book: Row) -> int:
    """Whole amounts, unless the book is so small that they would say nothing."""
    volatility = book["volatility"] or 1000
    return 0 if volatility >= 100 else 2 if volatility >= 1 else 4


def _state(row: Row) -> str:
    return " and ".join(_ALARMS[alarm] for alarm in alarms_of(row["flags"]))


def _tails(book: Row, digits: int) -> TextTable:
    rows = (
        {"level": labels.level(level), "var": book[f"var_{name}"], "es": book[f"es_{name}"]}
        for level, name in LEVEL_NAMES.items()
    )
    columns = {
        "Level": word("level"),
        "VaR": value("var", digits),
        "Shortfall": value("es", digits),
    }
    return tabulate(rows, columns)


def _position_columns(positions: Sequence[Row], digits: int) -> Columns:
    def if_given(key: str) -> Columns:
        if all(row[key] is None for row in positions):
            return {}
        return {key.capitalize(): lambda row: _plain(row[key])}

    return {
        "Position": word("symbol"),
        "Side": side_of,
        **if_given("quantity"),
        **if_given("multiplier"),
        **if_given("close"),
        "Value": value("value", digits),
        "Own volatility": value("own_volatility", 2, labels.percent),
        "Share of risk": value("share", 1, labels.percent),
        "VaR, 99%": value("var_99", digits),
        "Shortfall, 99%": value("es_99", digits),
    }


def _plain(number: float | None) -> str:
    return labels.MISSING if number is None else as_given(number).replace("-", "−")


def _issue_columns(digits: int) -> Columns:
    def remark(row: Row) -> str:
        is_exceeded = row["profit"] is not None and -row["profit"] > row["var_99"]
        said = {
            _state(row): True,
            f"issue {row['issue']}": row["issue"] > 1,
            "loss beyond VaR": is_exceeded,
        }
        return ", ".join(text for text, holds in said.items() if text and holds)

    return {
        "Close of": word("date"),
        "Issued (UTC)": lambda row: f"{row['issued_at']:%Y-%m-%d %H:%M}",
        "Net value": value("value", digits),
        "VaR, 99%": value("var_99", digits),
        "Next day's profit": value("profit", digits),
        "Remark": remark,
    }


def _past_tests(book: Row) -> list[Row]:
    return [
        {"level": level, "n_days": book["n_tested"]}
        | {key: book[f"{key}_{name}"] for key in ("exceeded", "kupiec_p", "christoffersen_p")}
        for level, name in LEVEL_NAMES.items()
        if book["n_tested"]
    ]
