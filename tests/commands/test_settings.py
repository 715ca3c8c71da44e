import tomllib

import pytest

from support.lakes import voltick
from voltick.lake.settings import Settings, parse_settings
from voltick.lake.settings_file import DEFAULT_TEXT, load_settings, with_assignments
from voltick.settings.source import ReadOptions
from voltick_flows.cli.options import _SOURCE_FLAGS


def test_a_new_file_holds_what_is_set_and_a_pointer(tmp_path):
    def config(*assignments):
        voltick("config", *assignments, "--lake", tmp_path / "lake")
        return (tmp_path / "lake" / "voltick.toml").read_text()

    assert parse_settings(tomllib.loads(DEFAULT_TEXT)).model_dump() == Settings().model_dump()
    text = config("cleaning.venue=N", "symbols.SAP.market.calendar=XETR")
    assert "docs/settings.md" in text and len(text.splitlines()) < 15
    assert tomllib.loads(text)["cleaning"] == {"venue": "N"}
    assert "venue" not in config("cleaning.venue=")


def test_a_file_that_explains_every_key_keeps_its_comments(tmp_path):
    explained = '[cleaning]\n# The venue to keep.\n#   venue = "auto"\n\n[jumps]  # Timed.\n'
    path = tmp_path / "voltick.toml"
    path.write_text(explained)
    path.write_text(with_assignments(path, ["cleaning.venue=N", "jumps.level=0.05"]))
    assert (load_settings(path).cleaning.venue, load_settings(path).jumps.level) == ("N", 0.05)
    restored = with_assignments(path, ["cleaning.venue=", "jumps.level="])
    assert restored.split() == explained.split()


def test_printed_settings_can_be_pasted_back(desk):
    desk("config", "estimation.start=2002-01-03", "ranking.lags=1,3", "universe.symbols=007,TRUE")
    printed = parse_settings(tomllib.loads(desk("config").out))
    assert printed.model_dump() == load_settings(desk.root / "voltick.toml").model_dump()
    assert (printed.ranking.lags, printed.universe.symbols) == ((1, 3), ("007", "TRUE"))


def test_a_change_keeps_the_users_comments(desk):
    path = desk.root / "voltick.toml"
    path.write_text("# agreed with risk\n" + path.read_text())
    desk("config", "cleaning.venue=N")
    assert path.read_text().startswith("# agreed with risk\n")


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("cleaning.venu=N", "Did you mean cleaning.venue?"),
        ("venue=N", "Did you mean cleaning.venue?"),
        ("symbols.A.cleaning.venu=N", "Unknown setting symbols.A.cleaning.venu."),
        ("estimation.start=soon", "estimation.start = 'soon'"),
        ("ranking.level=90", "ranking.level = 90"),
        ("symbols.A.market.calendar=XNOWHERE", "XNOWHERE"),
        ("cleaning.venue", "is not KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_refused_and_nothing_is_made(tmp_path, assignment, message):
    assert message in voltick("config", assignment, "--lake", tmp_path / "lake", expect=2).err
    assert not (tmp_path / "lake").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("[cleaning]\nvenu = 'N'\n", "Did you mean cleaning.venue?"), ("\n[cleaning\n", "line 2")],
)
def test_a_wrong_file_is_named(desk, text, message):
    (desk.root / "voltick.toml").write_text(text)
    error = desk.run(expect=2).err
    assert "voltick.toml" in error and message in error


def test_a_symbols_market_inherits_nothing_from_another_kind_of_market():
    hours = {"timezone": "UTC", "open": "08:00", "close": "16:00"}
    symbols = {"SAP": {"market": {"calendar": "XETR"}}, "LATE": {"market": {"close": "18:00"}}}
    settings = parse_settings({"market": hours, "cleaning": {"venue": "N"}, "symbols": symbols})
    assert settings.for_symbol("SAP").market.open is None
    assert settings.for_symbol("SAP").cleaning.venue == "N"
    assert settings.for_symbol("LATE").market.open == "08:00"


def test_every_source_key_has_a_flag():
    assert {key for key, *_ in _SOURCE_FLAGS} == set(ReadOptions.model_fields)


@pytest.mark.parametrize("text", ["cleaning = 3", "sources = ['x']", "[sources]", "[[sources]]"])
def test_a_file_of_the_wrong_shape_is_not_edited(desk, text):
    (desk.root / "voltick.toml").write_text(text)
    desk.run(desk.incoming, expect=2)
    desk("config", "cleaning.venue=N", expect=2)
    assert (desk.root / "voltick.toml").read_text() == text
