"""Two assets, or two periods, side by side."""

from collections.abc import Sequence

from voltick.report.columns import Columns, half_life, half_life_span, span, value, word
from voltick.report.labels import Row, p_value
from voltick_flows.cli.printed.rows import print_notes_on, print_rows

_SIDES: Columns = {
    "Symbol": word("symbol"),
    "Measure": word("measure"),
    "Days": value("n_obs", 0),
    "Persistence": value("estimate"),
    "Interval": span("ci"),
    "Decay curve halves at": half_life("move_half_life"),
    "Its interval": half_life_span("move"),
    "d": value("d", 2),
}
_EQUALITY: Columns = {
    "Symbol": word("symbol"),
    "z": value("z", 2),
    "Gap in d": value("gap"),
    "p": lambda row: p_value(row["p_value"]),
    "Adjusted for the number of assets": lambda row: p_value(row["p_adjusted"]),
}


def print_comparisons(rows: Sequence[Row]) -> None:
    """Rows that each hold two sides, under names that end in _a and _b."""
    sides, tests = [], []
    for row in rows:
        periods = "symbol" in row
        for end, period in (("_a", "before"), ("_b", "after")):
            own = {key.removesuffix(end): cell for key, cell in row.items() if key.endswith(end)}
            side = row | own
            sides.append(side | {"symbol": f"{row['symbol']} {period}"} if periods else side)
        tests.append(
            row if periods else row | {"symbol": f"{row['symbol_a']} and {row['symbol_b']}"}
        )
    print_rows(sides, _SIDES, "Estimates")
    later = "the later period" if "symbol" in rows[0] else rows[0]["symbol_b"]
    print_rows(
        tests, _EQUALITY, f"Test of equal persistence; z is positive if {later} is more persistent"
    )
    print_notes_on(tests)
