"""The hash of a user-defined algorithm: what changes it and what does not, in a file and in a notebook."""

import importlib
import itertools
import linecache
import sys
import textwrap
from functools import partial

import pytest

import eldlab
from eldlab.algorithms.user_defined import algorithm
from eldlab.algorithms.user_defined.code_hash import identify_code
from eldlab.algorithms.user_defined.importing import load_function
from eldlab.cases.bundled import bundled_case

SOURCE = """
import functools, logging, re, threading
from dataclasses import dataclass
from typing import NamedTuple
import numba
import numpy as np

STEP, WEIGHTS, TABLE = 0.5, [1, 2], np.array([3.0, 4.0])
WORDS, LOG, LOCK, calls = {"a", re.compile("b"), "c"}, logging.getLogger("mine"), threading.Lock(), []

@dataclass
class Bee:
    age: int = 7
    def fly(self, x):
        return x * 11
    @property
    def old(self):
        return self.age > 13

class Pair(NamedTuple):
    first: int = 17

@functools.cache
def size(n):
    return n + 19 if n < 5 else size(n - 1)

@numba.njit
def fast(x):
    return x - 23

def unused():
    return 29

def search(problem, rng, population=31):
    calls.clear()
    calls.append(population)
    with LOCK:
        LOG.debug(WORDS)
    x = Bee().fly(problem.lower) * STEP + size(3) + Pair().first
    problem([fast(v) + WEIGHTS[0] + TABLE[1] for v in x])
"""
_cells = itertools.count()


@pytest.fixture(autouse=True)
def _forget_the_users_modules(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        if name.startswith(("knobs", "parts", "dial", "mine")):
            del sys.modules[name]


def in_file(folder, source):
    (folder / "mine.py").write_text(source)
    return load_function("mine.py:search", [folder])[0]


def in_cell(source, shown=True):
    """Run the source as IPython runs a cell, and return its function `search`."""
    name, names = f"<cell {next(_cells)}>", {"__name__": "__main__"}
    if shown:
        linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    exec(compile(source, name, "exec"), names)
    return names["search"]


def digest(function):
    return identify_code(function).version


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\nimport functools", "# A remark\n\n\nimport functools"),
        ("31):\n", '31):\n    """A docstring."""\n    # and a comment\n\n'),
        (
            "Bee().fly(problem.lower) * STEP",
            "(\n        Bee()  # why\n        .fly( problem.lower )\n    )*STEP",
        ),
        ('"mine"', "'mine'"),
        ("    age: int", '    """A worker."""\n    age: int'),
        ("population=31)", "population: int = 31) -> None"),
        ("return 29", "return 30"),
        ("(), []", "(), [5, 5]"),
    ],
)
def test_comments_layout_and_what_it_does_not_read_leave_the_hash_unchanged(tmp_path, old, new):
    assert old in SOURCE
    edited = SOURCE.replace(old, new)
    functions = (in_file(tmp_path, SOURCE), in_cell(SOURCE), in_cell(edited))
    before = {digest(function) for function in functions}
    assert before == {digest(in_file(tmp_path, edited))}


@pytest.mark.parametrize(
    "value", ["0.5", " [1", "4.0", '"c', "= 7", "11", "13", "17", "19", "23", "31", "size(3"]
)
def test_a_change_to_anything_that_the_function_uses_changes_the_hash(tmp_path, value):
    assert SOURCE.count(value) == 1
    edited = SOURCE.replace(value, value + "1")
    for load in (partial(in_file, tmp_path), in_cell, partial(in_cell, shown=False)):
        assert digest(load(SOURCE)) == digest(load(SOURCE)) != digest(load(edited))


@pytest.mark.parametrize("line", ["from knobs import N", "import knobs", "from parts.deep import M"])
def test_an_edit_to_a_file_that_it_imports_changes_the_hash(tmp_path, line):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/deep.py").write_text("from knobs import N as M")
    digests = []
    for knobs in ("N = 5", "N=5  # the same", "N = 6"):
        (tmp_path / "knobs.py").write_text(knobs)
        digests.append(digest(in_file(tmp_path, f"def search(problem, rng):\n    {line}\n")))
    assert digests[0] == digests[1] != digests[2]


def test_an_attribute_that_is_set_on_a_module_counts(tmp_path, monkeypatch):
    (tmp_path / "dials").mkdir()
    (tmp_path / "dials/inner.py").write_text("N = 5")
    (tmp_path / "dial.py").write_text("N = 5")
    search = in_cell("import dial, dials.inner\ndef search(problem, rng): dial.N + dials.inner.N")
    digests = [digest(search)]
    for module in ("dial", "dials.inner"):
        monkeypatch.setattr(sys.modules[module], "N", 6)
        digests.append(digest(search))
    assert len(set(digests)) == 3


