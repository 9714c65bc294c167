"""The Gaussian-process surrogate, parameters that options switch off, wider ranges, and old studies."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import optuna
import pytest
from commands import ROOT

import eldlab
from eldlab.algorithms import BUILT_IN
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.storage import StudyStorage
from eldlab.tuning.surrogate import (
    GaussianProcessKernelFitter,
    GaussianProcessSurrogate,
    ScoreMeanAndVariance,
)

IEEE13 = eldlab.load_case("ieee13")
SMALL = {"evaluations": 600, "repeats": 4}

pytestmark = pytest.mark.usefixtures("folder")


def test_the_surrogate_knows_a_trial_better_than_its_own_repeats_do():
    space, rng = SearchSpace.create(BUILT_IN["abc"], {}), np.random.default_rng(0)
    settings = [space.draw(rng) for _ in range(80)]
    truth = ((space.points(settings) - [0.3, 0.6]) ** 2).sum(axis=1)
    samples = [
        ScoreMeanAndVariance.from_scores(params, rng.normal(mean, 0.2, 4))
        for params, mean in zip(settings, truth, strict=True)
    ]
    estimate, error = GaussianProcessSurrogate(
        space, samples, GaussianProcessKernelFitter(space)
    ).predict_params(settings)
    assert np.std(estimate - truth) < 0.5 * np.std([sample.mean for sample in samples] - truth)
    assert np.mean(abs(estimate - truth) < 2 * error) > 0.85


@pytest.mark.parametrize("sampler", ["gp", "tpe", "cmaes"])
def test_a_trial_lacks_what_its_options_switch_off(sampler):
    study = eldlab.tune(IEEE13, "hs", trials=24, sampler=sampler, **SMALL)
    is_classic = study.trials["variant"] == "classic"
    assert 0 < is_classic.sum() < 24
    assert study.trials["PAR_end"].isna().equals(is_classic)
    assert study.trials["bw_end"].isna().equals(is_classic)


def test_a_study_lacks_what_a_fixed_option_switches_off():
    study = eldlab.tune(IEEE13, "pso", space={"inertia": "damped"}, trials=3, **SMALL)
    assert study.tuned_names == ["population", "w", "c1", "c2", "vmax", "neighbourhood"]


@pytest.mark.parametrize(
    ("algorithm", "winner", "wider"),
    [
        ("abc", {"population": 5, "limit": 5000}, {"population": [2, 200], "limit": [10, 110_000]}),
        ("abc", {"population": 6, "limit": 4000}, {}),
        ("csa", {"pa": 0.98, "beta": 1.99}, {"pa": [0.02, 1.0]}),  # beta may be no larger
        ("de", {"CR_min": 0.0, "F_min": 0.05}, {"F_min": [0.005, 0.9]}),
    ],
)
def test_a_range_widens_only_at_its_end_and_within_what_is_valid(algorithm, winner, wider):
    assert SearchSpace.create(BUILT_IN[algorithm], {}).wider_ranges(winner) == wider


@pytest.mark.slow
def test_the_command_that_widens_a_range_works(cli):
    study = "task=tune algo=abc case=ieee40 evaluations=3000 tune.trials=8 tune.repeats=4 algo.limit=500"
    said = cli(f"{study} tune.space.population=[10,30]").out
    assert "population=10 lies at the end of its range" in said
    command = shlex.split(said.partition("To widen: ")[2].splitlines()[0])[2:]
    assert [word for word in command if "population" in word] == ["tune.space.population=[6,30]"]
    assert "population=6 lies at the end" in cli(*command).out


def test_a_finished_study_of_format_1_stays_finished_and_can_be_extended():
    journal = Path(shutil.copy(ROOT / "tests/formats/1/optuna.log", "old.log"))
    stored = optuna.load_study(study_name=None, storage=StudyStorage(journal).open())
    scores, before = [trial.value for trial in stored.trials], journal.read_bytes()
    options = {key: stored.user_attrs["settings"][key] for key in ("evaluations", "repeats", "seed")}
    case = eldlab.load_case("ieee3")
    study = eldlab.tune(case, "abc", trials=3, storage=journal, **options)
    assert (study.name, study.trials["score"].tolist()) == (stored.study_name, scores)
    assert journal.read_bytes() == before
    longer = eldlab.tune(case, "abc", trials=5, storage=journal, **options)
    assert (longer.name, longer.trials["score"].tolist()[:3]) == (stored.study_name, scores)
    assert eldlab.tune(case, "abc", trials=3, storage=journal, sampler="gp", **options).name != study.name
