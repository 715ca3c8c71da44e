#!/usr/bin/env bash
# Runs the main commands on Windows' Python under Wine: tools/try_windows.sh FOLDER
# It needs uv, micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1" && cd "$1"
export WINEPREFIX=$PWD/prefix WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b'
trap 'wineserver -k || true' EXIT

if [ ! -e python/bcryptprimitives.dll ]; then
  micromamba create -q -y -p "$PWD/python" --platform win-64 -c conda-forge python=3.12
  # Wine 8 cannot serve _wmi, and lacks the source of random bytes that Rust's libraries load.
  rm -f python/DLLs/_wmi.pyd
  x86_64-w64-mingw32-gcc -shared -o python/bcryptprimitives.dll -x c - -ladvapi32 <<'C'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE to, SIZE_T n) { return SystemFunction036(to, n); }
C
  wine winecfg -v win10
fi
rm -rf wheel lake demo_lake ticks
uv build -q --wheel -o wheel "$project"
uv pip install -q --target python/Lib/site-packages --python-platform x86_64-pc-windows-msvc \
  --python-version 3.12 --reinstall-package voltick wheel/*.whl

# Under Wine, Python's standard streams must be pipes.
windows() { true | wine python/python.exe "$@" 2>&1 | cat; }
voltick() { echo "== voltick $*"; windows -m voltick_flows "$@"; }

voltick simulate ticks --symbols A,B,C,D,E --days 60 --trades 200
voltick run ticks --lake lake
voltick run --force --lake lake
voltick sql "SELECT symbol, n_days, chr(960) AS pi FROM summary" --lake lake
voltick status --acknowledge --lake lake
voltick report --lake lake
voltick verify --lake lake

echo "== a refresh while a client is open"
windows -c "
import subprocess, sys, duckdb
command = [sys.executable, '-m', 'voltick_flows', 'run', '--lake', 'lake']
with duckdb.connect('lake/lake.duckdb', read_only=True):
    held = subprocess.run(command, capture_output=True, text=True)
assert held.returncode == 0 or 'Close the DuckDB client' in held.stderr, held.stderr
subprocess.run(command, check=True, capture_output=True)
print(held.stderr)
"
voltick demo
echo "All passed."
