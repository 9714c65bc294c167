"""The worker processes that run a library's repeats in parallel."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from slow_parameters import slow_except

import eldlab
from eldlab.errors import EldlabError, ResourceUnavailableError
from eldlab.solving import worker_processes
from eldlab.solving.plan import Plan

pytest.importorskip("mealpy")

CASE = eldlab.load_case("ieee13")
ENDLESS = Plan.create(CASE, "scipy.differential_evolution", None, "slack", 10**9)


def test_the_results_are_those_of_one_process_also_with_a_global_generator(monkeypatch):
    terms = {"params": {"pop_size": 10}, "evaluations": 300, "repeats": 6}
    alone = eldlab.solve(CASE, "mealpy.JADE", **terms)
    with worker_processes.borrow_worker_process(lambda: False) as worker:
        assert worker.warm_up(Plan.create(CASE, "mealpy.JADE", None, "slack", 300), lambda: True)
    handed, run = [], worker_processes.WorkerProcess.run
    monkeypatch.setattr(
        worker_processes.WorkerProcess, "run", lambda *given: handed.append(given) or run(*given)
    )
    shared = eldlab.solve(CASE, "mealpy.JADE", workers=2, **terms)
    assert 0 < len(handed) < 6
    assert np.array_equal(alone.convergence, shared.convergence)
    assert alone.repeats["cost"].nunique() == 6


def test_a_failure_and_a_death_each_give_their_reason():
    with worker_processes.borrow_worker_process(lambda: False) as worker:
        with pytest.raises(EldlabError, match=r"scipy\.brute failed .* 2\^13 points"):
            worker.run(Plan.create(CASE, "scipy.brute", None, "slack", 100), 0)
        threading.Timer(0.1, worker.process.kill).start()
        with pytest.raises(ResourceUnavailableError, match="ended with the status -9"):
            worker.run(ENDLESS, 0)


@pytest.mark.parametrize("ending", slow_except([signal.SIGINT, signal.SIGKILL], [signal.SIGINT]))
def test_a_worker_ends_with_its_parent(ending):
    code = (
        "import signal, eldlab\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # the test runner may ignore SIGINT
        "eldlab.solve(eldlab.load_case('ieee3'), 'scipy.minimize', evaluations=10**9, workers=2)"
    )
    parent = psutil.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL)
    try:
        while not (
            children := [c for c in parent.children() if "eldlab.solving.worker_processes" in c.cmdline()]
        ):
            assert parent.poll() is None
            time.sleep(0.05)
        os.kill(parent.pid, ending)
        parent.wait(60)
        deadline = time.monotonic() + 60
        with suppress(psutil.NoSuchProcess):
            while children[0].status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
    finally:
        if parent.poll() is None:
            parent.kill()
