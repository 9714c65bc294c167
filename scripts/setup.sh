# Sourced by run.sh and test.sh. `set_up [extra]` makes .venv and installs the pinned versions, once.
root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
venv="$root/.venv"

set_up() {
    local stamp="$venv/installed${1:+-$1}" wanted python
    # The folder's name is part of it, since an editable install does not follow a move.
    wanted="$(echo "$root" | cat - "$root/pyproject.toml" "$root/constraints.txt" | cksum)"
    [ -x "$venv/bin/python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return

    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        for python in "${PYTHON:-python3}" python python3.14 python3.13 python3.12 python3.11 ""; do
            [ -n "$python" ] || { echo "eldlab needs Python 3.11 or newer. Install it, or set PYTHON to it." >&2; exit 1; }
            "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
        done
        "$python" -m venv "$venv"
    fi
    echo "Installing into $venv. This takes a few minutes, once." >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --constraint "$root/constraints.txt" --editable "$root${1:+[$1]}" >&2
    echo "$wanted" | tee "$venv/installed" > "$stamp"
}
