import gzip
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from support.cleaning_cases import clean, removed
from voltick.errors import UsageError
from voltick.readers.load import read_daily, read_ticks
from voltick.simulate import market as writer
from voltick.simulate.demo import DEMO_ASSETS, DEMO_DAYS
from voltick.simulate.market import Simulation, write_simulation
from voltick.simulate.model import draw_history

SMALL = [Simulation(symbol=name, trades_per_day=200) for name in ("BRK.A", "AA", "NA")]


def lines(folder, kind):
    files = sorted(folder.glob(f"{kind}*"))
    texts = [
        gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files
    ]
    return [line for text in texts for line in text.decode().splitlines()[1:]]


def cleaned_files(folder):
    quotes = folder / "quotes.csv"
    return clean(read_ticks(folder / "trades.csv"), read_ticks(quotes) if quotes.exists() else None)


def test_every_step_removes_something_and_the_planted_dirt_is_gone(tmp_path):
    for name, share in (("dirty", 0.03), ("pure", 0)):
        write_simulation(tmp_path / name, [Simulation(dirt_share=share)], days=20)
    dirty, pure = cleaned_files(tmp_path / "dirty"), cleaned_files(tmp_path / "pure")
    assert set(removed(dirty)) == {"P1", "P2", "P3", "T1", "T2", "T3", "T4"}
    assert set(removed(dirty, "quotes")) == {"P1", "P2", "P3", "Q1", "Q2", "Q3", "Q4"}
    assert set(removed(pure)) == set(removed(pure, "quotes")) == {"P3"}
    assert_frame_equal(dirty.prices, pure.prices, check_exact=True)
    assert_frame_equal(dirty.quotes, pure.quotes, check_exact=True)
    assert dirty.days["flags"].list.len().sum() == 0


def test_rows_do_not_depend_on_the_files_the_order_other_assets_or_later_days(tmp_path):
    common = {"start": date(2018, 1, 30), "seed": 5, "options": True}
    truth = write_simulation(tmp_path / "all", SMALL, days=6, **common)
    write_simulation(tmp_path / "a", SMALL, days=6, files="daily", compress=True, **common)
    write_simulation(tmp_path / "b", SMALL[::-1], days=6, files="monthly", order="time", **common)
    start = write_simulation(tmp_path / "c", SMALL[2:], days=2, **common)
    write_simulation(tmp_path / "d", SMALL, days=6, **common | {"seed": 6})
    for kind in ("trades", "quotes", "options"):
        rows = lines(tmp_path / "all", kind)
        assert (
            sorted(lines(tmp_path / "a", kind))
            == sorted(lines(tmp_path / "b", kind))
            == sorted(rows)
        )
        early = [row for row in rows if row.startswith("201801") and ",NA" in row]
        assert lines(tmp_path / "c", kind) == early != []
        assert lines(tmp_path / "d", kind) != rows
    assert_frame_equal(start, truth.filter(symbol="NA").head(2), check_exact=True)
    assert len(list((tmp_path / "a").glob("trades_2018*.csv.gz"))) == 6
    assert {file.name for file in (tmp_path / "b").glob("quotes*")} == {
        "quotes_201801.csv",
        "quotes_201802.csv",
    }


def test_a_day_sorted_through_files_equals_one_sorted_in_memory(tmp_path, monkeypatch):
    write_simulation(tmp_path / "memory", SMALL, days=2, order="time")
    monkeypatch.setattr(writer, "_SORTED_ROWS", 500)
    monkeypatch.setattr(writer, "_BATCH_ROWS", 300)
    done = []
    write_simulation(tmp_path / "disk", SMALL, days=2, order="time", progress=done.append)
    assert sum(done) == 6
    for kind in ("trades", "quotes"):
        assert lines(tmp_path / "disk", kind) == lines(tmp_path / "memory", kind)
    trades = read_ticks(tmp_path / "disk/trades.csv")
    assert trades["time"].is_sorted()
    assert set(trades["symbol"]) == {"BRK.A", "AA", "NA"}
    assert {file.name for file in (tmp_path / "disk/.truth").iterdir()} == {
        "daily.csv",
        "jumps.csv",
        "written",
    }


def test_holidays_and_early_closes(tmp_path):
    truth = write_simulation(tmp_path, days=2, start=date(2018, 11, 22))
    assert truth["date"].to_list() == [date(2018, 11, 23), date(2018, 11, 26)]
    share = truth["integrated_variance"] / truth["log_variance"].exp()
    assert share.to_list() == pytest.approx([3.5 / 6.5, 1])
    last = cleaned_files(tmp_path).trades.group_by("date", maintain_order=True).last()
    assert last["time"].dt.hour().to_list() == [12, 15]


