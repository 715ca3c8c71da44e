"""The terminal chooses its rows as the summary and the report do."""

from voltick.simulate.market import Simulation, write_simulation


def test_show_speaks_of_the_lags_that_the_summary_uses(desk, tmp_path):
    truth = write_simulation(
        tmp_path / "ticks",
        [Simulation(symbol="A", trades_per_day=20, quotes_per_trade=1, venues=1)],
        days=200,
    )
    truth.select("symbol", "date", "close", rv_5m="integrated_variance").write_csv(
        desk.incoming / "A.csv"
    )
    desk("config", "ranking.lags=[3,1]", "ranking.methods=ff")
    desk.run()
    query = "SELECT lags, first_stage_f FROM instrument_ranking WHERE instrument = 'rv_5m'"
    f_at = dict(desk.sql(query).rows())
    shown = desk("show", "A", "--all").out
    row = next(line for line in shown.splitlines() if line.startswith("rv_5m"))
    assert "with 3 lags" in shown
    assert f"{f_at[3]:.1f}" in row.split() and f"{f_at[1]:.1f}" not in row.split()
