#!/usr/bin/env bash
# `python run.py`, after any set-up that it needs. Runs are stored in the folder that you call it from.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
set_up
export ELDLAB_PROGRAM="$(printf %q "$0")"  # for the commands that its messages suggest
exec "$venv/bin/python" "$root/run.py" "$@"
