"""A made-up secret, the search for it, and the sources of a lake that an old release wrote."""

import base64
import re

import polars as pl

from support.sites import day_file
from support.tick_files import WEEK

MARKER = "Zq7xW9vK3mJ5pT8r"
# Half of it in any letters counts, and so does a login as HTTP sends it.
_SIGNS = (MARKER[:8], MARKER[8:], base64.b64encode(f"me:{MARKER}".encode()).decode()[4:16])
LEAK = re.compile("|".join(map(re.escape, _SIGNS)).encode(), re.I)

OLD_PORT = 28641
OLD_FILES = {
    f"/{MARKER}/good.csv": day_file(WEEK[0]) + b"20180108,15:59:00.000,N,ABC,,,100,cheap,00\n",
    "/one.csv": day_file(WEEK[1]),
    "/other.csv": day_file(WEEK[1], version=1),
    "/removed.csv": day_file(WEEK[2]),
    "/refused.csv": b"a,b\n1,2\n",
}
OLD_ADDRESSES = {
    path.rpartition("/")[2][:-4]: f"http://127.0.0.1:{OLD_PORT}{path}?v=é&pwd={MARKER}"
    for path in (*OLD_FILES, "/absent.csv")
}


def files_that_leak(folder):
    """Parquet is searched unpacked."""
    return [
        path.relative_to(folder).as_posix()
        for path in sorted(folder.rglob("*"))
        if LEAK.search(path.name.encode()) or (path.is_file() and LEAK.search(_content(path)))
    ]


def _content(path):
    if path.suffix == ".parquet":
        return pl.read_parquet(path).select(pl.col(pl.String)).write_csv().encode()
    return path.read_bytes()
