"""Two assets, or two periods, side by side."""

import math
from collections.abc import Sequence

from voltick.report.columns import Columns, half_life, half_life_span, span, value, word
from voltick.report.labels import Row, p_value
from voltick_flows.cli.printed.rows import print_notes_on, print_rows
from voltick_flows.cli.terminal import print_wrapped

_SIDES: Columns = {
    "Symbol": word("symbol"),
    "Measure": word("measure"),
    "Days": value("n_obs", 0),
    "Persistence": value("estimate"),
    "Interval": span("ci"),
    "Half-life": half_life("half_life"),
    "Its interval": half_life_span("half_life"),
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
            row if periods else row | {"symbol": f"{row['symbol_a']} against {row['symbol_b']}"}
        )
    print_rows(sides, _SIDES, "Estimates; half-lives are in sessions")
    if any(side["half_life_upper"] == math.inf for side in sides):
        print_wrapped("Where an upper limit is inf, the sample is too short to tell.")
    later = "the later period" if "symbol" in rows[0] else rows[0]["symbol_b"]
    print_rows(
        tests, _EQUALITY, f"Test of equal persistence; z is positive if {later} is more persistent"
    )
    # The note says on which side noise alone fits.
    tests = [row | {"flags": [f for f in row["flags"] if f != "no_persistence"]} for row in tests]
    print_notes_on(tests)
