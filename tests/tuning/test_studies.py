"""A tuning study from start to end: its seeds, samplers, storage, MLflow runs and winner file."""

import logging
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import optuna
import pytest
import yaml
from commands import QUICK, ROOT, artifacts_of, client, fork, stored_runs
from optuna.trial import TrialState

import eldlab
from eldlab import EldlabError
from eldlab.algorithms import BUILT_IN
from eldlab.tuning.storage import DEFAULT_STORAGE, StudyStorage
from eldlab.tuning.winner_file_selection import find_winner

IEEE13 = eldlab.load_case("ieee13")
SMALL = {"evaluations": 600, "repeats": 4}
SMALL_STUDY = "task=tune case=ieee13 evaluations=2000 tune.repeats=4"

pytestmark = pytest.mark.usefixtures("folder")


def stored_studies():
    storage = StudyStorage(DEFAULT_STORAGE).open()
    return [
        optuna.load_study(study_name=name, storage=storage) for name in optuna.get_all_study_names(storage)
    ]


@pytest.mark.slow
def test_the_gain_holds_on_seeds_that_the_study_never_saw():
    case = eldlab.load_case("ieee40")
    study = eldlab.tune(case, "pso", trials=100, evaluations=30_000, workers=2)
    tuned, default = (
        eldlab.solve(case, "pso", params=params, evaluations=30_000, repeats=200, seed=99)
        .repeats["cost"]
        .median()
        - 121412.5355
        for params in (study.best_params, None)
    )
    assert tuned <= 0.7 * default
    assert study.validation.improved
    assert (
        study.validation.difference_low < study.validation.difference < study.validation.difference_high < 0
    )
    assert study.trials.iloc[0][["c1", "w", "population"]].tolist() == [2.0, 0.9, 50]
    stopped = study.trials[study.trials["state"] == "stopped"]
    assert len(stopped) > 10
    assert stopped["repeats"].max() < 32


def test_search_race_and_validation_share_no_seed_and_one_budget():
    seen = []

    def spy(problem, rng, spread=0.5):
        seen.append((rng.bit_generator.seed_seq.entropy, problem.budget))
        problem(problem.lower + spread * rng.random((problem.budget, 13)) * (problem.upper - problem.lower))

    study = eldlab.tune(IEEE13, spy, space={"spread": [0.1, 1]}, trials=8, **SMALL)
    seeds = [seed for seed, _ in seen]
    searching, held_out = study.trials["repeats"].sum(), len(study.held_out)
    search, race, last = set(seeds[:searching]), set(seeds[searching:-held_out]), set(seeds[-held_out:])
    assert (len(search), last) == (searching, set(study.held_out["seed"]))
    assert race
    assert len(search | race | last) == len(search) + len(race) + len(last)
    assert {budget for _, budget in seen} == {600}


def test_a_parameter_without_effect_keeps_the_defaults():
    study = eldlab.tune(IEEE13, "pso", space=only("pso", damping=[0.5, 1.0]), trials=8, **SMALL)
    assert not study.validation.improved
    assert study.best_params == BUILT_IN["pso"].resolve_params()
    assert "did not help" in str(replace(study.validation, tuned_gap=2.0, default_gap=1.0))
    assert "More repeats may show one" in str(replace(study.validation, tuned_gap=1.0, default_gap=2.0))


def only(name, **ranges):
    return BUILT_IN[name].resolve_params() | ranges


def test_when_all_succeed_the_study_prefers_the_faster():
    case = eldlab.load_case("ieee3")
    optimum = eldlab.certify(case).dispatch

    def delayed(problem, rng, delay=400):
        problem(np.tile(problem.upper - [0, 0, 300], (delay, 1)))
        problem(np.tile(optimum, (problem.remaining, 1)))

    study = eldlab.tune(case, delayed, space={"delay": [1, 500]}, trials=15, **SMALL)
    assert (study.validation.default_hit_rate, study.validation.tuned_hit_rate) == (1, 1)
    assert 400 < study.validation.default_evaluations < 420
    assert study.validation.tuned_evaluations < 100
    assert study.best_params["delay"] == study.trials["delay"].min()


