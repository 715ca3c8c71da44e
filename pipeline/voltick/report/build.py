"""Bringing the report's folder up to date with the lake's published results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from voltick.errors import VoltickError
from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.lake.reader import connect, fetch_rows, unknown_asset
from voltick.numerics.packing import packed
from voltick.pasting import lake_flag
from voltick.report.book import BookRows, book_html
from voltick.report.day import day_sources, load_day, load_path
from voltick.report.folder import INDEX, Folder, asset_page, basket_page, book_page, day_page
from voltick.report.labels import Row
from voltick.report.mixed import mixed_notice
from voltick.report.results import AssetResults, NothingToDraw, catalogue_of
from voltick.report.stored import StoredRows
from voltick.stages.execution.runner import NoProgress, Progress
from voltick.stages.execution.task import failure_message
from voltick.stages.outputs import Outputs
from voltick.version import __version__

REPORT_VERSION = 4
"""Raised whenever the same results would give another page, so that stored pages are redrawn."""

_FAILED = "failed"
_DAYS_AT_ONCE, _ASSETS_AT_ONCE = 13_000, 20
_SUMMARIES = """
    SELECT summary.*, runs.started_at AS computed_at, latest.run_id AS latest_run,
        (SELECT list((measure, label) ORDER BY measure) FROM catalogue WHERE label != '') AS labels
    FROM summary
    LEFT JOIN runs USING (run_id)
    LEFT JOIN (SELECT symbol, max(run_id) AS run_id FROM provenance GROUP BY symbol) AS latest
        USING (symbol)
    ORDER BY symbol
"""
_BASKETS = """
    SELECT baskets.*, if(pooled.basket IS NULL, NULL, pooled) AS pooled FROM baskets
    LEFT JOIN (FROM basket_summary WHERE part = 'pooled') AS pooled USING (basket) ORDER BY basket
"""


class ReportError(VoltickError):
    """Some assets' pages could not be drawn. All others, and the index, are up to date."""

    def __init__(self, failures: Sequence[str], index: Path) -> None:
        super().__init__(failures, index)
        self.failures, self.index = failures, index

    def __str__(self) -> str:
        return "\n".join([*self.failures, f"The rest of the report is in {self.index}."])


def update_report(
    layout: Layout,
    symbols: Sequence[str] = (),
    output: Path | None = None,
    progress: Progress | None = None,
    overwrite: bool = False,
) -> Path:
    """Draws the pages that are missing or out of date, and returns the path of the index.

    ``symbols`` limits which assets' pages are drawn; the index always lists all. If a page fails,
    the others are still drawn, and then ``ReportError`` is raised.
    """
    folder = _folder(layout, output, overwrite)
    with connect(layout) as database:
        _update(database, layout, folder, symbols, progress or NoProgress())
    return folder.root / INDEX


def draw_day(
    layout: Layout, symbol: str, day: date, output: Path | None = None, overwrite: bool = False
) -> Path:
    """Draws one session's page, with the asset's page and the index that it links to."""
    folder = _folder(layout, output, overwrite)
    with connect(layout) as database:
        _update_day(AssetResults(database, symbol), day, folder)
        _update(database, layout, folder, [symbol], NoProgress())
    return folder.root / day_page(symbol, day)


def _folder(layout: Layout, output: Path | None, overwrite: bool) -> Folder:
    folder = Folder(
        layout.report if output is None else Path(output).expanduser().resolve(),
        lake_flag(layout.root),
        Outputs([layout], overwrite=overwrite),
    )
    folder.require_free(INDEX)
    return folder


def _stamp(*shown: object) -> str:
    return fingerprint(REPORT_VERSION, __version__, *shown)


