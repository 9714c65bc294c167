"""joblib, submitit and Dask give the results of a local run."""

import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from commands import QUICK, finish, start, stored_runs
from distributed import Client, LocalCluster

import eldlab
from eldlab.algorithms.custom import load_function


def mean_cost(algorithm, name, **options):
    return eldlab.solve(eldlab.load_case(name), algorithm, **options).repeats["cost"].mean()


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
def test_launchers_on_an_empty_store(tmp_path, examples, launcher):
    command = f"-m algo=pso,jaya case=ieee13 {QUICK} --config-dir {examples} hydra/launcher={launcher}"
    table = finish(start(command, cwd=tmp_path)).out
    costs = {run.info.run_name: run.data.metrics["cost_mean"] for run in stored_runs(tmp_path)}
    algorithms = {"pso": "pso", "jaya": load_function("jaya.py:search", [examples])}
    assert costs == {
        name: mean_cost(a, "ieee13", evaluations=2000, repeats=3) for name, a in algorithms.items()
    }
    assert "\npso " in table
    assert "\njaya " in table


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two worker processes that stand where they cannot see the user's files."""
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
        ) as scheduler,
        Client(scheduler) as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            scheduler.scheduler_address,
            "--no-nanny",
        ]
        command += [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_survives_a_lost_worker_and_runs_own_algorithms_and_studies(cli, cluster, examples):
    client, workers = cluster
    shutil.copytree(examples, "conf")
    on_dask = f"executor=dask executor.address={client.scheduler.address}"

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while not all(client.processing().values()) and time.monotonic() < deadline:
            time.sleep(0.01)
        workers[0].kill()

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    cli(f"-m algo=pso,jaya case=ieee13 evaluations=20000 repeats=12 {on_dask}")
    assert not killer.is_alive()
    assert len(client.nthreads()) == 1
    jaya = load_function("jaya.py:search", [examples])
    wanted = [mean_cost(algorithm, "ieee13", evaluations=20_000, repeats=12) for algorithm in ("pso", jaya)]
    assert [run.data.metrics["cost_mean"] for run in stored_runs()] == wanted

    cli(f"task=tune case=ieee13 evaluations=500 tune.trials=4 tune.repeats=3 {on_dask}")
    local = eldlab.tune(
        eldlab.load_case("ieee13"), "pso", evaluations=500, trials=4, repeats=3, storage="local.log"
    )
    scores = [run.data.metrics["trial_score"] for run in stored_runs() if "trial_score" in run.data.metrics]
    assert np.array_equal(scores, local.trials["score"])

    workers[1].kill()
    assert "had no worker" in cli(f"{QUICK} {on_dask} executor.timeout=5", status=1).err
