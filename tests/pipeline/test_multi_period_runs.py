"""Tracked runs on a multi-period case: their settings, their files, and a bound that is computed once."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import artifacts_of, stored_runs

import eldlab
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.pipeline import cached_proofs, rerun_commands
from eldlab.pipeline.pending_results import UnloggedResultFiles
from eldlab.pipeline.requests_and_job_keys import RunOptions, RunRequest
from eldlab.records.case_settings import with_explicit_demand
from eldlab.records.proofs import MultiPeriodProof
from eldlab.reporting import jupyter_display
from eldlab.solving.plan import Plan
from eldlab.tracking.store import MlflowStore

LOAD = [410.1, 435.7, 475.3]
CASE = eldlab.load_case("ded5_lossless", demand=LOAD)
BOUND = 3_000.0
QUICK = {"evaluations": 300, "repeats": 3}


@pytest.fixture
def proved(monkeypatch):
    """The cases whose proof was worked out. It stays open, and its schedule is one that a search beats."""
    cases = []

    def prove(case, seconds=5, cached=None):
        if cached:
            return cached(lambda: prove(case, seconds))
        cases.append(case)
        return MultiPeriodProof.of(case, case.known_feasible[0], BOUND, proven=False, nodes=1, runtime=0.0)

    monkeypatch.setattr(cached_proofs, "reference_proof", prove)
    monkeypatch.setattr(jupyter_display, "reference_proof", prove)
    return cases


def of_kind(kind):
    return [run for run in stored_runs() if run.data.tags["eldlab.kind"] == kind]


def case_in(config):
    settings = {key: value for key, value in config["case"].items() if value is not None}
    return eldlab.load_case(settings.pop("bundled"), **settings)


def test_a_sweep_of_copies_is_stored_and_replays(cli, proved):
    Path("my load.csv").write_text("\n".join(map(str, LOAD)))
    words = ["algo=de", "case=ded5_lossless", "case.demand=my load.csv", "evaluations=300", "repeats=3"]
    shown = cli("-m", *words, "case.copies=1,3").out
    assert "ded5_losslessx3: 15 units, 1230.3 to 1425.9 MW over 3 hours" in shown
    assert all(word not in shown for word in ("success", "$/h"))

    run, thrice = of_kind("solve")[1], eldlab.load_case("ded5_lossless", demand=LOAD, copies=3)
    metrics, files = run.data.metrics, artifacts_of(run)
    assert f"best schedule known here costs {metrics['cost_best']:.4f} $" in shown
    assert (metrics["lower_bound"], metrics["best_known"]) == (BOUND, pytest.approx(metrics["cost_best"]))
    assert "hit_rate" not in metrics
    schedule = pd.read_csv(files / "schedule.csv")
    assert list(schedule) == ["hour", "demand", "loss", "cost", "emission", *(f"P{i}" for i in range(1, 16))]
    assert evaluate_dispatch(thrice, schedule.iloc[:, 5:]).cost == pytest.approx(metrics["cost_best"])
    assert schedule["cost"].sum() == pytest.approx(metrics["cost_best"])

    assert case_in(yaml.safe_load((files / "config.yaml").read_text())).digest == thrice.digest
    assert "de*" in cli(*shlex.split(run.data.tags["eldlab.command"])[2:]).out
    assert len(proved) == 2


def test_a_store_works_out_its_bound_once_and_knows_its_best_schedule(folder, proved):
    good = eldlab.run(CASE, "de", evaluations=3_000, repeats=2)
    poor = eldlab.run(CASE, "de", evaluations=1, repeats=2)
    again = eldlab.run(CASE, "de", evaluations=3_000, repeats=2)
    assert again.run_id == good.run_id
    assert again.dispatches == pytest.approx(good.dispatches, rel=1e-14)

    best = good.repeats["cost"].min()
    assert f"best schedule known here costs {best:,.4f}" in poor._repr_html_()
    assert "success rate" not in poor._repr_html_().lower()
    assert list(poor.plot("dispatch").axes[0].lines[0].get_ydata()[:3]) == LOAD
    repeats = eldlab.load_runs()
    assert repeats["hit"].isna().all()
    assert repeats[["hours", "best_known", "reference"]].to_numpy(float) == pytest.approx(
        np.tile([3, best, BOUND], (4, 1))
    )

    study = eldlab.tune(CASE, "de", evaluations=100, trials=2, repeats=2, sampler="random", track=True)
    assert "$ tuned" in str(study.validation)
    assert "Success rate" not in str(study.validation)
    assert eldlab.run(CASE, "de", params="tuned", **QUICK).params == study.best_params
    assert (len(proved), len(of_kind("proof"))) == (1, 1)


@pytest.mark.parametrize("damage", [{"cost": 3_500.0}, {"dispatch": [[100.0] * 5] * 3}])
def test_a_stored_schedule_is_evaluated_again(folder, proved, damage):
    store = MlflowStore()
    honest = cached_proofs.tracked_proof(CASE, RunOptions(), store)
    file = artifacts_of(of_kind("proof")[0]) / "proof.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | damage))
    assert [cached_proofs.tracked_proof(CASE, RunOptions(), store).cost for _ in range(2)] == [
        honest.cost
    ] * 2
    assert len(proved) == 2
    cached_proofs.tracked_proof(CASE, RunOptions(proof_seconds=1), store)
    assert len(proved) == 3


def test_finished_repeats_of_a_multi_period_run_are_resumed(folder, proved, capfd):
    plan = Plan.create(CASE, "de", None, "slack", 300)
    key = RunRequest(plan, 0, 3).keys()[0]
    UnloggedResultFiles(key, plan, False).save_repeats([plan.run(plan.evaluator(1))])
    assert np.array_equal(
        eldlab.run(CASE, "de", **QUICK).dispatches, eldlab.solve(CASE, "de", **QUICK).dispatches
    )
    assert "going on from 1 of 3" in capfd.readouterr().err


def request_for(case):
    return RunRequest(Plan.create(case, "de", None, "slack", 300), 0, 3)


@pytest.mark.parametrize(("name", "demand"), [("ded5_lossless", LOAD), ("ieee3", 850.1), ("ieee3", None)])
def test_copies_from_python_are_not_multiplied_twice(name, demand):
    case = eldlab.load_case(name, demand=demand, copies=7)
    command, config = rerun_commands.run_provenance(request_for(case))
    assert {f"case={name}", "case.copies=7"} <= set(shlex.split(command))
    assert case_in({"case": with_explicit_demand(config["case"], case)}).digest == case.digest


def test_a_long_load_fits_a_name_a_param_and_a_tag():
    long, other = (request_for(CASE.with_demand([*LOAD * 80, last])) for last in (450, 460))
    assert long.name != other.name
    assert len(long.name + long.params["demand"] + rerun_commands.run_provenance(long).command) < 300


def test_certify_prints_the_schedule(cli):
    shown = cli("task=certify case=ded5 case.demand=[410,435] certify.time_limit=0.1").out
    assert "hour   load MW  loss MW     cost $" in shown
    assert all(words in shown for words in ("435.0000", "Lower bound", "%)", "MWh"))
    assert "$/h" not in shown
