"""Two lakes side by side, with the settings that differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.lake.reader import connect, fetch_rows, unknown_asset
from voltick.lake.settings_file import toml_value
from voltick.lake.side_tables import Naming, read_side_tables
from voltick.paper.moved_measures import daily_values, moves_between, moves_table
from voltick.paper.sample import names_of
from voltick.paper.staleness import chosen_summaries, require_one_state
from voltick.paper.table import Line, Number, PaperTable, bracketed, half_life
from voltick.report.labels import MISSING, Row, is_outdated, measure_label
from voltick.report.results import catalogue_of, runs_behind, settings_of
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


class LakesCompared(NamedTuple):
    """Side A is the first lake."""

    assets: pl.DataFrame
    """A row an asset, with how its headline measure moved."""
    moves: pl.DataFrame
    """A row for each asset and measure."""
    labels: Mapping[str, str]
    """What a table calls each measure."""


def compare_lakes(this: Layout, other: Layout, symbols: Sequence[str] = ()) -> LakesCompared:
    """The settings are those behind the stored results, which must be current in both lakes."""
    if this.root == other.root:
        raise UsageError(f"Both lakes are {this.root}. Name the other one with --against.")
    with connect(this) as first, connect(other) as second:
        every = [chosen_summaries(database, ()) for database in (first, second)]
        known = sorted(every[0] | every[1])
        if unknown := [symbol for symbol in symbols if symbol not in known]:
            raise unknown_asset(unknown[0], known)
        chosen = list(dict.fromkeys(symbols or known))
        ours, theirs = (
            _answers(lake, database, {one: own[one] for one in chosen if one in own})
            for lake, database, own in zip((this, other), (first, second), every, strict=True)
        )
        headlines = {row.get("measure") or "" for own in (ours, theirs) for row in own.values()}
        moves = moves_between(*(daily_values(one, chosen, headlines) for one in (first, second)))
        catalogue = catalogue_of(second) | catalogue_of(first)
    rows = []
    for symbol in chosen:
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
    current = [one for one in chosen if all("settings" in o.get(one, ()) for o in (ours, theirs))]
    moves = moves.filter(pl.col("symbol").is_in(current))
    assets = pl.DataFrame(rows, _SCHEMA).join(
        moves.rename({"measure": "measure_a"}),
        on=["symbol", "measure_a"],
        how="left",
        maintain_order="left",
    )
    labels = {name: measure_label(entry) for name, entry in catalogue.items()}
    return LakesCompared(assets, moves, labels)


def _differences(a: Row, b: Row) -> Iterator[str]:
    if "settings" not in a or "settings" not in b:
        return
    for key, value in a["settings"].items():
        if value != (other := b["settings"][key]):
            ours, theirs = (toml_value(each) or "unset" for each in (value, other))
            yield f"{key}: {ours} against {theirs}"
    yield from (name for name, held in a["inputs"].items() if held != b["inputs"][name])


def robustness_tables(
    compared: LakesCompared, names: tuple[str, str], digits: int
) -> list[PaperTable]:
    measures = pl.col("^(measure|top_by_f)(_a|_b)?$").replace(compared.labels)
    assets, moves = (rows.with_columns(measures) for rows in (compared.assets, compared.moves))
    moved = moves_table(moves, assets["symbol"].to_list(), names, digits)
    estimates = _estimates_table(assets, names, digits)
    return [estimates, moved] if moved.entries else [estimates]


def _estimates_table(rows: pl.DataFrame, names: tuple[str, str], digits: int) -> PaperTable:
    is_ranked = any(rows[f"top_by_f_{side}"].count() for side in "ab")

    def line(row: Row, side: str) -> Line:
        own = {name: row[f"{name}_{side}"] for name in _COMPARED}
        return [
            *([row["symbol"], names[0]] if side == "a" else ["", names[1]]),
            own["measure"] or MISSING,
            *([own["top_by_f"] or MISSING] if is_ranked else []),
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
            text if len(who) == rows.height else f"{text} ({names_of(who)})"
            for text, who in groups.rows()
        ]

    settings = "No setting or source behind these results differs."
    if differences := said_once("settings_differ"):
        settings = f"What differs, {names[0]} against {names[1]}: {'; '.join(differences)}."
    lead = f"The difference is the persistence in {names[0]} less that in {names[1]}."
    note = " ".join([lead, settings, *said_once("note")])
    words = ("Asset", "Lake", "Measure", *(["Best by F"] if is_ranked else []))
    headers = (*words, "Days", "Persistence", "Interval", "Half-life", "Difference")
    entries = [[line(row, "a"), line(row, "b")] for row in rows.to_dicts()]
    return PaperTable("robustness", "Robustness of persistence", headers, len(words), entries, note)


def _answers(
    layout: Layout, database: DuckDBPyConnection, summaries: dict[str, Row]
) -> dict[str, Row]:
    failing = require_one_state(layout, database, summaries)
    runs, side = runs_behind(database, summaries.values()), read_side_tables(layout, Naming())
    loaded = fetch_rows(database, "SELECT DISTINCT hash FROM files WHERE status = 'loaded'")
    sources = fingerprint(sorted(str(file["hash"]) for file in loaded))
    answers: dict[str, Row] = {}
    for symbol, row in summaries.items():
        failed = f"Its last refresh in {layout.root.name} failed."
        if symbol in failing or row["run_id"] is None:
            answers[symbol] = {"caution": failed}
            continue
        cautions = [failed] if "failed" in row["flags"] else []
        if is_outdated(row):
            cautions.append(f"An earlier release computed it in {layout.root.name}.")
            row["half_life"] = None
        used = settings_of(runs[row["run_id"]], symbol).model_dump(mode="json")
        lists = {f"{name}.csv": listed for name, listed in vars(side.of(symbol)).items()}
        answers[symbol] = row | {
            "caution": sentences(*cautions),
            "settings": {
                f"{section}.{key}": value
                for section, keys in used.items()
                for key, value in keys.items()
            },
            "inputs": lists | {"the source files": sources},
        }
    return answers