def test_a_file_that_was_edited_since_its_import_does_not_pass_for_the_new_code(tmp_path):
    source = "def search(problem, rng):\n    return 1\n"
    loaded = in_file(tmp_path, source)
    before = digest(loaded)
    (tmp_path / "mine.py").write_text(f"# moved down\n\n{source}")
    assert digest(loaded) == before
    assert digest(in_file(tmp_path, source.replace("1", "2"))) != digest(loaded)


@pytest.mark.parametrize(
    "made",
    [
        "lambda n: lambda problem, rng: n",
        "lambda n: functools.partial(lambda problem, rng, k: k, k=n)",
        "lambda n: Solver(n)",
        "lambda n: Solver([n]).__call__",
        "lambda n: (lambda problem, rng: 1, lambda problem, rng: 2)[n - 1]",
    ],
)
def test_closures_partials_and_objects_differ_by_what_they_hold(made):
    make = in_cell(
        textwrap.dedent(f"""
        import functools
        class Solver:
            def __init__(self, n): self.n = n
            def __call__(self, problem, rng): return self.n
        search = {made}
        """)
    )
    assert digest(make(1)) == digest(make(1)) != digest(make(2))


def test_a_module_that_is_imported_inside_counts_as_it_is_in_memory(tmp_path):
    (tmp_path / "helpers").mkdir()
    sys.path.append(str(tmp_path / "helpers"))
    (file := tmp_path / "helpers/knobs.py").write_text("def step(): return 1")
    search = in_cell("def search(problem, rng):\n    from knobs import step\n    import absent, scipy.odr\n")
    digests = [digest(search)]
    file.write_text("def step(): return 22")
    digests.append(digest(search))
    knobs = importlib.reload(sys.modules["knobs"])
    digests.append(digest(search))
    knobs.step = abs
    assert len({*digests, digest(search)}) == 4


def test_a_file_is_a_module_of_its_own_name_so_that_numbas_cache_works(tmp_path):
    (tmp_path / "mine.py").write_text("import numba\n@numba.njit(cache=True)\ndef search(): return 3")
    for _ in range(2):
        search, imports = load_function("mine.py:search", [tmp_path])
        with algorithm.from_function(lambda problem, rng, helper=search: 0, imports=imports).in_use():
            assert search() == 3
    assert (search.__module__, sum(search.stats.cache_hits.values())) == ("mine", 1)
    (tmp_path / "random.py").write_text("def search(): pass")
    assert load_function("random.py:search", [tmp_path])[0].__module__ != "random"


def test_the_hash_is_that_of_the_last_release():
    assert digest(in_cell(SOURCE)) == "a8421d9604ae"


def test_the_names_of_eldlabs_own_functions_and_classes_enter_the_hash_as_in_the_last_release():
    case = bundled_case.__wrapped__("basu10")  # a new copy, whose units have cached nothing for other tests
    search = in_cell("def f(problem, rng): return V\nsearch = f")
    for value, stored in [
        (eldlab.load_case, "073074d28f57"),
        (eldlab.load_runs, "b9565021b5df"),
        (eldlab.solve, "2352198e4d92"),
        (eldlab.certify, "b18df7eb66a9"),
        (eldlab.audit, "1bc6f47fbf9b"),
        (eldlab.run, "53e1948be194"),
        (eldlab.tune, "5ef9030d424c"),
        (eldlab.front, "e651b77e4879"),
        (eldlab.report, "0fa55fba4463"),
        (case, "3e837a0bdc33"),
        (case.units, "2a04ce940163"),
        (case.loss, "e87120257ae3"),
        (case.terms, "8b86a27dc350"),
    ]:
        search.__globals__["V"] = value
        assert digest(search) == stored, "Add the former name to legacy/former_names_in_hashes.py."


def test_stored_runs_under_another_hash_are_replayed_if_the_function_reads_eldlabs_objects():
    """In the last release a unit had other cached attributes, and so the same function had another hash."""
    search, case = in_cell("def f(problem, rng): return V\nsearch = f"), bundled_case("gaing6")
    for value, may_differ in [(case.units, True), (case, False), (case.lower, False)]:
        search.__globals__["V"] = value
        assert identify_code(search).may_have_older_hash is may_differ
