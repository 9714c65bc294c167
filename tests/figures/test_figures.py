"""Figures draw the right numbers, and their text stays on the page and apart."""

import subprocess
import sys
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from made_runs import made_run
from matplotlib.image import imread
from matplotlib.text import Text

from eldlab import algorithms, load_case
from eldlab.cases.bundled import bundled_case
from eldlab.cases.evaluation import unit_costs_and_emissions
from eldlab.cases.model import Case
from eldlab.figures import algorithm_comparisons, style
from eldlab.figures import single_run as run_figures
from eldlab.figures.cost_curves import cost_curves_figure
from eldlab.figures.sweep_heat_maps import heat_map_figure
from eldlab.figures.sweep_line_plots import line_figure
from eldlab.statistics.pooling import pool_runs
from eldlab.statistics.ranking import rank_algorithms
from eldlab.statistics.sweep_representatives import analyse_sweeps

BUILT_IN = list(algorithms.BUILT_IN)
ALGORITHM_SETS = {
    "two": [(name, {}) for name in BUILT_IN[:2]],
    "leaderboard": [(name, {}) for name in BUILT_IN],
    "sweep": [("my_own_long_name", {"inertia": w / 7, "cognitive": w / 3}) for w in range(30)],
}


def assert_legible(figure, monkeypatch):
    """Assert that all text of the figure lies on its page, and that no two texts overlap."""
    boxes, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            boxes.append((text.get_text(), text.get_window_extent(renderer)))
        draw(text, renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    assert len(boxes) > 4
    assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []


@pytest.mark.parametrize(
    "algorithm_set",
    [
        "two",
        pytest.param("leaderboard", marks=pytest.mark.slow),
        pytest.param("sweep", marks=pytest.mark.slow),
    ],
)
def test_no_text_of_a_report_figure_overlaps_or_is_cut(algorithm_set, monkeypatch):
    rng = np.random.default_rng(0)
    comparisons = pool_runs(
        [
            made_run(
                name,
                10 ** rng.normal(i / 6 - 1, 1, 8),
                case=case,
                params=params,
                evaluations=150_000,
                feasible=i != 1,
            )
            for case in ("ieee3", "lossy3", "gaing6", "ieee13", "ieee14bus")
            for i, (name, params) in enumerate(ALGORITHM_SETS[algorithm_set])
        ]
    )
    ranking = rank_algorithms(comparisons)
    with style.styled():
        drawn = [
            algorithm_comparisons.convergence_figure(comparisons[0]),
            algorithm_comparisons.final_gap_figure(comparisons[0]),
        ]
        drawn.append(algorithm_comparisons.targets_figure(ranking))
        if algorithm_set != "two":
            drawn.append(algorithm_comparisons.critical_difference_figure(ranking, ranking.friedman))
        for figure in drawn:
            assert_legible(figure, monkeypatch)


@pytest.mark.parametrize("units", [1, 15, 140, 10_000])
def test_run_figures_are_legible_at_any_size(units, monkeypatch):
    chosen = (bundled_case("gaing15").units * 700)[:units]
    case = Case("a $b$ " * 20, chosen, sum(unit.ranges[0][1] for unit in chosen), reconstructed=True)
    run = made_run("x" * 50, [-3e4, 2e6], case=case, feasible=False, proven=False, repair="proportional")
    with style.styled():
        assert_legible(run_figures.convergence_drawing(run.result, run.reference).figure(), monkeypatch)
        assert_legible(
            run_figures.dispatch_drawing(run.result, run.reference, case.upper).figure(), monkeypatch
        )


def test_run_figures_draw_the_median_the_best_dispatch_and_the_optimum():
    run = made_run(gaps=[9, -1e-9, 4], case="gaing6")
    result, optimal = run.result, run.result.dispatches[0]
    with style.styled():
        axes = run_figures.convergence_drawing(result, run.reference).figure().axes[0]
        best, marked = run_figures.dispatch_drawing(result, run.reference, optimal).figure().axes[0].lines
    assert [list(line.get_ydata()) for line in axes.lines] == [[0, 0], [1_004, 104, 14, 4]]
    assert "optimum 10,000.0000 $/h" in axes.get_title("left")
    assert np.array_equal([best.get_ydata(), marked.get_ydata()], [result.dispatches[1], optimal])


def test_a_saved_figure_is_the_fresh_one_whatever_was_saved_before(tmp_path):
    runs = [
        made_run(name, gaps, case=case, seed=seed)
        for case in ("gaing6", "ieee13")
        for seed, (name, gaps) in enumerate(
            [("pso", [3, 9]), ("abc", [4, 8, 5]), ("pso", [5]), ("pso", [2, 7])]
        )
    ]
    for run in runs:
        optimal = run.result.dispatches[-1] if run.result.seed else None
        for drawing in (
            run_figures.convergence_drawing(run.result, run.reference),
            run_figures.dispatch_drawing(run.result, run.reference, optimal),
        ):
            with style.styled():
                drawing.save(tmp_path / "layered.png")
                drawing.figure().savefig(tmp_path / "fresh.png")
            layered, fresh = (imread(tmp_path / f"{name}.png") for name in ("layered", "fresh"))
            # Only where the data crosses a line of the frame does the order of drawing show.
            assert (np.abs(layered - fresh).max(axis=2) > 0.02).sum() < 30


def test_the_convergence_band_runs_between_the_quartiles():
    with style.styled():
        axes = algorithm_comparisons.convergence_figure(pool_runs([made_run(gaps=[1, 2, 3, 4, 50])])[0]).axes[
            0
        ]
    assert {y for x, y in axes.collections[0].get_paths()[0].vertices if x == 1_000} == {2, 4}
    assert axes.lines[0].get_ydata()[-1] == 3
    assert axes.lines[0].get_color() == style.algorithm_style("pso").colour


def test_variants_keep_their_colour_and_can_be_told_apart_in_grey():
    runs = [made_run(name, repair=repair) for name in ("pso", "de", "abc") for repair in ("slack", "valve")]
    with style.styled():
        legend = algorithm_comparisons.targets_figure(rank_algorithms(pool_runs(runs))).axes[0].get_legend()
    assert len({line.get_marker() for line in legend.get_lines()}) == 6
    colours = [style.algorithm_style(text.get_text().split()[0]).colour for text in legend.get_texts()]
    assert [line.get_color() for line in legend.get_lines()] == colours


def test_each_built_in_has_its_own_colour_and_marker():
    styles = [style.algorithm_style(name) for name in BUILT_IN]
    assert len({one.colour for one in styles}) == len({one.marker for one in styles}) == len(BUILT_IN)
    assert style.algorithm_style("mine").colour not in {one.colour for one in styles}


@pytest.mark.slow
def test_run_figures_import_nothing_slow():
    code = "import sys, eldlab.figures.single_run; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib.pyplot", "scipy", "numba", "mlflow"} & set(loaded.split())


