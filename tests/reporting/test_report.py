"""The report's page and exports, as a browser, a spreadsheet and LaTeX read them."""

import csv
import re
import shutil
import statistics
from dataclasses import replace

import pandas as pd
import pytest
from browser import open_tab
from made_runs import OPTIMUM, made_run
from typesetting import compiled, needs_pdflatex

import eldlab
from eldlab import EldlabError
from eldlab.cases.bundled import bundled_case
from eldlab.records.reference import GapReference
from eldlab.records.runs import FailedRun, Run
from eldlab.reporting import latex
from eldlab.reporting.output_folder import replace_report
from eldlab.reporting.page import write_report
from eldlab.reporting.pairwise_tests import compare_all_pairs, describe_best_variant
from eldlab.reporting.table import ReportColumn, ReportTable
from eldlab.statistics.pooling import pool_runs

MARKUP = "=1+1 <img src=x> & $\\bad{_^#%~"
CASE_NAME = "../[Uğuz] λ 電 <b>"
GAPS = [0, 2, 3.5, 7, 11, 400]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    user_case = replace(bundled_case("ieee13"), name=CASE_NAME, source=MARKUP)
    names = ["ieee3", "ieee14bus", "gaing6", "korea140"]
    runs = []
    for case in (user_case, *map(bundled_case, names)):
        runs += [
            made_run(
                "pso", [*GAPS, -90], feasible=[True] * 6 + [False], case=case, proven=case is not user_case
            ),
            made_run(MARKUP, range(500, 506), case=case, proven=case is not user_case, evaluations=2_000),
            made_run(
                "nta", [-5], feasible=False, deterministic=True, case=case, proven=case is not user_case
            ),
        ]
    claims = pd.DataFrame({"Paper": [MARKUP, "B"], "Table": [4, 5], "Printed cost": [8234.07, None]})
    folder = tmp_path_factory.mktemp("report")
    failed = [FailedRun("f00d", MARKUP, "ieee3", "@SUM(A1)\nout of memory")]
    page = write_report(
        runs, failed, folder, published={bundled_case("ieee3").digest: claims}, command="again"
    )
    assert page == folder / "index.html"
    return folder


def test_the_summary_matches_the_standard_library(out):
    table = pd.read_csv(out / "tables/ieee3-summary.csv", index_col=0)
    costs = [OPTIMUM + gap for gap in GAPS]
    spread = [f(costs) for f in (min, statistics.mean, statistics.median, max, statistics.stdev)]
    assert table.loc["pso (1,000 evals)"].tolist() == pytest.approx([7, *spread, 0, 5.25, 1 / 7, 6 / 7, 0.25])
    assert table.index[-1].startswith("nta")
    assert table.iloc[-1].isna().sum() == 7


def test_csv_files_keep_their_headings_where_the_page_has_the_fields_terms(out):
    page, source = (out / "index.html").read_text("utf-8"), (out / "tables/ieee3-summary.tex").read_text()
    headings = pd.read_csv(out / "tables/ieee3-summary.csv").columns
    for shown, exported in (("Success rate", "Hit rate"), ("Runs", "Repeats")):
        assert shown in page
        assert shown in source
        assert exported not in page
        assert exported in headings
    assert {"From", "Code"} <= set(pd.read_csv(out / "tables/ieee3-settings.csv"))
    assert "Wilcoxon rank-sum" in (out / "tables/ieee3-tests.tex").read_text()
    assert "Mann-Whitney" in set(pd.read_csv(out / "tables/ieee3-tests.csv")["Test"])


@pytest.mark.parametrize(
    ("ga", "feasible", "opening"),
    [
        ([50, 60, 70], True, "de has the lowest median gap."),
        ([1, 2, 30], True, "de and ga tie for the lowest median gap."),
        ([50, 60, 70], [True, False, False], "For every algorithm, half of the runs or more are infeasible."),
    ],
)
def test_the_lowest_median_gap_is_named_with_its_ties(ga, feasible, opening):
    gaps = {"de": [1, 2, 3], "ga": ga, "pso": [80, 90, 100]}
    (comparison,) = pool_runs([made_run(name, gaps[name], feasible=feasible) for name in gaps])
    assert describe_best_variant(comparison, compare_all_pairs(comparison)).startswith(opening)


def test_the_best_dispatch_is_the_cheapest_feasible_one_to_every_digit(out):
    with (out / "tables/ieee3-dispatches.csv").open(encoding="utf-8") as file:
        column = [row[1] for row in csv.reader(file)]
    assert column[1:3] == [str(OPTIMUM), "yes"]
    assert list(map(float, column[-3:])) == made_run().result.dispatches[0].tolist()


def test_no_csv_cell_is_a_formula(out):
    texts = set()
    for path in out.rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            texts |= {cell for row in csv.reader(file) for cell in row if not re.fullmatch(r"[-\d.e]+", cell)}
    assert f"'{MARKUP}" in texts
    assert not [text for text in texts if text.startswith(("=", "+", "-", "@"))]


