"""The shell, the disk and the compile cache."""

import ast
import os
import shlex
import shutil
import subprocess
import sys

import pytest
from joblib import cpu_count

import eldlab
from eldlab.support import compiling, disk, shell

COMPILED = ("search", "algorithms", "exact")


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
    assert shlex.split(shell.shell_quoted(word)) == [word]
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    assert shell.shell_quoted(word) == on_windows


def test_a_folder_that_denies_writes_is_tried_once(tmp_path, monkeypatch):
    """Windows says of any folder that it is writable, so only the refusal itself can be believed."""
    attempts = []

    def deny(path, *_):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", deny)
    with pytest.raises(eldlab.EldlabError, match="Access is denied"):
        disk.require_free_space(tmp_path)
    assert len(attempts) == 1


@pytest.mark.parametrize("setting", ["CPU_NAME", "CPU_FEATURES"])
def test_another_processor_has_another_compile_cache(tmp_path, monkeypatch, setting):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    here = compiling._cache_folder.__wrapped__("exact")
    monkeypatch.setattr(compiling.numba.config, setting, "other")
    assert compiling._cache_folder.__wrapped__("exact") not in (here, None)


def test_a_constant_from_another_package_changes_the_compile_cache(tmp_path, monkeypatch):
    copy = shutil.copytree(compiling._PACKAGE, tmp_path / "eldlab", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(compiling, "_PACKAGE", copy)
    digests = [list(map(compiling._source_digest, COMPILED))]
    for file in ("reporting/page.py", "cases/tolerances.py"):
        (copy / file).write_text((copy / file).read_text(encoding="utf-8") + "# edited\n", encoding="utf-8")
        digests.append(list(map(compiling._source_digest, COMPILED)))
    assert digests[0] == digests[1]
    assert not set(digests[1]) & set(digests[2])


@pytest.mark.parametrize("package", COMPILED)
def test_the_compile_cache_depends_on_every_module_that_a_kernel_can_see(package):
    """Python's own parser reads the imports here, so a form that the quicker search misses will show."""
    hashed = compiling._reachable_sources(package)
    for file, source in hashed.items():
        for module in imported_at_top_level(ast.parse(source)):
            assert not module.startswith("."), f"{file} has a relative import"
            path = compiling._PACKAGE.parent / module.replace(".", "/")
            found = {one for one in (path.with_suffix(".py"), path / "__init__.py") if one.is_file()}
            assert found - {compiling._PACKAGE / "__init__.py"} <= hashed.keys(), f"{file} imports {module}"


def imported_at_top_level(tree):
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        elif not isinstance(node, ast.FunctionDef) and not is_only_for_annotations(node):
            yield from imported_at_top_level(node)


def is_only_for_annotations(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


@pytest.mark.slow
@pytest.mark.skipif(cpu_count() < 2, reason="needs two cores")
def test_what_a_second_process_has_compiled_is_only_loaded(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit")  # a user's file, which must hide no module
    code = """
import eldlab
from eldlab.pipeline import precompile
from eldlab.support.compiling import is_compiled
before = is_compiled("exact", "proof")
precompile.precompile_in_background(precompile.bundled_case("ieee3"))
print(before, precompile._helpers[0].wait(), is_compiled("exact", "proof"))
print(eldlab.certify(eldlab.load_case("ieee3")).proven)
precompile.precompile_in_background(precompile.bundled_case("ieee3"))
print(len(precompile._helpers))
"""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ran = subprocess.run(
        [sys.executable, "-Pc", code], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert (ran.stdout.split(), ran.stderr) == (["False", "0", "True", "True", "1"], "")
