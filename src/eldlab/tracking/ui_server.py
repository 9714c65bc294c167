"""A light MLflow server on this machine, and the links that open on the runs."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from typing import Any

import psutil

from eldlab.errors import UnavailableError
from eldlab.support.credentials import redact
from eldlab.tracking.store import KIND_TAG, MlflowStore
from eldlab.tracking.studies import TRIAL

_HOST = "127.0.0.1"
_START_SECONDS = 120
_RUNS_PAGE = "workflowType=machine_learning"  # a bare address opens on MLflow's GenAI page, which has no runs

# A saved view of MLflow's, which puts the gaps' curves first, large and on a logarithmic axis.
_VIEW_NAME = "gap"
_VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_NAME}"
_SECTION = {
    "uuid": "gap",
    "name": "Gap",
    "display": True,
    "isReordered": True,
    "columns": 1,
    "cardHeight": 500,
}
_CHART = {"uuid": "gap", "metricSectionId": "gap", "type": "LINE", "metricKey": "convergence_gap"}
_CHART |= {"scaleType": "log", "xAxisScaleType": "linear", "xAxisKey": "step", "yAxisKey": "metric"}
_VIEW = {
    "compareRunSections": [_SECTION],
    "compareRunCharts": [{**_CHART, "selectedMetricKeys": ["convergence_gap"], "lineSmoothness": 0}],
    "isAccordionReordered": True,
    "runsHiddenMode": "FIRST_20_RUNS",
}


def chart_links(store: MlflowStore, address: str) -> dict[str, str]:
    """To the charts of each experiment that the last sweep has a run in, by the experiment's name."""
    base = f"{redact(address).replace('***@', '').rstrip('/')}/#/experiments"
    members = [(run, store.sweeps_of(run)) for run in store.search(f"tags.`{KIND_TAG}` != '{TRIAL}'")[::-1]]
    last = max((sweep for _, sweeps in members for sweep in sweeps), default=None)
    found = {}
    for number in dict.fromkeys(run.info.experiment_id for run, sweeps in members if last in sweeps):
        with store.translating_errors():
            experiment = store.client.get_experiment(number)
        has_curves = any(
            run.info.experiment_id == number and "convergence_gap" in run.data.metrics for run, _ in members
        )
        view = (
            f"viewStateShareKey={_VIEW_NAME}" if has_curves and _has_view(store, experiment) else _RUNS_PAGE
        )
        found[experiment.name] = f"{base}/{number}/runs?compareRunsMode=CHART&{view}"
    return found | {"All cases": f"{base}?{_RUNS_PAGE}"}


def _has_view(store: MlflowStore, experiment: Any) -> bool:
    """It is saved now if need be. A user who may only read goes without."""
    with suppress(UnavailableError), store.translating_errors():
        if _VIEW_TAG not in experiment.tags:
            store.client.set_experiment_tag(experiment.experiment_id, _VIEW_TAG, json.dumps(_VIEW))
        return True
    return False


@contextmanager
def running_server(store: MlflowStore, port: int) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
    """The server's address and process, from when it answers until the block ends."""
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise UnavailableError(f"Port {port} cannot be used ({error.strerror}). Try ui.port=0.") from None
        port = probe.getsockname()[1]
    log = store.folder / "mlruns" / "ui.log"
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        _HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    settings = {"MLFLOW_BACKEND_STORE_URI": store.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    log.parent.mkdir(exist_ok=True)
    with log.open("wb") as output:
        server = subprocess.Popen(
            command, env=os.environ | settings, cwd=store.folder, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise UnavailableError(f"The MLflow server did not start. {log} says why.")
            time.sleep(0.2)
        yield f"http://{_HOST}:{port}", server
    finally:
        with suppress(psutil.NoSuchProcess):
            for process in (*psutil.Process(server.pid).children(recursive=True), psutil.Process(server.pid)):
                with suppress(psutil.NoSuchProcess):
                    process.terminate()


def _answers(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
