"""Each import contract can fail, and no cycle runs through a package's ``__init__``."""

import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

grimp = pytest.importorskip("grimp")

ROOT = Path(__file__).parents[2]
LINT = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"


@pytest.mark.parametrize(
    ("file", "planted", "complaint"),
    [
        (
            "voltick/report/planted.py",
            "import voltick_flows.flows",
            "voltick is not allowed to import voltick_flows",
        ),
        (
            "voltick/settings/planted.py",
            "def late():\n    import voltick.simulate.model",
            "voltick.settings is not allowed to import voltick.simulate",
        ),
        ("voltick/planted.py", "", "- voltick.planted"),
        (
            "voltick/readers/limits.py",
            "if TYPE_CHECKING:\n    import voltick.readers.table",
            "No cycles are allowed in voltick.readers",
        ),
        (
            "voltick_flows/cli/options.py",
            "import voltick_flows.cli.inspect",
            "No cycles are allowed in voltick_flows.cli",
        ),
    ],
    ids=["flows", "layers", "unlisted module", "cycle", "cycle in the flows"],
)
def test_a_planted_import_breaks_its_contract(tmp_path, file, planted, complaint):
    for package in (ROOT / "pipeline" / "voltick", ROOT / "flows" / "voltick_flows"):
        shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / file).open("a") as source:
        source.write(f"\n{planted}\n")
    wide = os.environ | {"COLUMNS": "200"}
    linted = subprocess.run(
        [sys.executable, "-c", LINT], cwd=tmp_path, env=wide, capture_output=True, text=True
    )
    assert linted.returncode == 1
    assert complaint in linted.stdout


def test_no_modules_form_a_cycle():
    """import-linter compares a package's children, and so misses a child importing its parent."""
    graph = grimp.build_graph("voltick", "voltick_flows", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
