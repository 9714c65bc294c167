"""The shell, the disk and the compile cache."""

import os
import shlex
import subprocess
import sys

import pytest
from joblib import cpu_count

import eldlab
from eldlab.support import compiling, disk, shell


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [
        (r"case.units=C:\data\units.csv", r"case.units=C:\data\units.csv"),
        (r"case.units=C:\my data\it's.csv", '''"case.units=C:\\my data\\it's.csv"'''),
        ("case.columns={a:c2,c:c0}", '"case.columns={a:c2,c:c0}"'),
        ("report.out=a&b\\", '"report.out=a&b\\\\"'),
        ('case.name="x"', '"case.name=\\"x\\""'),
    ],
)
def test_a_word_is_quoted_for_the_users_shell(monkeypatch, word, on_windows):
    assert shlex.split(shell.quoted(word)) == [word]
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    assert shell.quoted(word) == on_windows


def test_a_folder_that_denies_writes_is_tried_once(tmp_path, monkeypatch):
    """Windows says of any folder that it is writable, so only the refusal itself can be believed."""
    attempts = []

    def deny(path, *_):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", deny)
    with pytest.raises(eldlab.EldlabError, match="Access is denied"):
        disk.require_room(tmp_path)
    assert len(attempts) == 1


@pytest.mark.parametrize("setting", ["CPU_NAME", "CPU_FEATURES"])
def test_another_processor_has_another_compile_cache(tmp_path, monkeypatch, setting):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    here = compiling._cache_folder.__wrapped__("exact")
    monkeypatch.setattr(compiling.numba.config, setting, "other")
    assert compiling._cache_folder.__wrapped__("exact") not in (here, None)


@pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")
def test_what_a_second_process_has_compiled_is_only_loaded(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit")  # a user's file, which must hide no module
    code = """
import eldlab
from eldlab.pipeline import ahead
from eldlab.support.compiling import is_compiled
before = is_compiled("exact", "proof")
ahead.compile_ahead(ahead.bundled_case("ieee3"))
print(before, ahead._helpers[0].wait(), is_compiled("exact", "proof"))
print(eldlab.certify(eldlab.load_case("ieee3")).proven)
ahead.compile_ahead(ahead.bundled_case("ieee3"))
print(len(ahead._helpers))
"""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ran = subprocess.run(
        [sys.executable, "-Pc", code], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert (ran.stdout.split(), ran.stderr) == (["False", "0", "True", "True", "1"], "")