def test_cost_curves_show_each_units_costs_valve_points_and_zones():
    case = load_case("ieee3")
    units = (replace(case.units[0], zones=((200, 240),)), *case.units[1:])
    with style.styled():
        first, *others = cost_curves_figure(case, "ieee3", units).axes
    curve, valve_points = first.lines
    outputs = np.column_stack([curve.get_xdata()] * 3)
    assert curve.get_ydata() == pytest.approx(unit_costs_and_emissions(case, outputs)[0][:, 0])
    assert valve_points.get_xdata() == pytest.approx(100 + np.arange(6) * np.pi / 0.0315)
    assert [(patch.get_x(), patch.get_width()) for patch in first.patches] == [(200, 40)]
    assert [len(axes.patches) for axes in others] == [0, 0]


@pytest.mark.parametrize(
    "levels",
    [
        [(10, 100, 1_000)],
        [("ring", "star", "global")],
        [range(1, 31), (1, 2)],
        [(1, 2, 3), (1, 2), (True, False)],
    ],
    ids=["log", "words", "wide", "panels"],
)
def test_no_text_of_a_sweeps_figure_overlaps_or_is_cut(levels, monkeypatch):
    runs = [
        made_run("own", np.arange(8) * i**2, params=dict(zip("abc", point, strict=False)), feasible=i != 1)
        for i, point in enumerate(product(*levels))
    ]
    analysis = analyse_sweeps(pool_runs(runs))
    (sweep,) = analysis.sweeps
    with style.styled():
        assert_legible(
            (line_figure if len(levels) == 1 else heat_map_figure)(sweep, analysis.compared_variants),
            monkeypatch,
        )
