import gc
import os
import shutil
import signal
import socket
import sys
from pathlib import Path

import pytest
from commands import CommandOutput
from hypothesis import settings

import eldlab.tracking  # noqa: F401 (it turns MLflow's telemetry off, before any test imports MLflow)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.pop("MLFLOW_TRACKING_URI", None)  # never the developer's own store


def pytest_collection_finish():
    """Keep the garbage collector away from the libraries' millions of objects, as the command line does."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    from eldlab.tracking import sqlite_store

    path = tmp_path_factory.mktemp("template") / "mlflow.db"
    sqlite_store.create(path)
    return path


@pytest.fixture
def folder(tmp_path, monkeypatch, empty_database):
    """A working folder with an empty store, which is copied because making one takes seconds."""
    home = tmp_path / "lab"
    home.mkdir()
    shutil.copy(empty_database, home)
    monkeypatch.chdir(home)
    return home


@pytest.fixture
def cli(folder, capfd, monkeypatch):
    """The real entry point in this process, which spares each command the seconds of its imports."""
    from eldlab.tasks import cli, job_config, terminal

    def run(*words, status=0):
        words = words[0].split() if len(words) == 1 else words
        monkeypatch.setattr(sys, "argv", ["run.py", *map(str, words)])
        job_config.shared_store.cache_clear()
        terminal._said.clear()
        cli._single_job.clear()
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as ended:
            cli.main()
        signal.signal(signal.SIGINT, handler)
        finished = CommandOutput(ended.value.code, *capfd.readouterr())
        assert finished.status == status, finished.text
        assert "Traceback" not in finished.text
        return finished

    return run


@pytest.fixture
def closed_port():
    """One of 127.0.0.1 on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield closed.getsockname()[1]


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"
