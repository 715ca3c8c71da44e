"""The forecast scoreboard on real data, and the intervals and tests in simulation."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from tests.support.lakes import Desk

from voltick.forecast.api import forecast_variance
from voltick.forecast.regression import lag_count
from voltick.forecast.scores import diebold_mariano, qlike
from voltick.forecast.windows import outcomes
from voltick.settings.forecasts import MODELS

HORIZONS = (1, 5, 22)
ONE_MEASURE = ("random_walk", "har", "har_log", "heavy", "kalman")
SAMPLES = 40
DAYS = 1258
PROCESSES = {
    "Root 0.9": ([(0.9, 0.25)], 0.3, None),
    "Root 0.98": ([(0.98, 0.15)], 0.3, None),
    "Roots 0.99 and 0.8": ([(0.99, 0.1), (0.8, 0.2)], 0.3, None),
    "Root 0.98, t(5) shocks": ([(0.98, 0.15)], 0.3, 5),
}
"""Latent roots with their shocks' deviation, the noise's deviation, and degrees of freedom."""


def sections(reference_data: Path | None) -> dict[str, str]:
    figures = _simulations() | {"test-size": _test_size()}
    if reference_data is None:
        return figures
    folder = reference_data / "daily"
    index = _index_measures(folder / "highfrequency" / "realized_library_SPX.csv")
    spy = _spy_measures(folder / "highfrequency" / "SPYRM.csv")
    return figures | {
        "spy": _scoreboard(_spy_scores(spy, index)),
        "spy-semivariance": _borrowing(spy, index),
        "sp500": _compact(_sp500_scores(folder / "highfrequency" / "SP500RM.csv")),
        "spx": _compact(forecast_variance(index).scores),
        "returns": _return_equation({"SPY": spy, "S&P 500 index": index}),
        "two-years": _two_years(reference_data / "bars" / "histdata"),
        **_indices(folder / "oxford-man" / "oxford_man_rk_31_indices.csv.gz"),
    }


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _ratio(row: dict, loss: str, benchmark: str) -> str:
    ratio, p_value = row[f"{loss}_ratio_{benchmark}"], row[f"{loss}_p_{benchmark}"]
    return f"{ratio:.3f}" if p_value is None else f"{ratio:.3f} ({p_value:.3f})"


def _starred(row: dict, loss: str) -> str:
    p_value = row[f"{loss}_p_har"]
    return f"{row[f'{loss}_ratio_har']:.3f}" + (
        "†" if p_value is not None and p_value < 0.05 else ""
    )


def _close_to_close(prices: str) -> pl.Expr:
    return pl.col(prices).log().diff().alias("ret_cc")


def _spy_measures(path: Path) -> pl.DataFrame:
    return pl.read_csv(path, try_parse_dates=True).select(
        _close_to_close("CLOSE"), date="DT", rv_5m="RV5", bv_5m="BPV5", rq_5m="RQ5"
    )


def _index_measures(path: Path) -> pl.DataFrame:
    """The file's dates are London midnights read in UTC, so a day early in summer."""
    frame = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    london = ZoneInfo("Europe/London")

    def session(stated):
        after = stated + timedelta(days=1)
        return (
            after if datetime(after.year, after.month, after.day, tzinfo=london).dst() else stated
        )

    dates = pl.Series("date", [session(stated) for stated in frame["date"]])
    return frame.select(
        dates, _close_to_close("close_price"), rv_5m="rv5", bv_5m="bv", rsv_neg_5m="rsv"
    )


def _with_index_share(spy: pl.DataFrame, index: pl.DataFrame) -> pl.DataFrame:
    shares = index.select("date", index_rv="rv_5m", share=pl.col("rsv_neg_5m") / pl.col("rv_5m"))
    joined = spy.join(shares, on="date", how="left", maintain_order="left")
    return joined.with_columns(rsv_neg_5m=pl.col("share") * pl.col("rv_5m"))


def _spy_scores(spy: pl.DataFrame, index: pl.DataFrame) -> pl.DataFrame:
    scores = forecast_variance(_with_index_share(spy, index)).scores
    return scores.with_columns(pl.col("model").replace("har_semivariance", "har_semivariance ‡"))


def _borrowing(spy: pl.DataFrame, index: pl.DataFrame) -> str:
    matched = _with_index_share(spy, index).drop_nulls("share")
    correlation = matched.select(pl.corr(pl.col("rv_5m").log(), pl.col("index_rv").log())).item()
    reason = forecast_variance(spy).scores.filter(model="har_semivariance")["note"][0]
    return _table(
        ["SPY days", "Found in the index", "Correlation of log RV", "The note on SPY's file alone"],
        [[f"{len(spy):,}", f"{len(matched):,}", f"{correlation:.3f}", reason]],
    )


