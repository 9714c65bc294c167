"""scripts/setup.sh, on machines whose Pythons are small shell scripts."""

import shutil
import subprocess

import pytest
from commands import ROOT

# It answers the version check, "makes" an environment of itself, and finds no wheel.
PYTHON = """#!/bin/sh
case "$*" in
    -c*) echo {version} ;;
    "-m venv"*) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
    *install*) exit 1 ;;
esac
"""


def set_up(tmp_path, pythons):
    (tmp_path / "bin").mkdir()
    for tool in ("cat", "cksum", "cp", "dirname", "mkdir", "rm", "uname"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    for name, version in pythons.items():
        (tmp_path / "bin" / name).write_text(PYTHON.format(version=version))
        (tmp_path / "bin" / name).chmod(0o755)
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    command = [shutil.which("bash"), tmp_path / "scripts/run.sh"]
    return subprocess.run(command, env={"PATH": str(tmp_path / "bin")}, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("pythons", "chosen"),
    [
        ({"python3": "3.14", "python3.12": "3.12"}, "3.12"),
        ({"python3": "3.11", "python3.13": "3.13"}, "3.11"),
        ({"python3": "3.15"}, "3.15"),
    ],
)
def test_a_tested_python_is_preferred_and_a_missing_wheel_is_explained(tmp_path, pythons, chosen):
    ran = set_up(tmp_path, pythons)
    assert ran.returncode == 1
    assert f"numba could not be installed for Python {chosen}" in ran.stderr
    assert "set PYTHON" in ran.stderr
    assert not (tmp_path / ".venv").exists()


def test_without_a_python_it_says_which_is_needed(tmp_path):
    assert "needs Python 3.11 or newer" in set_up(tmp_path, {"python3": ""}).stderr
