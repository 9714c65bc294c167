"""joblib, submitit and Dask give the results of a local run."""

import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from commands import QUICK, finish, start, stored_runs
from distributed import Client, LocalCluster

import eldlab
from eldlab.algorithms.user_defined.importing import load_function
from eldlab.solving.dask_executor import DaskExecutor
from eldlab.solving.plan import Plan

JOBLIB = "joblib hydra.launcher.n_jobs=2"


def mean_cost(algorithm, name, **options):
    return eldlab.solve(eldlab.load_case(name), algorithm, **options).repeats["cost"].mean()


def test_the_joblib_launcher_gives_the_results_of_a_local_run(cli):
    cli(f"-m algo=pso,de case=ieee13 {QUICK} hydra/launcher={JOBLIB}")
    costs = {run.data.params["algo"]: run.data.metrics["cost_mean"] for run in stored_runs()}
    assert costs == {name: mean_cost(name, "ieee13", evaluations=2000, repeats=3) for name in ("pso", "de")}


@pytest.mark.slow
@pytest.mark.parametrize("launcher", [JOBLIB, "submitit_local"])
def test_launchers_on_an_empty_store(tmp_path, examples, launcher):
    command = (
        f"-m algo=pso,jaya,scipy.direct case=ieee13 {QUICK} --config-dir {examples} hydra/launcher={launcher}"
    )
    table = finish(start(command, cwd=tmp_path)).out
    costs = {run.data.params["algo"]: run.data.metrics["cost_mean"] for run in stored_runs(tmp_path)}
    algorithms = {"pso": "pso", "jaya": load_function("jaya.py:search", [examples])[0]}
    algorithms["scipy.direct"] = "scipy.direct"
    assert costs == {
        name: mean_cost(a, "ieee13", evaluations=2000, repeats=3) for name, a in algorithms.items()
    }
    assert "\npso " in table
    assert "\njaya " in table


def test_dask_workers_in_this_process_give_the_repeats_of_a_local_run():
    plan = Plan.create(eldlab.load_case("ieee13"), "pso", None, "slack", 500)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        closing(DaskExecutor(cluster.scheduler_address, 60)) as executor,
    ):
        repeats = executor.run(plan, [9, 4, 7])
    for repeat, seed in zip(repeats, [9, 4, 7], strict=True):
        assert np.array_equal(repeat.dispatch, plan.run(plan.evaluator(seed)).dispatch)


WITHOUT_ELDLAB = "sys.modules['eldlab'] = None"


@pytest.fixture
def dask_process(tmp_path):
    """A function that starts a Dask scheduler or worker, in a folder without the user's files."""
    started = []

    def start_one(role, *words, preamble="pass"):
        code = f"import sys; {preamble}; from distributed.cli.dask_{role} import main; main()"
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-c", code, *local, "--scheduler-file", "scheduler.json", *words]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start_one
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(dask_process, tmp_path):
    """A scheduler that has no eldlab, and two workers."""
    dask_process("scheduler", "--port", "0", preamble=WITHOUT_ELDLAB)
    workers = [dask_process("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        yield client, workers


@pytest.mark.slow
def test_dask_survives_a_lost_worker_and_runs_user_defined_algorithms_and_studies(
    cli, cluster, dask_process, examples
):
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
    jaya = load_function("jaya.py:search", [examples])[0]
    wanted = [mean_cost(algorithm, "ieee13", evaluations=20_000, repeats=12) for algorithm in ("pso", jaya)]
    assert [run.data.metrics["cost_mean"] for run in stored_runs()] == wanted

    cli(f"algo=scipy.dual_annealing case=ieee13 evaluations=500 repeats=3 {on_dask}")
    local_cost = mean_cost("scipy.dual_annealing", "ieee13", evaluations=500, repeats=3)
    assert stored_runs()[-1].data.metrics["cost_mean"] == local_cost

    for name, share in (("v1", 0.2), ("v2", 0.9)):  # a worker has neither helper
        Path(name).mkdir()
        Path(f"{name}/utils.py").write_text(f"SHARE = {share}")
        Path(f"{name}/main.py").write_text("import utils\ndef search(p, rng): p(p.upper * utils.SHARE)")
        Path(f"conf/algo/{name}.yaml").write_text(f"function: {name}/main.py:search")
    cli(f"-m algo=v1,v2 case=ieee13 evaluations=1 repeats=2 {on_dask}")
    assert [run.data.metrics["cost_mean"] for run in stored_runs()[-2:]] == [
        mean_cost(lambda p, rng, share=share: p(p.upper * share), "ieee13", evaluations=1, repeats=2)
        for share in (0.2, 0.9)
    ]

    cli(f"task=tune case=ieee13 evaluations=500 tune.trials=4 tune.repeats=3 {on_dask}")
    local = eldlab.tune(
        eldlab.load_case("ieee13"), "pso", evaluations=500, trials=4, repeats=3, storage="local.log"
    )
    scores = [run.data.metrics["trial_score"] for run in stored_runs() if "trial_score" in run.data.metrics]
    assert np.array_equal(scores, local.trials["score"])

    plan, kept = Plan.create(eldlab.load_case("abido6", objective="emission"), "pso", None, "slack", 100), []
    with closing(DaskExecutor(client.scheduler.address, 60)) as executor:
        assert [repeat.seed for repeat in executor.run(plan, [9, 4, 7], keep=kept.extend)] == [9, 4, 7]
        assert (sorted(repeat.seed for repeat in kept), executor.run(plan, [])) == ([4, 7, 9], [])
    assert all(0.194 < repeat.objective < 0.2 for repeat in kept)  # in t/h

    workers[1].kill()
    assert "had no worker" in cli(f"{QUICK} {on_dask} executor.timeout=5", status=1).err

    dask_process("worker", "--no-nanny", preamble=WITHOUT_ELDLAB)
    assert "cannot import eldlab" in cli(f"{QUICK} {on_dask}", status=1).err
