"""Which files the report writes, keeps and removes."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.lakes import Desk, voltick
from support.report_pages import Page, write_daily
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
from voltick.report import build
from voltick.report.folder import asset_page


@pytest.fixture
def small(tmp_path):
    desk = Desk(tmp_path / "lake")
    desk.run(write_daily(tmp_path / "daily.csv", {"A": 4, "B": 4}))
    return desk


def redrawn(desk, *arguments, expect=0):
    """The pages that one `voltick report` writes."""

    def identities():
        stats = {path.stem: path.stat() for path in (desk.root / "report").rglob("*.html")}
        return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}

    before = identities()
    desk("report", *arguments, expect=expect)
    return {name for name, identity in identities().items() if before.get(name) != identity}


def test_only_what_changed_is_redrawn(small, monkeypatch):
    assert redrawn(small, "A") == {"A", "index"}
    assert set(Page(small.root / "report/index.html").links) == {"assets/A.html", "#no-estimate"}
    with write_lock(Layout.at(small.root), "a refresh"):
        assert redrawn(small) == {"B", "index"}
    small.run()
    assert redrawn(small) == set()

    (small.incoming / "late.csv").write_text("symbol,date,rv_5m\nB,1995-02-01,0.0001\n")
    small.run()
    assert redrawn(small) == {"B", "index"}
    assert "27 days behind" in Page(small.root / "report/index.html").row("A")[-2]
    (small.root / "report/assets/A.html").unlink()
    assert redrawn(small) == {"A"}
    monkeypatch.setattr(build, "REPORT_VERSION", build.REPORT_VERSION + 1)
    assert redrawn(small) == {"A", "B", "index"}


def test_pages_of_removed_assets_go_and_the_users_files_stay(small):
    small("report")
    assets = small.root / "report/assets"
    shutil.copy(assets / "B.html", assets / "B-last-year.html")
    (assets / "NOTES.html").write_text("mine")
    small("remove", "--symbol", "B")
    small("report")
    assert {path.name for path in assets.iterdir()} == {"A.html", "B-last-year.html", "NOTES.html"}


def test_a_file_of_the_users_is_never_overwritten(small, tmp_path):
    site = tmp_path / "site"
    (site / "assets").mkdir(parents=True)
    for name, status in (("index.html", 2), ("assets/A.html", 1)):
        (site / name).write_text("mine")
        assert "not written by voltick" in small("report", "--output", site, expect=status).err
        assert (site / name).read_text() == "mine"
        (site / name).unlink()
    assert small("report", "--output", site).out == f"{site / 'index.html'}\n"
    assert not (small.root / "report").exists()


def test_one_failure_stops_no_other_asset_and_is_tried_again(small, monkeypatch):
    from voltick.report import pages

    small("report", "A")
    small.run("--symbol", "A", "--force")
    working = pages.asset_html
    with monkeypatch.context() as patch:
        patch.setattr(
            pages,
            "asset_html",
            lambda asset, days: 1 / 0 if asset.symbol == "A" else working(asset, days),
        )
        assert "The page of A could not be drawn" in small("report", expect=1).err
    assert "could not be drawn" in Page(small.root / "report/assets/A.html").text
    assert "Day by day" in Page(small.root / "report/assets/B.html").text
    assert redrawn(small) == {"A"}


def test_wrong_usage_is_explained(small, tmp_path):
    assert "Did you mean A?" in small("report", "a", expect=2).err
    assert "needs an asset" in small("report", "--date", "1995-01-03", expect=2).err
    assert "is not a date" in small("report", "A", "--date", "3/1/95", expect=2).err
    assert "from a daily table" in small("report", "A", "--date", "1995-01-03", expect=2).err
    assert "is a file" in small("report", "--output", tmp_path / "daily.csv", expect=2).err
    assert "no lake" in voltick("report", "--lake", tmp_path / "none", expect=2).err


def test_an_empty_lake_has_an_index(tmp_path):
    desk = Desk(tmp_path / "lake")
    desk.run()
    desk("report")
    assert "no asset yet" in Page(desk.root / "report/index.html").text


def test_symbols_and_file_names_stay_text(tmp_path):
    symbols = ["$^_$", "../<B>日経'&\""]
    desk = Desk(tmp_path / "lake")
    desk.run(write_daily(tmp_path / "<i>.csv", dict.fromkeys(symbols, 400)))
    desk("report")
    index = Page(desk.root / "report/index.html")
    for symbol in symbols:
        page = Page(desk.root / "report" / asset_page(symbol))
        assert f"All assets {symbol} 400 days" in page.text
        assert "<i>.csv" in page.text
        assert not {"b", "i"} & (page.tags | index.tags)
        # Once in the table, and once in each width of the figure.
        assert index.text.count(symbol) == 3


AWKWARD = ["BRK/B", "BRK.B", "BRK_B", "../x", ".SPX", "SPX", "NA", "a", "A", "index", "CON", "com1"]


@given(st.sets(st.text(min_size=1, max_size=300)))
def test_page_names_are_distinct_on_any_disk_and_stay_in_their_folder(others):
    symbols = {*AWKWARD, *others, "A\n", "X" * 300}
    names = {asset_page(symbol).lower() for symbol in symbols}
    assert len(names) == len(symbols)
    for name in names:
        folder, file = name.split("/")
        stem, suffix = file.split(".")
        assert (folder, suffix) == ("assets", "html")
        assert stem.isascii() and stem.isprintable() and not set(stem) & set('\\:*?"<>|#% ')
        assert 0 < len(stem) < 60 and stem not in ("con", "com1")
