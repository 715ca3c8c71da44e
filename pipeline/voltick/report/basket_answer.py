"""A basket's answer in the words of an asset's, for its page and for the terminal."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

from duckdb import DuckDBPyConnection

from voltick.inference.components.equality import LEVEL
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_rows
from voltick.report import labels
from voltick.report.answer import (
    Answer,
    half_life_in_words,
    lead_of,
    left_in_words,
    persistence_in_words,
)
from voltick.report.columns import Columns, half_life, span, value, word
from voltick.report.labels import Row
from voltick.report.notes import flag_notes, flags_of
from voltick.results import p_equals, sentences, some_of
from voltick.tables.day_flags import DAY_FLAGS

MEMBER_COLUMNS: Columns = {
    "Member": word("symbol"),
    "Measure": word("measure"),
    "Half-life": half_life("half_life"),
    "Common share": value("common_share", 0, labels.percent),
    "Gap in d": value("gap"),
    "Interval": span("gap"),
    "Holm's p": lambda row: labels.p_value(row["p_holm"]),
}
MEMBERS_EXPLAINED = (
    "A member's half-life is by its own decay curve on the basket's days. The gap is how much more "
    "long memory it has than the mean of the rest, beyond the median gap: above 0, slow moves "
    "weigh more in it, whatever its half-life. Holm's p allows for the number of members."
)
_MOST_NAMED = 8
_PARTS = ("pooled", "common", "own")


@dataclass(frozen=True)
class BasketAnswer:
    """One basket's rows of ``basket_summary`` by part, and of ``basket_members``."""

    parts: dict[str, Row]
    members: list[Row]
    subject: str
    """What the members' measures are of."""
    doubts: list[str]
    """What needs a person among the pooled members."""

    @property
    def tested(self) -> list[Row]:
        """The members that have figures."""
        return [row for row in self.members if row["common_share"] is not None]

    @property
    def left_out(self) -> dict[str, str]:
        """The reasons, with the members that share one named together."""
        named = defaultdict(list)
        for row in self.members:
            if not row["is_pooled"]:
                named[row["note"]].append(row["symbol"])
        return {", ".join(symbols): reason for reason, symbols in named.items()}

    @property
    def extent(self) -> str:
        """The members and days that are pooled."""
        return _extent(self.parts["pooled"], len(self.members))

    @property
    def notes(self) -> list[str]:
        """The flags' meanings, after the parts that have them unless all do.

        Those of days are among the doubts, with their members.
        """
        notes = []
        for flag in labels.shown_flags(
            flag for row in self.parts.values() for flag in row["flags"]
        ):
            parts = [name for name in _PARTS if flag in self.parts[name]["flags"]]
            lead = "" if len(parts) == len(_PARTS) else f"{' and '.join(parts).capitalize()}: "
            if flag not in DAY_FLAGS:
                notes.append(lead + labels.meaning(flag))
        return notes

    @property
    def answer(self) -> Answer:
        """The pooled result first."""
        pooled, common, own = (self.parts[name] for name in _PARTS)
        if not self.tested:
            return Answer("There is no pooled estimate.", [("Why", pooled["note"])])
        findings = {
            "Half-life": _pooled(pooled),
            "Left after a year": left_in_words(pooled),
            "Common part": _part(common, "The members' mean."),
            "Its persistence": persistence_in_words(common),
            "Own part": _part(own, "Each member against the mean of the rest."),
            "Common share": _shares(self.tested),
            "Members that differ": _odd(self.tested),
        }
        said = [(topic, text) for topic, text in findings.items() if text]
        return Answer(lead_of(pooled, self.subject), said)


