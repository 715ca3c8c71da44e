"""The pages: what goes into each template."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from importlib import import_module

from markupsafe import Markup

from voltick.analysis.registry import ANALYSES
from voltick.report import labels
from voltick.report.answer import IN_ROWS, OPEN_LIMITS, has_open_limit
from voltick.report.basket_answer import in_a_line
from voltick.report.book import book_in_a_line
from voltick.report.charts import day as day_charts
from voltick.report.charts import liquidity, persistence
from voltick.report.columns import ANSWER_COLUMNS, Columns, tabulate, value, word
from voltick.report.day import DayPath, DayTicks, wall_session
from voltick.report.finishing import with_each_flag_once
from voltick.report.glossary import calendar_meaning
from voltick.report.labels import MISSING, Row
from voltick.report.markup import explained, page_style, plot, render, template_beside
from voltick.report.results import AssetResults, NothingToDraw, cleaning_totals, first_row
from voltick.report.sections.cleaning import totals_table
from voltick.results import sentences
from voltick.sessions.market import market_for

_OPENING = ("voltick.report.sections.answer", "voltick.report.sections.volatility")
_CLOSING = (
    "voltick.report.sections.liquidity",
    "voltick.report.sections.cleaning",
    "voltick.report.sections.sources",
)
_MOST_OUTLIERS, _MOST_OTHERS = 50, 12


def index_html(
    summaries: Sequence[Row],
    linked: Collection[str],
    lake: str,
    baskets: Sequence[Row],
    books: Sequence[Row],
    catalogue: Mapping[str, Row],
    home: str,
    mixed: str | None = None,
) -> str:
    """``linked`` are the symbols that have a page, ``home`` is the name of the folder, and
    ``mixed`` says whose results lag behind the settings."""
    page = render(
        "index.html",
        lake=lake,
        assets=summaries,
        linked=linked,
        home=home,
        mixed=mixed,
        without_estimate=_without_estimate(summaries),
        baskets={row["basket"]: in_a_line(row) for row in baskets},
        books={row["book"]: book_in_a_line(row) for row in books},
        newest=max(filter(None, (row["last_date"] for row in summaries)), default=None),
        flags=sorted(labels.shown_flags(flag for row in summaries for flag in row["flags"])),
        columns=ANSWER_COLUMNS,
        in_rows=IN_ROWS if any("not_daily" in row["flags"] for row in summaries) else "",
        open_limits=OPEN_LIMITS if any(map(has_open_limit, summaries)) else "",
        overview=plot(persistence.overview, summaries, is_wide=True),
    )
    return explained(page, catalogue)


def _without_estimate(summaries: Sequence[Row]) -> dict[str, str]:
    """Why assets have no estimate, with those that share a reason named together."""
    symbols: dict[str, list[str]] = {}
    for row in summaries:
        if row["estimate"] is None:
            doubt = labels.meaning("cannot_tell") if "cannot_tell" in row["flags"] else None
            reason = sentences(doubt, row["note"]) or "It has no usable day."
            symbols.setdefault(reason, []).append(row["symbol"])
    return {", ".join(named): reason for reason, named in symbols.items()}


@page_style()
def asset_html(asset: AssetResults, days_drawn: Sequence[date]) -> str:
    shared = {"asset": asset, "summary": asset.summary, "days_drawn": days_drawn}
    analysed = {module: analysis.name for analysis in ANALYSES for module in analysis.sections}
    sections = []
    for name in (*_OPENING, *analysed, *_CLOSING):
        module, html, reason = import_module(name), None, None
        try:
            if name in analysed:
                asset.require_analysis(analysed[name])
            html = Markup(template_beside(module.__file__).render(shared | module.describe(asset)))
        except NothingToDraw as absence:
            reason = str(absence)
        anchor = re.sub(r"\W+", "-", module.TITLE.lower()) or "answer"
        sections.append({"title": module.TITLE, "anchor": anchor, "html": html, "reason": reason})
    page = with_each_flag_once(render("asset.html", sections=sections, **shared))
    return explained(page, asset.catalogue, _calendar_term(asset))


def _calendar_term(asset: AssetResults) -> dict[str, str]:
    if not (name := asset.summary["calendar"]):
        return {}
    hours = None
    if last := first_row(asset.table("days").drop_nulls("session_open").top_k(1, by="date")):
        market = market_for(asset.settings.market, name)
        times = (f"{time:%H:%M}" for time in wall_session(last, market) or ())
        hours = f"{' to '.join(times)}, {market.timezone} time"
    return {name: calendar_meaning(name, hours)}


def day_html(ticks: DayTicks, path: DayPath | None = None) -> str:
    removed = ticks.farthest_removed(ticks.trades.height)
    outliers = removed.filter(fate="T4").head(_MOST_OUTLIERS)
    others = removed.remove(fate="T4")
    farthest = others.head(_MOST_OTHERS)
    prices = [
        price for rows in (outliers, farthest) for price in (*rows["price"], *rows["clean_price"])
    ]
    words = ["Removed by", "Venue", "Condition"]
    digits = next((n for n in range(2, 10) if all(round(p, n) == round(p, 10) for p in prices)), 10)
    columns: Columns = {
        "Time": lambda trade: f"{trade['time']:%H:%M:%S.%f}",
        "Removed by": lambda trade: labels.step_label(trade["fate"]),
        "Price": value("price", digits),
        "Nearest clean price": value("clean_price", digits),
        "Size": lambda trade: MISSING if trade["size"] is None else f"{trade['size']:,.10g}",
        "Venue": lambda trade: labels.venue(trade["venue"] or ""),
        "Condition": word("condition", ""),
    }
    page = render(
        "day.html",
        ticks=ticks,
        warnings=labels.meanings([ticks.facts["flags"]]),
        path=path,
        spot=path and plot(liquidity.spot_volatility, path),
        drift=path and plot(liquidity.drift, path),
        whole_day=plot(day_charts.ticks, ticks, is_wide=True),
        close_ups=[
            (title, plot(day_charts.ticks, ticks, is_wide=True, window=window))
            for title, window in day_charts.close_ups(ticks).items()
        ],
        totals=[totals_table(steps) for steps in cleaning_totals(ticks.steps).values()],
        farthest=tabulate(farthest.to_dicts(), columns, text=words),
        outliers=tabulate(outliers.to_dicts(), columns, text=words),
        n_outliers=ticks.trades.filter(fate="T4").height,
        n_others=others.height,
        conditions=labels.conditions([*outliers["condition"], *farthest["condition"]]),
        steps_explained=labels.step_reasons(ticks.steps["step"], ticks.facts["venue"]),
    )
    return explained(page, {})


def failure_html(symbol: str, message: str) -> str:
    return render("failure.html", symbol=symbol, message=message)
