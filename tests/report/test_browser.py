"""The pages in headless Chromium, opened from disk."""

import shutil
from pathlib import Path

import pytest

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)
# The height on screen of each piece of text in a figure that is shown.
TEXT_HEIGHTS = """() => [...document.querySelectorAll("svg text")]
    .filter(text => text.checkVisibility())
    .map(text => {
        const {a, b} = text.getScreenCTM();
        return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
    })"""


# The cells that a table's box hides in part, and the numbers and dates that are broken over lines.
CUT_CELLS = """() => [...document.querySelectorAll(".scrolls td")]
    .filter(cell => cell.checkVisibility())
    .filter(cell => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        const isNumber = /^[-−<.,%\\d]+$/.test(cell.textContent);
        const isBroken = isNumber && text.getClientRects().length > 1;
        const edge = cell.closest(".scrolls").getBoundingClientRect().right;
        return isBroken || text.getBoundingClientRect().right > edge + 1;
    })
    .map(cell => cell.textContent)"""
GAPS_BETWEEN_CELLS = """() => [...document.querySelectorAll("td + td:not(:empty)")].map(cell => {
    const [before, own] = [cell.previousElementSibling, cell].map(each => {
        const text = document.createRange();
        text.selectNodeContents(each);
        return text.getBoundingClientRect();
    });
    return own.left - before.right;
})"""
NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
# The flags of commands that stand on two lines.
BROKEN_FLAGS = """() => {
    const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    const flags = [];
    while (walker.nextNode()) for (const flag of walker.currentNode.data.matchAll(/--[a-z-]+/g)) {
        const range = document.createRange();
        range.setStart(walker.currentNode, flag.index);
        range.setEnd(walker.currentNode, flag.index + flag[0].length);
        flags.push(range.getClientRects().length > 1);
    }
    return flags;
}"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield (opened := driver.chromium.launch(executable_path=program, args=QUIET))
        opened.close()


@pytest.fixture
def tab(browser):
    """Fails the test on any console message, script error or request beyond the pages."""
    tab, faults = browser.new_page(), []

    def check(request):
        if not (request.url.startswith("file:") and request.is_navigation_request()):
            faults.append(request.url)

    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("request", check)
    yield tab
    tab.close()
    assert faults == []


def symbols_shown(tab):
    return tab.locator("tbody tr:visible td:first-child").all_inner_texts()


def test_the_table_sorts_by_value_with_missing_values_last(desk, tab):
    tab.goto((desk.root / "report/index.html").as_uri())
    assert symbols_shown(tab) == ["FEW", "LONG", "MID", "SIM"]
    for heading, column in (("Half-life", "half_life"), ("Days", "n_days"), ("Asset", "symbol")):
        for direction in ("ASC", "DESC"):
            tab.get_by_role("button", name=heading).click()
            expected = desk.sql(f"FROM summary ORDER BY {column} {direction} NULLS LAST")
            assert symbols_shown(tab) == expected["symbol"].to_list()


def test_a_reader_finds_an_asset_and_goes_on_to_its_day(desk, tab):
    tab.goto((desk.root / "report/index.html").as_uri())
    tab.get_by_role("searchbox").fill("si")
    assert symbols_shown(tab) == ["SIM"]
    tab.get_by_role("link", name="SIM", exact=True).click()
    tab.get_by_role("link", name="2018-03-01").click()
    assert tab.locator("h1").inner_text() == "SIM on 2018-03-01"


def test_every_page_fits_the_screen_and_its_figures_can_be_read(desk, tab):
    for path in sorted((desk.root / "report").rglob("*.html")):
        tab.goto(path.as_uri())
        for width in (375, 1280):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, path.name
            assert min(tab.evaluate(TEXT_HEIGHTS)) >= 9, path.name


def test_back_returns_to_the_same_order_and_filter(desk, tab):
    tab.goto((desk.root / "report/index.html").as_uri())
    for _ in range(2):
        tab.get_by_role("button", name="Days").click()
    flag = desk.value("SELECT flags[1] FROM summary WHERE symbol = 'MID'")
    tab.get_by_role("searchbox").fill(flag)
    expected = desk.sql("FROM summary WHERE list_contains(flags, ?) ORDER BY n_days DESC", [flag])[
        "symbol"
    ].to_list()
    assert "_" in flag and symbols_shown(tab) == expected and len(expected) < 4
    tab.get_by_role("link", name="MID", exact=True).click()
    tab.go_back()
    assert symbols_shown(tab) == expected and tab.get_by_role("searchbox").input_value() == flag
    assert tab.locator("th[aria-sort=descending]").inner_text().startswith("Days")


def test_flags_are_not_cut_off(desk, tab):
    tab.set_viewport_size({"width": 800, "height": 800})
    tab.goto((desk.root / "report/index.html").as_uri())
    ends = tab.evaluate(
        "[...document.querySelectorAll('.flags a')].map(link => link.getBoundingClientRect().right)"
    )
    assert ends and max(ends) < 784


def test_a_mailed_page_shows_no_dead_link(desk, tab, tmp_path):
    page = desk.root / "report/assets/SIM.html"
    for path, count in ((page, 2), (shutil.copy(page, tmp_path), 0)):
        tab.goto(Path(path).as_uri())
        assert tab.locator("a[href^='..']:visible").count() == count


def test_no_table_cuts_a_number(desk, tab):
    for name in ("index", "assets/SIM", "days/SIM.2018-03-01"):
        tab.goto((desk.root / f"report/{name}.html").as_uri())
        for width in (820, 340):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
            tab.evaluate(NEXT_FRAME)
            assert tab.evaluate(CUT_CELLS) == [], (name, width)


def test_a_row_that_becomes_a_block_names_its_numbers(desk, tab):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto((desk.root / "report/assets/LONG.html").as_uri())
    cell = tab.locator("#persistence tr.headline td").nth(1)
    assert cell.evaluate("cell => getComputedStyle(cell, '::before').content") == '"Persistence"'


def test_no_command_wraps_inside_a_flag(desk, tab):
    tab.goto((desk.root / "report/assets/FEW.html").as_uri())
    for width in range(300, 460, 8):
        tab.evaluate(f"document.querySelector('main').style.width = '{width}px'")
        assert set(tab.evaluate(BROKEN_FLAGS)) == {False}, width
    command = tab.locator("code", has_text="PRICES.csv").first.inner_text()
    assert command == f"voltick run PRICES.csv --as-symbol FEW --lake {desk.root}"


def test_a_phone_shows_each_half_life_and_can_sort_by_it(desk, tab):
    tab.set_viewport_size({"width": 340, "height": 800})
    tab.goto((desk.root / "report/index.html").as_uri())
    cells = tab.locator("td[data-label='Half-life']:visible").all()
    assert len(cells) == desk.value("SELECT count(half_life) FROM summary") > 1
    assert all(box["x"] + box["width"] <= 340 for box in (cell.bounding_box() for cell in cells))
    tab.get_by_role("button", name="Half-life").click()
    expected = desk.sql("FROM summary ORDER BY half_life NULLS LAST")["symbol"].to_list()
    assert symbols_shown(tab) == expected


def test_the_index_keeps_its_numbers_apart_and_says_why_one_is_missing(desk, tab):
    tab.set_viewport_size({"width": 1024, "height": 800})
    tab.goto((desk.root / "report/index.html").as_uri())
    assert min(tab.evaluate(GAPS_BETWEEN_CELLS)) >= 16
    tab.get_by_role("link", name="no estimate").click()
    note = desk.value("SELECT note FROM summary WHERE symbol = 'FEW'")
    assert tab.locator(":target + dl").inner_text().split()[:8] == ["FEW", *note.split()[:7]]


def test_a_mailed_index_has_no_dead_link(desk, tab, tmp_path):
    page, links = desk.root / "report/index.html", tab.locator("a[href^='assets/']")
    for path, count in ((page, 4), (shutil.copy(page, tmp_path), 0)):
        tab.goto(Path(path).as_uri())
        assert links.count() == count and symbols_shown(tab) == ["FEW", "LONG", "MID", "SIM"]
    tab.get_by_role("button", name="show the links").click()
    assert links.count() == 4


def test_opening_a_table_keeps_the_readers_place(desk, tab):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto((desk.root / "report/assets/LONG.html").as_uri())
    heading = tab.get_by_text("All settings")
    heading.scroll_into_view_if_needed()
    place = heading.bounding_box()["y"]
    heading.click()
    tab.evaluate(NEXT_FRAME)
    assert heading.bounding_box()["y"] == place
