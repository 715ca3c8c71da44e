#!/usr/bin/env bash
# Runs the demo on the lowest versions that pyproject.toml allows, and reads its lake with the oldest
# DuckDB client that the manual names. It needs uv.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
uv venv -q --python python3 venv
uv pip install -q --python venv/bin/python --resolution lowest-direct -r "$project/pyproject.toml"
uv pip install -q --python venv/bin/python --no-deps -e "$project"
venv/bin/voltick demo --days 260 >printed 2>&1 || { cat printed; exit 1; }
if grep -i -E 'traceback|leaked' printed; then exit 1; fi
uv pip install -q --python venv/bin/python duckdb==1.1.0
venv/bin/python - <<'PYTHON'
import duckdb

lake = duckdb.connect("demo_lake/lake.duckdb", read_only=True)
for (name,) in lake.execute("SHOW TABLES").fetchall():
    lake.execute(f"FROM {name} LIMIT 1").fetchall()
PYTHON
echo "The demo runs on the lowest versions."