def test_the_daily_process_has_the_chosen_parameters():
    days = 100_000
    history = draw_history(Simulation(persistence=0.9, leverage=-0.5), 0, np.ones(days))
    latent = history.log_variance
    slope, intercept = np.polyfit(latent[:-1], latent[1:], 1)
    shocks = latent[1:] - intercept - slope * latent[:-1]
    # Each tolerance is about four standard errors.
    assert slope == pytest.approx(0.9, abs=0.006)
    assert shocks.std() == pytest.approx(0.1, rel=0.01)
    assert latent.mean() == pytest.approx(np.log(0.2**2 / 252), abs=0.013)
    assert np.corrcoef(shocks, history.shock[:-1])[0, 1] == pytest.approx(-0.5, abs=0.01)
    assert len(history.jump_days) / days == pytest.approx(0.1, abs=0.004)


def test_ticks_carry_the_true_variance_seasonality_jumps_and_bounce(tmp_path):
    asset = Simulation(
        trades_per_day=2000, quotes_per_trade=1, venues=1, spread=0.001, jump_rate=0.3, jump_size=1
    )
    truth = write_simulation(tmp_path, [asset], days=60)
    cleaned = cleaned_files(tmp_path)
    mids = cleaned.quotes.with_columns(
        move=(pl.col("bid") + pl.col("ask")).log().diff().over("date")
    ).join(truth, on=["symbol", "date"], maintain_order="left")
    calm = mids.filter(n_jumps=0).with_columns(
        share=pl.col("move") ** 2 / pl.col("integrated_variance")
    )
    # Rounding to cents adds 2,000 × (0.01/100)²/6, about 2% of a day's variance.
    assert calm["share"].sum() / calm["date"].n_unique() == pytest.approx(1.02, abs=0.04)
    by_hour = dict(calm.group_by(pl.col("time").dt.hour()).agg(pl.col("share").mean()).iter_rows())
    assert by_hour[9] / by_hour[12] == pytest.approx(1.63 / 0.62, rel=0.12)

    jumps = pl.read_csv(tmp_path / ".truth/jumps.csv", try_parse_dates=True)
    seen = jumps.cast({"time": pl.Datetime("ns")}).join_asof(mids, on="time", strategy="forward")
    assert len(seen) == truth["n_jumps"].sum() > 5
    assert (seen["move"] - seen["size"]).abs().max() < 0.002 < seen["size"].abs().median()
    assert truth["jump_variation"].sum() == pytest.approx((jumps["size"] ** 2).sum())

    returns = cleaned.trades.select(pl.col("price").log().diff().over("date")).drop_nulls()["price"]
    assert (returns * returns.shift()).mean() == pytest.approx(-(0.001**2) / 4, rel=0.1)
    closes = cleaned.trades.group_by("date", maintain_order=True).last()["price"]
    assert (closes / truth["close"]).log().abs().max() < 0.005


def test_implied_volatility_tracks_the_truth(tmp_path):
    asset = Simulation(trades_per_day=1, quotes_per_trade=0)
    truth = write_simulation(tmp_path, [asset], days=300, options=True)
    assert not (tmp_path / "quotes.csv").exists()
    implied = read_daily(tmp_path / "options.csv").filter(measure="imv_all_mean")
    both = implied.join(truth, on=["symbol", "date"])
    assert both.height == 300
    assert both.select(pl.corr(pl.col("value").log(), "log_variance")).item() > 0.95


def test_the_demo_is_small_and_its_jumps_alone_bias_ols_by_a_tenth():
    rows = sum(asset.trades_per_day * (1 + asset.quotes_per_trade) for asset in DEMO_ASSETS)
    assert rows * DEMO_DAYS < 4_000_000
    for asset in DEMO_ASSETS[:2]:
        history = draw_history(asset, 0, np.ones(20_000))
        jumps = np.bincount(history.jump_days, history.jump_sizes**2, minlength=20_000)
        variation = np.log(history.integrated_variance + jumps)
        assert np.polyfit(variation[:-1], variation[1:], 1)[0] < asset.persistence - 0.1


def test_only_a_simulation_is_overwritten(tmp_path):
    (tmp_path / "trades.csv").write_text("mine")
    with pytest.raises(UsageError, match="not from a simulation"):
        write_simulation(tmp_path, days=1)
    assert (tmp_path / "trades.csv").read_text() == "mine"
    for days in (1, 2):
        write_simulation(tmp_path / "again", days=days)
    assert read_ticks(tmp_path / "again/trades.csv")["date"].n_unique() == 2


def test_wrong_requests_are_refused(tmp_path):
    for request in ({"days": 0}, {"days": 10**7}, {"files": "weekly"}, {"assets": SMALL * 2}):
        with pytest.raises(UsageError):
            write_simulation(tmp_path, **request)
    with pytest.raises(ValidationError, match="at least 1"):
        Simulation(quotes_per_trade=0.5)
