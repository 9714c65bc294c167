"""Emission and the combined objective, from the command to the store and back."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml
from commands import artifacts_of, stored_runs
from made_runs import made_run

import eldlab
from eldlab.cases.case_file import case_to_json
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.pipeline import cached_proofs, rerun_commands
from eldlab.pipeline.requests_and_job_keys import RunRequest
from eldlab.records.proofs import MultiPeriodProof
from eldlab.solving.plan import Plan
from eldlab.tasks.sweep_results_table import SweepTableRow, show_tables
from eldlab.tracking.artifacts import read_run

CASE = eldlab.load_case("abido6")
CLEAN = CASE.with_objective("emission")
LEAST_EMISSION = 0.194179  # published
QUICK = {"evaluations": 300, "repeats": 3}


def emitting_twice(case):
    def doubled(curve):
        *amounts, rate = curve.emission
        return replace(curve, emission=type(curve.emission)(*(2 * amount for amount in amounts), rate))

    return replace(case, units=tuple(replace(u, curves=tuple(map(doubled, u.curves))) for u in case.units))


def test_a_sweep_keeps_objectives_apart_and_cost_stays_fuel(cli):
    shown = cli("-m algo=de case=abido6 case.objective=cost,emission,combined evaluations=300 repeats=3").out
    assert re.search(r"abido6 \(emission\): .* optimum 0\.19417851\d\d t/h", shown)
    assert (shown.count("emission t/h"), shown.count("cost $/h")) == (2, 2)

    by_cost, by_emission, combined = stored_runs()
    assert [run.data.params["objective"] for run in stored_runs()] == ["cost", "emission", "combined"]
    assert len({run.info.run_name for run in stored_runs()}) == 3
    assert "objective_best" not in by_cost.data.metrics
    metrics, table = by_emission.data.metrics, pd.read_csv(artifacts_of(by_emission) / "dispatches.csv")
    evaluated = evaluate_dispatch(CASE, table.filter(regex=r"P\d"))
    best = evaluated.emission.argmin()
    assert best != evaluated.cost.argmin()
    assert [metrics["cost_best"], metrics["emission_best"], metrics["objective_best"]] == pytest.approx(
        [evaluated.cost[best], evaluated.emission[best], evaluated.emission[best]]
    )
    assert metrics["gap_best"] == pytest.approx(metrics["emission_best"] - LEAST_EMISSION, abs=1e-6)
    assert "convergence_cost" not in metrics
    metrics, factor = combined.data.metrics, float(combined.data.params["penalty_factor"])
    assert metrics["objective_best"] == pytest.approx(
        metrics["cost_best"] + factor * metrics["emission_best"]
    )

    repeats = eldlab.load_runs().set_index("minimised")
    assert repeats["case_digest"].nunique() == 3
    assert repeats.loc["emission", "objective"].tolist() == pytest.approx(evaluated.emission)
    assert repeats.loc["emission", "cost"].tolist() == pytest.approx(evaluated.cost)
    assert "de*" in cli(*shlex.split(by_emission.data.tags["eldlab.command"])[2:]).out
    assert "(emission)" in eldlab.run(CLEAN, "de", **QUICK)._repr_html_()
    assert len(stored_runs()) == 3


def test_a_command_from_python_loads_the_same_case(cli):
    case = eldlab.load_case("abido6", demand=300, objective="combined", penalty_factor=2500.5)
    eldlab.run(case, "de", **QUICK)
    (run,) = stored_runs()
    assert "penalty_factor=2500.5" in run.info.run_name
    assert re.search(r"(?s)2500.5 \$/t.*de\*", cli(*shlex.split(run.data.tags["eldlab.command"])[2:]).out)
    settings = yaml.safe_load((artifacts_of(run) / "config.yaml").read_text())["case"]
    assert eldlab.load_case(settings.pop("bundled"), **settings).digest == case.digest
    other = RunRequest(Plan.create(emitting_twice(CASE), "de", None, "slack", 300), 0, 3)
    assert rerun_commands.run_provenance(other).command.startswith("# In Python")


def test_corrected_coefficients_reach_the_store_without_a_new_search(folder):
    first = eldlab.run(CASE, "de", **QUICK)
    eldlab.run(CASE, "de", seed=1, **QUICK)
    before = eldlab.load_runs()["emission"].to_numpy()
    again = eldlab.run(emitting_twice(CASE), "de", **QUICK)
    assert again.repeats["runtime"].tolist() == pytest.approx(first.repeats["runtime"].tolist(), rel=1e-9)
    assert again.repeats["emission"].tolist() == pytest.approx(2 * before[:3])
    assert eldlab.load_runs()["emission"].tolist() == pytest.approx(2 * before)
    assert eldlab.run(emitting_twice(CASE), "de", **QUICK).run_id == again.run_id


@pytest.mark.slow
def test_a_unit_that_is_given_later_reaches_the_store(cli):
    Path("mine.json").write_text(case_to_json(replace(CLEAN, name="mine", emitted="")))
    command = "algo=de case=file case.units=mine.json evaluations=20 repeats=2"
    assert " units/h" in cli(command).out
    assert re.search(r"(?s) kg/h.*de\*", cli(f"{command} case.emission_unit=kg/h").out)
    assert "de*" in cli(*shlex.split(stored_runs()[-1].data.tags["eldlab.command"])[2:]).out
    assert [read_run(artifacts_of(run)).reference.unit for run in stored_runs()] == ["units/h", "kg/h"]


@pytest.mark.slow
def test_a_multi_period_case_is_tracked_on_its_emission(cli, monkeypatch):
    def prove(case, seconds, cached):
        schedule = case.known_feasible[0]
        return cached(lambda: MultiPeriodProof.of(case, schedule, 100.0, proven=False, nodes=1, runtime=0.0))

    monkeypatch.setattr(cached_proofs, "reference_proof", prove)
    job = "algo=de case=ded5_lossless case.demand=[410,435] case.objective=emission repeats=2"
    cli(f"{job} evaluations=500")
    shown = cli(f"{job} evaluations=1").out
    bound, good, _ = sorted(stored_runs(), key=lambda run: run.data.tags["eldlab.kind"])
    least = good.data.metrics["emission_best"]
    assert bound.info.run_name == "lower bound (emission)"
    assert float(re.search(r"known here emits ([\d.]+) lb", shown)[1]) == pytest.approx(least)
    assert pd.read_csv(artifacts_of(good) / "schedule.csv")["emission"].sum() == pytest.approx(least)
    assert eldlab.load_runs()["best_known"].tolist() == pytest.approx([least] * 4)


def test_a_study_is_on_its_objective_and_another_is_warned_of(cli):
    study = eldlab.tune(CLEAN, "de", evaluations=300, trials=2, repeats=2, sampler="random")
    assert (study.validation.unit, study.name.split("-")[0]) == ("t/h", "abido6_emission")
    row = study.held_out[study.held_out["params"] == "default"].iloc[0]
    plan = Plan.create(CLEAN, "de", None, "slack", 300)
    emitted = evaluate_dispatch(CASE, plan.run(plan.evaluator(int(row["seed"]))).dispatch).emission
    assert row["gap"] == pytest.approx(emitted - LEAST_EMISSION, abs=1e-6)

    tuned = "algo=de case=abido6 params=tuned evaluations=300 repeats=2"
    assert "Warning" not in cli(f"{tuned} case.objective=emission").err
    assert "tuned with objective=emission, and this run has objective=cost" in cli(tuned).err
    general = cli(f"{tuned} params=general case.objective=emission").err
    assert "tuned with objective=cost, and this run has objective=emission" in general


def test_a_tuned_run_replays_as_tuned(cli):
    cli("algo=pso case=ieee3 params=tuned evaluations=20 repeats=2")
    cli(*shlex.split(stored_runs()[-1].data.tags["eldlab.command"])[2:], "force=true")
    sources = [run.data.tags["eldlab.params_source"] for run in stored_runs()]
    assert sources[-1] == sources[-2] != "default"


def test_a_sweeps_table_says_if_only_some_are_tuned(capsys):
    tuned = SweepTableRow.from_run(made_run(params_source="preset x"), {}, False)
    show_tables([tuned, SweepTableRow.from_run(made_run(), {}, False)])
    assert "Warning" not in capsys.readouterr().out
    show_tables([tuned, SweepTableRow.from_run(made_run("de"), {}, False)])
    assert "pso ran with tuned parameters, and de only without" in capsys.readouterr().out


def test_certify_shows_cost_and_emission_and_takes_a_cap(cli):
    shown = cli("task=certify case=abido6 case.objective=emission").out
    assert re.search(r"Emission +0\.19417851\d\d t/h\nLower bound +0\.194178\d+ t/h\nCost +646\.2", shown)
    shown = cli("task=certify case=basu10 certify.emission_cap=4250").out
    assert re.search(r"(?s)Cost +112401\.0.*Emission cap +4250\.0", shown)  # SCIP's
    for task in ("solve", "front"):
        assert "Add task=certify" in cli(f"task={task} case=basu10 certify.emission_cap=4250", status=1).err
    assert (
        "Add task=certify" in cli("-m task=certify,solve case=basu10 certify.emission_cap=4250", status=1).err
    )
    assert stored_runs() == []