def test_the_page_opens_alone_and_offline_with_names_as_text(out, tmp_path):
    alone = shutil.copy(out / "index.html", tmp_path / "alone.html")
    with open_tab() as tab:
        tab.page.goto(alone.as_uri())
        widths = tab.page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        links = tab.page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))")
        anchors = tab.page.eval_on_selector_all("[id]", "all => all.map(element => '#' + element.id)")
        text = tab.page.inner_text("body")
        assert tab.page.locator("b").count() == 0
        assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert tab.errors == []
    assert tab.requests == [alone.as_uri()]
    assert len(widths) == 2 + 2 * 5
    assert min(widths) > 1_000
    exports = {path.relative_to(out).as_posix() for path in out.rglob("*.*")} - {
        "index.html",
        "eldlab-report.json",
    }
    assert set(links) - set(anchors) == exports
    for phrase in (
        *(MARKUP, CASE_NAME, "ieee14bus (reconstructed)", "The optimum is not proven", "The budgets differ"),
        *("1 of 7 for pso", "out of memory", "8,234.0700", "eldlab 0.1.0", "algo=pso case=ieee3", "again"),
    ):
        assert phrase in text


@needs_pdflatex
def test_the_latex_compiles_and_fits_the_page(out, tmp_path):
    log = compiled(out, tmp_path)
    assert all(path.name in log for path in out.glob("tables/*.tex"))
    assert not re.findall(r"Overfull \\[hv]box \(\d\d+\.", log)


def test_latex_escapes():
    assert latex.escape("a_b & 5% ğ λ 電 --") == r"a\_b \& 5\% \u{g} $\lambda$ {[}U+96FB{]} -{}-"


def test_a_wide_table_is_cut_without_losing_a_column():
    columns = [ReportColumn("Unit"), *(ReportColumn(f"algorithm{i}", "d") for i in range(40))]
    source = latex.table_source(ReportTable("wide", "", columns, [["row", *range(700, 740)]]))
    assert source.count("row &") > 1
    assert re.findall(r"7\d\d", source) == [str(number) for number in range(700, 740)]


def test_a_few_rows_of_long_text_may_break_across_pages():
    table = ReportTable(
        "sources", "", [ReportColumn("Case"), ReportColumn("Source")], [["a", "word " * 80]] * 16
    )
    assert r"\begin{longtable}" in latex.table_source(table)


def test_a_rate_is_not_rounded_to_never_or_always():
    table = ReportTable("rates", "", [ReportColumn("Success rate", ".0%")], [[0.0], [0.001], [0.999], [1.0]])
    assert table.texts == [["0%"], ["<1%"], [">99%"], ["100%"]]


@pytest.mark.slow
def test_real_searches_report_the_same_costs_as_solve(tmp_path):
    case = eldlab.load_case("gaing6")
    reference = GapReference(eldlab.certify(case).cost, True)
    results = [
        eldlab.solve(case, "pso", evaluations=600, repeats=5, seed=seed) for seed in (0, 1, 1, 2**32 - 1)
    ]
    runs = [Run(result, reference, "c0de", "default", "", "", {}) for result in results]
    write_report(runs, [], tmp_path, published={}, command="")
    written = pd.read_csv(tmp_path / "repeats.csv", converters={"cost": float})
    expected = {
        (seed, cost) for r in results for seed, cost in zip(r.repeats["seed"], r.repeats["cost"], strict=True)
    }
    assert len(written) == 15
    assert set(zip(written["seed"], written["cost"], strict=True)) == expected


def test_no_runs_is_refused_with_a_command(tmp_path):
    with pytest.raises(EldlabError, match=r"no runs.*python run\.py"):
        write_report([], [], tmp_path / "report", published={}, command="")
    assert not (tmp_path / "report").exists()


def test_failed_runs_alone_are_still_listed(tmp_path):
    page = write_report([], [FailedRun("f00d", "pso", "ieee3", "killed")], tmp_path, published={}, command="")
    assert "killed" in page.read_text(encoding="utf-8")


def test_a_new_report_removes_only_its_own_unedited_leftovers(tmp_path):
    replace_report(tmp_path, dict.fromkeys(["index.html", "tables/old.csv", "tables/edited.csv"], b"first"))
    for name in ("tables/edited.csv", "tables/mine.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    replace_report(tmp_path, {"index.html": b"second"})
    left = {path.name: path.read_text() for path in tmp_path.rglob("*.*") if path.suffix != ".json"}
    assert left == {"index.html": "second", "edited.csv": "mine", "mine.csv": "mine", "notes.txt": "mine"}


def test_a_users_file_is_not_overwritten(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(EldlabError, match="not from an earlier report"):
        replace_report(tmp_path, {"index.html": b"report"})
    with pytest.raises(EldlabError, match="Cannot write the report"):
        replace_report(tmp_path / "index.html", {"index.html": b"report"})
    assert (tmp_path / "index.html").read_text() == "mine"
