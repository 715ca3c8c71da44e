"""The manual's commands and snippets run as written, and its reference pages are current."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest
from tools.reference import pages

from support.lakes import voltick
from support.latex import assert_compiles
from voltick import Lake

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These made the environment that the test runs in, or would start the tests again.
SET_UP = ("python3 -m venv", ".venv/bin/pip install", ".venv/bin/pytest")


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def follow(page, run_command):
    """Runs a page's blocks in order, and returns what its commands printed."""
    printed = []
    for language, text in blocks(page):
        if language == "python":
            exec(text, {})
            continue
        for command in re.split(r"\n| && ", text.strip()):
            if not command.startswith(SET_UP):
                program, *arguments = shlex.split(command)
                assert program.endswith("voltick"), command
                printed.append(run_command(arguments))
    return "\n".join(printed)


def test_the_readme_and_its_demo(tmp_path, monkeypatch):
    def in_a_process(arguments):
        if arguments[0] != "demo":  # One start of the installed program shows that it works.
            return voltick(*arguments).out
        program = Path(sys.executable).with_name("voltick")
        done = subprocess.run([program, *arguments], capture_output=True, text=True)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return done.stdout

    monkeypatch.chdir(tmp_path)
    printed = follow(ROOT / "README.md", in_a_process)
    compared = re.findall(r"(?m)^(BUSY|THIN) +(0\.\d+) +(0\.\d+) +([01]\.\d+) +\[", printed)
    assert len(compared) == 2
    for _, truth, ols, iv in compared:
        assert float(ols) <= float(truth) - 0.1
        assert float(iv) == pytest.approx(float(truth), abs=0.04)
    runs = Lake("demo_lake").sql("SELECT engine, days_measured FROM runs")
    assert runs.rows() == [("prefect", 2250)]
    slow = Lake("demo_lake").sql("FROM summary WHERE symbol = 'TWOROOTS'").row(0, named=True)
    assert (
        slow["half_life"] < slow["slow_half_life"] and slow["slow_lower"] < 138 < slow["slow_upper"]
    )
    assert slow["half_life_method"] == "decay"
    truth = float(re.search(r"(?m)^TWOROOTS +- .*\] +(\d+) +[\d.]+ \[", printed)[1])
    assert slow["half_life_lower"] < truth < slow["half_life_upper"]
    assert Path("demo_lake/report/index.html").exists()


def test_the_walk_through(tmp_path, monkeypatch):
    def in_this_process(arguments):
        # Thin simulated days can have gaps, which `status` rightly raises.
        outcome = voltick(*arguments, expect=None if arguments == ["status"] else 0)
        return outcome.out

    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "walkthrough.md", in_this_process)
    assert Lake().sql("SELECT estimate, top_by_f FROM summary").count().row(0) == (2, 2)
    assert Path("strongest.tex").read_text().startswith(r"\begin{tabular}")
    assert len(Path("daily.csv").read_text().splitlines()) == 601
    query = re.search(r"```sql\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[1]
    assert Lake().sql(query).height == 2 * len(list(Path("downloads").glob("*.gz")))


def test_the_morning_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow(ROOT / "docs" / "morning.md", lambda arguments: voltick(*arguments).out)
    book = json.loads(Path("risk.json").read_text())[0]
    assert 2 < book["var_99"] / book["volatility"] < 4 and f"{book['var_99']:,.0f}" in printed


def test_the_guide_to_a_paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "paper.md", lambda arguments: voltick(*arguments).out)
    assert "Vendor's RV" in Path("persistence.tex").read_text()
    assert "cleaning.venue" in Path("robustness.tex").read_text()
    assert all(
        map(os.path.exists, ["ranking.xlsx", "replication/rerun.py", "tables/summary.parquet"])
    )
    assert Path("replication/tables/components.tex").exists()
    assert re.search(r"Pooled & 2013-\d\d-\d\d & fell", Path("break.tex").read_text())
    assert_compiles([path.read_text() for path in sorted(Path().glob("*.tex"))], tmp_path)


def test_the_reference_pages_are_current():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m tools.reference"


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)$", page.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    for page in PAGES:
        prose = re.sub(
            r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL
        )
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, link)


def test_the_contents_name_every_page():
    contents = (ROOT / "docs" / "README.md").read_text(encoding="utf-8")
    pages = [*(ROOT / "docs").glob("*.md"), *(ROOT / "docs" / "methods").glob("*.md")]
    names = [page.relative_to(ROOT / "docs").as_posix() for page in pages if page.stem != "README"]
    assert [name for name in names if f"]({name})" not in contents] == []


def test_the_manual_outside_reference_and_evidence_stays_short():
    looked_up = {"commands", "settings", "tables", "python", "formats", "positions", "performance"}
    read = [
        page for page in PAGES if page.stem not in looked_up and page.parent.name != "validation"
    ]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in read) <= 24_000


def test_the_wheel_would_hold_every_file_of_the_packages():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    patterns = ["*.py", *map(os.path.basename, settings["package-data"]["*"])]
    for folder in settings["package-dir"].values():
        for path in (ROOT / folder).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                assert any(fnmatch(path.name, pattern) for pattern in patterns), path
            if path.suffix == ".py":
                assert path.with_name("__init__.py").exists(), path
