"""`run`, `tune(track=True)` and `report` do what the commands do."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import QUICK, artifacts_of, stored_runs

import eldlab

CASE = eldlab.load_case("ieee13")
SMALL = {"evaluations": 2000, "repeats": 3}
STUDY = {"evaluations": 300, "trials": 3, "repeats": 2}


def test_a_run_from_python_is_one_that_the_command_skips_and_the_reverse(cli):
    ours = eldlab.run(CASE.with_demand(2000), "pso", params={"c1": 1.5}, seed=np.int64(2), **SMALL)
    assert "pso*" in cli(*shlex.split(stored_runs()[0].data.tags["eldlab.command"])[2:]).out
    cli(f"algo=abc case=ieee13 {QUICK}")
    theirs = eldlab.run(CASE, "abc", **SMALL)
    first, second = stored_runs()
    assert (ours.run_id, theirs.run_id) == (first.info.run_id, second.info.run_id)
    assert first.data.metrics.keys() ^ second.data.metrics.keys() <= {"progress"}
    assert [file.name for file in sorted(artifacts_of(first).iterdir())] == [
        file.name for file in sorted(artifacts_of(second).iterdir())
    ]
    solved = eldlab.solve(CASE, "abc", **SMALL)
    assert (solved.run_id, theirs.case is CASE) == ("", True)
    assert np.array_equal(theirs.dispatches, solved.dispatches)
    assert np.array_equal(theirs.convergence, solved.convergence)
    assert eldlab.run(CASE, "abc", force=True, **SMALL).run_id == stored_runs()[2].info.run_id


def test_a_function_is_the_same_job_as_its_file_on_the_command_line(cli, examples):
    shutil.copytree(examples, "conf")
    Path("conf/jaya.py").write_text(Path("conf/jaya.py").read_text().replace("def search", "def jaya"))
    Path("conf/algo/jaya.yaml").write_text("function: jaya.py:jaya")
    Path("copy.txt").write_text("# Pasted elsewhere\n" + Path("conf/jaya.py").read_text())
    names = {}
    exec(compile(Path("copy.txt").read_text(), "copy.txt", "exec"), names)
    eldlab.run(CASE, names["jaya"], **SMALL)
    assert "jaya*" in cli(f"algo=jaya case=ieee13 {QUICK}").out
    assert stored_runs()[0].data.tags["eldlab.command"].startswith("# In Python")


def test_a_study_is_logged_once_whoever_asks(cli):
    untracked = eldlab.tune(CASE, "abc", space={"limit": (5, 50)}, **STUDY)
    assert (untracked.run_id, stored_runs()) == ("", [])
    study = eldlab.tune(CASE, "abc", space={"limit": (5, 50)}, track=True, **STUDY)
    parent, *trials = stored_runs()
    assert (study.run_id, len(trials)) == (parent.info.run_id, 3)
    assert study.name in cli(*shlex.split(parent.data.tags["eldlab.command"])[2:]).out
    assert len(stored_runs()) == 4


@pytest.mark.slow
def test_a_winner_counts_as_tuned_and_a_report_chooses_its_runs(cli):
    study = eldlab.tune(CASE, "pso", space={"w": 0.5}, **STUDY)
    for params in (None, study.best_params):
        eldlab.run(CASE, "pso", params=params, evaluations=300, repeats=3)
    assert "pso*" in cli("case=ieee13 params=tuned evaluations=300 repeats=3").out
    eldlab.run(eldlab.load_case("ieee3"), "de", **SMALL)
    page = eldlab.report(out="paper", cases=["ieee13"])
    assert (page, "pso (tuned)" in page.read_text(), "ieee3" in page.read_text()) == (
        Path("paper/index.html"),
        True,
        False,
    )
    written = Path("paper/repeats.csv").read_bytes()
    Path("paper/repeats.csv").unlink()
    cli(*shlex.split(Path("paper/commands.txt").read_text().splitlines()[-1])[2:])
    assert Path("paper/repeats.csv").read_bytes() == written


@pytest.mark.slow
def test_names_tell_runs_apart(folder):
    changes = [
        {},
        {"evaluations": 60},
        {"seed": 1},
        {"repeats": 2},
        {"repair": "valve"},
        {"params": {"w": 0.5}},
    ]
    for change in changes:
        eldlab.run(CASE, "pso", **{"evaluations": 50} | change)
    eldlab.run(CASE.with_demand(1900), "pso", evaluations=50)
    assert [run.info.run_name for run in stored_runs()] == [
        "pso evaluations=50",
        "pso evaluations=60",
        "pso evaluations=50 seed=1",
        "pso evaluations=50 repeats=2",
        "pso valve evaluations=50",
        "pso w=0.5 evaluations=50",
        "pso demand=1900 evaluations=50",
    ]


@pytest.mark.slow
def test_a_compiled_helper_runs_with_the_globals_that_identify_it(folder):
    names = {}
    exec(
        """
