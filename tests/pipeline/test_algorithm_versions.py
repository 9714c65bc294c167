"""A user's algorithm never gets another algorithm's results, and is still skipped when it is unchanged."""

import json
import logging
import os
import shutil
from functools import cache, partial, update_wrapper
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from commands import ROOT, client, restore_runs, stored_runs
from pydantic import BaseModel

import eldlab

CASE, OTHER_CASE = eldlab.load_case("ieee13"), eldlab.load_case("ieee3")
SMALL = {"evaluations": 60, "repeats": 3}
STUDY = {"evaluations": 60, "trials": 2, "repeats": 2, "space": {"spread": (0.5, 2.0)}}
JOB = "case=ieee13 evaluations=60 repeats=3"

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture(autouse=True)
def _warnings_reach_caplog(monkeypatch):
    monkeypatch.setattr(logging.getLogger("eldlab"), "propagate", True)
    monkeypatch.setenv("MY_SHARE", "0.2")


def sample(problem, rng, share):
    span = share * (problem.upper - problem.lower)
    while problem.remaining:
        problem(problem.lower + span * rng.random(len(span)))


def setting(name):
    return float(os.environ[name])


def walk(problem, rng, spread=1.0):
    with Path("calls").open("a") as file:
        file.write(".")
    sample(problem, rng, spread * setting("MY_SHARE"))


def expected(share, case=CASE, **changes):
    return eldlab.solve(case, lambda problem, rng: sample(problem, rng, share), **SMALL | changes).dispatches


def calls():
    count = len(Path("calls").read_text())
    Path("calls").write_text("")
    return count


def with_pydantic(share):
    class StepModel(BaseModel):
        value: float = share

    return lambda problem, rng: sample(problem, rng, StepModel().value)


def with_partial(share):
    def search(problem, rng, shares=(0.5,)):
        sample(problem, rng, shares[0])

    return update_wrapper(partial(search, shares=(share,)), search)


def with_getattr(share):
    operators, name = ModuleType("operators"), "wide"
    operators.op_wide = lambda: share
    return lambda problem, rng: sample(problem, rng, getattr(operators, f"op_{name}")())


def with_a_data_file(share):
    Path("share.txt").write_text(str(share))
    return lambda problem, rng: sample(problem, rng, float(Path("share.txt").read_text()))


@pytest.mark.parametrize("make", [with_pydantic, with_partial, with_getattr, with_a_data_file])
@pytest.mark.slow
def test_a_change_that_the_code_does_not_show_gives_the_fresh_result(make):
    for share in (0.2, 0.9):
        assert np.array_equal(eldlab.run(CASE, make(share), **SMALL).dispatches, expected(share))
    assert eldlab.load_runs()["variant"].nunique() == 2


def test_each_version_keeps_its_own_runs_and_is_skipped_for_one_repeat(monkeypatch, caplog):
    first = eldlab.run(CASE, walk, **SMALL)
    assert (calls(), eldlab.run(CASE, walk, **SMALL).run_id, calls()) == (3, first.run_id, 1)

    monkeypatch.setenv("MY_SHARE", "0.9")
    elsewhere = eldlab.run(OTHER_CASE, walk, **SMALL)  # a new job, which a report would rank with the first
    assert "kept apart as code" in elsewhere.notes[-1]
    assert elsewhere.notes[-1] in caplog.text
    assert np.array_equal(eldlab.run(CASE, walk, force=True, **SMALL).dispatches, expected(0.9))

    monkeypatch.setenv("MY_SHARE", "0.2")
    assert eldlab.run(CASE, walk, **SMALL).run_id == first.run_id
    old, new, forced = (run.data.tags["eldlab.code"] for run in stored_runs())
    assert new == forced == f"{old}-2"
    assert set(eldlab.load_runs("ieee13")["variant"]) == {
        f"walk (code {old[:8]})",
        f"walk (code {old[:8]}-2)",
    }


@pytest.mark.slow
def test_force_finds_a_change_that_only_some_seeds_show(monkeypatch):
    def rarely(problem, rng):
        draw = rng.random()
        problem(problem.lower + (setting("MY_SHARE") if draw > 0.9 else draw) * problem.upper)

    first = eldlab.run(CASE, rarely, repeats=30)
    monkeypatch.setenv("MY_SHARE", "0.9")
    assert eldlab.run(CASE, rarely, repeats=30).run_id == first.run_id
    forced = eldlab.run(CASE, rarely, repeats=30, force=True)
    assert 0 < (forced.repeats["cost"] != first.repeats["cost"]).sum() < 10
    assert eldlab.load_runs()["variant"].value_counts().tolist() == [30, 30]
    assert eldlab.run(CASE, rarely, repeats=30).run_id == forced.run_id


