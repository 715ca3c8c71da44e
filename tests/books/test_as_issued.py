"""Books in the refresh: what is issued, and that nothing rewrites it."""

from datetime import date

import polars as pl
import pytest
from scipy.stats import power_divergence

from support.book_prices import closes, factor_returns
from support.lakes import Desk, built_once
from voltick import portfolio_risk
from voltick.lake import compaction
from voltick.lake.books import Issue
from voltick.stages.books.issuing import to_issue
from voltick.tables.book import Alarm

PRICES = closes(factor_returns(140, 2), ["A", "B"])
DAYS = PRICES["date"].unique().sort().to_list()[-5:]
POSITIONS = "Ticker,Side,Value\nA,Long,1000000\nB,Short,400000\nGONE,Long,0\n"
QUICK = ("ranking.enabled=false", "forecasts.enabled=false")


def deliver(desk, night, *symbols):
    for symbol in symbols:
        rows = PRICES.filter(date=DAYS[night], symbol=symbol)
        rows.write_csv(desk.incoming / f"{symbol}_{night}.csv")


def profit(night, **values):
    before, after = (
        dict(PRICES.filter(date=day)["symbol", "close"].rows()) for day in DAYS[night:][:2]
    )
    return sum(value * (after[name] / before[name] - 1) for name, value in values.items())


def history(desk):
    tables = ("risk_history", "risk_positions", "risk_replaced")
    return [desk.sql(f"FROM {table} ORDER BY ALL").to_dicts() for table in tables]


@built_once
def issued(desk):
    """Two nights, with the positions in a source's folder."""
    desk.has_analyses = False
    (desk.incoming / "positions.csv").write_text(POSITIONS)
    desk("config", *QUICK, "books.desk.positions=incoming/positions.csv")
    PRICES.filter(pl.col("date") <= DAYS[0]).write_csv(desk.incoming / "past.csv")
    desk.run()
    deliver(desk, 1, "A", "B")
    desk.run()


def test_a_night_issues_what_risk_gives_and_fills_in_the_profit(issued):
    (first, second), positions, replaced = history(issued)
    now = portfolio_risk("desk", issued.root)
    assert (second["date"], second["var_99"]) == (DAYS[1], now.book["var_99"])
    assert not now.alarms and not replaced and second["profit"] is None
    assert first["profit"] == pytest.approx(profit(0, A=1e6, B=-4e5))
    for name in ("var_99", "profit"):
        assert sum(row[name] for row in positions[:3]) == pytest.approx(first[name])
    assert not issued.value("SELECT count(*) FROM files WHERE path LIKE '%positions%'")
    told = issued("sql", "FROM books", "--output", issued.incoming / "positions.csv", expect=2)
    assert "no output replaces a source" in told.err

    issued("report", "A")
    (page,) = (issued.root / "report/books").glob("*.html")
    assert page.read_text().count("<svg") == 3 and f"{second['var_99']:,.0f}" in page.read_text()
    assert page.name in (issued.root / "report/index.html").read_text()

    tested = issued.sql("risk_backtest").row(-1, named=True)
    assert (tested["n_days"], tested["exceeded"]) == (1, 0)
    expected = power_divergence([1e-300, 1], [0.01, 0.99], lambda_=0).statistic
    assert tested["kupiec_statistic"] == pytest.approx(expected)


def test_a_late_day_and_new_positions_issue_again_and_lose_nothing(issued):
    deliver(issued, 2, "A")
    issued.run(expect=None)
    _, before, stale = history(issued)[0]
    assert (stale["date"], stale["origin_date"]) == (DAYS[2], DAYS[1])
    assert "stale" in stale["flags"] and before["profit"] is None

    deliver(issued, 2, "B")
    (issued.incoming / "positions.csv").write_text("symbol,value\nA,1\nTYPO,1\n")
    assert issued.run(expect=1).err.count("TYPO: The lake has no such asset") == 1
    assert issued.sql("SELECT var_99, flags FROM books").row(0) == (None, ["refused"])
    assert history(issued)[0][-1] == stale

    (issued.incoming / "positions.csv").write_text("symbol,value\nA,2000000\n")
    issued("config", "books.desk.var_limit=1000")
    issued.run(expect=None)
    (_, before, again), _, replaced = history(issued)
    assert before["profit"] == pytest.approx(profit(1, A=1e6, B=-4e5))
    assert (again["issue"], again["value"], again["origin_date"]) == (2, 2e6, DAYS[2])
    assert portfolio_risk("desk", issued.root).alarms == (Alarm.OVER_LIMIT,)
    (kept,) = (row for row in replaced if row["symbol"] is None)
    assert len(replaced) == 4 and all(kept[name] == stale[name] for name in kept if name in stale)


