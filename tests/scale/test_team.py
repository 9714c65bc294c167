"""A real MLflow server and a real PostgreSQL, which .ci/run starts on 127.0.0.1."""

import os
import uuid
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlsplit

import optuna
import pytest
from commands import QUICK, client, finish, start, stored_runs

import eldlab
from eldlab.tuning.storage import StudyStorage


def server(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set; .ci/run starts that server")
    return os.environ[variable]


def files_holding(secret):
    return [path for path in Path().rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]


def test_runs_on_an_mlflow_server(cli, monkeypatch):
    address, name = server("ELDLAB_TEST_MLFLOW"), f"team{uuid.uuid4().hex[:8]}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address.replace("//", "//ada:s3cret@"))
    command = f"-m algo=pso,abc case=ieee13 case.name={name} {QUICK}"
    said = cli(command).text + (again := cli(command).text) + cli("task=ui").text
    assert "abc*" in again
    runs = [run for run in stored_runs(address) if run.data.params["case"] == name]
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
    command = f"-m task=tune case=ieee13 case.name={name} tune.trials=30 tune.repeats=16"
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
