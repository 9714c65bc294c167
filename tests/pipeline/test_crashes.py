"""After a crash, a kill or a failing store, no result is lost and no job is done twice."""

import os
import random
import resource
import shutil
import socket
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from commands import QUICK, artifacts_of, client, finish, fork, start, stored_runs

import eldlab
from eldlab.tracking import run_owner_processes

FILES = {"run.json", "case.json", "config.yaml", "repeats.csv", "dispatches.csv", "convergence.csv"}
FILES |= {"convergence.png", "dispatch.png"}


def succeed(*processes):
    for process in processes:
        process.join(600)
    assert [process.exitcode for process in processes] == [0] * len(processes)


def costs_by_seed(home):
    """Also checks that every run is whole, and that none is there twice."""
    runs = stored_runs(home)
    assert all(run.info.status == "FINISHED" for run in runs)
    assert all({file.name for file in artifacts_of(run).iterdir()} == FILES for run in runs)
    costs = {int(run.data.params["seed"]): run.data.metrics["cost_mean"] for run in runs}
    assert len(costs) == len(runs)
    return costs


def uninterrupted(count):
    case = eldlab.load_case("ieee3")
    results = (eldlab.solve(case, "pso", evaluations=2000, repeats=3, seed=seed) for seed in range(count))
    return {result.seed: result.repeats["cost"].mean() for result in results}


@pytest.mark.slow
def test_a_second_sweep_skips_what_is_finished_and_force_redoes_it(cli):
    first = cli(f"-m algo=pso {QUICK}")
    second = cli(f"-m algo=pso,abc {QUICK}")
    row = next(line for line in first.out.splitlines() if line.startswith("pso"))
    assert ["pso*", *row.split()[1:]] in [line.split() for line in second.out.splitlines()]
    assert len(stored_runs()) == 2
    for count, change in enumerate(
        ["force=true", "seed=1", "repair=valve", "case.demand=9000", "algo.w=0.8"], 3
    ):
        cli(f"{QUICK} {change}")
        assert len(stored_runs()) == count


def statuses(home):
    """Those of deleted runs too."""
    with closing(sqlite3.connect(home / "mlflow.db", timeout=60)) as database:
        return {status for (status,) in database.execute("SELECT status FROM runs")}


@pytest.mark.slow
def test_a_deletion_that_was_cut_short_is_finished_by_the_next_command(cli):
    cli(QUICK)
    store, (run,) = client(), stored_runs()
    tags = {"eldlab.owner": f"{socket.gethostname()} {os.getpid()} 0", "eldlab.opened": "0"}
    store.set_terminated(store.create_run(run.info.experiment_id, tags=tags).info.run_id, "KILLED")
    assert len(stored_runs()) == 2
    cli(QUICK)
    assert [kept.info.run_id for kept in stored_runs()] == [run.info.run_id]


@pytest.mark.slow
def test_twenty_kills_at_random_moments(tmp_path):
    """Each round adds a job, and its kill falls at a random time after one stage of the work has begun."""
    rng, kills = random.Random(0), 0
    stages = ["outputs/*/multirun.yaml", "outputs/pending/*", "mlruns/*/*/artifacts"]
    # An upload takes milliseconds, so on a busy machine it may take further rounds to interrupt one.
    while kills < 20 or (statuses(tmp_path) <= {"FINISHED"} and kills < 100):
        stage = "mlflow.db.new*" if kills == 0 else stages[kills % 3]
        before = set(tmp_path.glob(stage))
        process = fork(f"-m seed={kills},{kills + 1} case=ieee3 {QUICK}", tmp_path)
        while process.is_alive() and not set(tmp_path.glob(stage)) - before:
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.01 if "artifacts" in stage else 0.4))
        process.kill()
        process.join()
        kills += 1
    succeed(fork(f"-m seed=range({kills + 1}) case=ieee3 {QUICK}", tmp_path))
    assert costs_by_seed(tmp_path) == uninterrupted(kills + 1)
    assert not list(tmp_path.glob("outputs/pending/*"))
    assert statuses(tmp_path) == {"FINISHED", "KILLED"}


