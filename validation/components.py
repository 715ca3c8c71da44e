"""Components and the test of equal persistence in simulation and on indices, and accuracy."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from scipy.stats import spearmanr

from validation import components_cells as cells
from validation.components_processes import Process
from validation.persistence_tables import table
from voltick import Lake, compare_persistence, estimate_components, estimate_persistence
from voltick.forecast.scores import qlike
from voltick.lake.layout import Layout
from voltick.lake.sources import add_sources
from voltick.simulate.market import Simulation, write_simulation
from voltick.stages.refresh import refresh_lake

LENGTHS = [f"{days:,} days" for days in cells.LENGTHS]


def shown(value: float, digits: int = 0) -> str:
    return "∞" if np.isinf(value) else f"{value:.{digits}f}"


def covered(rows: pl.DataFrame, name: str, truth: float, digits: int = 0) -> str:
    """Coverage and the median limits. A sample without an interval counts as a miss."""
    lower, upper = rows[f"{name}_lower"], rows[f"{name}_upper"]
    share = ((lower <= truth) & (upper >= truth)).fill_null(False).mean()
    limits = (shown(limit.quantile(0.5, "lower"), digits) for limit in (lower, upper))
    return f"{share:.3f}, {'–'.join(limits)}"


def simulated() -> dict[str, str]:
    everything = (*cells.ROOTS, *cells.MEMORIES, *cells.OUTSIDE)
    fits = {one: [cells.fits(one, days) for days in cells.LENGTHS] for one in everything}

    def line(process: Process, name: str, truth: float, digits: int = 0) -> list[str]:
        found = [covered(rows, name, truth, digits) for rows in fits[process]]
        return [process.name, shown(truth, digits), *found]

    remaining = [
        line(one, f"remaining_{h}", one.remaining()[h], 2)
        for one in everything
        for h in (22, 66, 252)
    ]
    for row, horizon in zip(remaining, (22, 66, 252) * len(everything), strict=True):
        row.insert(1, str(horizon))
    rough = [
        [
            "Roughness",
            f"{hurst}",
            *(covered(cells.roughness(hurst, days), "hurst", hurst, 2) for days in cells.LENGTHS),
        ]
        for hurst in cells.HURSTS
    ]
    verdicts = ("one_root", "two_components", "long_memory", "neither", "undecided")
    pairs = (*((one, one) for one in cells.NULLS), *cells.CHANGES)
    head = ["Process", "Truth", *LENGTHS]
    return {
        "move": table(head, [line(one, "move", one.move_half_life()) for one in everything]),
        "remaining": table(["Process", "h", *head[1:]], remaining),
        "memory": table(head, [*(line(one, "d", one.d, 2) for one in cells.MEMORIES), *rough]),
        "verdicts": table(
            ["Process", *verdicts],
            [
                [
                    one.name,
                    *(f"{(fits[one][-1]['memory'] == name).mean():.2f}" for name in verdicts),
                ]
                for one in everything
            ],
        ),
        "equality": table(
            ["A", "B", "Days", *LENGTHS],
            [
                [
                    a.name,
                    "the same" if a == b else b.name,
                    "common" if shared else "separate",
                    *(
                        f"{np.mean(cells.p_values(a, b, days, shared) < 0.05):.3f}"
                        for days in cells.LENGTHS
                    ),
                ]
                for a, b in pairs
                for shared in cells.CORRELATIONS
            ],
        ),
    }


def indices(folder: Path) -> str:
    data, lines = pl.read_csv(folder / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz"), []
    for (symbol,), rows in sorted(data.partition_by("symbol", as_dict=True).items()):
        series = rows.select("date", "rk")
        whole, halves = (
            estimate_components(series),
            compare_persistence(series, split=rows.height // 2),
        )
        move, slow = (
            f"{shown(one.value)} ({shown(one.lower)}–{shown(one.upper)})"
            for one in (whole.move_half_life, whole.slow_half_life)
        )
        both = (
            ", ".join(shown(getattr(half, name).value) for half in (halves.a, halves.b))
            for name in ("move_half_life", "slow_half_life")
        )
        one_root = shown(estimate_persistence(series).half_life)
        lines.append(
            [
                symbol,
                one_root,
                f"{whole.one_root_stat:.0f}",
                move,
                slow,
                shown(whole.d.value, 2),
                shown(whole.hurst.value, 2),
                whole.memory,
                *both,
                f"{halves.p_value:.2f}",
            ]
        )
    head = [
        "Index",
        "One root",
        "Its test",
        "Move",
        "Slow",
        "d",
        "H",
        "What fits",
        "Move, by half",
        "Slow, by half",
        "p",
    ]
    return table(head, lines)


def accuracy() -> str:
    assets = [
        Simulation(symbol=f"S{n}", trades_per_day=1500, quotes_per_trade=1, spread=spread)
        for n, spread in enumerate((0.0001, 0.0005, 0.002), 1)
    ]
    with TemporaryDirectory() as folder:
        layout = Layout.at(Path(folder, "lake"))
        truth = write_simulation(Path(folder, "ticks"), assets, days=750)
        add_sources(layout, [str(Path(folder, "ticks"))], {})
        refresh_lake(layout)
        lake = Lake(layout.root)
        ranked = lake.sql("FROM accuracy_ranking WHERE rank > 0 ORDER BY symbol, target DESC, rank")
        daily = lake.sql("SELECT daily.* FROM daily JOIN days USING (symbol, date) WHERE is_used")
    daily, lines = daily.join(truth, on=["symbol", "date"]), []
    for (symbol, target), rows in ranked.group_by("symbol", "target", maintain_order=True):
        own, names = daily.filter(symbol=symbol), rows["measure"].to_list()
        variance = own["integrated_variance"] + own["jump_variation"] * (target == "total")
        losses = np.array(
            [
                np.nanmean(
                    qlike(
                        variance.to_numpy(),
                        np.where(own[name].to_numpy() > 0, own[name].to_numpy(), np.nan),
                    )
                )
                for name in names
            ]
        )
        agreement = spearmanr(losses, rows["rank"]).statistic
        relative = losses[0] / losses[names.index(rows["benchmark"][0])]
        lines.append(
            [
                symbol,
                target,
                len(names),
                f"{agreement:.3f}",
                names[0],
                1 + (losses < losses[0]).sum(),
                f"{relative:.2f}",
            ]
        )
    head = [
        "Asset",
        "Target",
        "Measures",
        "Rank correlation",
        "Winner",
        "Its true place",
        "Its true loss over the benchmark's",
    ]
    return table(head, lines)


def sections(folder: Path | None) -> dict[str, str]:
    return simulated() | {"accuracy": accuracy()} | ({"indices": indices(folder)} if folder else {})
