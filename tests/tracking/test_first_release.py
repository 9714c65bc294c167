"""Runs and studies that the first release stored are skipped and pooled, unless they were since corrected."""

import json
import shutil
from pathlib import Path

import pytest
from commands import ROOT, restore_runs, stored_runs

import eldlab
from eldlab.algorithms import BUILT_IN
from eldlab.legacy.results_versions import results_version_for_key, upgrade_results_version

STORED = ROOT / "tests/formats/1/first_release"
RUN = "case=ieee3 evaluations=8 repeats=2"
STUDY = "task=tune case=ieee3 evaluations=60 tune.trials=2 tune.repeats=2"


@pytest.fixture(autouse=True)
def _stored(folder):
    """The release's runs in a database of today's MLflow, and its journal and algorithm as they were."""
    restore_runs(STORED)
    shutil.copytree(STORED / "conf", "conf")
    Path("studies").mkdir()
    shutil.copy(STORED / "optuna.log", "studies")


def add_a_comment():
    Path("conf/walk.py").write_text("# A random walk.\n" + Path("conf/walk.py").read_text())


def test_runs_are_skipped(cli):
    table = cli(f"-m algo=pso,walk {RUN}").out + cli(f"algo=gsa algo.coordinates=mw {RUN}").out
    assert all(f"\n{name}*" in table for name in ("pso", "walk", "gsa"))
    result = eldlab.run(eldlab.load_case("ieee3"), "pso", evaluations=8, repeats=2)
    assert result.run_id in {run.info.run_id for run in stored_runs()}
    add_a_comment()
    assert "walk*" in cli(f"algo=walk {RUN}").out
    assert len(stored_runs()) == 6


@pytest.mark.slow
def test_runs_pool_with_new_ones_unless_they_were_corrected(cli):
    cli(f"-m algo=pso,walk seed=1 {RUN}")
    add_a_comment()
    cli(f"algo=walk seed=2 {RUN}")
    assert "*" not in cli(f"algo=hlipso algo.centre=closed_form {RUN}").out
    assert eldlab.load_runs()["variant"].value_counts().to_dict() == {
        "pso": 4,
        "walk": 6,
        "gsa": 2,
        "hlipso (code 2.1)": 2,
        "hlipso (code 2.2)": 2,
    }


def test_finished_studies_stay_finished(cli):
    for _ in range(2):
        said = cli(f"-m algo=abc,walk {STUDY}")
        assert "ieee3-abc-slack-60-ebb1262e5a" in said.out
        assert "ieee3-walk-slack-60-b58b862231" in said.out
        add_a_comment()
    added = Path("studies/optuna.log").read_text().removeprefix((STORED / "optuna.log").read_text())
    assert "trial" not in added
    assert len(stored_runs()) == 6


def test_only_cases_whose_edges_meet_are_searched_otherwise_now():
    usual, joined = eldlab.load_case("gaing15"), eldlab.load_case(STORED.parent / "false_proof/case.json")
    stored = json.loads((STORED / "pso/run.json").read_text())["code"]
    usual_version, joined_version = (BUILT_IN["pso"].results_version(case) for case in (usual, joined))
    assert results_version_for_key("pso", usual_version, usual) == stored
    assert results_version_for_key("pso", joined_version, joined) == joined_version
    assert upgrade_results_version(stored, usual) == usual_version != upgrade_results_version(stored, joined)
