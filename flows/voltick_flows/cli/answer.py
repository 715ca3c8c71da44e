"""The answer as it is shown in the terminal, for all assets or one in depth."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from voltick.lake.layout import Layout
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import connect, fetch_rows, summary_of
from voltick.lake.tables import FLAG_MEANINGS
from voltick.verdicts import unit_root_verdict
from voltick_flows.cli.terminal import interval, number, print_table, print_wrapped

Row = dict[str, Any]
_TOP_INSTRUMENTS = 8
_MOST_NAMES = 8


def print_answers(layout: Layout, symbols: Sequence[str] = ()) -> None:
    with connect(layout) as database:
        rows = fetch_rows(database, "SELECT * FROM summary ORDER BY symbol")
    rows = [row for row in rows if not symbols or row["symbol"] in symbols]
    if not rows:
        print_wrapped(
            f"The lake has no asset yet. Run `voltick run FILES`, or fill {layout.incoming}."
        )
        return
    print_table(
        (
            "symbol",
            "calendar",
            "measure",
            "days",
            "last day",
            "OLS",
            "persistence",
            "interval",
            "half-life",
        ),
        (
            (
                *(row["symbol"], row["calendar"] or "-", row["measure"] or "-"),
                *(number(row["n_days"], 0), str(row["last_date"] or "-")),
                *(number(row["ols_estimate"]), number(row["estimate"])),
                *(interval(row["ci_lower"], row["ci_upper"]), number(row["half_life"], 1)),
            )
            for row in rows
        ),
        "Persistence of volatility",
    )
    if ranked := [row for row in rows if row["top_by_f"] or row["top_by_strength"]]:
        print_table(
            ("symbol", "robust set", "from", "best by F", "best by strength"),
            (
                (
                    *(row["symbol"], interval(row["robust_lower"], row["robust_upper"])),
                    *(
                        row[name] or "-"
                        for name in ("robust_instrument", "top_by_f", "top_by_strength")
                    ),
                )
                for row in ranked
            ),
            "Instruments",
        )
    _print_caveats(rows)


def print_asset(layout: Layout, symbol: str) -> None:
    with connect(layout) as database:
        summary = summary_of(database, symbol)
        own = f"symbol = {quoted_text(symbol)}"
        headline = f"{own} AND measure = {quoted_text(summary['measure'] or '')}"
        fits = fetch_rows(database, f"FROM persistence WHERE {headline} AND estimate IS NOT NULL")
        ranks = fetch_rows(
            database,
            f"FROM instrument_ranking WHERE {own} AND n_series = 1 AND first_stage_f IS NOT NULL "
            "QUALIFY dense_rank() OVER (ORDER BY lags, regressors != 'none', regressors) = 1",
        )
        steps = fetch_rows(
            database,
            "SELECT kind, step, sum(rows_left) AS rows_left, sum(rows_removed) AS rows_removed "
            f"FROM cleaning_steps WHERE {own} GROUP BY kind, step "
            "ORDER BY kind DESC, min(step_order)",
        )
        residual = quoted_text(f"{summary['measure']}_residual")
        doubts = fetch_rows(
            database,
            f"SELECT DISTINCT unnest(flags) AS flag FROM diagnostics WHERE {own} "
            f"AND series = {residual} ORDER BY flag",
        )
    for line in _in_words(summary):
        print_wrapped(line)
    if fits:
        _print_estimators(fits, f"Estimators on {summary['measure']}")
    if ranks:
        _print_rankings(ranks)
    if steps:
        print_table(
            ("kind", "rows", "removed by step", "left"), _cleaning_rows(steps), "Cleaning, all days"
        )
    _print_caveats([summary | {"flags": [*summary["flags"], *(row["flag"] for row in doubts)]}])


def print_fits(fits: Sequence[Row]) -> None:
    """Rows of ``persistence``, a table for each symbol and measure."""
    for (symbol, measure), group in groupby(fits, lambda fit: (fit["symbol"], fit["measure"])):
        rows = list(group)
        first = rows[0]
        series = f"log {measure}" if first["is_logged"] else measure
        sample = f", {first['first_date']} to {first['last_date']}" if first["n_days"] else ""
        _print_estimators(rows, f"{symbol}, {series}: {first['n_days']:,} days{sample}")
    _print_caveats([fit for fit in fits if fit["estimator"] == "iv_4_10"] or fits)


def _in_words(row: Row) -> list[str]:
    days = row["n_days"]
    if not days:
        sample = "no usable day"
    elif days == 1:
        sample = f"1 day, {row['first_date']}"
    else:
        sample = f"{days:,} days, {row['first_date']} to {row['last_date']}"
    lines = [
        f"{row['symbol']}: {sample}. Calendar: {row['calendar'] or 'none'}. Prices: "
        f"{row['price_source'] or 'none'}. Returns: {row['returns_source'] or 'none'}."
    ]
    if row["estimate"] is not None:
        half_life = (
            f"Half of a shock is gone after {number(row['half_life'], 1)} sessions."
            if row["estimate"] < 1
            else "Shocks show no sign of dying out."
        )
        lines += [
            f"Persistence is {number(row['estimate'])}, {row['level']:.0%} interval "
            f"{interval(row['ci_lower'], row['ci_upper'])}, by {row['estimator']} on "
            f"{row['measure']}. OLS, which noise biases down, gives {number(row['ols_estimate'])}.",
            half_life,
            f"Unit root: {unit_root_verdict(row['unit_root_p'], row['ci_upper'])}",
        ]
    if row["robust_lower"] is not None:
        lines.append(
            f"From daily returns with {row['robust_instrument']} as instrument, the set that is "
            f"robust to weak instruments is {interval(row['robust_lower'], row['robust_upper'])}."
        )
    return lines


def _print_estimators(fits: list[Row], title: str) -> None:
    print_table(
        (
            "estimator",
            "rows",
            "estimate",
            "interval",
            "half-life",
            "noise ratio",
            "F",
            "unit-root p",
        ),
        (
            (
                *(fit["estimator"], number(fit["n_obs"], 0), number(fit["estimate"], 4)),
                *(interval(fit["ci_lower"], fit["ci_upper"], 4), number(fit["half_life"], 1)),
                *(number(fit["noise_ratio"], 2), number(fit["first_stage_f"], 1)),
                number(fit["unit_root_p"]),
            )
            for fit in fits
        ),
        title,
    )


def _print_rankings(ranks: list[Row]) -> None:
    def best(column: str) -> list[Row]:
        ranked = [row for row in ranks if row[column] is not None]
        return sorted(ranked, key=lambda row: (row[column], row["instrument"]))[:_TOP_INSTRUMENTS]

    shown = {row["instrument"]: row for row in best("f_rank") + best("strength_rank")}
    print_table(
        ("instrument", "F rank", "F", "strength rank", "mean strength", "FF set", ""),
        (
            (
                *(name, number(row["f_rank"], 0), number(row["first_stage_f"], 1)),
                *(number(row["strength_rank"], 0), number(row["mean_strength"])),
                interval(row["ff_lower"], row["ff_upper"]),
                "weak"
                if row["is_weak"]
                else "tied with the best F"
                if row["tied_with_leader"]
                else "",
            )
            for name, row in shown.items()
        ),
        f"The best of {len(ranks)} instruments by each ranking (F is the better guide)",
    )


def _cleaning_rows(steps: list[Row]) -> list[tuple[str, ...]]:
    by_kind = defaultdict(list)
    for step in steps:
        by_kind[step["kind"]].append(step)
    return [
        (
            kind,
            number(raw["rows_left"], 0),
            ", ".join(f"{step['step']} {step['rows_removed']:,}" for step in rest),
            number(rest[-1]["rows_left"], 0),
        )
        for kind, (raw, *rest) in by_kind.items()
    ]


def _print_caveats(rows: Sequence[Row]) -> None:
    concerned = defaultdict(list)
    for row in rows:
        for flag in row["flags"]:
            concerned[f"{FLAG_MEANINGS[flag]} [{flag}]"].append(row["symbol"])
        if row["note"]:
            concerned[row["note"]].append(row["symbol"])
    if concerned:
        print("\nNotes")
    for text, repeated in concerned.items():
        symbols = list(dict.fromkeys(repeated))
        who = ", ".join(symbols[:_MOST_NAMES])
        who += f" and {len(symbols) - _MOST_NAMES} more" if len(symbols) > _MOST_NAMES else ""
        print_wrapped(f"{who}: {text}", "  ")
