"""Writes old_lake.tar.xz with release 0.1.0, which stored addresses as they were written.

PYTHONPATH=tests python tests/remote/old_lake.py PATH/TO/THAT/RELEASES/voltick
"""

import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from support.secrets import MARKER, OLD_ADDRESSES, OLD_FILES, OLD_PORT
from support.sites import web_site

with TemporaryDirectory() as folder, web_site(port=OLD_PORT) as site:
    site.files, lake = OLD_FILES, Path(folder, "lake")
    lake.mkdir()
    (lake / "voltick.toml").write_text(f"# Was {site.address}/old.csv?pwd={MARKER}\n")
    for command in (
        ["config", "refresh.settle_seconds=0"],
        ["run", "--direct", *OLD_ADDRESSES.values()],
        ["remove", OLD_ADDRESSES["removed"]],
        ["report"],
    ):
        subprocess.run([sys.argv[1], *command, "--lake", lake], check=False)
    with tarfile.open(Path(__file__).with_name("old_lake.tar.xz"), "w:xz") as archive:
        archive.add(lake, "lake", filter=lambda one: None if "/.c" in one.name else one)