import numba
SHARE = 0.2
@numba.njit
def inner(): return SHARE
@numba.njit
def outer(): return inner()
def walk(problem, rng): problem(problem.lower + outer() * (problem.upper - problem.lower))
""",
        names,
    )
    before = eldlab.solve(CASE, names["walk"], repeats=1)
    names["SHARE"] = 0.7
    after = eldlab.run(CASE, names["walk"], repeats=1)
    assert names["outer"]() == 0.7
    assert not np.array_equal(before.dispatches, after.dispatches)
    assert "walk" in eldlab.report(algorithms=[names["walk"]]).read_text()


@pytest.mark.slow
def test_parameters_from_a_users_file_are_not_called_tuned(cli):
    Path("conf/params").mkdir(parents=True)
    Path("conf/params/mine.yaml").write_text("values: {c1: 1.1}")
    cli(f"-m params=default,mine {QUICK}")
    assert stored_runs()[1].info.run_name.startswith("pso c1=1.1")
    assert set(eldlab.load_runs()["variant"]) == {"pso (c1=2)", "pso (c1=1.1)"}


def pso(problem, rng):
    problem(problem.lower)


def test_a_failure_is_raised_and_stored(folder):
    with pytest.raises(ZeroDivisionError):
        eldlab.run(CASE, lambda problem, rng: 1 / 0)
    (run,) = stored_runs()
    assert (run.info.status, "ZeroDivisionError" in run.data.tags["eldlab.error"]) == ("FAILED", True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eldlab.run("ieee13", "pso"), "load_case"),
        (lambda: eldlab.run(CASE, "pso", repeats=0), "repeats is 0"),
        (lambda: eldlab.run(CASE, "pso", workers=0), "workers is 0"),
        (lambda: eldlab.run(CASE, "pso", force="yes"), "force is 'yes'"),
        (lambda: eldlab.tune(CASE, "pso", track="no"), "track is 'no'"),
        (lambda: eldlab.run(CASE, pso), "like a built-in"),
        (lambda: eldlab.report(out=None), "out is None"),
        (lambda: eldlab.report(), "no runs yet"),
    ],
)
def test_a_refusal_leaves_nothing(tmp_path, monkeypatch, call, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(eldlab.EldlabError, match=message):
        call()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_store_that_is_deleted_under_a_kernel_starts_anew(folder):
    eldlab.run(CASE, "pso", **SMALL)
    Path("mlflow.db").unlink()
    shutil.rmtree("mlruns")
    result = eldlab.run(CASE, "pso", **SMALL)
    assert set(eldlab.load_runs()["run_id"]) == {result.run_id}
    assert artifacts_of(stored_runs()[0]).is_dir()


@pytest.mark.slow
def test_python_needs_no_hydra_and_solving_and_showing_no_more_than_before(folder):
    code = """
import sys, eldlab
case, heavy = eldlab.load_case("ieee3"), {"hydra", "omegaconf", "mlflow", "optuna", "matplotlib"}
eldlab.solve(case, "pso", evaluations=50)._repr_html_()
print(*sorted(heavy & set(sys.modules)))
eldlab.run(case, "pso", evaluations=50)
print(*sorted(heavy & set(sys.modules)))
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.stdout == "\nmatplotlib mlflow\n", ran.stderr


@pytest.mark.slow
def test_a_study_that_is_not_tracked_leaves_mlflows_settings_alone(tmp_path):
    code = """
import sys, eldlab
eldlab.tune(eldlab.load_case("ieee3"), "pso", trials=2, repeats=2, evaluations=50)
print("eldlab.tracking" in sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout == "False\n", ran.stderr
