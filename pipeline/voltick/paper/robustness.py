"""Two lakes side by side, with the settings that differ."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.reader import applied_hours, connect, fetch_rows, unknown_asset
from voltick.lake.settings_file import load_settings, toml_value
from voltick.lake.side_tables import Naming, read_side_tables
from voltick.paper.table import Line, Number, PaperTable, bracketed, half_life
from voltick.report.labels import MISSING, Row, is_outdated
from voltick.report.results import runs_behind, settings_of
from voltick.results import sentences

_COMPARED = {
    "measure": pl.String,
    "n_days": pl.Int64,
    "estimate": pl.Float64,
    "ci_lower": pl.Float64,
    "ci_upper": pl.Float64,
    "half_life": pl.Float64,
    "move_half_life": pl.Float64,
    "top_by_f": pl.String,
}
_SCHEMA: dict[str, Any] = {
    "symbol": pl.String,
    **{f"{name}_{side}": kind for side in "ab" for name, kind in _COMPARED.items()},
    "difference": pl.Float64,
    "settings_differ": pl.List(pl.String),
    "note": pl.String,
}


def compare_lakes(this: Layout, other: Layout, symbols: Sequence[str] = ()) -> pl.DataFrame:
    """A row an asset. Side A is ``this``, and the settings are those behind the stored results."""
    if this.root == other.root:
        raise UsageError(f"Both lakes are {this.root}. Name the other one with --against.")
    ours, theirs = _answers(this), _answers(other)
    for symbol in symbols:
        if symbol not in ours | theirs:
            raise unknown_asset(symbol, list(ours | theirs))
    rows = []
    for symbol in dict.fromkeys(symbols or sorted(ours | theirs)):
        a, b = (
            answers.get(symbol, {"caution": f"{lake.root.name} lacks it."})
            for answers, lake in ((ours, this), (theirs, other))
        )
        row = {"symbol": symbol, "note": sentences(a["caution"], b["caution"])}
        for side, own in (("a", a), ("b", b)):
            row |= {f"{name}_{side}": own.get(name) for name in _COMPARED}
        if a.get("estimate") is not None and b.get("estimate") is not None:
            row["difference"] = a["estimate"] - b["estimate"]
        rows.append(row | {"settings_differ": list(_differences(a, b))})
    return pl.DataFrame(rows, _SCHEMA)


def _differences(a: Row, b: Row) -> Iterator[str]:
    for key, value in a.get("settings", {}).items():
        if "settings" in b and value != (other := b["settings"][key]):
            if key.endswith(".csv"):
                yield key
            else:
                ours, theirs = (toml_value(each) or "unset" for each in (value, other))
                yield f"{key}: {ours} against {theirs}"


def robustness_table(rows: pl.DataFrame, names: tuple[str, str], digits: int) -> PaperTable:
    def line(row: Row, side: str) -> Line:
        own = {name: row[f"{name}_{side}"] for name in _COMPARED}
        return [
            *([row["symbol"], names[0]] if side == "a" else ["", names[1]]),
            own["measure"] or MISSING,
            own["top_by_f"] or MISSING,
            Number(own["n_days"], 0),
            Number(own["estimate"], digits),
            bracketed(Number(own["ci_lower"], digits), Number(own["ci_upper"], digits)),
            half_life(own["half_life"]),
            Number(row["difference"], digits) if side == "a" else "",
        ]

    def said_once(column: str) -> list[str]:
        said = rows.select("symbol", text=column)
        said = said if column == "note" else said.explode("text")
        groups = said.drop_nulls().group_by("text", maintain_order=True).agg("symbol")
        return [
            text if len(who) == rows.height else f"{text} ({', '.join(who)})"
            for text, who in groups.rows()
        ]

    settings = "No setting behind these results differs."
    if differences := said_once("settings_differ"):
        settings = f"What differs, {names[0]} against {names[1]}: {'; '.join(differences)}."
    lead = f"The difference is the persistence in {names[0]} less that in {names[1]}."
    note = " ".join([lead, settings, *said_once("note")])
    words = ("Asset", "Lake", "Measure", "Best by F")
    headers = (*words, "Days", "Persistence", "Interval", "Half-life", "Difference")
    entries = [[line(row, "a"), line(row, "b")] for row in rows.to_dicts()]
    return PaperTable("robustness", "Robustness of persistence", headers, len(words), entries, note)


def _answers(layout: Layout) -> dict[str, Row]:
    with connect(layout) as database:
        summaries = fetch_rows(database, "FROM summary")
        runs = runs_behind(database, summaries)
        stated = load_settings(layout.settings).with_applied(applied_hours(database))
    side = read_side_tables(layout, Naming())
    answers = {}
    for row in summaries:
        symbol, cautions = row["symbol"], []
        if "failed" in row["flags"]:
            cautions.append(f"Its last refresh in {layout.root.name} failed.")
        if is_outdated(row):
            cautions.append(f"An earlier release computed it in {layout.root.name}.")
            row["half_life"] = None
        if row["run_id"] is not None:
            used = settings_of(runs[row["run_id"]], symbol).model_dump(mode="json")
            if used != stated.for_symbol(symbol).model_dump(mode="json"):
                cautions.append(
                    f"The settings of {layout.root.name} have changed since these results, which a "
                    "run there brings up to date."
                )
            row["settings"] = {
                f"{section}.{key}": value
                for section, keys in used.items()
                for key, value in keys.items()
            }
            row["settings"] |= {
                f"{name}.csv": listed for name, listed in vars(side.of(symbol)).items()
            }
        answers[symbol] = row | {"caution": sentences(*cautions)}
    return answers
