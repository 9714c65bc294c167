"""The marks of the win/tie/loss table, and the pages and exports of a report with sweeps."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from browser import open_tab
from made_runs import made_run
from scipy import stats
from statsmodels.stats.multitest import multipletests
from typesetting import compiled, needs_pdflatex

from eldlab import EldlabError
from eldlab.cases.bundled import bundled_case
from eldlab.reporting.focus_section import build_focus_section
from eldlab.reporting.page import _reproduction_commands, write_report
from eldlab.reporting.result_tables import settings_table
from eldlab.statistics.focus_algorithm import select_focus_and_rivals
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.sweep_representatives import analyse_sweeps

GAPS = np.arange(1.0, 11)
GRID = [
    made_run("pso", GAPS * c1 + c2, params={"c1": c1, "c2": c2}, feasible=(c1, c2) != (3, 3))
    for c1, c2 in product((1, 2, 3), repeat=2)
    if (c1, c2) != (1, 2)
]


def focus_section_of(name, runs):
    return build_focus_section(select_focus_and_rivals(name, analyse_sweeps(pool_runs(runs))))


def test_marks_totals_and_holm_over_this_table_alone():
    runs = [made_run("jaya", GAPS + 20, case=case) for case in ("ieee3", "ieee13")]
    runs += [made_run("de", GAPS + 26.5), made_run("de", GAPS, case="ieee13"), made_run("ga", [1, 2])]
    runs += [made_run("nta", [99], deterministic=True), made_run("pso", GAPS + 20.001, repair="valve")]
    section = focus_section_of("jaya", runs)
    assert [row[2:] for row in section.tables[0].texts] == [
        ["32.0000 +", "1.5000 ?", "99.0000 +", "25.5010† ="],
        ["5.5000 \N{MINUS SIGN}", *"\N{EN DASH}" * 3],
        *map(list, ("1010", "0001", "1000", "0100")),
    ]
    near, far = (stats.mannwhitneyu(GAPS + 20, GAPS + shift, method="exact").pvalue for shift in (26.5, 0))
    expected = multipletests([near, stats.binomtest(10, 10).pvalue, 1, far], method="holm")[1]
    assert [row[7] for row in section.details["The tests"].rows if row[5]] == pytest.approx(expected)


def test_a_swept_variant_may_be_named_with_a_caution():
    runs = [*GRID, made_run("de")]
    assert focus_section_of("pso", runs).tables[0].rows[0][1] == 13  # the gap of the default parameters
    section = focus_section_of("pso (c1=1,c2=1)", runs)
    assert section.tables[0].rows[0][1] == 6.5
    assert "these tests are biased in its favour" in " ".join(section.cautions)


@pytest.mark.parametrize(
    ("name", "runs", "message"),
    [
        ("pos", [made_run(), made_run("de")], "Unknown focus 'pos'. Did you mean 'pso'"),
        ("pso", [made_run(), made_run(repair="valve")], r"could be 2: pso \(slack\); pso \(valve\)"),
        ("pso", [made_run()], "needs a rival"),
    ],
)
def test_a_bad_focus_is_refused_before_anything_is_written(name, runs, message, tmp_path):
    with pytest.raises(EldlabError, match=message):
        write_report(runs, [], tmp_path / "out", published={}, command="", focus=name)
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    cases = [bundled_case("ieee3").with_demand(demand) for demand in (500, 700, 850)]
    runs = [*GRID, *(made_run("de", GAPS, case=case, params_source="preset x") for case in cases)]
    return write_report(runs, [], tmp_path_factory.mktemp("out"), published={}, command="", focus="de").parent


def test_swept_variants_leave_the_tests_but_not_the_tables(out):
    assert len(pd.read_csv(out / "tables/ieee3-at-850-mw-tests.csv")) == 1
    cells = pd.read_csv(out / "tables/ieee3-at-850-mw-pso-c1-c2-sweep.csv", index_col=["c1", "c2"])
    assert len(cells) == len(GRID)
    assert list(cells.loc[(2, 1), ["Median gap ($/h)", "Low ($/h)", "High ($/h)"]]) == ["12.0", "5.0", "19.0"]
    settings = pd.concat(map(pd.read_csv, out.glob("tables/*-settings.csv")))
    assert len(settings) == len(GRID) + 3
    assert not list(out.glob("figures/ieee3-at-500*"))


@pytest.mark.slow
def test_the_page_links_every_export_and_says_what_it_did(out):
    with open_tab() as tab:
        tab.page.goto((out / "index.html").as_uri())
        links = tab.page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))")
        text = tab.page.inner_text("body")
    assert {path.relative_to(out).as_posix() for path in out.glob("*/*.*")} <= set(links)
    for phrase in ("it has the default parameters", "Not run: 1 of the 9", "The tuning differs: de ran"):
        assert phrase in text


@needs_pdflatex
def test_the_latex_compiles_and_warns_of_tuning(out, tmp_path):
    log = compiled(out, tmp_path)
    assert not re.findall(r"Overfull \\[hv]box \(\d\d+\.", log)
    for name in ("focus", "ieee3-at-850-mw-summary", "ieee3-at-850-mw-tests"):
        assert "The tuning differs" in (out / f"tables/{name}.tex").read_text()


def test_a_rival_whose_study_kept_the_defaults_counts_once():
    twins = [made_run("hs", GAPS + 30, params_source=source) for source in ("default", "study x")]
    assert [
        rival.label
        for rival in select_focus_and_rivals(
            "jaya", analyse_sweeps(pool_runs([made_run("jaya", GAPS), *twins]))
        ).rivals
    ] == ["hs (tuned)"]


def test_the_defaults_of_a_user_defined_algorithm_represent_its_grid():
    runs = [
        replace(made_run("jaya", GAPS, params={"step": step}), has_defaults=step == 3) for step in (1, 2, 3)
    ]
    assert [variant.setting.params for variant in analyse_sweeps(pool_runs(runs)).grid_representatives] == [
        (("step", 3),)
    ]


@pytest.mark.parametrize(("old", "new"), [("2.a", "2.b"), ("2.b", "2.a")])
def test_of_two_versions_the_newest_is_suggested(old, new):
    runs = [
        made_run("gwo", results_version=old, sweep="20260101"),
        made_run("gwo", results_version=new, sweep="20260102"),
    ]
    with pytest.raises(EldlabError, match=rf"focus='gwo \(code {new}\)', which has the newest code"):
        focus_section_of("gwo", runs)


def test_commands_name_the_users_program_and_parameters_are_rounded_on_the_page(monkeypatch):
    monkeypatch.setenv("ELDLAB_PROGRAM", "eldlab")
    case = bundled_case("basu10")
    cleanest = case.with_objective("emission", None)
    runs = [made_run(case=one, command="# In Python", params={"c1": 1 / 3}) for one in (case, cleanest)]
    assert _reproduction_commands(runs, [], {}, "python run.py task=report") == [
        "# In Python",
        "# In Python  # objective: emission",
        "eldlab task=report",
    ]
    table = settings_table("basu10", pool_runs(runs)[0])
    assert table.texts[0][1] == "c1=0.333333"
    assert f"c1={1 / 3}" in table.csv()