@pytest.mark.parametrize("sampler", ["gp", "tpe", "cmaes", "random"])
@pytest.mark.slow
def test_samplers_keep_ranges_fixed_values_and_rules(sampler):
    space = {"c1": [0.5, 1.9], "c2": [2.0, 3.0], "population": 12}
    study = eldlab.tune(IEEE13, "ipso", space=space, sampler=sampler, trials=24, **SMALL)
    assert len(study.trials) == 24
    assert "failed" not in set(study.trials["state"])
    assert (study.trials["c1"] + study.trials["c2"] > 4).all()
    assert study.trials["c1"].between(0.5, 1.9).all()
    assert study.best_params["population"] == 12


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in ("lambda", "random")])
@pytest.mark.slow
def test_every_algorithm_can_be_tuned(name):
    study = eldlab.tune(eldlab.load_case("ieee3"), name, trials=3, evaluations=400, repeats=2)
    assert set(study.trials["state"]) == {"complete"}
    assert BUILT_IN[name].resolve_params(study.best_params) == study.best_params


def test_failing_trials_do_not_end_a_study(caplog, monkeypatch):
    def fragile(problem, rng, share=0.2):
        problem(problem.lower * (np.nan if share > 0.7 else 1 / (share < 0.5)) + rng.random(13))

    monkeypatch.setattr(logging.getLogger("eldlab"), "propagate", True)
    study = eldlab.tune(IEEE13, fragile, space={"share": [0, 1]}, sampler="random", trials=20, **SMALL)
    assert len(study.trials) == 20
    assert ((study.trials["state"] == "failed") == (study.trials["share"] >= 0.5)).all()
    assert "NaN" in caplog.text
    assert "ZeroDivisionError" in caplog.text


def test_a_change_never_mixes_into_an_old_study():
    changes = [{}, {"evaluations": 700}, {"repair": "valve"}, {"space": {"limit": [5, 50]}}, {"seed": 1}]
    for change in changes:
        eldlab.tune(IEEE13, "abc", trials=2, **SMALL | change)
    eldlab.tune(IEEE13.with_demand(1900), "abc", trials=2, **SMALL)
    assert [len(study.trials) for study in stored_studies()] == [2] * 6


@pytest.mark.slow
def test_killed_in_mid_trial_it_ends_with_exactly_the_trials_of_an_uninterrupted_study(cli, folder):
    command, journal = (
        "task=tune case=ieee13 evaluations=60000 tune.repeats=8 tune.trials=34",
        Path(DEFAULT_STORAGE),
    )
    process = fork(command, folder)
    while not (journal.exists() and journal.read_text().count('"datetime_complete"') >= 23):
        assert process.is_alive()
        time.sleep(0.01)
    time.sleep(0.02)
    process.kill()
    process.join()
    with journal.open("a") as file:
        file.write('{"op_code": 5, "worker')  # as if the kill had cut an entry short
    assert 23 <= len(stored_studies()[0].trials) < 34
    cli(command)
    whole = eldlab.tune(IEEE13, "pso", trials=34, evaluations=60_000, repeats=8, storage="other.log")
    (study,) = stored_studies()
    assert [trial.value for trial in study.trials] == whole.trials["score"].tolist()
    assert TrialState.RUNNING not in {trial.state for trial in study.trials}


def test_mlflow_gets_a_parent_with_nested_trials_that_stay_out_of_comparisons(cli):
    for _ in range(2):
        cli(f"{SMALL_STUDY} algo=abc tune.trials=5 tune.space.limit=[20,40] algo.population=9")
    parent, *trials = stored_runs()
    assert [run.data.tags["mlflow.parentRunId"] for run in trials] == [parent.info.run_id] * 5
    assert all(20 <= int(run.data.params["limit"]) <= 40 for run in trials)
    (point,) = client().get_metric_history(trials[0].info.run_id, "trial_score")
    assert point.value == trials[0].data.metrics["trial_score"] == stored_studies()[0].trials[0].value
    assert parent.data.params["population"] == "9"
    assert {"tune_tuned_gap", "tune_default_gap", "tune_p_value"} <= parent.data.metrics.keys()
    figures = {path.stem for path in artifacts_of(parent).glob("*.png")}
    assert figures == {"history", "importance", "slices", "tuned_vs_default"}
    cli(f"case=ieee13 {QUICK}")
    assert set(eldlab.load_runs()["algorithm"]) == {"pso"}


