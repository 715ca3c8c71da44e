"""The one-day risk of linear positions in one currency."""

import os
from collections.abc import Sequence
from typing import Any

from voltick.book.assessment import Assessor
from voltick.book.positions import read_positions
from voltick.book.result import RiskResult
from voltick.errors import UsageError, checks_call
from voltick.lake.api import Lake, layout_of
from voltick.lake.reader import applied_hours, connect
from voltick.lake.settings_file import load_settings


@checks_call
def portfolio_risk(
    positions: Any,
    lake: Lake | str | os.PathLike[str] | None = None,
    *,
    basket: str | None = None,
    partial: bool = False,
    ignore_columns: Sequence[str] = (),
) -> RiskResult:
    """One-day volatility, value at risk and expected shortfall of a book, with their backtest.

    Parameters
    ----------
    positions
        A file or a table with a symbol and a value or quantity, a dict of values by symbol, or the
        name of a book in the settings. Values are in one currency. A quantity is valued at the
        last close, times its multiplier. Lines of one symbol are added up.
    lake
        A ``Lake`` or its path; by default ``VOLTICK_LAKE``, else ``./data_lake``.
    basket
        Whose intraday correlations to use; by default the one that holds most of the positions.
        All other correlations come from daily returns.
    partial
        Leave out and name a position that has no forecast. By default that raises ``UsageError``.
    ignore_columns
        Columns that do not change what a position means, and would otherwise be refused.

    Returns
    -------
    RiskResult
        The book's risk, each position's share of it, and the backtest. Its ``alarms`` are empty if
        all is well.

    Notes
    -----
    With x_i a position's value times its close-to-close volatility and R the forecast correlations,
    the volatility is σ = √(x′Rx), and position i contributes x_i (Rx)_i/σ. VaR and shortfall come
    from the tail of this book's past losses, each divided by the σ forecast for its day. They are
    simple returns, so no long position loses more than its value. A day in doubt is counted, and
    raises the flag ``in_doubt``.

    References
    ----------
    Barone-Adesi, Giannopoulos and Vosper (1999), J. Futures Markets 19(5).
    """
    layout, var_limit = layout_of(lake), None
    ignored = [ignore_columns] if isinstance(ignore_columns, str) else list(ignore_columns)
    with connect(layout) as database:
        settings = load_settings(layout.settings).with_applied(applied_hours(database))
        if isinstance(positions, str | os.PathLike) and not os.path.isfile(positions):
            if book := settings.books.get(str(positions)):
                positions, var_limit = layout.path_of(book.positions), book.var_limit
                ignored += book.ignore_columns
            elif settings.books:
                books = ", ".join(settings.books)
                raise UsageError(f"There is no file or book {positions}. The books are {books}.")
        assessor = Assessor(database, layout, settings)
        held = read_positions(positions, ignored, assessor.assets)
        return assessor.assess(held, basket=basket, partial=partial, var_limit=var_limit).result
