"""Nothing is counted twice or silently replaced, and a bad file stops no other."""

import errno
import gzip
from datetime import datetime, timedelta

import pytest

from support import tick_files as files
from support.lakes import assert_same_tables, result_tables
from support.tick_files import TRADES_A_DAY, WEEK
from voltick.stages.ingest import task as read_files

pytestmark = pytest.mark.no_analyses

MONDAY = files.trades("A", WEEK[0])
CORRECTED = files.trades("A", WEEK[0], version=1)


def monday_variance(desk):
    found = desk.sql(f"SELECT rv_1t FROM daily WHERE symbol = 'A' AND date = '{WEEK[0]}'")
    return found["rv_1t"].max()


@pytest.mark.parametrize(
    "parts",
    [
        [MONDAY, MONDAY],
        [MONDAY, MONDAY[::-1]],
        [MONDAY[:25], MONDAY[25:]],
        [MONDAY[:30], MONDAY[10:]],
        [MONDAY[5:9], MONDAY, MONDAY[:21]],
    ],
    ids=["copy", "reversed copy", "different hours", "overlapping hours", "extracts"],
)
def test_rows_that_agree_count_once(desk, parts):
    for place, rows in enumerate(parts):
        files.write(desk.incoming / f"{place}.csv", rows)
    desk.run()
    assert desk.value("SELECT count(*) FROM trades") == TRADES_A_DAY
    assert desk.value("SELECT sum(size) FROM clean_trades") == 100 * TRADES_A_DAY
    assert monday_variance(desk) == pytest.approx(files.squared_returns("A", WEEK[0]))


def test_files_cut_inside_one_stamp_are_joined(desk):
    twin = MONDAY[20].replace(",100,", ",7,")
    files.write(desk.incoming / "morning.csv", MONDAY[:21])
    files.write(desk.incoming / "afternoon.csv", [twin, *MONDAY[21:]])
    desk.run()
    assert desk.value("SELECT sum(size) FROM clean_trades") == 100 * TRADES_A_DAY + 7


@pytest.mark.parametrize("settlement", ["replace", "remove"])
def test_a_conflict_names_both_and_keeps_the_day_out(desk, settlement):
    first = files.write(desk.incoming / "first.csv", files.trades("A", *WEEK[:2]))
    desk.run()
    second = files.write(desk.incoming / "second.csv", CORRECTED)
    message = desk.run(expect=1).err
    assert "first.csv" in message and "second.csv" in message and WEEK[0] in message
    assert monday_variance(desk) is None
    assert desk.value("SELECT count(*) FROM trades") == TRADES_A_DAY
    assert desk.sql("SELECT is_used, flags FROM days ORDER BY date").row(0) == (False, ["conflict"])
    assert "conflict: A" in desk("status", expect=1).out

    if settlement == "replace":
        desk.run(second, "--replace")
        assert monday_variance(desk) == pytest.approx(files.squared_returns("A", WEEK[0], 1))
        desk.run(first, "--replace")
    else:
        desk("remove", second)
    assert monday_variance(desk) == pytest.approx(files.squared_returns("A", WEEK[0]))
    assert desk.value("SELECT count(*) FROM trades") == 2 * TRADES_A_DAY
    desk("status")


def test_a_file_overwritten_each_night_builds_a_history(desk):
    latest = desk.incoming / "latest.csv"
    for rows in (MONDAY, files.trades("A", WEEK[1]), CORRECTED):
        files.write(latest, rows)
        desk.run()
    latest.unlink()
    desk.run()
    assert desk.value("SELECT count(*) FROM trades") == 2 * TRADES_A_DAY
    assert monday_variance(desk) == pytest.approx(files.squared_returns("A", WEEK[0], 1))


def fx_sessions(path, *dates, shift=0):
    """A quote an hour from 17:00 to 17:00, and one more at the close."""
    closes = [datetime(2018, 1, day, 17) for day in dates]
    stamps = sorted({close - timedelta(hours=hour) for close in closes for hour in range(25)})
    rows = [f"{at},EURUSD,{1.2 + (at.hour + shift * (at.hour != 17)) / 1e4:.4f}" for at in stamps]
    return files.write(path, rows, "DT,SYMBOL,PRICE")


def fx_days(desk):
    query = "SELECT day(date), n_trades, close FROM daily WHERE n_trades > 1 ORDER BY date"
    return desk.sql(query).rows()


def test_a_rolling_file_of_fx_sessions_loses_no_neighbour(desk):
    desk("config", "market.calendar=FX")
    for dates, shift in (((9, 10), 0), ((10, 11), 1)):
        fx_sessions(desk.incoming / "latest.csv", *dates, shift=shift)
        desk.run()
    assert fx_days(desk) == [(9, 25, 1.2017), (10, 25, 1.2017), (11, 25, 1.2017)]
    assert desk.value("SELECT count(*) FROM trades") == 73


