#!/usr/bin/env bash
# Runs the demo on the lowest versions that pyproject.toml allows. It needs uv.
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
echo "The demo runs on the lowest versions."
