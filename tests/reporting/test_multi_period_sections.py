"""Multi-period cases in a report, beside a single-period case."""

import numpy as np
import pandas as pd
import pytest
from made_runs import OPTIMUM, made_run
from typesetting import compiled, needs_pdflatex

import eldlab
from eldlab.figures import style
from eldlab.figures.schedules import ScheduleDrawing
from eldlab.reporting.page import write_report
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.ranking import share_of_targets
from eldlab.statistics.sweep_representatives import analyse_sweeps

LOAD = [1_036, 1_110, 1_258]


def multi_period_run(algorithm="de", load=LOAD, copies=1, **changes):
    """Return a run on a multi-period case whose best known schedule is 0.5 $ above the lower bound."""
    return made_run(
        algorithm, case=eldlab.load_case("ded10", demand=load, copies=copies), proven=False, **changes
    )


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    runs = [
        multi_period_run(),
        multi_period_run("pso"),
        multi_period_run(copies=2),
        multi_period_run(copies=3),
        made_run("de"),
        made_run("pso"),
    ]
    out = tmp_path_factory.mktemp("multi_period")
    write_report(runs, [], out, published={}, command="", focus="de")
    return out


def test_a_multi_period_case_has_its_own_units_and_no_success_rate(report):
    page = (report / "index.html").read_text()
    section = page.partition('<section id="case-ded10">')[2].partition("</section>")[0]
    assert "best schedule known here costs 10,000.5000 $, which is 0.5000 $" in section
    assert all(words not in section for words in ("$/h", "Success rate"))
    assert "Loss (MWh)" in section
    assert "in $/h for a dispatch and $ for a schedule" in page
    assert "Best ($/h)" in (report / "tables/ieee3-summary.csv").read_text()
    assert (
        list(pd.read_csv(report / "tables/ded10-de-copies-sweep.csv")["Best known ($)"])
        == [OPTIMUM + 0.5] * 3
    )


def test_the_schedules_are_exported(report):
    for name in ("best-known", "schedule-de", "schedule-pso"):
        table = pd.read_csv(report / f"tables/ded10-{name}.csv")
        assert list(table["Demand (MW)"]) == [*LOAD, sum(LOAD)]
        assert table.filter(like="Unit").sum(axis=1).tolist() == pytest.approx([*LOAD, sum(LOAD)])
    assert all((report / f"figures/ded10-{name}.pdf").exists() for name in ("best-known", "schedule"))


@needs_pdflatex
def test_the_latex_of_schedules_compiles(report, tmp_path):
    assert "Overfull" not in compiled(report, tmp_path)


def test_loads_of_one_system_are_told_apart_and_form_no_sweep():
    loads = [1_100, LOAD, [1_036, 1_200, 1_258], LOAD[:2], [1_100]]
    comparisons = pool_runs([multi_period_run(load=load) for load in loads])
    assert len({comparison.name.partition(" #")[0] for comparison in comparisons}) == len(loads)
    assert not analyse_sweeps(comparisons).sweeps


def test_targets_are_set_from_the_best_known_schedule():
    (comparison,) = pool_runs([multi_period_run(gaps=[0.5, 0.5])])
    assert share_of_targets(comparison.variants[0])[-1] == 1
    assert np.isnan(comparison.variants[0].summary.success_rate)


@pytest.mark.parametrize("copies", [1, 11])
def test_the_stack_reaches_the_load(copies):
    case = eldlab.load_case("ded10", copies=copies)
    with style.styled():
        (axes,) = ScheduleDrawing(case, case.known_feasible[0], "").figure().axes
    assert len(axes.collections) == 10
    assert axes.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(case.demands.max())
