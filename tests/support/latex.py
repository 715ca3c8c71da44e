"""Setting tables with pdflatex."""

import re
import shutil
import subprocess

import pytest


def assert_compiles(texts, folder):
    """Each table fits its page, and every sign of it is printed."""
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex on PATH")
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (folder / "paper.tex").write_text(
        preamble + "\n" + "\\clearpage\n".join(texts) + r"\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper"],
        cwd=folder,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout
    assert not re.search(
        "Overfull|too large|Missing character", (folder / "paper.log").read_text(errors="replace")
    )
