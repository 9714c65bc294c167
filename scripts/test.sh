#!/usr/bin/env bash
# All checks, after any set-up that they need. Arguments go to pytest.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
set_up dev
cd "$root"
"$venv/bin/python" -m ruff check .
"$venv/bin/python" -m ruff format --check .
"$venv/bin/python" -m mypy
"$venv/bin/python" -c 'from importlinter.cli import lint_imports_command; lint_imports_command()'
"$venv/bin/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile "$@"