def test_replacing_an_fx_session_takes_nothing_from_its_neighbours(desk, tmp_path):
    desk("config", "market.calendar=FX")
    week = fx_sessions(desk.incoming / "week.csv", 9, 10, 11)
    desk.run()
    desk.run(fx_sessions(tmp_path / "fix.csv", 10, shift=1), "--replace")
    corrected = [(9, 25, 1.2017), (10, 25, 1.2017), (11, 25, 1.2017)]
    assert fx_days(desk) == corrected
    fx_sessions(week, 9, 10, 11, 12)
    desk.run()
    assert fx_days(desk) == [*corrected, (12, 25, 1.2017)]  # Friday keeps the tick at its close.
    desk("remove", tmp_path / "fix.csv")
    assert [close for *_, close in fx_days(desk)[:3]] == [1.2017] * 3
    assert desk.value("SELECT max(price) FROM clean_trades") == 1.2023


def test_reading_an_old_file_again_does_not_undo_its_correction(desk):
    month = files.write(desk.incoming / "month.csv", files.trades("A", *WEEK[:2]))
    desk.run(desk.incoming, "--replace")
    (raw,) = (desk.root / "data" / "trades").iterdir()
    files.write(desk.incoming / "fix.csv", CORRECTED)
    desk.run()
    corrected = pytest.approx(files.squared_returns("A", WEEK[0], 1))
    raw.unlink()
    desk("verify", "--repair")
    assert monday_variance(desk) == corrected
    files.write(month, files.trades("A", *WEEK[:3]))
    desk.run(month)
    assert monday_variance(desk) == corrected


def test_a_file_keeps_what_was_said_about_its_folder(desk, tmp_path):
    def in_cents(name, version):
        prices = files.day_prices("A", WEEK[0], version)
        rows = [f"{stamp},A,{round(100 * price)}" for stamp, price in prices]
        return files.write(tmp_path / "vendor" / "cents" / name, rows, "DT,SYMBOL,PRICE")

    desk.run(in_cents("a.csv", 0).parent, "--price-scale", 100)
    desk.run(in_cents("b.csv", 1), "--replace")
    desk.run(tmp_path / "vendor")
    assert desk.value("SELECT close FROM daily") == files.day_prices("A", WEEK[0], 1)[-1][1]
    (tmp_path / "vendor").rename(tmp_path / "unmounted")
    assert "vendor is not there" in desk.run().err


def test_removing_an_overwritten_file_withdraws_only_what_it_holds_now(desk):
    latest = desk.incoming / "latest.csv"
    for day in WEEK[:3]:
        files.write(latest, files.trades("A", day))
        desk.run()
    for _ in range(2):
        assert "--history" in desk("remove", latest).out
        assert desk.value("SELECT n_days FROM summary") == 2
    desk("remove", latest, "--history")
    assert desk.value("SELECT count(*) FROM trades") == 0


def test_a_day_names_the_copy_that_is_left(desk):
    for name in ("a.csv", "b.csv"):
        files.write(desk.incoming / name, MONDAY)
    desk.run()
    desk("remove", desk.incoming / "a.csv")
    assert desk.value("SELECT path FROM day_sources JOIN files USING (file_id)") == "incoming/b.csv"


def test_one_day_on_two_clocks_is_not_doubled(desk):
    files.write(desk.incoming / "wrds.csv", MONDAY)
    in_utc = [
        f"{stamp + timedelta(hours=5):%Y-%m-%dT%H:%M:%SZ},A,{price}"
        for stamp, price in files.day_prices("A", WEEK[0])
    ]
    files.write(desk.incoming / "utc.csv", in_utc, "time,symbol,price")
    assert "different clocks" in desk.run(expect=1).err
    assert monday_variance(desk) is None


def test_a_corrected_flag_withdraws_the_wrong_reading(desk, tmp_path):
    rows = [f"{stamp},{price}" for stamp, price in files.day_prices("A", WEEK[0])]
    source = files.write(tmp_path / "ticks.csv", rows, "DT,PRICE")
    desk.run(source, "--as-symbol", "WRONG")
    desk.run(source, "--as-symbol", "A")
    for table in ("summary", "trades", "measures"):
        assert desk.sql(f"SELECT DISTINCT symbol FROM {table}")["symbol"].to_list() == ["A"]


def test_a_bad_file_stops_no_other_and_changes_nothing(desk):
    desk.has_analyses = True
    files.write(desk.incoming / "good.csv", MONDAY)
    desk.run()
    before = result_tables(desk.root)
    packed = gzip.compress("\n".join([files.HEADER, *files.trades("A", *WEEK)]).encode())
    (desk.incoming / "cut.csv.gz").write_bytes(packed[:-300])
    files.write(desk.incoming / "good.csv", [row.replace(",100,", ",many,") for row in CORRECTED])
    files.write(desk.incoming / "other.csv", files.trades("B", WEEK[0]))
    (desk.incoming / "README.txt").write_text("Ticks from the vendor.\n")

    message = desk.run(expect=1).err
    assert "cut.csv.gz" in message and "good.csv, line 2" in message and "Traceback" not in message
    assert_same_tables(result_tables(desk.root, "symbol = 'A'"), before)
    statuses = desk.sql("SELECT path, status FROM files WHERE is_current ORDER BY path")
    assert statuses["status"].to_list() == ["passed_over", "refused", "refused", "loaded"]


