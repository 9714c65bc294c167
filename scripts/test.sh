#!/usr/bin/env bash
# The static checks and the tests, after any set-up that they need. With --all first, the slow tests run too.
# Other arguments go to pytest.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
set_up dev
cd "$root"
selection=(-m "not slow")
if [ "${1:-}" = --all ]; then
    selection=(-m "")
    shift
fi
# The tests start many interpreters, and without bytecode each one would first compile all of eldlab.
unset PYTHONDONTWRITEBYTECODE
"$venv/bin/python" -m ruff check .
"$venv/bin/python" -m ruff format --check .
"$venv/bin/python" -m mypy
"$venv/bin/python" -c 'from importlinter.cli import lint_imports_command; lint_imports_command()'
"$venv/bin/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile "${selection[@]}" "$@"