def _sp500_scores(path: Path) -> pl.DataFrame:
    frame = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None).select(
        date="DT", rv_5m="RV", rq_5m="RQ", bv_5m="BPV", rsv_neg_5m="RVn", rsv_pos_5m="RVp"
    )
    return forecast_variance(frame).scores


def _scoreboard(scores: pl.DataFrame) -> str:
    header = ["Horizon", "Model", "Origins", "QLIKE", "QLIKE / HAR", "MSE / HAR"]
    header += ["QLIKE / walk", "MSE / walk", "Coverage", "Replaced"]
    rows = [
        [
            row["horizon"],
            row["model"],
            f"{row['n_obs']:,}",
            f"{row['qlike']:.4f}",
            *(_ratio(row, loss, to) for to in ("har", "random_walk") for loss in ("qlike", "mse")),
            f"{row['coverage']:.3f}",
            row["n_replaced"],
        ]
        for row in scores.sort("horizon", "qlike_ratio_har").iter_rows(named=True)
    ]
    return _table(header, rows)


def _compact(scores: pl.DataFrame) -> str:
    header = [f"{name}, {horizon}" for name in ("QLIKE", "MSE") for horizon in HORIZONS]
    rows = []
    for model in MODELS:
        own = scores.filter(model=model).sort("horizon").to_dicts()
        if own[0]["qlike"] is None:
            rows.append([model, *["no inputs"] * (len(header) + 1)])
        else:
            ratios = [_starred(row, loss) for loss in ("qlike", "mse") for row in own]
            rows.append([model, *ratios, " / ".join(f"{row['coverage']:.2f}" for row in own)])
    return _table(["Model", *header, "Coverage"], rows)


def _return_equation(assets: dict[str, pl.DataFrame]) -> str:
    """Against squared returns, which can be zero, so QLIKE is taken as ln f + r²/f."""
    rows = []
    for name, daily in assets.items():
        heavy = forecast_variance(daily, models="heavy", horizons=1).forecasts.filter(model="heavy")
        squares = (pl.col("ret_cc") ** 2).fill_null(0)
        known = daily.select(
            origin_date="date",
            outcome=squares.shift(-1),
            smoothed=squares.ewm_mean(alpha=0.06),
        )
        both = heavy.join(known, on="origin_date", maintain_order="left").drop_nulls("outcome")
        outcome, ours, smoothed = (
            both[column].to_numpy() for column in ("outcome", "return_variance", "smoothed")
        )
        losses = [np.log(each) + outcome / each for each in (ours, smoothed)]
        _, p_value = diebold_mariano(*losses, horizon=1, lags=lag_count("auto", 1))
        difference = f"{np.mean(losses[0] - losses[1]):.3f} ({p_value:.3f})"
        rows.append([name, f"{len(both):,}", f"{np.mean(outcome / ours):.3f}", difference])
    return _table(["Asset", "Origins", "Mean r² / forecast", "QLIKE less that of smoothing"], rows)


def _two_years(folder: Path) -> str:
    with TemporaryDirectory() as root:
        desk = Desk(Path(root), "ranking.enabled=false", "persistence.measures=rv_5m")
        desk.run(folder)
        rows = [
            [
                symbol,
                target,
                *(f"{low:.3f} to {high:.3f}" if low else "none" for low, high in ranges),
            ]
            for target, name in (("Session", "forecast"), ("Close to close", "return_forecast"))
            for symbol, ranges in desk.sql(
                "SELECT symbol, list(range ORDER BY horizon) FROM (SELECT symbol, horizon, "
                f"[min(coverage), max(coverage)] AS range FROM {name}_scores GROUP BY ALL) "
                "GROUP BY ALL ORDER BY symbol"
            ).rows()
        ]
    return _table(["Asset", "Forecast", *(f"Horizon {horizon}" for horizon in HORIZONS)], rows)