def test_repeats_that_a_crash_left_are_not_mixed_with_those_of_another_version(monkeypatch):
    def interrupted(problem, rng):
        walk(problem, rng)
        if os.path.exists("stop") and len(Path("calls").read_text()) == 3:  # noqa: PTH110
            raise KeyboardInterrupt

    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        eldlab.run(CASE, interrupted, **SMALL)
    assert next(Path("outputs/pending").iterdir()).stat().st_size
    monkeypatch.setenv("MY_SHARE", "0.9")
    assert np.array_equal(eldlab.run(CASE, interrupted, **SMALL).dispatches, expected(0.9))


@pytest.mark.slow
def test_a_function_that_draws_from_a_global_generator_is_skipped_until_it_changes(monkeypatch):
    def careless(problem, rng):
        walk(problem, np.random)

    first, again = (eldlab.run(CASE, careless, workers=2, **SMALL) for _ in range(2))
    monkeypatch.setenv("MY_SHARE", "0.9")
    assert first.run_id == again.run_id != eldlab.run(CASE, careless, **SMALL).run_id


@pytest.mark.slow
def test_what_cannot_be_checked_is_never_reused_but_still_pools_over_cases(caplog):
    def restless(problem, rng):
        sample(problem, np.random.default_rng(int.from_bytes(os.urandom(4))), 1.0)

    for case in (CASE, OTHER_CASE, CASE):
        eldlab.run(case, restless, **SMALL)
    first, elsewhere, again = (run.data.tags["eldlab.code"] for run in stored_runs())
    assert first == elsewhere != again
    assert "different results for the same seed" in caplog.text


def test_a_run_from_another_processor_is_reused_only_if_it_is_reproduced(monkeypatch):
    first = eldlab.run(CASE, walk, **SMALL)
    client().set_tag(first.run_id, "eldlab.processor", "another")
    assert eldlab.run(CASE, walk, **SMALL).run_id == first.run_id
    monkeypatch.setenv("MY_SHARE", "0.2000001")  # as other rounding would
    assert "could not check" in eldlab.run(OTHER_CASE, walk, **SMALL).notes[-1]
    assert "another kind of processor" in eldlab.run(CASE, walk, **SMALL).notes[-1]
    first, elsewhere, again = (run.data.tags["eldlab.code"] for run in stored_runs())
    assert first == elsewhere != again


def test_a_study_goes_on_only_with_the_function_that_began_it(monkeypatch):
    first = eldlab.tune(CASE, walk, **STUDY)
    calls()
    assert (eldlab.tune(CASE, walk, **STUDY).name, calls()) == (first.name, 4)
    monkeypatch.setenv("MY_SHARE", "0.4")
    second = eldlab.tune(CASE, walk, **STUDY)
    assert (second.name != first.name, second.trials["score"][0] != first.trials["score"][0]) == (True, True)
    monkeypatch.setenv("MY_SHARE", "0.2")
    assert eldlab.tune(CASE, walk, **STUDY | {"trials": 3}).name == first.name


def test_a_study_whose_trials_all_failed_starts_anew_once_the_function_works(monkeypatch):
    monkeypatch.delenv("MY_SHARE")
    with pytest.raises(eldlab.EldlabError, match="All 2 trials failed"):
        eldlab.tune(CASE, walk, **STUDY)
    monkeypatch.setenv("MY_SHARE", "0.2")
    assert eldlab.tune(CASE, walk, **STUDY).trials["score"].notna().all()


SEARCH = """
def search(problem, rng):
    import utils
    span = utils.share() * (problem.upper - problem.lower)
    while problem.remaining:
        problem(problem.lower + span * rng.random(len(span)))
"""


def write_algorithm(name, helper, first_lines=""):
    for folder in ("conf/algo", name):
        Path(folder).mkdir(parents=True, exist_ok=True)
    Path(f"conf/algo/{name}.yaml").write_text(f"function: {name}/main.py:search")
    Path(f"{name}/main.py").write_text(first_lines + SEARCH)
    Path(f"{name}/utils.py").write_text(helper)