def test_a_refused_file_is_not_parsed_again_until_it_changes(desk, monkeypatch):
    bad = files.write(desk.incoming / "bad.csv", ["1,2"], "what,ever")
    desk.run(expect=1)
    with monkeypatch.context() as patch:
        patch.setattr(read_files, "open_source", None)
        assert "Still refused" in desk.run().err
    assert "bad.csv" in desk("status", expect=1).out
    files.write(bad, MONDAY)
    desk.run()
    desk("status")


def test_a_few_unreadable_rows_go_to_rejects(desk):
    source = files.write(desk.incoming / "a.csv", [*MONDAY[:3], "garbage", *MONDAY[3:]])
    assert "rejects" in desk.run().err
    assert desk.sql("SELECT file, line, text FROM rejects").rows() == [
        ("incoming/a.csv", 5, "garbage")
    ]
    files.write(source, MONDAY)
    desk.run()
    assert desk.value("SELECT count(*) FROM rejects") == 0


@pytest.mark.parametrize(("hiccups", "status"), [(2, "loaded"), (3, "unreadable")])
def test_passing_io_errors_are_retried(desk, monkeypatch, hiccups, status):
    files.write(desk.incoming / "a.csv", MONDAY)
    faults, open_source = (
        [OSError(errno.ESTALE, "Stale file handle")] * hiccups,
        read_files.open_source,
    )

    def flaky(*arguments):
        if faults:
            raise faults.pop()
        return open_source(*arguments)

    monkeypatch.setattr("voltick.retries.RETRY_PAUSES", (0, 0))
    monkeypatch.setattr(read_files, "open_source", flaky)
    desk.run(expect=int(status != "loaded"))
    assert desk.value("SELECT status FROM files") == status
    desk.run()
    assert desk.value("SELECT status FROM files") == "loaded"


def test_a_file_still_being_copied_waits(desk):
    files.write(desk.incoming / "b.csv.part", MONDAY)
    with (desk.incoming / "a.csv").open("w") as copying:
        copying.write("\n".join([files.HEADER, *MONDAY[:20]]) + "\n")
        copying.flush()
        assert "still being written" in desk.run().err
        assert desk.value("SELECT count(*) FROM trades") == 0
        copying.write("\n".join(MONDAY[20:]) + "\n")
    desk.run()
    assert desk.value("SELECT count(*) FROM trades") == TRADES_A_DAY


def test_a_file_that_changes_while_it_is_read_waits(desk, monkeypatch):
    source, open_source = files.write(desk.incoming / "a.csv", MONDAY[:20]), read_files.open_source

    def growing(*arguments):
        files.write(source, MONDAY)
        return open_source(*arguments)

    monkeypatch.setattr(read_files, "open_source", growing)
    desk.run()
    assert desk.value("SELECT status FROM files") == "waiting"
    assert not list(desk.root.rglob("*.parquet"))


def test_one_bad_asset_stops_no_other(desk):
    files.write(desk.incoming / "a.csv", [*MONDAY, *files.trades("B", WEEK[0])])
    with (desk.root / "voltick.toml").open("a") as settings:
        settings.write('\n[symbols.B.market]\ncalendar = "XNOWHERE"\n')
    assert "B: " in desk.run(expect=1).err
    assert desk.sql("SELECT n_days FROM summary ORDER BY symbol")["n_days"].to_list() == [1, None]
    assert "failed asset: B" in desk("status", expect=1).out
    desk("config", "symbols.B.market.calendar=")
    desk.run()
    assert desk.sql("SELECT n_days FROM summary ORDER BY symbol")["n_days"].to_list() == [1, 1]


def test_a_clock_that_misses_the_session_names_the_setting_that_settles_it(desk):
    in_utc = [
        f"{at + timedelta(hours=5)},A,{price}" for at, price in files.day_prices("A", WEEK[0])
    ]
    source = files.write(desk.incoming / "a.csv", in_utc, "time,symbol,price")
    desk("config", "market.calendar=XNYS", "market.stamp_zone=market")
    outcome = desk.run()
    assert "--timezone" in outcome.out and "clock_suspect" in outcome.out
    assert not desk.value("SELECT is_used FROM days")
    desk.run(source, "--timezone", "UTC")
    assert monday_variance(desk) == pytest.approx(files.squared_returns("A", WEEK[0]))