def _indices(path: Path) -> dict[str, str]:
    frame = pl.read_csv(path, try_parse_dates=True)
    scores = pl.concat(
        forecast_variance(days, measure="rk", models=ONE_MEASURE).scores.with_columns(
            symbol=pl.lit(symbol)
        )
        for (symbol,), days in sorted(frame.partition_by("symbol", as_dict=True).items())
    ).with_columns(best=pl.col("qlike_ratio_har").rank("min").over("symbol", "horizon") == 1)

    summary = []
    for horizon in HORIZONS:
        for model in ONE_MEASURE:
            own = scores.filter(model=model, horizon=horizon)
            rejected = own.filter(pl.col("qlike_p_har") < 0.05)["qlike_dm_har"]
            medians = ("qlike_ratio_har", "mse_ratio_har", "qlike_ratio_random_walk")
            coverage = own["coverage"]
            summary.append(
                [
                    horizon,
                    model,
                    *(f"{own[column].median():.3f}" for column in medians),
                    own["best"].sum(),
                    f"{(rejected < 0).sum()} / {(rejected > 0).sum()}",
                    f"{coverage.median():.3f} ({coverage.min():.3f} to {coverage.max():.3f})",
                ]
            )
    header = ["Horizon", "Model", "QLIKE / HAR", "MSE / HAR", "QLIKE / walk", "Lowest QLIKE"]
    header += ["Better / worse than HAR", "Coverage"]

    rivals = [model for model in ONE_MEASURE if model != "har"]
    each = []
    for (symbol,), own in scores.partition_by("symbol", as_dict=True).items():
        cells = [
            " / ".join(_starred(row, "qlike") for row in own.filter(model=model).to_dicts())
            for model in rivals
        ]
        each.append([symbol, f"{own['n_obs'].max():,}", *cells])
    return {
        "indices": _table(header, summary),
        "each-index": _table(["Index", "Origins", *rivals], each),
    }


def _simulated_days(generator, components, noise, degrees) -> tuple[np.ndarray, pl.DataFrame]:
    """A latent variance, and measures of it from as many returns a day as give this noise."""
    burn_in, log_variance = 500, np.full(DAYS, np.log(1e-4))
    for root, deviation in components:
        shocks = generator.standard_normal(burn_in + DAYS)
        if degrees:
            shocks *= np.sqrt((degrees - 2) / generator.chisquare(degrees, len(shocks)))
        path = np.convolve(deviation * shocks, root ** np.arange(len(shocks)))
        log_variance += path[burn_in : burn_in + DAYS]
    count = round(2 / noise**2)
    latent = np.exp(log_variance)
    returns = generator.standard_normal((DAYS, count)) * np.sqrt(latent / count)[:, None]
    measures = {
        "rv_5m": (returns**2).sum(axis=1),
        "rq_5m": count / 3 * (returns**4).sum(axis=1),
        "bv_5m": np.pi / 2 * np.abs(returns[:, 1:] * returns[:, :-1]).sum(axis=1),
        "rsv_neg_5m": (returns.clip(max=0) ** 2).sum(axis=1),
    }
    return latent, pl.DataFrame(measures)


def _simulations() -> dict[str, str]:
    coverage, filtered = [], []
    for place, (name, process) in enumerate(PROCESSES.items()):
        scores, facts = [], []
        for sample in range(SAMPLES):
            latent, daily = _simulated_days(np.random.default_rng([place, sample]), *process)
            result = forecast_variance(daily)
            scores.append(result.scores)
            days = result.filtered_volatility.with_columns(latent=latent).drop_nulls("variance")
            truth = pl.col("latent")
            facts.append(
                days.select(
                    covered=truth.is_between(pl.col("lower"), pl.col("upper")).mean(),
                    bias=(truth / pl.col("variance")).mean(),
                    error=(pl.col("variance") / truth).log().pow(2).mean().sqrt(),
                    raw_error=(pl.col("observed_variance") / truth).log().pow(2).mean().sqrt(),
                    two=(pl.col("n_components") == 2).mean(),
                )
            )
        pooled = pl.concat(scores)
        for horizon in HORIZONS:
            means = [pooled.filter(model=m, horizon=horizon)["coverage"].mean() for m in MODELS]
            error = pooled.filter(model="har", horizon=horizon)["coverage"].std() / SAMPLES**0.5
            coverage.append([name, horizon, *(f"{value:.3f}" for value in (*means, error))])
        filtered.append([name, *(f"{value:.3f}" for value in pl.concat(facts).mean().row(0))])
    header = ["Process", "Coverage", "Mean truth / filtered", "Log error, filtered"]
    return {
        "coverage": _table(["Process", "Horizon", *MODELS, "Simulation error"], coverage),
        "filter": _table([*header, "Log error, measure", "Days with two components"], filtered),
    }


def _test_size(samples: int = 2000) -> str:
    """Two forecasts that miss the true mean by independent errors of one size are equally good."""
    generator = np.random.default_rng(0)
    rows = []
    for count in (250, 1000):
        rates = []
        for horizon in HORIZONS:
            rejections = 0
            for _ in range(samples):
                series = generator.lognormal(-0.125, 0.5, (3, count + horizon))
                outcome, *forecasts = (outcomes(each, horizon)[:count] for each in series)
                losses = [qlike(outcome, forecast) for forecast in forecasts]
                lags = lag_count("auto", horizon)
                rejections += diebold_mariano(*losses, horizon=horizon, lags=lags)[1] < 0.05
            rates.append(f"{rejections / samples:.3f}")
        rows.append([f"{count:,}", *rates])
    return _table(["Origins", *(f"Horizon {horizon}" for horizon in HORIZONS)], rows)