def test_optuna_dashboard_opens_the_storage():
    from optuna_dashboard import wsgi
    from optuna_dashboard._storage_url import get_storage
    from werkzeug.test import Client

    study = eldlab.tune(IEEE13, "abc", trials=3, **SMALL)
    dashboard = Client(wsgi(get_storage(DEFAULT_STORAGE)))
    (summary,) = dashboard.get("/api/studies").json["study_summaries"]
    assert summary["study_name"] == study.name
    assert len(dashboard.get(f"/api/studies/{summary['study_id']}").json["trials"]) == 3


@pytest.mark.slow
def test_params_tuned_prefers_the_users_study_and_yields_to_an_explicit_value(cli):
    assert re.search(
        "preset.*evaluations=150000, and this run has evaluations=2000",
        cli(f"params=tuned case=ieee13 {QUICK}").err,
    )
    cli(f"{SMALL_STUDY} tune.trials=4 algo.w=0.55")
    (winner,) = Path("tuned").iterdir()
    assert yaml.safe_load(winner.read_text())["values"]["w"] == 0.55
    assert "Warning" not in cli(f"-m params=default,tuned algo.c1=1.25 case=ieee13 {QUICK}").err
    runs = [run.data for run in stored_runs() if run.data.tags["eldlab.kind"] == "solve"]
    assert [run.tags["eldlab.params_source"].split()[0] for run in runs] == ["preset", "default", "study"]
    assert [(run.params["w"], run.params["c1"]) for run in runs[1:]] == [("0.9", "1.25"), ("0.55", "1.25")]


@pytest.mark.parametrize("algorithm", ["pso", "abc", "csa"])
def test_presets_ship_for_the_papers_cases(algorithm):
    from eldlab.auditing.published_claims import all_claims

    names = {claim.case for claim in all_claims()}
    assert len(names) == 9
    for name in names:
        winner = find_winner(
            eldlab.load_case(name), BUILT_IN[algorithm], "slack", 150_000, ROOT / "conf/presets"
        )
        assert (winner.source.split()[0], winner.warnings) == ("preset", [])
        assert BUILT_IN[algorithm].resolve_params(winner.values) == winner.values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {"c3": [1, 2]}}, "Unknown ipso parameter"),
        ({"space": {"c1": [3, 2]}}, r"must be \[low, high\]"),
        ({"space": {"c1": [-1, 2]}}, "range of c1 is -1"),
        ({"space": {"c1": [1, 2], "c2": [1, 2]}}, r"no valid parameters.*c1 \+ c2 > 4"),
        ({"sampler": "cma-es"}, "Did you mean 'cmaes'"),
        ({"trials": 0}, "trials is 0"),
    ],
)
def test_refusals_come_before_anything_is_stored(options, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.tune(IEEE13, "ipso", **options)
    assert not Path("studies").exists()


@pytest.mark.parametrize(
    ("content", "remedy"), [(b"SQLite format 3\0\n..", "sqlite:///"), (b"a\nb", "another")]
)
def test_a_file_that_is_no_journal_is_left_as_it_is(content, remedy):
    Path("mine.db").write_bytes(content)
    with pytest.raises(EldlabError, match=remedy):
        eldlab.tune(IEEE13, "abc", storage="mine.db", **SMALL)
    assert Path("mine.db").read_bytes() == content


def test_a_crash_on_some_seeds_costs_only_those_and_is_stated():
    def flaky(problem, rng, idle=0.5):
        problem(rng.uniform(problem.lower, problem.upper) / (rng.random() > 0.05 or None))

    validation = eldlab.tune(
        IEEE13, flaky, space={"idle": [0, 1]}, trials=6, evaluations=1, repeats=12
    ).validation
    assert 0 < validation.default_infeasible + validation.tuned_infeasible < 15
    assert np.isfinite(validation.difference)
    assert "Infeasible or failed" in str(validation)


def test_a_study_whose_trials_all_fail_is_a_failed_run(cli):
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/broken.yaml").write_text("function: broken.py:search\nparameters: {a: {tune: [1, 2]}}")
    Path("broken.py").write_text("def search(problem, rng, a=1.0):\n    return 1 / 0\n")
    assert "All 3 trials failed" in cli(f"{SMALL_STUDY} algo=broken tune.trials=3", status=1).err
    assert [run.info.status for run in stored_runs()] == ["FAILED"]
