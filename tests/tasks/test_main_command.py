"""`-m algo=pso,abc case=ieee40`, and what it leaves in a real MLflow store."""

import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from browser import open_tab
from commands import QUICK, ROOT, artifacts_of, client, finish, start, stored_runs

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.ui_server import chart_links

OPTIMUM = 121412.5355


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The command exactly as documented, in a process of its own and an empty folder with an awkward name."""
    home = tmp_path_factory.mktemp("main") / "my lab? 100%20 é"
    home.mkdir()
    return home, finish(start("-m algo=pso,abc case=ieee40", cwd=home))


def test_it_ends_with_one_table(swept):
    home, finished = swept
    assert f"proven optimum {OPTIMUM}" in finished.out
    assert re.search(
        "algorithm +best +median +worst +std. dev. +median gap +success rate +loss MW +time s \\(CPU",
        finished.out,
    )
    for run in stored_runs(home):
        assert re.search(rf"\n{run.data.params['algo']} +{run.data.metrics['cost_best']:.2f} ", finished.out)


def test_the_runs_hold_what_the_library_computes(swept):
    runs, case = stored_runs(swept[0]), eldlab.load_case("ieee40")
    assert [(run.info.run_name, run.info.status) for run in runs] == [
        ("pso", "FINISHED"),
        ("abc", "FINISHED"),
    ]
    assert client(swept[0]).get_experiment(runs[0].info.experiment_id).name == "ieee40"
    for run in runs:
        result = eldlab.solve(case, run.info.run_name)
        cost, metrics = result.repeats["cost"], run.data.metrics
        params = {"case": "ieee40", "repair": "slack", "evaluations": 150000, "repeats": 30, "seed": 0}
        assert {k: str(v) for k, v in (params | result.params).items()}.items() <= run.data.params.items()
        wanted = {"cost_best": cost.min(), "cost_mean": cost.mean(), "cost_median": cost.median()}
        wanted |= {"cost_worst": cost.max(), "cost_std": cost.std(), "loss_mw": 0, "mismatch_mw": 0}
        wanted |= {"gap_best": cost.min() - OPTIMUM, "gap_median": cost.median() - OPTIMUM}
        wanted |= {"feasible_rate": 1, "hit_rate": (cost < OPTIMUM + 0.1214).mean()}
        assert {name: metrics[name] for name in wanted} == pytest.approx(wanted, abs=1e-3)
        assert metrics["runtime_s"] > 0 < metrics["cpu_s"]
        curve = client(swept[0]).get_metric_history(run.info.run_id, "convergence_gap")
        assert 90 <= len(curve) <= 110
        assert max((point.step, point.value) for point in curve) == (
            150000,
            pytest.approx(metrics["gap_median"]),
        )
        assert (run.data.tags["eldlab.case_hash"], run.data.tags["eldlab.format"]) == (case.digest, "1")


def test_the_artifacts_alone_give_the_results_back(swept):
    files = artifacts_of(stored_runs(swept[0])[0])
    assert files.is_relative_to(swept[0] / "mlruns")
    assert all(
        (files / name).read_bytes().startswith(b"\x89PNG") for name in ("convergence.png", "dispatch.png")
    )
    assert yaml.safe_load((files / "config.yaml").read_text())["algo"]["c1"] == 2.0
    table = pd.read_csv(files / "dispatches.csv")
    evaluation = evaluate_dispatch(eldlab.load_case(files / "case.json"), table.iloc[:, -40:])
    assert evaluation.feasible.all()
    assert np.allclose(evaluation.cost, pd.read_csv(files / "repeats.csv")["cost"], rtol=1e-14)


@pytest.mark.slow
def test_the_ui_link_opens_on_the_overlaid_curves(swept):
    with open_tab(1500, 1000) as tab, start("task=ui ui.port=0", cwd=swept[0]) as server:
        try:
            name, link = server.stdout.readline().split()
            assert (name, link.startswith("http://127.0.0.1:"), len(link) < 90) == ("ieee40:", True, True)
            page, plot = tab.page, "document.querySelector('.js-plotly-plot')"
            page.set_default_timeout(120_000)
            page.goto(link)
            page.wait_for_function(
                f"new Set({plot}?.data?.filter(d => d.x.length > 90).map(d => d.name)).size == 2"
            )
            drawn = page.evaluate(f"{plot}.data.map(d => [d.name, d.y.at(-1)])")
            assert dict(drawn) == {
                r.info.run_name: r.data.metrics["gap_median"] for r in stored_runs(swept[0])
            }
            assert page.evaluate(f"{plot}.layout.yaxis.type") == "log"
            run = stored_runs(swept[0])[0].info
            for name in ("convergence.png", "dispatch.png"):
                page.goto(
                    f"{link.partition('#')[0]}#/experiments/{run.experiment_id}/runs/{run.run_id}/artifacts/{name}"
                )
                page.reload()
                page.wait_for_function("[...document.images].some(image => image.naturalWidth > 500)")
        finally:
            server.terminate()
    assert server.returncode == 0


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_ctrl_c_stops_without_a_run(folder):
    screen, terminal = pty.openpty()
    command = [sys.executable, ROOT / "run.py", "-m", "algo=pso,abc", "evaluations=1e11"]
    process = subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    shown, deadline = b"", time.monotonic() + 300
    try:
        for awaited in (b"%", b"Stopped"):
            while awaited not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            if awaited == b"%":
                process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert "━".encode() in shown
    assert b"Traceback" not in shown
    assert stored_runs() == []


@pytest.mark.slow
def test_a_bare_mlflow_finds_the_runs(cli):
    """`mlflow ui` and MLflow's client choose their default store the same way."""
    cli(QUICK)
    code = "import eldlab.tracking, mlflow; print(len(mlflow.search_runs(search_all_experiments=True)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "1"


@pytest.mark.slow
def test_the_installed_command_suggests_itself(tmp_path):
    program = shutil.which("eldlab", path=Path(sys.executable).parent)
    ran = subprocess.run([program, "algo=pso,abc"], capture_output=True, text=True, cwd=tmp_path)
    assert (ran.returncode, "eldlab -m algo=pso,abc" in ran.stderr) == (1, True)


def test_the_links_are_to_each_case_of_the_last_sweep(cli):
    cli(f"-m case=ieee3,lossy3 {QUICK}")
    cli(f"-m case=ieee13,ieee3 {QUICK}")
    found = chart_links(MlflowStore(for_writing=False), "http://127.0.0.1:5000")
    assert set(found) == {"ieee3", "ieee13", "All cases"}
    assert f"/experiments/{client().get_experiment_by_name('ieee13').experiment_id}/" in found["ieee13"]
