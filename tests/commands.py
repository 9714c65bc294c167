"""Running the command line in other processes, and looking into the store that it leaves."""

import json
import multiprocessing.forkserver
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
QUICK = "evaluations=2000 repeats=3"


class CommandOutput(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def text(self):
        return self.out + self.err


def start(command, **options):
    words = [sys.executable, ROOT / "run.py", *command.split()]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def finish(process, status=0):
    out, err = process.communicate(timeout=600)
    assert process.returncode == status, out + err
    assert "Traceback" not in out + err
    return CommandOutput(process.returncode, out, err)


def fork(command, folder):
    """Start a command in a process that has already loaded all that it needs, so that it works at once."""
    process = _fork_server().Process(target=_main, args=(command, str(folder)))
    process.start()
    return process


@cache
def _fork_server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["fork_server_warm_up"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
        multiprocessing.forkserver.ensure_running()
    return context


def _main(command, folder):
    from eldlab.tasks.cli import main

    os.chdir(folder)
    sys.argv = ["run.py", *command.split()]
    main()


def client(uri=None):
    from eldlab.tracking import sqlite_store, store

    return store.MlflowClient(
        uri if isinstance(uri, str) else sqlite_store.uri_of((uri or Path.cwd()) / "mlflow.db")
    )


def stored_runs(uri=None):
    """Every run that MLflow itself lists in a folder's store or on a server, oldest first."""
    mlflow = client(uri)
    return mlflow.search_runs([e.experiment_id for e in mlflow.search_experiments()])[::-1]


def restore_runs(stored):
    """Put the runs on ieee3 that a release has left in the folder `stored` into today's MLflow."""
    from eldlab.tracking.store import MlflowStore

    experiment = MlflowStore().experiment("ieee3", "")
    for entry in json.loads((stored / "runs.json").read_text()):
        run_id = client().create_run(experiment, tags=entry["tags"], run_name=entry["name"]).info.run_id
        MlflowStore().log(run_id, entry["params"])
        if (stored / entry["name"]).is_dir():
            client().log_artifacts(run_id, str(stored / entry["name"]))
        client().set_terminated(run_id)


def artifacts_of(run):
    from mlflow.utils.file_utils import local_file_uri_to_path

    return Path(local_file_uri_to_path(run.info.artifact_uri))
