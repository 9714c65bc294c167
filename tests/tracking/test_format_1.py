"""Files as format 1 wrote them. They are never rewritten: a later eldlab must read them as they are."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import optuna
import pytest
from commands import QUICK, artifacts_of, stored_runs

import eldlab
from eldlab.algorithms import BUILT_IN
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.exact.reference_optimum import reference_proof
from eldlab.legacy.stored_runs import upgrade_run
from eldlab.tracking.artifacts import read_run
from eldlab.tracking.fronts import read_front
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.winner_file_selection import find_winner

STORED = Path(__file__).parents[1] / "formats/1"


def test_a_run_opens_whole():
    run = read_run(STORED)
    result = run.result
    assert (result.algorithm, result.repair, result.evaluations, result.params["c1"]) == (
        "pso",
        "slack",
        40,
        2.0,
    )
    assert (run.reference.value, run.reference.proven) == (pytest.approx(15449.8995, abs=1e-4), True)
    assert result.repeats["seed"].tolist() == [0, 1]
    assert np.allclose(
        evaluate_dispatch(result.case, result.dispatches).cost, result.repeats["cost"], rtol=1e-14
    )
    assert np.array_equal(result.convergence[:, -1], result.repeats["cost"])


def test_a_case_file_opens_with_the_hash_that_runs_carry():
    assert (
        eldlab.load_case(STORED / "case.json").digest
        == eldlab.load_case("gaing6").digest
        == "fbd72fcbce0e838a"
    )


def test_a_winner_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    winner = find_winner(eldlab.load_case("ieee3"), BUILT_IN["abc"], "slack", 200, STORED)
    assert (winner.values.keys(), winner.warnings) == ({"population", "limit"}, [])


def test_a_study_opens(tmp_path):
    storage = StudyStorage(shutil.copy(STORED / "optuna.log", tmp_path)).open()
    study = optuna.load_study(study_name=None, storage=storage)
    assert [trial.state.is_finished() for trial in study.trials] == [True] * 3
    assert study.user_attrs["settings"]["format"] == 1


@pytest.mark.parametrize(
    ("algorithm", "choice"), [("gsa", {"coordinates": "mw"}), ("hlipso", {"centre": "closed_form"})]
)
@pytest.mark.slow
def test_a_winner_keeps_the_form_of_the_algorithm_that_it_was_tuned_for(cli, algorithm, choice):
    shutil.copytree(STORED / "before_choices", "tuned")
    shutil.copytree(STORED / "before_choices", "conf/params")
    Path(f"conf/params/{algorithm}.yaml").rename("conf/params/kept.yaml")
    for seed, params in enumerate(("tuned", "kept")):
        cli(f"algo={algorithm} case=ieee13 params={params} seed={seed} {QUICK}")
    assert [choice.items() <= run.data.params.items() for run in stored_runs()] == [True, True]


def test_a_run_without_cpu_times_and_with_a_false_proof_is_shown_rightly(cli):
    """Its ramp ends on a zone's edge, and it holds 2495.00 as the optimum."""
    case = STORED / "false_proof/case.json"
    command = ("case=file", f"case.units={case}", "evaluations=20", "repeats=2")
    cli(*command)
    shutil.copytree(case.parent, artifacts_of(stored_runs()[0]), dirs_exist_ok=True)
    repeats = eldlab.load_runs()
    assert repeats["gap"].tolist() == pytest.approx([2495 - 2296.7482] * 2, abs=1e-3)
    assert repeats["cpu_time"].isna().all()
    assert re.search(r"(?s)optimum 2296.7482.*\(wall\)", cli(*command).out)


def test_a_run_of_gsa_from_before_its_choice_gets_a_command_that_repeats_it():
    run = read_run(STORED)
    old = replace(run, result=replace(run.result, algorithm="gsa", params={"G0": 100.0}), command="algo=gsa")
    read = upgrade_run(old, reference_proof)
    assert (read.command, read.result.params["coordinates"]) == ("algo=gsa algo.coordinates=mw", "mw")
    assert upgrade_run(read, reference_proof) is read


@pytest.mark.slow
def test_a_run_from_before_emission_is_skipped_pooled_and_evaluated(cli):
    command = "algo=de case=basu10 evaluations=20 repeats=2"
    cli(command)
    shutil.copytree(STORED / "before_emission", artifacts_of(stored_runs()[0]), dirs_exist_ok=True)
    old, case = read_run(STORED / "before_emission").result, eldlab.load_case("basu10")
    emissions = evaluate_dispatch(case, old.dispatches).emission
    assert "emission" not in old.repeats
    assert re.search(rf"de\* .* {emissions[old.best]:.4f}\n", cli(command).out)
    assert len(stored_runs()) == 1
    assert eldlab.load_runs()["emission"].tolist() == pytest.approx(emissions)
    cli(f"{command} seed=1")
    repeats = eldlab.load_runs()
    assert (len(repeats), repeats["variant"].nunique(), repeats["emission"].isna().sum()) == (4, 1, 0)


def test_a_run_and_a_winner_of_another_objective_open(tmp_path, monkeypatch):
    run, case = read_run(STORED / "emission"), eldlab.load_case("abido6", objective="emission")
    assert run.result.case.digest == case.digest
    assert (run.reference.value, run.reference.unit) == (pytest.approx(0.194179, abs=1e-6), "t/h")
    assert run.result.repeats["objective"].tolist() == pytest.approx(
        evaluate_dispatch(case, run.result.dispatches).emission
    )
    monkeypatch.chdir(tmp_path)
    assert find_winner(case, BUILT_IN["de"], "slack", 300, STORED / "emission").warnings == []


def test_a_pareto_front_opens():
    front = read_front(STORED / "front")
    assert front.case.data_digest == eldlab.load_case("abido6").data_digest
    assert front.points.loc[front.compromise, ["cost", "emission"]].tolist() == pytest.approx(
        [615.7891, 0.200703], rel=1e-6
    )
