"""Experiments that are defined and run in Python, without Hydra."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from commands import stored_runs
from made_runs import OPTIMUM, made_run

import eldlab
from eldlab.experiments.convergence_speed import convergence_speed_table
from eldlab.experiments.definition import Experiment, ExperimentEntry
from eldlab.experiments.labelled_runs import LabelledRun
from eldlab.experiments.leaderboard import leaderboard_table
from eldlab.experiments.paper_tables import compare_with_paper
from eldlab.experiments.planning import plan_runs
from eldlab.experiments.running import run_experiment
from eldlab.experiments.summary import summarise_experiment
from eldlab.pipeline.requests_and_job_keys import RunOptions
from eldlab.solving.thread_executor import ThreadExecutor
from eldlab.tracking.store import MlflowStore


def labelled(run):
    return LabelledRun(ExperimentEntry(run.result.algorithm, run.result.algorithm), run)


def test_an_experiment_from_python_makes_the_same_jobs_as_the_command_line(cli):
    entries = [ExperimentEntry("DE", "de"), ExperimentEntry("small PSO", "pso", {"population": 10})]
    experiment = Experiment("mine", {"ieee3": eldlab.load_case("ieee3")}, entries, evaluations=200, repeats=2)
    (runs,) = run_experiment(plan_runs(experiment), RunOptions(), ThreadExecutor(1), MlflowStore()).values()
    (table,) = summarise_experiment(experiment, runs).tables
    assert {row[0]: row[2] for row in table.rows} == {
        one.label: pytest.approx(one.run.result.repeats["cost"].median() / 8234.0717 - 1, abs=1e-8)
        for one in runs
    }
    assert "finished earlier" in cli("algo=pso algo.population=10 case=ieee3 evaluations=200 repeats=2").out
    assert len(stored_runs()) == 2


@pytest.mark.slow
def test_planning_an_experiment_imports_neither_hydra_nor_mlflow():
    code = "import sys, eldlab.experiments.running; print({'hydra', 'mlflow'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_an_infeasible_repeat_cannot_improve_a_place_on_the_leaderboard():
    lucky = made_run("lucky", [0, -5, -5], feasible=[True, False, False])
    table = leaderboard_table([labelled(lucky), labelled(made_run("steady", [1, 2, 3]))])
    assert [row[:3] for row in table.texts] == [["steady", "1", "0.0200%"], ["lucky", "1", "infeasible"]]


def test_a_hybrid_that_converges_first_is_called_sooner():
    plain = made_run("pso", [0] * 6)
    hybrid = made_run("hlipso", [0] * 6, convergence=OPTIMUM + np.tile([9.0, 0, 0, 0], (6, 1)))
    table = convergence_speed_table([labelled(plain), labelled(hybrid)], {"hlipso": "pso"})
    ((*cells, _, verdict),) = table.texts
    assert (cells, verdict) == (["ieee3", "hlipso", "10", "1,000", "1.00"], "sooner")


def test_a_papers_sweep_is_recomputed_for_each_slack_unit():
    run = made_run("nta", [1], case="ieee13")
    tables, remarks = compare_with_paper([labelled(run)], "subramanian")
    rows = [row for table in tables if table.name.startswith("slack-units") for row in table.texts]
    assert ["case III, 1/4", "1", "0.549", "18339.885"] in [row[:4] for row in rows]
    assert "moves their valve points" in remarks[0]


def test_a_papers_tables_are_refused_for_another_objective_than_cost():
    experiment = Experiment("mine", {"plant": eldlab.load_case("ceed6", objective="emission")}, [])
    with pytest.raises(eldlab.EldlabError, match="The case plant has objective=emission"):
        replace(experiment, paper="tefek")