def basket_answer(database: DuckDBPyConnection, basket: str) -> BasketAnswer | None:
    """Reads a basket's answer.

    Parameters
    ----------
    database
        The published lake.
    basket
        The basket's name.

    Returns
    -------
    BasketAnswer or None
        None if no refresh has pooled it yet.
    """
    from voltick.analysis.headline import is_of_volatility

    own = f"basket = {quoted_text(basket)}"
    if not (parts := fetch_rows(database, f"FROM basket_summary WHERE {own}")):
        return None
    pooled = f"(FROM basket_members WHERE {own} AND is_pooled)"
    kinds = database.sql(
        f"SELECT DISTINCT measure, is_logged FROM persistence SEMI JOIN {pooled} "
        "USING (symbol, measure)"
    ).fetchall()
    assets = fetch_rows(database, f"FROM summary SEMI JOIN {pooled} USING (symbol) ORDER BY symbol")
    return BasketAnswer(
        {row["part"]: row for row in parts},
        fetch_rows(database, f"FROM basket_members WHERE {own} ORDER BY symbol"),
        "volatility" if all(is_of_volatility(*kind) for kind in kinds) else "these series",
        flag_notes(flags_of(database, assets, ["act"])),
    )


def in_a_line(basket: Row) -> str:
    """What the report's index says of a basket.

    Parameters
    ----------
    basket
        Its row of ``baskets``, with its pooled row of ``basket_summary`` as ``pooled``.

    Returns
    -------
    str
    """
    if (pooled := basket["pooled"]) is None:
        return basket["note"] or "It has not been pooled yet."
    said = [pooled["note"]]
    if pooled["half_life"] is not None:
        left = left_in_words(pooled)
        said = [
            _extent(pooled, len(basket["symbols"] or ())),
            f"Pooled half-life: {half_life_in_words(pooled)}",
            left and f"Left: {left}",
        ]
    return sentences(*said, basket["note"]) or ""


def _extent(pooled: Row, n_listed: int) -> str:
    count = labels.counted(pooled["n_members"], "member")
    if pooled["n_members"] < n_listed:
        count = f"{pooled['n_members']:,} of {labels.counted(n_listed, 'member')}"
    return f"{count}. {labels.sample(pooled)}."


def _pooled(row: Row) -> str | None:
    if row["half_life"] is None:
        return row["note"]
    text = (
        f"{half_life_in_words(row)} It pools {labels.counted(row['n_members'], 'member')}, which "
        f"tell as much as {labels.number(row['worth'], 1)} independent series."
    )
    if row["median_half_life"] is None:
        return text
    typical = labels.half_life(row["median_half_life"])
    return f"{text} Fast members weigh most; the median member's is {typical}."


def _part(row: Row, meaning: str) -> str | None:
    if row["half_life"] is None:
        return sentences(meaning, row["note"])
    left = left_in_words(row)
    return sentences(meaning, f"Half-life: {half_life_in_words(row)}", left and f"Left: {left}")


def _shares(members: list[Row]) -> str:
    least, *_, most = sorted(members, key=lambda row: row["common_share"])
    low, high = (
        f"{labels.percent(row['common_share'], 0)} for {row['symbol']}" for row in (least, most)
    )
    typical = labels.percent(median(row["common_share"] for row in members), 0)
    return f"The median member shares {typical} of its moves with the rest, from {low} to {high}."


def _odd(members: list[Row]) -> str | None:
    tested = [row for row in members if row["p_holm"] is not None]
    if not tested:
        return None
    tested.sort(key=lambda row: row["p_holm"])
    chance, odd = p_equals(tested[0]["p_holm"]), [r for r in tested if r["p_holm"] < LEVEL]
    if not odd:
        return f"None can be told from the rest ({chance})."
    sides = {
        "More": [row["symbol"] for row in odd if row["gap"] > 0],
        "Less": [row["symbol"] for row in odd if row["gap"] < 0],
    }
    named = (
        f"{side} persistent than the rest: {some_of(symbols, _MOST_NAMED)}."
        for side, symbols in sides.items()
        if symbols
    )
    return sentences(*named, f"For the test that all are alike, {chance}.")
