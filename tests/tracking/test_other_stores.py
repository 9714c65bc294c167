"""A store that is older, newer, deleted or another program's is left as it is, and the advice works."""

import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from commands import QUICK, client, stored_runs

import eldlab
from eldlab.tracking import sqlite_store

MLFLOW_2_20 = "0584bdc529eb"


def execute(statement):
    with closing(sqlite3.connect("mlflow.db")) as connection, connection:
        connection.execute(statement)


def follow(advice, verb):
    """Paste the suggested command into a shell."""
    (command,) = [command for command in re.findall("`(.*?)`", advice) if verb in command]
    ran = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.fixture
def awkward_folder(folder, monkeypatch):
    home = folder / "ada's lab é"
    home.mkdir()
    shutil.move("mlflow.db", home)
    monkeypatch.chdir(home)


def refusals(cli):
    before = Path("mlflow.db").read_bytes()
    with pytest.raises(eldlab.EldlabError) as refusal:
        eldlab.load_runs()
    said = [cli(command, status=1).err for command in ("task=report", "task=ui", "task=tune", QUICK)]
    assert Path("mlflow.db").read_bytes() == before
    assert not Path("mlruns").exists()
    assert all(str(refusal.value) in text for text in said)
    return str(refusal.value)


@pytest.mark.usefixtures("awkward_folder")
@pytest.mark.slow
def test_an_older_store_is_not_migrated_until_its_owner_does_it(cli):
    from alembic import command
    from mlflow.store.db.utils import InitialBase, _get_alembic_config
    from sqlalchemy import create_engine

    Path("mlflow.db").unlink()
    engine = create_engine(uri := sqlite_store.uri_of(Path("mlflow.db").resolve()))
    InitialBase.metadata.create_all(engine)
    with engine.begin() as connection:
        config = _get_alembic_config(uri)
        config.attributes["connection"] = connection
        command.upgrade(config, MLFLOW_2_20)
    engine.dispose()
    follow(refusals(cli), "upgrade")
    cli(QUICK)


def test_a_newer_store_is_left_alone(cli):
    execute("UPDATE alembic_version SET version_num = 'ffffffffffff'")
    assert "newer MLflow" in refusals(cli)


def test_another_programs_database_is_left_alone(cli):
    Path("mlflow.db").unlink()
    execute("CREATE TABLE recipes (name TEXT)")
    assert "not an MLflow database" in refusals(cli)


def test_reading_does_not_fill_an_empty_file(cli):
    Path("mlflow.db").write_bytes(b"")
    assert "no runs yet" in cli("task=report", status=1).err
    assert Path("mlflow.db").read_bytes() == b""


def test_a_study_is_not_put_into_mlflows_database(folder):
    before = Path("mlflow.db").read_bytes()
    with pytest.raises(eldlab.EldlabError, match="belongs to another program"):
        eldlab.tune(eldlab.load_case("ieee3"), "pso", storage="sqlite:///mlflow.db")
    assert Path("mlflow.db").read_bytes() == before


def test_a_deleted_experiment_is_refused_before_the_computing(cli):
    client().delete_experiment(client().create_experiment("ieee3"))
    assert "was deleted, but still holds its name" in cli("case=ieee3 evaluations=1e12", status=1).err


@pytest.mark.usefixtures("awkward_folder")
@pytest.mark.parametrize(("verb", "named"), [("restore", False), ("restore", True), (" gc ", False)])
@pytest.mark.slow
def test_the_ways_past_a_deleted_experiment_work(cli, monkeypatch, tmp_path, verb, named):
    home = Path.cwd()
    cli(QUICK)
    client().delete_experiment(stored_runs()[0].info.experiment_id)
    with monkeypatch.context() as for_one_command:
        if named:
            monkeypatch.chdir(tmp_path)
            for_one_command.setenv("MLFLOW_TRACKING_URI", sqlite_store.uri_of(home / "mlflow.db"))
        advice = cli(QUICK, status=1).err
    follow(advice, verb)
    assert not (tmp_path / "mlflow.db").exists()
    monkeypatch.chdir(home)
    assert ("finished earlier" in cli(QUICK).out) == (verb == "restore")
