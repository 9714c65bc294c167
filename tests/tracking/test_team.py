"""A real MLflow server with accounts and a real PostgreSQL, which .ci/run starts on 127.0.0.1."""

import os
import re
import time
import uuid
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote, urlsplit

import optuna
import pytest
from commands import QUICK, client, finish, start, stored_runs
from mlflow.server.auth.client import AuthServiceClient

import eldlab
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.ui_server import chart_links
from eldlab.tuning.storage import StudyStorage

PASSWORD = "s3cret's s3cret@/#s3cret"


def server(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set; .ci/run starts that server")
    return os.environ[variable]


def files_holding(secret):
    return [path for path in Path().rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]


@pytest.fixture
def admin(monkeypatch):
    """The server's accounts, managed by its administrator whoever is signed in."""
    accounts = AuthServiceClient(server("ELDLAB_TEST_MLFLOW"))

    def call(method, *arguments):
        with monkeypatch.context() as signed_in:
            signed_in.setenv("MLFLOW_TRACKING_USERNAME", "admin")
            signed_in.setenv("MLFLOW_TRACKING_PASSWORD", server("ELDLAB_TEST_MLFLOW_ADMIN_PASSWORD"))
            return getattr(accounts, method)(*arguments)

    return call


@pytest.fixture
def sign_in(admin, monkeypatch):
    """As a new user, whose name it returns."""

    def as_new_user():
        admin("create_user", name := f"user{uuid.uuid4().hex[:8]}", PASSWORD)
        monkeypatch.setenv("MLFLOW_TRACKING_URI", server("ELDLAB_TEST_MLFLOW"))
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", name)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
        return name

    return as_new_user


def test_long_work_shows_on_the_server_and_a_reader_gets_a_link(sign_in, folder):
    address, case = (
        server("ELDLAB_TEST_MLFLOW"),
        eldlab.load_case("ieee3", name=f"long{uuid.uuid4().hex[:8]}"),
    )

    def runs():
        return [run for run in stored_runs(address) if run.data.params.get("case") == case.name]

    def search(problem, rng):
        deadline = time.monotonic() + 120
        while not any("progress" in run.data.metrics for run in runs()):
            assert time.monotonic() < deadline
            time.sleep(0.2)
        problem(problem.lower)

    sign_in()
    result = eldlab.run(case, search, evaluations=200, repeats=1)
    assert [(run.info.run_id, run.info.status) for run in runs()] == [(result.run_id, "FINISHED")]
    assert len(client(address).get_metric_history(result.run_id, "convergence_gap")) == len(
        result.checkpoints
    )
    sign_in()
    assert chart_links(MlflowStore(for_writing=False), address)[case.name].endswith(
        "CHART&workflowType=machine_learning"
    )


def test_a_second_user_sees_the_firsts_runs_and_is_told_how_to_add_more(cli, admin, sign_in):
    address, name = server("ELDLAB_TEST_MLFLOW"), f"team{uuid.uuid4().hex[:8]}"
    case = f"case=ieee13 case.name={name}"

    def runs():
        return [run for run in stored_runs(address) if run.data.params.get("case") == name]

    sign_in()
    cli(f"algo=pso {case} {QUICK}")
    (first,) = runs()
    abandoned = {"eldlab.owner": "other-machine 1 1", "eldlab.opened": "0"}
    client(address).create_run(first.info.experiment_id, tags=abandoned)

    second = sign_in()
    assert "pso*" in cli(f"algo=pso {case} {QUICK}").out
    assert "EDIT permission" in cli(f"task=tune {case} evaluations=1e12", status=1).err
    refusal = cli(f"algo=abc {case} evaluations=1e12", status=1).err  # it would never end if it began
    prefix = re.search(r"add (experiment_prefix=\S+)", refusal)[1]
    both = cli(f"-m algo=pso,abc {case} {QUICK} {prefix}").out
    assert re.search(r"\npso\* .*\nabc ", both)
    theirs, own = runs()
    assert theirs.to_dictionary() == first.to_dictionary()
    assert client(address).get_experiment(own.info.experiment_id).name == f"{second}/{name}"
    assert set(eldlab.load_runs(sweep=re.search(r"Sweep (\S+)\. ", both)[1])["algorithm"]) == {"pso", "abc"}

    admin("grant_user_permission", second, "experiment", first.info.experiment_id, "EDIT")
    cli(f"algo=de {case} {QUICK}")
    assert runs()[-1].info.experiment_id == first.info.experiment_id


def test_a_missing_account_gets_the_variables_to_set(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server("ELDLAB_TEST_MLFLOW"))
    assert "Set MLFLOW_TRACKING_USERNAME" in cli("evaluations=1e12", status=1).err


def test_runs_on_an_mlflow_server(cli, admin, monkeypatch):
    address, name = server("ELDLAB_TEST_MLFLOW"), f"team{uuid.uuid4().hex[:8]}"
    admin("create_user", name, PASSWORD)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address.replace("//", f"//{name}:{PASSWORD}@"))
    address = address.replace("//", f"//{name}:{quote(PASSWORD, safe='')}@")
    command = f"-m algo=pso,abc case=ieee13 case.name={name} {QUICK}"
    said = cli(command).text + (again := cli(command).text) + cli("task=ui").text
    assert "abc*" in again
    runs = [run for run in stored_runs(address) if run.data.params.get("case") == name]
    assert [len(client(address).list_artifacts(run.info.run_id)) for run in runs] == [8, 8]
    client(address).download_artifacts(runs[0].info.run_id, "", ".")
    local = eldlab.solve(eldlab.load_case("ieee13"), "pso", evaluations=2000, repeats=3)
    assert eldlab.load_runs(name, "pso")["cost"].tolist() == local.repeats["cost"].tolist()
    cli(f"task=tune case=ieee3 case.name={name} evaluations=200 tune.trials=3 tune.repeats=2")
    nested = [run for run in stored_runs(address) if "mlflow.parentRunId" in run.data.tags][-3:]
    assert [(run.info.run_name, "trial_score" in run.data.metrics) for run in nested] == [
        (f"trial {number}", True) for number in range(3)
    ]
    assert stored_runs() == []
    assert "s3cret" not in said + str(runs)
    assert files_holding("s3cret") == []


def test_two_processes_share_a_study_in_postgresql(cli):
    url, name = server("ELDLAB_TEST_POSTGRES"), f"team{uuid.uuid4().hex[:8]}"
    command = f"-m task=tune case=ieee13 case.name={name} tune.trials=30 tune.repeats=16 evaluations=50000"
    command += f" tune.storage={url} workers=1"
    said = "".join(finish(process).text for process in [start(command), start(command)])
    storage = StudyStorage(url).open()
    (study,) = [study for study in optuna.get_all_study_names(storage) if study.startswith(name)]
    trials = optuna.load_study(study_name=study, storage=storage).trials
    assert [trial.state.is_finished() for trial in trials] == [True] * 30
    assert any(b.datetime_start < a.datetime_complete for a, b in pairwise(trials))
    assert len(stored_runs()) == 1 + 30
    password = urlsplit(url).password
    refused = cli(f"task=tune tune.storage={url.replace(password, 'wr0ng')}", status=1).text
    assert "cannot be used" in refused
    assert password not in said
    assert "wr0ng" not in refused
    assert files_holding(password) == []
