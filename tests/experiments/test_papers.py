"""The papers' experiments: their tables, their figures, and the keys that make them."""

import re
from pathlib import Path

import pytest
import yaml
from commands import QUICK, ROOT, stored_runs
from slow_parameters import slow_after

import eldlab
from eldlab.figures import convergence_by_iteration

ROWS = {
    "tefek": (
        r"ieee13 +pso +18019.15 +18019.15 .* 17963.83 +holds",
        r"ieee13 +ep for CEP +18048.21 +- +1\d{4}\.\d\d ",
        r"(?s)other machines.*ieee13 +ep for IFEP +156.81 +\d\.\d{4} +150,000",
    ),
    "hermanto": (
        r"ieee40 +ipso +121031.1225 +134996.59 .* 121412.54",
        r"ieee15 +ipso +30.4039 +36.75 +3\d\.\d\d",
    ),
    "subramanian": (
        r"ieee13 +nta +18339.885 +18571.86 .* 17963.83",
        r"ieee13 +nta for NTA case II +18603.675 +- +18353.72",
        r"ieee13_2520 +sa +24169.91 +24169.94",
        r"case III, 1/4 +1 +0.549 +18339.885 +449.2 +0.549 +18339.885 +0.549 +18571.879 +moved is as printed",
        r"case I, 1/2 +4 to 9 +0.586 +18872.285 +-496.0 .* printed x breaks a limit",
    ),
    "aurasopon": (
        r"(?s)ieee26bus +hlipso +[\d,never]+ .*ieee26bus +hlibco +15439.55 +15439.68",
        r"ieee26bus +hs for MHSA +15442.52 +15442.55",
        r"lossy3 +pso +696 +\d\n",
        r"not\s+the\s+same\s+method",
    ),
    "karthik": (
        r"ieee30bus\* +csa +819.81 +1125.72 .* 925.41",
        r"ieee26bus +sa +15488.98 +15443.\d\d +15545.5 +15443.\d\d",
        r"ieee14bus\* +csa +928.407 +935.\d\d +929.73 +935.\d\d",
    ),
}


@pytest.fixture
def drawn(monkeypatch):
    """The curves of each figure that an experiment draws."""
    figures, draw = [], convergence_by_iteration.iterations_figure

    def record_and_draw(curves, *rest):
        figures.append({curve.label: curve for curve in curves})
        return draw(curves, *rest)

    monkeypatch.setattr(convergence_by_iteration, "iterations_figure", record_and_draw)
    return figures


@pytest.mark.parametrize("paper", ROWS)
@pytest.mark.slow
def test_a_paper_ends_with_its_tables_and_figures(cli, paper):
    finished = cli(f"experiment={paper} repeats=2")
    assert [row for row in ROWS[paper] if not re.search(row, finished.out)] == []
    assert "no effect" not in finished.err
    assert max(map(len, finished.out.splitlines())) <= 120
    paths = [Path(path) for path in re.findall(r"\S+\.png", finished.out)]
    assert len(paths) >= 2
    assert sorted(paths) == sorted(Path("convergence").iterdir())


@pytest.mark.parametrize("paper", ROWS)
def test_a_budget_is_the_first_population_and_whole_iterations(paper):
    runs = yaml.safe_load((ROOT / f"conf/experiment/{paper}.yaml").read_bytes())["experiment"]["runs"]
    counts = {
        (run["evaluations"] - run["params"]["population"]) / run["per_iteration"]
        for run in runs
        if "per_iteration" in run
    }
    wanted = {"tefek": {100}, "hermanto": {2999}, "aurasopon": {1000}, "karthik": {500, 1000}}
    assert counts == wanted.get(paper, set())


def test_the_figure_shows_the_best_repeat_by_iteration(cli, drawn):
    runs = "[{algo:tlbo,params:{population:20},per_iteration:40},{algo:pso}]"
    cli(f"experiment=tefek experiment.cases=[ieee13] experiment.runs={runs} experiment.out=here {QUICK}")
    ((label, curve),) = drawn[0].items()
    result = eldlab.solve(
        eldlab.load_case("ieee13"), "tlbo", params={"population": 20}, evaluations=2000, repeats=3
    )
    assert (label, curve.iterations[-1]) == ("tlbo", (2000 - 20) / 40)
    assert 0 <= curve.iterations[0] < 1
    assert curve.values[-1] == result.repeats["cost"].min()
    assert Path("here/tefek-ieee13.png").exists()


def test_without_a_paper_a_quoted_method_runs_on_every_case(cli):
    settings = "experiment.paper=null experiment.cases=[lossy3] experiment.runs=[{algo:ep,printed:CEP}]"
    assert re.search(r"^ep for CEP +1 ", cli(f"experiment=tefek {settings} {QUICK}").out, re.M)
    assert not Path("convergence").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    slow_after(
        1,
        [
            ("experiment.runs=[{algo:ep,printed:IFPE}]", "Did you mean 'IFEP'"),
            ("experiment.runs=[{algo:ep,printed:CEP}] experiment.cases=[ieee3]", "nothing to run"),
            ("experiment.runs=[{algo:ep,per_iteration:0}]", "per_iteration is 0"),
        ],
    ),
)
def test_a_mistake_in_a_run_is_refused_before_any_runs(cli, settings, message):
    assert message in cli(f"experiment=tefek {settings}", status=1).err
    assert stored_runs() == []
