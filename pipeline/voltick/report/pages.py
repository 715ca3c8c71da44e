"""The pages: what goes into each template."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Sequence
from datetime import date
from functools import partial

import polars as pl

from voltick.report import asset_tables as tables
from voltick.report import labels
from voltick.report.answer import answer_of
from voltick.report.charts import day as day_charts
from voltick.report.charts import intraday, persistence, ranking, series
from voltick.report.day import DayTicks
from voltick.report.markup import HtmlTable, Plot, meanings, plot, render
from voltick.report.results import JUMP_PART, AssetResults, Row

_CHARTS = (
    *(series.error_bands, series.filtered_volatility),
    *(persistence.estimators, persistence.measures),
    *(persistence.autocorrelation, persistence.rolling_persistence),
    *(ranking.sets_by_f, ranking.sets_by_strength),
    *(ranking.strength_by_class, ranking.strength_by_sampling),
    *(intraday.signature, intraday.intraday_pattern, intraday.jumps),
)
_FARTHEST_TRADES = 12


def index_html(summaries: Sequence[Row], linked: Collection[str], lake: str) -> str:
    """``linked`` are the symbols that have a page."""
    return render(
        "index.html",
        lake=lake,
        assets=summaries,
        linked=linked,
        newest=max(filter(None, (row["last_date"] for row in summaries)), default=None),
        flags=sorted({flag for row in summaries for flag in row["flags"]}),
        overview=plot("overview", partial(persistence.overview, summaries), is_wide=True),
    )


def asset_html(asset: AssetResults, days_drawn: Sequence[date]) -> str:
    plots = {draw.__name__: plot(draw.__name__, partial(draw, asset)) for draw in _CHARTS}
    for draw in (series.volatility, series.forecasts):
        plots[draw.__name__] = plot(draw.__name__, partial(draw, asset), is_wide=True)
    is_ranked = asset.ranking["first_stage_f"].count() > 0
    steps, daily, arch = asset.table("cleaning_steps"), asset.daily, tables.arch_rows(asset)
    measure = asset.summary["measure"]
    return render(
        "asset.html",
        asset=asset,
        summary=asset.summary,
        answer=answer_of(asset),
        plots=plots,
        scale=asset.scale(measure) if measure else None,
        description=asset.catalogue.get(measure, {}).get("description"),
        jump_tests=daily[JUMP_PART].drop_nulls().to_numpy() > 0 if JUMP_PART in daily else None,
        jump_caution=asset.query(
            "SELECT count(*) AS days, arg_max(note, date) AS note FROM measures "
            f"WHERE {asset.own} AND measure = '{JUMP_PART}' AND value > 0 AND note IS NOT NULL"
        ).row(0, named=True),
        estimators=None if plots["estimators"].reason else tables.estimators(asset),
        weak_windows=asset.table("persistence_rolling")
        .filter(pl.col("flags").list.contains("weak_instruments"))
        .filter(measure=measure or "", estimator=asset.summary["estimator"] or "")
        .height,
        leaders=tables.instruments(asset, leaders_only=True) if is_ranked else None,
        instruments=tables.instruments(asset, leaders_only=False) if is_ranked else None,
        forecast=_first(asset.latest_forecasts),
        latest_forecasts=tables.latest_forecasts(asset),
        scoreboards=tables.scoreboards(asset),
        pattern=_first(asset.table("intraday_pattern")),
        jump_count=asset.table("jumps").height,
        largest_jumps=tables.largest_jumps(asset),
        cleaning=[
            (
                kind,
                plot(f"cleaning {kind}", partial(intraday.cleaning, asset, kind=kind)),
                tables.cleaning_totals(steps, kind),
            )
            for kind in intraday.cleaned_kinds(asset)
        ],
        day_command=_day_command(asset),
        days_drawn=days_drawn,
        flagged_days=tables.flagged_days(asset),
        diagnostics=tables.diagnostics(asset),
        no_diagnostics=str(
            asset.reason_in(asset.table("diagnostics"), "There are no diagnostics.")
        ),
        arch=tables.arch_with_error(asset),
        no_arch=str(asset.reason_in(arch, "There is no fit.")),
        noise_test=_first(arch.filter(method="sw_test").drop_nulls("p_value")),
        changed_settings=tables.settings(asset, changed_only=True),
        all_settings=tables.settings(asset, changed_only=False),
        source_files=tables.source_files(asset),
    )


def day_html(ticks: DayTicks) -> str:
    farthest = ticks.farthest_removed(_FARTHEST_TRADES)
    windows = day_charts.close_ups(ticks)
    kinds = [kind for kind in ("trades", "quotes") if kind in ticks.steps["kind"]]
    prices = [*farthest["price"], *farthest["clean_price"]]
    digits = next((n for n in range(2, 10) if all(round(p, n) == round(p, 10) for p in prices)), 10)
    rows = [
        (
            *(f"{row['time']:%H:%M:%S.%f}", labels.step_label(row["fate"])),
            *(labels.number(row["price"], digits), labels.number(row["clean_price"], digits)),
            *(
                labels.MISSING if row["size"] is None else f"{row['size']:,.10g}",
                row["venue"] or "",
                row["condition"] or "",
            ),
        )
        for row in farthest.to_dicts()
    ]
    headers = ("Time", "Removed by", "Price", "Nearest clean price", "Size", "Venue", "Condition")

    def view(name: str, window: day_charts.Window | None) -> Plot:
        return plot(name, partial(day_charts.ticks, ticks, window=window), is_wide=True)

    return render(
        "day.html",
        ticks=ticks,
        warnings=meanings([ticks.facts["flags"]]),
        whole_day=view("day", None),
        close_ups=[(title, view(title, window)) for title, window in windows.items()],
        totals=[tables.cleaning_totals(ticks.steps, kind) for kind in kinds],
        farthest=HtmlTable(headers, rows, text_columns=(0, 1, 5, 6)) if rows else None,
    )


def failure_html(symbol: str, message: str) -> str:
    return render("failure.html", symbol=symbol, message=message)


def _day_command(asset: AssetResults) -> str | None:
    days = asset.table("cleaning_steps").filter(pl.col("kind") != "bars")["date"]
    return (
        f"voltick report {shlex.quote(asset.symbol)} --date {days.max()!s}" if len(days) else None
    )


def _first(rows: pl.DataFrame) -> Row | None:
    return rows.row(0, named=True) if rows.height else None
