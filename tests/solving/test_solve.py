"""`eldlab.solve`: repeatability, the independent check, the compile cache and refusals."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from commands import ROOT

import eldlab
from eldlab import EldlabError
from eldlab.errors import InternalError
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan
from eldlab.solving.thread_executor import ThreadExecutor

CASE = eldlab.load_case("gaing6")


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options)


def test_a_fresh_process_gets_the_same_result_loads_nothing_heavy_and_writes_nothing(tmp_path):
    here = eldlab.solve(CASE, "pso", evaluations=500, repeats=2, seed=3)
    ran = python(
        "import eldlab, json, sys\n"
        "result = eldlab.solve(eldlab.load_case('gaing6'), 'pso', evaluations=500, repeats=2, seed=3)\n"
        "heavy = {'hydra', 'mlflow', 'optuna', 'matplotlib'} & sys.modules.keys()\n"
        "print(json.dumps([result.dispatches.tolist(), sorted(heavy)]))",
        cwd=tmp_path,
    )
    assert json.loads(ran.stdout) == [here.dispatches.tolist(), []]
    assert ran.stderr == ""  # the cache served it
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_an_edit_to_a_called_kernel_takes_effect(tmp_path):
    shutil.copytree(ROOT / "src/eldlab", tmp_path / "eldlab")
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    code = (
        "import numpy as np; from eldlab.algorithms.artificial_bee_colony import vary_one_output as vary\n"
        "from eldlab.search.random_numbers import new_rng\n"
        "out = np.zeros((1, 4)); vary(np.eye(4) + 1, np.zeros(1, int), out, 1, new_rng(0)); print(out[0, 0])"
    )
    first, second = python(code, env=settings), python(code, env=settings)
    assert "Compiling" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")
    callee = tmp_path / "eldlab/search/random_numbers.py"
    callee.write_text(callee.read_text().replace("* 2.0**-53", "* 0.0"))
    assert float(python(code, env=settings).stdout) == 1.0 != float(first.stdout)


def test_a_repeat_depends_only_on_the_seed_and_its_index():
    state = np.random.get_state()[1].copy()
    few, many, other = (
        eldlab.solve(CASE, "abc", evaluations=300, repeats=repeats, seed=seed)
        for repeats, seed in ((2, 1), (5, 1), (5, 2))
    )
    assert np.array_equal(few.dispatches, many.dispatches[:2])
    assert len({*many.repeats["seed"], *other.repeats["seed"]}) == 10
    assert len({*many.repeats["cost"], *other.repeats["cost"]}) == 10
    assert np.array_equal(np.random.get_state()[1], state)


def test_the_independent_check_catches_a_wrong_cost_and_an_infeasible_dispatch():
    plan = Plan.create(CASE, "pso", None, "slack", 100)
    repeat = plan.run(plan.evaluator(0))
    with pytest.raises(InternalError, match="not the independent"):
        check_and_build_result(plan, 0, [repeat._replace(objective=repeat.objective - 0.001)])
    with pytest.raises(InternalError, match="fails the independent"):
        check_and_build_result(replace(plan, case=CASE.with_demand(1263.001)), 0, [repeat])


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("psoo", {}, "Did you mean 'pso'"),
        ("bee_colony", {}, "'abc'.*'bco'"),
        ("pso", {"params": {"cc1": 2}}, "Did you mean 'c1'"),
        ("pso", {"params": {"c1": -1}}, "c1 is -1.*from 0 to 10"),
        ("pso", {"params": {"population": 2.5}}, "whole number"),
        ("pso", {"params": {"neighbourhood": "rign"}}, "Did you mean 'ring'"),
        ("ipso", {"params": {"c1": 1.9}}, r"c1 \+ c2 > 4"),
        ("bco", {"params": {"sites": 30}}, "elite <= sites <= population"),
        ("pso", {"repair": "valves"}, "Did you mean 'valve'"),
        ("pso", {"evaluations": 0}, "evaluations is 0"),
        ("pso", {"repeats": 10**9}, "repeats is 1000000000"),
        ("pso", {"seed": -1}, "seed is -1"),
        ("pso", {"workers": True}, "workers is True"),
    ],
)
def test_refusals(algorithm, options, message):
    with pytest.raises(EldlabError, match=message):
        eldlab.solve(CASE, algorithm, **options)


def test_a_job_whose_repeats_were_all_kept_has_nothing_to_run():
    shares = []
    assert (
        ThreadExecutor(2).run(Plan.create(CASE, "pso", None, "slack", 100), [], shares.append) == shares == []
    )
