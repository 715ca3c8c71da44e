"""``voltick demo``."""

from pathlib import Path
from typing import Any

from typer import Exit, Option

from voltick.errors import UsageError
from voltick.pasting import lake_flag
from voltick_flows.cli.run import DirectOption
from voltick_flows.cli.terminal import note_lake


def demo(
    lake: Path = Option(
        Path("demo_lake"), metavar="DIR", callback=note_lake, help="The demo's own lake."
    ),
    direct: DirectOption = False,
    days: int | None = Option(None, min=1, help="Sessions to simulate; 750."),
    seed: int = Option(0, min=0, help="Another seed gives another market."),
) -> None:
    """Simulate dirty ticks with known persistence, run the pipeline on them and compare."""
    from voltick.lake.layout import Layout
    from voltick.lake.reader import connect
    from voltick.lake.runs import open_for_writing
    from voltick.lake.settings_file import save_settings, with_assignments
    from voltick.report.build import update_report
    from voltick.simulate.demo import DEMO_ASSETS, DEMO_DAYS
    from voltick.simulate.market import write_simulation
    from voltick.stages.request import Request
    from voltick_flows.cli import terminal
    from voltick_flows.cli.printed.answer import print_answers
    from voltick_flows.dispatch import recorder_for, run_recorded

    layout, days, bars = Layout.at(lake), days or DEMO_DAYS, terminal.Bars()
    marker, recipe = layout.root / ".demo", f"{days} days, seed {seed}"
    is_ours = marker.exists() and marker.read_text().startswith(recipe + "\n")
    if not is_ours and layout.root.exists() and any(layout.root.iterdir()):
        raise UsageError(
            f"{layout.root} holds something other than this demo. Name a new folder with --lake."
        )
    is_written = is_ours and marker.read_text().endswith("written\n")
    if not is_written:
        with open_for_writing(layout, "voltick demo"):
            marker.write_text(f"{recipe}\n")
            # The usual window is longer than the demo's whole sample.
            shorter = with_assignments(layout.settings, ["persistence.rolling_window=500"])
            save_settings(layout.settings, shorter)
    # Prefect's server starts while the ticks are simulated.
    with recorder_for(layout, "direct" if direct else "prefect") as recorder:
        if not is_written:
            with (
                open_for_writing(layout, "voltick demo"),
                bars.track("Simulating ticks", days * len(DEMO_ASSETS)) as advance,
            ):
                write_simulation(
                    layout.incoming, DEMO_ASSETS, days=days, seed=seed, progress=advance
                )
                marker.write_text(f"{recipe}\nwritten\n")
        outcome = run_recorded(recorder, layout, Request(), progress=bars)
    terminal.report_run(outcome)
    with connect(layout) as database:
        _print_beside_the_truth(print_answers(layout, database))
    print(f"\nReport: open {update_report(layout, progress=bars)} in a browser")
    print(f"Next: voltick show {DEMO_ASSETS[0].symbol} {lake_flag(lake).strip()}")
    if outcome.failures:
        raise Exit(1)


def _print_beside_the_truth(rows: list[dict[str, Any]]) -> None:
    from voltick.report.columns import ANSWER_IN_A_LINE, half_life, span, value, word
    from voltick.simulate.demo import DEMO_ASSETS, true_half_life
    from voltick_flows.cli.printed.rows import print_rows

    truth = {
        asset.symbol: {
            "truth": None if asset.fast_shock_sd else asset.persistence,
            "true_half_life": true_half_life(asset),
        }
        for asset in DEMO_ASSETS
    }
    compared = {
        "Symbol": word("symbol"),
        "True root": value("truth"),
        "OLS": value("ols_estimate"),
        "IV": value("estimate"),
        "Interval": span("ci"),
        "True half-life": half_life("true_half_life"),
        "Half-life": ANSWER_IN_A_LINE["Half-life"],
    }
    print_rows(
        [row | truth[row["symbol"]] for row in rows if row["symbol"] in truth],
        compared,
        "Against the truth: noise in the measure pulls OLS down, and instruments undo that",
    )