def _update(
    database: DuckDBPyConnection,
    layout: Layout,
    folder: Folder,
    symbols: Sequence[str],
    progress: Progress,
) -> None:
    # Every asset's queries look into the same files.
    database.execute("SET parquet_metadata_cache = true")
    summaries = {
        row["symbol"]: row | {"lake": folder.lake_flag} for row in fetch_rows(database, _SUMMARIES)
    }
    for symbol in symbols:
        if symbol not in summaries:
            raise unknown_asset(symbol, list(summaries))
    pages = {symbol: asset_page(symbol) for symbol in summaries}
    baskets = fetch_rows(database, _BASKETS)
    books = fetch_rows(database, "FROM books ORDER BY book")
    others = {basket_page(row["basket"]) for row in baskets}
    folder.keep_only(set(pages.values()), others | {book_page(row["book"]) for row in books})
    days_drawn = folder.days_drawn()

    def is_current(symbol: str) -> bool:
        page = pages[symbol]
        return folder.stamp_of(page) == _stamp(summaries[symbol], days_drawn.get(page, []))

    failures = []
    if stale := [symbol for symbol in dict.fromkeys(symbols or pages) if not is_current(symbol)]:
        with progress.track("Drawing the report", len(stale)) as advance:
            for symbol, stored in _with_rows(database, stale, summaries):
                days = days_drawn.get(pages[symbol], [])
                if failure := _draw_asset(database, stored, summaries[symbol], days, folder):
                    failures.append(failure)
                advance(1)

    failures += filter(None, [_draw_basket(database, row, folder) for row in baskets])
    failures += filter(None, [_draw_book(database, row, folder) for row in books])
    # A page that is out of date would show other numbers than the index.
    days_drawn = folder.days_drawn()
    linked = [one for one in pages if is_current(one) or folder.stamp_of(pages[one]) == _FAILED]
    rows, lake, home = list(summaries.values()), layout.root.name, folder.root.name
    mixed = mixed_notice(database, rows)
    stamp = _stamp(summaries, linked, lake, home, baskets, books, mixed)
    if folder.stamp_of(INDEX) != stamp:
        from voltick.report.pages import index_html

        catalogue = catalogue_of(database)
        html = index_html(rows, set(linked), lake, baskets, books, catalogue, home, mixed)
        folder.write(INDEX, stamp, html)
    if failures:
        raise ReportError(failures, folder.root / INDEX)


def _with_rows(
    database: DuckDBPyConnection, symbols: Sequence[str], summaries: Mapping[str, Row]
) -> Iterator[tuple[str, StoredRows]]:
    groups = packed(
        symbols, lambda symbol: summaries[symbol]["n_days"] or 0, _DAYS_AT_ONCE, _ASSETS_AT_ONCE
    )
    for group in groups:
        stored = StoredRows(database, group)
        yield from ((symbol, stored) for symbol in group)


def _draw_basket(database: DuckDBPyConnection, basket: Row, folder: Folder) -> str | None:
    def draw() -> tuple[str, str]:
        from voltick.report.basket import basket_html

        return stamp, basket_html(database, basket)

    name, stamp = basket["basket"], _stamp(basket)
    if folder.stamp_of(page := basket_page(name)) == stamp:
        return None
    return _draw_page(folder, page, draw, name, f"the basket {name}")


def _draw_book(database: DuckDBPyConnection, book: Row, folder: Folder) -> str | None:
    rows, name = BookRows.of(database, book), book["book"]
    if folder.stamp_of(page := book_page(name)) == (stamp := _stamp(rows.contents)):
        return None
    draw = partial(book_html, database, rows)
    return _draw_page(folder, page, lambda: (stamp, draw()), name, f"the book {name}")


def _draw_asset(
    database: DuckDBPyConnection,
    stored: StoredRows,
    summary: Row,
    days: Sequence[date],
    folder: Folder,
) -> str | None:
    def draw() -> tuple[str, str]:
        # Matplotlib is loaded only when there is something to draw.
        from voltick.report.pages import asset_html

        asset, kept = AssetResults(database, symbol, stored), []
        for day in days:
            try:
                _update_day(asset, day, folder)
                kept.append(day)
            except NothingToDraw:
                folder.remove(day_page(symbol, day))
        return _stamp(summary, kept), asset_html(asset, kept)

    symbol = summary["symbol"]
    return _draw_page(folder, asset_page(symbol), draw, symbol, symbol)


def _draw_page(
    folder: Folder, page: str, draw: Callable[[], tuple[str, str]], title: str, subject: str
) -> str | None:
    """``draw`` gives the page's stamp and HTML. Returns what went wrong, if anything."""
    from voltick.report.pages import failure_html

    try:
        folder.write(page, *draw())
    except Exception as error:
        message = failure_message(error)
        # An old page would show other numbers than the index. A file of the user's stays.
        if folder.stamp_of(page) or not (folder.root / page).exists():
            folder.write(page, _FAILED, failure_html(title, message))
        return f"The page of {subject} could not be drawn. {message}"
    return None


def _update_day(asset: AssetResults, day: date, folder: Folder) -> None:
    from voltick.report.pages import day_html

    page = day_page(asset.symbol, day)
    facts, steps = (asset.table(name).filter(date=day) for name in ("days", "cleaning_steps"))
    stamp = _stamp(day_sources(asset, day), facts.rows(), sorted(steps.rows()))
    if folder.stamp_of(page) != stamp:
        ticks = load_day(asset, day)
        path = None if ticks.facts["coverage"] is None else load_path(asset, day)
        folder.write(page, stamp, day_html(ticks, path))