@pytest.mark.parametrize("attempt", range(3))
@pytest.mark.slow
def test_four_processes_start_on_an_empty_store_together(tmp_path, attempt):
    wanted = uninterrupted(2)
    succeed(*(fork(f"seed={process % 2} case=ieee3 {QUICK}", tmp_path) for process in range(4)))
    assert costs_by_seed(tmp_path) == wanted


def test_only_runs_of_dead_processes_are_ended(cli):
    parent = psutil.Process(os.getppid())
    now, here = str(time.time()), socket.gethostname()
    kept = {
        "alive": {"eldlab.owner": f"{here} {parent.pid} {parent.create_time():.0f}", "eldlab.opened": "0"},
        "this process": {"eldlab.owner": run_owner_processes.this_process(), "eldlab.opened": "0"},
        "elsewhere": {"eldlab.owner": "other-machine 1 1", "eldlab.opened": now},
        "not eldlab's": {},
    }
    ended = {
        "its id was reused": {"eldlab.owner": f"{here} {parent.pid} 1", "eldlab.opened": now},
        "long silent": {"eldlab.owner": "other-machine 1 1", "eldlab.opened": "0"},
    }
    for name, tags in (kept | ended).items():
        client().create_run("0", tags=tags, run_name=name)
    cli(QUICK)
    assert {run.info.run_name for run in stored_runs() if run.info.status == "RUNNING"} == set(kept)


def test_results_outlive_a_store_that_fails_and_are_not_computed_again(cli):
    cli(f"seed=1 {QUICK}")
    with closing(sqlite3.connect("mlflow.db")) as database:
        database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON metrics BEGIN SELECT RAISE(FAIL, 'disk is full'); END"
        )
    assert "are kept in outputs/pending" in cli(QUICK, status=1).err
    assert len(stored_runs()) == 1
    (kept,) = Path("outputs/pending").glob("*/repeats.csv")
    runtimes = kept.read_text()
    with closing(sqlite3.connect("mlflow.db")) as database:
        database.execute("DROP TRIGGER full")
    cli(QUICK)
    assert (artifacts_of(stored_runs()[1]) / "repeats.csv").read_text() == runtimes


@pytest.mark.slow
def test_a_disk_that_takes_no_more(cli):
    cli(f"seed=1 {QUICK}")  # fills the caches, which the limit would also stop
    process = start(QUICK, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))
    assert "Free some space" in finish(process, 1).err
    assert [run.info.status for run in stored_runs()] == ["FINISHED"]


@pytest.mark.parametrize("blocked", ["mlruns", "outputs"])
def test_a_folder_that_cannot_be_written_is_refused_before_the_computing(cli, blocked):
    Path(blocked).touch()  # permissions would not stop root
    assert "Cannot write to" in cli("evaluations=1e12", status=1).err


def test_an_unreachable_server_is_refused_before_the_computing(cli, monkeypatch, closed_port):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ada:s3cret's s3cret@127.0.0.1:{closed_port}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    finished = cli("evaluations=1e12", status=1)
    assert "Check the server" in finished.err
    assert "s3cret" not in finished.text


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_moved_or_copied_folder_keeps_its_artifacts_and_leaves_the_old_place_alone(
    cli, folder, carry, monkeypatch
):
    cli(f"algo=pso {QUICK}")
    new = Path(carry(folder, folder.with_name("new place")))
    monkeypatch.chdir(new)
    before = sorted(folder.rglob("*"))
    assert len(eldlab.load_runs()) == 3
    assert "pso*" in cli(f"-m algo=pso,abc {QUICK}").out
    assert all(artifacts_of(run).is_relative_to(new) for run in stored_runs())
    assert all(len(client().list_artifacts(run.info.run_id)) == len(FILES) for run in stored_runs())
    assert sorted(folder.rglob("*")) == before


@pytest.mark.slow
def test_a_run_whose_files_are_gone_is_done_again(cli):
    cli(QUICK)
    shutil.rmtree(artifacts_of(stored_runs()[0]))
    assert "finished earlier" not in cli(QUICK).out
    assert len(eldlab.load_runs()) == 3
