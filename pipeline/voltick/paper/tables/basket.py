"""The table of a basket: its pooled, common and own persistence, or each member's part in it."""

from voltick.analysis.asset import Tables
from voltick.analysis.pooling import pooled_tables
from voltick.errors import UsageError
from voltick.paper.sample import Sample, alike
from voltick.paper.table import Line, Number, PaperTable, half_life, half_lives, medians
from voltick.paper.tables.persistence import LEFT, OPEN_LIMITS
from voltick.report import labels

PARTS = (
    "Pooled is the members' mean spectrum, Common the mean of their log measures, and Own each "
    "member less the mean of the others, pooled."
)


def basket(sample: Sample) -> PaperTable:
    settings = sample.with_changes(sample.source.settings.for_symbol(""))
    tables = pooled_tables(sample.members(), settings)
    members, pooled = tables["basket_members"], tables["basket_summary"].row(0, named=True)
    if pooled["half_life"] is None and pooled["note"]:
        raise UsageError(f"The basket {sample.asked.basket} has no such table. {pooled['note']}")
    for symbol, note in members.filter(is_pooled=False).select("symbol", "note").rows():
        sample.absent(symbol, [note])
    measures = alike(map(sample.label, members.filter("is_pooled")["measure"]))
    lead = (
        f"It rests on the daily measures ({measures}) of "
        f"{labels.counted(pooled['n_members'], 'member')} on {labels.sample(pooled)}."
    )
    return (_of_members if sample.asked.each else _of_parts)(sample, tables, lead)


def _of_parts(sample: Sample, tables: Tables, lead: str) -> PaperTable:
    entries, rows = [], tables["basket_summary"].to_dicts()
    for row in rows:
        first: Line = [
            sample.named(row["part"].capitalize(), row["flags"]),
            half_life(row["half_life"]),
            sample.number(row["left_after_year"], 1),
            "" if row["estimate"] is None else sample.number(row["estimate"]),
            "" if row["worth"] is None else Number(row["worth"], 1),
        ]
        limits = half_lives(row, "half_life"), sample.interval(row, "left", 1), sample.interval(row)
        entries.append([first, ["", *limits]])
    method = (
        f"{lead} {PARTS} The half-life is that of a month's move, freed of measurement error, in "
        f"trading days. {LEFT} Intervals are in brackets, and those of these two are at 95%. "
        f"{OPEN_LIMITS} IV is the daily root of the common series by Hansen and Lunde (2014), "
        f"with a {labels.level(sample.source.settings.persistence.level)} interval. Worth is the "
        "number of independent series that the members count as."
    )
    closing: list[Line] = [["Median member", half_life(rows[0]["median_half_life"])]]
    title = f"Pooled, common and own persistence in the basket {sample.asked.basket}"
    numbers = ("Half-life", "Left", "IV", "Worth")
    return sample.table(title, ("Part",), numbers, entries, method, closing)


def _of_members(sample: Sample, tables: Tables, lead: str) -> PaperTable:
    lines: list[Line] = [
        [
            sample.named(row["symbol"]),
            half_life(row["half_life"]),
            sample.number(row["common_share"], 1),
            sample.number(row["gap"]),
            sample.interval(row, "gap"),
            sample.p_value(row["p_holm"]),
        ]
        for row in tables["basket_members"].filter("is_pooled").to_dicts()
    ]
    method = (
        f"{lead} The half-life is that of a month's move on those days, in trading days. The "
        "common share is that of a member's moves which the others share, freed of measurement "
        "error. Gap is its order of memory d less that of the others' mean, less the median gap; a "
        "positive one is more persistent. It has a 95% interval, and its p-value is adjusted by "
        "Holm's method."
    )
    title = f"The members of the basket {sample.asked.basket}"
    numbers = ("Half-life", "Common share", "Gap in d", "Interval", "Adjusted p")
    entries = [[line] for line in lines]
    return sample.table(title, ("Asset",), numbers, entries, method, medians(lines))