def test_old_positions_and_repeated_prices_make_a_book_stale(issued):
    (issued.incoming / "positions.csv").write_text(f"As of {DAYS[0]}\n{POSITIONS}")
    assert not portfolio_risk("desk", issued.root).alarms
    PRICES.filter(date=DAYS[1]).with_columns(date=DAYS[2]).write_csv(issued.incoming / "again.csv")
    told = issued.run().err
    assert f"Stale book: desk. The positions are dated {DAYS[0]}, 2 sessions before" in told
    assert f"No position has moved since the close of {DAYS[1]}" in told
    assert {"old_positions", "repeated_prices"} <= set(history(issued)[0][-1]["flags"])

    PRICES.filter(date=DAYS[2]).write_csv(issued.incoming / "again.csv")
    issued.run()
    *_, before, again = history(issued)[0]
    assert again["issue"] == 2 and "repeated_prices" not in again["flags"]
    assert before["profit"] == pytest.approx(profit(1, A=1e6, B=-4e5))


def test_a_price_dated_in_the_future_stays_out_of_the_history(issued):
    deliver(issued, 2, "A", "B")
    typo = PRICES.filter(date=DAYS[3], symbol="A").with_columns(date=date(2091, 12, 31))
    typo.write_csv(issued.incoming / "typo.csv")
    assert "A: It has prices for 2091-12-31, which is in the future" in issued.run(expect=1).err
    issued("remove", issued.incoming / "typo.csv")
    rows = history(issued)[0]
    assert [row["date"] for row in rows] == DAYS[:3]
    assert rows[-1]["var_99"] == portfolio_risk("desk", issued.root).book["var_99"]


def test_nothing_rewrites_the_history(issued, tmp_path, monkeypatch):
    kept, standing = history(issued), issued.value("SELECT var_99 FROM books")
    corrected = PRICES.filter(date=DAYS[1], symbol="A").with_columns(pl.col("close") * 0.96)
    corrected.write_csv(issued.incoming / "A_1.csv")
    issued("config", "forecasts.window=250", "books.desk.var_limit=1e9")
    monkeypatch.setattr(compaction, "SMALL_FILES_TOLERATED", 0)
    issued.run("--force")
    assert issued.value("SELECT var_99 FROM books") > standing and history(issued) == kept

    issued("remove", "--symbol", "A", expect=1)
    assert history(issued) == kept
    issued("restore", "--symbol", "A")
    issued("branch", tmp_path / "branch")
    branch = Desk(tmp_path / "branch", "books.desk.positions=")
    assert (branch.incoming / "positions.csv").read_text() == POSITIONS
    (branch.incoming / "positions.csv").unlink()
    branch.run()
    assert branch.sql("FROM books").is_empty() and history(branch) == kept


def test_a_crash_before_publication_issues_once(issued, monkeypatch):
    def crash(*_):
        raise KeyboardInterrupt

    deliver(issued, 2, "A", "B")
    with monkeypatch.context() as patch:
        patch.setattr(compaction, "compact", crash)
        issued.run(expect=130)
    assert len(history(issued)[0]) == 2
    issued.run()
    rows, _, replaced = history(issued)
    assert [row["issue"] for row in rows] == [1, 1, 1] and not replaced
    assert rows[1]["profit"] == pytest.approx(profit(1, A=1e6, B=-4e5))


FIRST = Issue("b", date=10, piece=1, issue=1, positions="p", progress=5.0, is_in_hindsight=False)


@pytest.mark.parametrize(
    ("standing", "offered", "reached", "number"),
    [
        ({}, {}, 10, None),
        ({}, {"positions": "q"}, 10, 2),
        ({}, {"progress": 5.4}, 10, 2),
        ({"positions": None}, {}, 9, 2),
        ({}, {"positions": None}, 10, None),
        ({}, {"positions": "q", "is_in_hindsight": True}, 10, None),
        ({"profit_date": 11}, {"positions": "q"}, 10, None),
        ({}, {"date": 11, "positions": None}, 10, 1),
        ({}, {"date": 9}, 10, None),
        ({}, {"date": 9}, None, None),
        ({}, {"date": 9}, 8, 1),
    ],
)
def test_what_is_news(standing, offered, reached, number):
    issues = {10: Issue(**vars(FIRST) | standing)}
    issue = to_issue(Issue(**vars(FIRST) | offered), issues, reached)
    assert (issue and issue.issue) == number
