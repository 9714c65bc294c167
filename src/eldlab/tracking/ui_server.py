"""Start MLflow's web interface on this machine, and make the links that open it on the runs' charts."""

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

from eldlab.errors import ResourceUnavailableError
from eldlab.support.credentials import redact
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.tags import KIND_TAG, TRIAL

_HOST = "127.0.0.1"
_START_SECONDS = 120
_RUNS_PAGE = "workflowType=machine_learning"  # a bare address opens on MLflow's GenAI page, which has no runs

# A saved view, which puts the convergence of the gap first, large and on a logarithmic axis.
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
_CHART = {
    "uuid": "gap",
    "metricSectionId": "gap",
    "type": "LINE",
    "metricKey": "convergence_gap",
    "scaleType": "log",
    "xAxisScaleType": "linear",
    "xAxisKey": "step",
    "yAxisKey": "metric",
    "selectedMetricKeys": ["convergence_gap"],
    "lineSmoothness": 0,
}
_VIEW = {
    "compareRunSections": [_SECTION],
    "compareRunCharts": [_CHART],
    "isAccordionReordered": True,
    "runsHiddenMode": "FIRST_20_RUNS",
}


def chart_links(store: MlflowStore, address: str) -> dict[str, str]:
    """Return links to the charts of each experiment that has a run of the last sweep, by its name.

    The last link, "All cases", opens the list of experiments.
    """
    base = f"{redact(address).replace('***@', '').rstrip('/')}/#/experiments"
    entries = store.search(f"tags.`{KIND_TAG}` != '{TRIAL}'")[::-1]
    memberships = [(entry.info.experiment_id, store.sweeps_of(entry)) for entry in entries]
    last_sweep = max((sweep for _, sweeps in memberships for sweep in sweeps), default=None)
    experiment_ids = dict.fromkeys(number for number, sweeps in memberships if last_sweep in sweeps)
    with_convergence = {
        entry.info.experiment_id for entry in entries if "convergence_gap" in entry.data.metrics
    }
    links = {}
    for experiment_id in experiment_ids:
        with store.translating_errors():
            experiment = store.client.get_experiment(experiment_id)
        view = _RUNS_PAGE
        if experiment_id in with_convergence and _try_to_save_view(store, experiment):
            view = f"viewStateShareKey={_VIEW_NAME}"
        links[experiment.name] = f"{base}/{experiment_id}/runs?compareRunsMode=CHART&{view}"
    return links | {"All cases": f"{base}?{_RUNS_PAGE}"}


def _try_to_save_view(store: MlflowStore, experiment: Any) -> bool:
    """Return whether the experiment has the saved view now. A user who may only read cannot save it."""
    with suppress(ResourceUnavailableError), store.translating_errors():
        if _VIEW_TAG not in experiment.tags:
            store.client.set_experiment_tag(experiment.experiment_id, _VIEW_TAG, json.dumps(_VIEW))
        return True
    return False


@contextmanager
def running_server(store: MlflowStore, port: int) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
    """Run an MLflow server on the store during this block. Yield its address and process once it answers."""
    port = _require_free_port(port)
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    variables = {"MLFLOW_BACKEND_STORE_URI": store.uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    log = store.folder / "mlruns" / "ui.log"
    log.parent.mkdir(exist_ok=True)
    with log.open("wb") as output:
        server = subprocess.Popen(
            command, env=os.environ | variables, cwd=store.folder, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _is_answering(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise ResourceUnavailableError(f"The MLflow server did not start. {log} says why.")
            time.sleep(0.2)
        yield f"http://{_HOST}:{port}", server
    finally:
        _terminate_with_children(server.pid)


def _require_free_port(port: int) -> int:
    """Return the port if it is free, or any free port for 0."""
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise ResourceUnavailableError(
                f"Port {port} cannot be used ({error.strerror}). Try ui.port=0."
            ) from None
        return int(probe.getsockname()[1])


def _terminate_with_children(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in (*parent.children(recursive=True), parent):
            with suppress(psutil.NoSuchProcess):
                process.terminate()


def _is_answering(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
