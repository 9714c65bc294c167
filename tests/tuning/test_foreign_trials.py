"""Trials that a user enqueues or adds through Optuna, and parameters named like eldlab's own columns."""

import math

import optuna
import pandas as pd
import pytest
from commands import artifacts_of, stored_runs
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.trial import TrialState, create_trial

import eldlab
from eldlab.reporting import tuning_section
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.study_files import fetch_study
from eldlab.tuning.storage import DEFAULT_STORAGE, StudyStorage

CASE = eldlab.load_case("ieee3")
SPACE = {"spread": [0.1, 1], "count": [1, 5], "side": ["low", "high"]}
VALID = {"spread": 0.5, "count": 2, "side": "low"}

pytestmark = pytest.mark.usefixtures("folder")


def scatter(problem, rng, spread=0.5, count=2, side="low", fixed=1):
    problem(problem.lower + spread * rng.random((problem.budget, 3)) * (problem.upper - problem.lower))


def tuned(trials, sampler="random"):
    return eldlab.tune(CASE, scatter, space=SPACE, trials=trials, sampler=sampler, evaluations=5, repeats=2)


def in_optuna(study):
    return optuna.load_study(study_name=study.name, storage=StudyStorage(DEFAULT_STORAGE).open())


def by_hand(params, value=-9.0, state=TrialState.COMPLETE):
    """Return a trial whose ranges hold whatever values it has. Its score is better than any real one."""
    ranges = {
        name: CategoricalDistribution([given]) if isinstance(given, str) else FloatDistribution(-9, 9)
        for name, given in params.items()
    }
    return create_trial(params=params, distributions=ranges, value=value, state=state)


def test_an_enqueued_trial_is_run_only_if_it_lies_inside_the_ranges(caplog):
    stored = in_optuna(tuned(2))
    for params in ({"spread": 7}, {"spread": "wide"}, {"count": 2.5}, {"side": "up"}):
        stored.enqueue_trial(params)
    stored.enqueue_trial({"spread": 0.25, "fixed": 1, "Count": 3})
    trials = tuned(7).trials
    assert trials.index[trials["state"] == "failed"].tolist() == [2, 3, 4, 5]
    assert trials["spread"][6] == 0.25
    assert "Trial 2 failed. It was not run: spread is 7, but must be a number from 0.1 to 1.0." in caplog.text
    assert "side is 'up', but must be one of 'low', 'high'" in caplog.text
    assert caplog.text.count("ignores") == caplog.text.count("has no parameter 'Count'") == 1


@pytest.mark.parametrize("sampler", ["gp", "tpe", "cmaes"])
def test_a_study_goes_on_past_stored_trials_that_it_cannot_use(sampler, caplog):
    stored = in_optuna(tuned(2, sampler))
    for changed in ({"spread": 7}, {"side": "up"}, {"count": "two"}, {"fixed": 2}, {"other": 1}):
        stored.add_trial(by_hand(VALID | changed))
    stored.add_trials([by_hand({"spread": 0.5}), by_hand(VALID, math.inf)])
    stored.add_trial(by_hand(VALID, None, TrialState.PRUNED))
    stored.enqueue_trial({"side": "up"})
    stored.ask()  # it stays running, as it did when Optuna refused its value
    stored.add_trials([by_hand(VALID, 9.0)] * 14)  # with these, each sampler is past its random start
    study = tuned(26, sampler)
    failed = study.trials[study.trials["state"] == "failed"]
    assert failed["trial"].tolist() == list(range(2, 11))
    assert list(study.trials) == ["trial", "state", "score", "repeats", *SPACE]
    assert study.trials["score"].min() > -9
    assert sum(study.importance.values()) == pytest.approx(1)
    assert "Trial 2 counts as failed: spread is 7" in caplog.text


def test_parameters_named_like_our_columns_overwrite_none():
    def plain(problem, rng, a=0.5, b=0.5, c=0.5, d=0.5, case=0.5, gap="wide"):
        scatter(problem, rng, a)

    def clashing(problem, rng, trial=0.5, score=0.5, state=0.5, repeats=0.5, case=0.5, gap="wide"):
        scatter(problem, rng, trial)

    names, options = ["trial", "score", "state", "repeats"], {"trials": 5, "evaluations": 5, "repeats": 2}
    expected = eldlab.tune(CASE, plain, space=dict.fromkeys([*"abcd", "case"], (0.1, 1)), **options)
    study = eldlab.tune(
        CASE, clashing, space=dict.fromkeys([*names, "case"], (0.1, 1)), track=True, **options
    )
    columns = [f"algo.{name}" for name in names]
    same = expected.trials.rename(columns=dict(zip("abcd", columns, strict=True)))
    pd.testing.assert_frame_equal(study.trials, same)
    assert [study.importance[name] for name in names] == pytest.approx(
        [expected.importance[n] for n in "abcd"]
    )

    (parent,) = (run for run in stored_runs() if run.info.run_id == study.run_id)
    first = next(run for run in stored_runs() if run.info.run_name == "trial 0")
    assert first.data.params == dict.fromkeys([*columns, "algo.case"], "0.5")
    assert first.data.params.keys() <= parent.data.params.keys()
    read = fetch_study(MlflowStore(), parent, None).study
    pd.testing.assert_frame_equal(read.trials, study.trials)
    assert read.held_out["gap"].dtype == float

    # An earlier release stored the parameters over our columns.
    overwritten = study.trials.drop(columns=names).rename(columns=dict(zip(columns, names, strict=True)))
    overwritten.to_csv(artifacts_of(parent) / "trials.csv", index=False)
    (section,) = tuning_section.build_tuning_section([fetch_study(MlflowStore(), parent, None)]).parts
    assert "overwrote these columns of its trials: trial, state, score and repeats" in section.cautions[0]
    assert [(row[0], row[-1]) for row in section.tables[0].rows] == [(n, None) for n in (*names, "case")]
