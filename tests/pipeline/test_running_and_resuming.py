"""Long work shows as RUNNING, and goes on from its finished repeats."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from commands import QUICK, client, fork, stored_runs

import eldlab
from eldlab.tracking import live_run

CASE = eldlab.load_case("ieee3")
# It notes each repeat that it begins, and waits in the fourth for as long as the file `hold` exists.
HELD = """
import os, time

def held(problem, rng, share=0.5):
    with open("begun", "a") as file:
        file.write(".")
    while os.path.getsize("begun") == 4 and os.path.exists("hold"):
        time.sleep(0.01)
    problem(rng.uniform(problem.lower, problem.upper, (problem.budget, 3)))
"""
JOB = "algo=held case=ieee3 evaluations=20 repeats=6 workers=1"


@pytest.fixture
def _held(folder):
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/held.yaml").write_text("function: held.py:held\nparameters: {share: {tune: [0, 1]}}")
    Path("held.py").write_text(HELD)
    Path("hold").touch()


@pytest.fixture
def _impatient(monkeypatch):
    monkeypatch.setattr(live_run, "_QUIET_SECONDS", 0.02)
    monkeypatch.setattr(live_run, "_SECONDS_BETWEEN_CHECKS", 0.02)


def running():
    """The run that shows its progress, once there is one."""
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        for run in stored_runs():
            if run.info.status == "RUNNING" and "progress" in run.data.metrics:
                return run
        time.sleep(0.05)
    raise TimeoutError


def until_held(process):
    while not Path("begun").exists() or len(Path("begun").read_text()) < 4:
        assert process.is_alive()
        time.sleep(0.02)


@pytest.mark.usefixtures("_held")
@pytest.mark.slow
def test_a_killed_job_goes_on_from_its_finished_repeats(cli, folder):
    process = fork(JOB, folder)
    try:
        until_held(process)
        while (shown := running()).data.metrics["progress"] < 0.5:
            time.sleep(0.1)
        assert (shown.data.metrics["progress"], shown.data.params["algo"]) == (0.5, "held")
        cli(QUICK)  # another command leaves it alone
        assert set(eldlab.load_runs(sweep="last")["algorithm"]) == {"pso"}
        assert client().get_run(shown.info.run_id).info.status == "RUNNING"
    finally:
        process.kill()
        process.join()
    (journal,) = Path("outputs/pending").iterdir()
    journal.write_bytes(journal.read_bytes()[:-5] + b"\0" * 50)  # as a power cut may leave the third
    assert "going on from 2 of 6 repeats" in cli(JOB).err
    assert len(Path("begun").read_text()) == 4 + 1 + 4  # one kept repeat is checked
    ended = client().get_run(shown.info.run_id).info
    assert (ended.status, ended.lifecycle_stage) == ("KILLED", "deleted")
    assert list(Path("outputs/pending").iterdir()) == []
    cli(f"{JOB} force=true")
    resumed, whole = stored_runs()[1:]
    assert resumed.data.metrics["cost_std"] == whole.data.metrics["cost_std"] > 0


@pytest.mark.usefixtures("_held")
@pytest.mark.slow
def test_a_long_study_is_one_run_from_start_to_end(folder):
    process = fork(
        "task=tune algo=held case=ieee3 evaluations=20 tune.trials=3 tune.repeats=2 workers=1", folder
    )
    try:
        until_held(process)
        while (shown := running()).data.metrics["progress"] == 0:
            time.sleep(0.1)
    finally:
        Path("hold").unlink()
        process.join(300)
    parent, *trials = stored_runs()
    assert (parent.info.run_id, parent.info.status, len(trials)) == (shown.info.run_id, "FINISHED", 3)
    assert (parent.data.metrics["progress"], "share" in parent.data.params) == (1, True)


def waiting(then):
    """An algorithm that calls `then` with its own run, once that is RUNNING."""

    def search(problem, rng):
        then(running().info.run_id)
        problem(problem.lower)

    return search


@pytest.mark.usefixtures("folder", "_impatient")
class TestInThisProcess:
    def test_the_run_that_was_shown_is_the_one_that_finishes(self):
        shown = []
        result = eldlab.run(CASE, waiting(shown.append), repeats=1)
        assert [run.info.run_id for run in stored_runs()] == shown == [result.run_id]
        assert stored_runs()[0].data.tags["eldlab.gap_to"] == "optimum"

    def test_the_run_that_was_shown_is_the_one_that_fails(self):
        with pytest.raises(ValueError, match="invalid literal") as error:
            eldlab.run(CASE, waiting(lambda run_id: int(f"x{run_id}")), repeats=1)
        (run,) = stored_runs()
        assert (run.info.status, run.info.run_id in str(error.value)) == ("FAILED", True)

    def test_deleting_it_meanwhile_loses_nothing(self):
        result = eldlab.run(CASE, waiting(lambda run_id: client().delete_run(run_id)), repeats=1)
        assert [(run.info.run_id, run.info.status) for run in stored_runs()] == [(result.run_id, "FINISHED")]

    def test_a_store_that_fails_meanwhile_loses_nothing_and_is_tidied_later(self):
        def change(statement):
            with closing(sqlite3.connect("mlflow.db", timeout=60)) as database:
                database.execute(statement)

        def search(problem, rng):
            with Path("begun").open("a") as file:
                file.write(".")
            if Path("begun").read_text() == ".":
                running()
                change("CREATE TRIGGER full BEFORE UPDATE ON runs BEGIN SELECT RAISE(FAIL, 'full'); END")
            problem(problem.lower)

        with pytest.raises(eldlab.EldlabError, match="are kept in outputs/pending"):
            eldlab.run(CASE, search, repeats=3)
        change("DROP TRIGGER full")
        result = eldlab.run(CASE, search, repeats=3)
        assert len(Path("begun").read_text()) == 3 + 1  # one kept repeat is checked
        assert [(run.info.run_id, run.info.status) for run in stored_runs()] == [(result.run_id, "FINISHED")]

    def test_an_interrupt_leaves_no_run_and_keeps_only_whole_repeats(self):
        def search(problem, rng):
            problem(rng.uniform(problem.lower, problem.upper))
            with Path("begun").open("a") as file:
                file.write(".")
            if Path("begun").read_text() == "...":
                running()
                raise KeyboardInterrupt
            problem(rng.uniform(problem.lower, problem.upper, (9, 3)))

        with pytest.raises(KeyboardInterrupt):
            eldlab.run(CASE, search, evaluations=10, repeats=4)
        assert stored_runs() == []
        resumed = eldlab.run(CASE, search, evaluations=10, repeats=4)
        assert len(Path("begun").read_text()) == 3 + 1 + 2  # one kept repeat is checked
        assert np.array_equal(
            resumed.convergence, eldlab.solve(CASE, search, evaluations=10, repeats=4).convergence
        )
