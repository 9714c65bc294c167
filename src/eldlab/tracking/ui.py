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
from urllib.parse import quote

import psutil

from eldlab.errors import UnavailableError
from eldlab.support.credentials import redact
from eldlab.tracking.runs import SOLVE
from eldlab.tracking.store import KIND_TAG, Store

_HOST = "127.0.0.1"
_START_SECONDS = 120
_MOST_COMPARED = 20


def links(store: Store, address: str) -> dict[str, str]:
    """To the newest experiment. A bare address would open on MLflow's GenAI page, which shows no runs."""
    runs = store.search(f"tags.`{KIND_TAG}` = '{SOLVE}' AND attributes.status = 'FINISHED'")
    base, mode = f"{redact(address).replace('***@', '').rstrip('/')}/#", "workflowType=machine_learning"
    if not runs:
        return {"Experiments": f"{base}/experiments?{mode}"}
    experiment = runs[0].info.experiment_id
    ids = [run.info.run_id for run in runs if run.info.experiment_id == experiment][:_MOST_COMPARED]
    chosen = f"runs={_encoded(ids)}&experiments={_encoded([experiment])}&{mode}"
    curve = (
        f"metric={_encoded('convergence_gap')}&plot_metric_keys={_encoded(['convergence_gap'])}&x_axis=step"
    )
    curve += f"&y_axis_scale=log&plot_layout={_encoded({'yaxis': {'type': 'log'}})}"
    return {
        "Curves": f"{base}/metric?{chosen}&{curve}",
        "All metrics": f"{base}/experiments/{experiment}/runs?{mode}&compareRunsMode=CHART",
        "Side by side": f"{base}/compare-runs?{chosen}",
    }


def _encoded(value: object) -> str:
    return quote(json.dumps(value, separators=(",", ":")))


@contextmanager
def serving(store: Store, port: int) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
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
