"""What each book has issued. Change it in a transaction.

These rows cannot be computed again, so nothing here forgets one: not a removal, not a repair, and
not the book's leaving the settings.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from voltick.lake import pieces
from voltick.lake.manifest import Manifest


@dataclass(frozen=True)
class Issue:
    """The one in force for a book's date. See ``manifest.sql``."""

    book: str
    date: int
    piece: int
    issue: int
    positions: str | None
    progress: float
    is_in_hindsight: bool
    profit_date: int | None = None
    profit_coverage: float = 0.0
    is_profit_in_doubt: bool = False


def issues_of(manifest: Manifest, book: str) -> dict[int, Issue]:
    rows = manifest.rows("SELECT * FROM book_issues WHERE book = ? ORDER BY date", book)
    return {row["date"]: Issue(**row) for row in rows}


def save_issues(manifest: Manifest, issues: Iterable[Issue]) -> None:
    """Each takes the place of the one for its date."""
    for issue in issues:
        pieces.drop_rows(
            manifest, "book_issues", "book = ? AND date = ?", [(issue.book, issue.date)]
        )
        manifest.insert("book_issues", asdict(issue))


def assessed_books(manifest: Manifest) -> list[str]:
    return manifest.column("SELECT DISTINCT owner FROM results WHERE owner_kind = 'book'")