def best_costs():
    return [run.data.metrics["cost_best"] for run in stored_runs()]


def best_cost(share):
    return eldlab.solve(CASE, lambda problem, rng: sample(problem, rng, share), **SMALL).repeats["cost"].min()


@pytest.mark.parametrize("command", [f"-m algo=v1,v2 {JOB}", "experiment=both evaluations=60 repeats=3"])
@pytest.mark.slow
def test_each_folder_has_its_own_helpers(cli, command, monkeypatch, folder):
    write_algorithm("v1", "def share(): return 0.2", "import utils")
    write_algorithm("v2", "def share(): return 0.9")
    Path("utils.py").write_text("def share(): return 0.5")
    monkeypatch.syspath_prepend(folder)  # as the folder of run.py is
    Path("conf/experiment").mkdir()
    experiment = {"cases": ["ieee13"], "runs": [{"algo": "v1"}, {"algo": "v2"}]}
    config = {"defaults": [{"override /task": "experiment"}], "experiment": experiment}
    Path("conf/experiment/both.yaml").write_text(f"# @package _global_\n{json.dumps(config)}")
    cli(command)
    assert best_costs() == [best_cost(0.2), best_cost(0.9)]


@pytest.mark.parametrize(
    "helper",
    [
        "@numba.njit(cache=True)\ndef share(): return SHARE",
        "@numba.njit('f8()', cache=True)\ndef inner(): return SHARE\nshare = lambda: globals()['inner']()",
        "@numba.vectorize(['f8(f8)'], cache=True)\ndef f(x): return x * SHARE\nshare = lambda: f(1.0)",
    ],
)
@pytest.mark.slow
def test_numbas_cache_does_not_keep_an_old_global(cli, helper, monkeypatch):
    write_algorithm("v1", f"import numba, os\nSHARE = float(os.environ['MY_SHARE'])\n{helper}")
    cli(f"algo=v1 {JOB}")
    monkeypatch.setenv("MY_SHARE", "0.9")
    cli(f"algo=v1 {JOB}")
    assert best_costs() == [best_cost(0.2), best_cost(0.9)]


@pytest.mark.parametrize("lookup", ["globals()['share']()", "importlib.import_module('ut' + name).share()"])
@pytest.mark.slow
def test_nor_does_it_for_a_helper_that_is_found_by_its_name(cli, lookup, monkeypatch):
    helper = "import numba, os\nSHARE = float(os.environ['MY_SHARE'])\n@numba.njit(cache=True)\n"
    write_algorithm("v1", f"{helper}def share(): return SHARE")
    first_lines = "from utils import share" if "globals" in lookup else "import importlib\nname = 'ils'"
    search = SEARCH.replace("    import utils\n", "").replace("utils.share()", lookup)
    Path("v1/main.py").write_text(first_lines + search)
    cli(f"algo=v1 {JOB}")
    monkeypatch.setenv("MY_SHARE", "0.9")
    cli(f"algo=v1 {JOB}")
    assert best_costs() == [best_cost(0.2), best_cost(0.9)]


def test_a_cached_answer_does_not_outlive_the_value_behind_it():
    shares = [0.2]
    share = cache(lambda: shares[0])
    for shares[0] in (0.2, 0.9):
        result = eldlab.solve(CASE, lambda problem, rng: sample(problem, rng, share()), **SMALL)
        assert np.array_equal(result.dispatches, expected(shares[0]))


@pytest.mark.slow
def test_what_the_last_release_stored_under_another_hash_is_skipped_and_pooled(cli):
    stored = ROOT / "tests/formats/1/environment_in_the_hash"
    restore_runs(stored)
    shutil.copytree(stored / "conf", "conf")
    Path("studies").mkdir()
    shutil.copy(stored / "optuna.log", "studies")
    table = cli("-m algo=walk case=ieee3 evaluations=8 repeats=2 seed=0,1").out
    assert ("walk* seed=0" in table, "walk seed=1" in table) == (True, True)
    assert eldlab.load_runs()["variant"].value_counts().to_dict() == {"walk": 4}
    said = cli("task=tune algo=walk case=ieee3 evaluations=60 tune.trials=2 tune.repeats=2")
    assert said.out.split()[1] in (stored / "optuna.log").read_text()
