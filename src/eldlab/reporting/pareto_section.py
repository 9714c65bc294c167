"""The report's section on Pareto fronts of cost and emission, with the algorithms' results beside each."""

import re
from collections import Counter
from collections.abc import Sequence

from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.errors import EldlabError
from eldlab.exact.least_cost_under_emission_cap import require_static_emission_case
from eldlab.figures.pareto_front import CostEmissionPoints, front_figure
from eldlab.figures.style import distinct_styles
from eldlab.records.case_settings import objective_label
from eldlab.records.fronts import Front
from eldlab.reporting.result_sentences import with_program_name
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.table import (
    COST_FORMAT,
    POWER_FORMAT,
    Cell,
    ReportColumn,
    ReportTable,
    number_format_of,
)
from eldlab.statistics.pareto_comparison import ParetoComparison, VariantCostsAndEmissions
from eldlab.statistics.pooling import CaseComparison, safe_stems
from eldlab.statistics.run_settings import number_duplicates
from eldlab.statistics.sweeps import group_by
from eldlab.support.suggested_settings import STORED_PROGRAM, SuggestedSettingName

_METHODS = (
    "The Pareto front of cost and emission is found by the epsilon-constraint method: branch and bound gives "
    "the least cost under each of several caps on emission. The best compromise has the greatest sum of two "
    "linear membership functions, each of which falls from 1 at its own end of the front to 0 at the other."
)
_FRONT_CAPTION = (
    "The Pareto front. No dispatch lies below or to the left of the grey steps. Between two points, the "
    "front runs somewhere inside their rectangle, and need not be convex."
)
_RUNS_CAPTION = (
    "A large marker is an algorithm's best run by its own objective. The small markers are its other runs."
)
_SHELL_WORD = r"""(?:"[^"]*"|'[^']*'|\S)+"""
_SYSTEM_SETTING = r"""["']?case(=|\.(?!objective=|penalty_factor=))"""  # all of `case` but the objective


def build_pareto_sections(
    fronts: Sequence[Front], comparisons: Sequence[CaseComparison]
) -> list[ReportSection]:
    """Return the report's section on Pareto fronts as a list, which is empty if there is nothing to show.

    For a system whose emission was minimised but which has no front, the section says how to compute one.
    """
    section = ReportSection("trade-off", "Pareto front of cost and emission")
    titles = _front_titles(fronts)
    stems = safe_stems([f"{title} front" for title in titles], "front")
    for stem, title, front in zip(stems, titles, fronts, strict=True):
        section.parts.append(
            _build_front_section(stem, title, ParetoComparison.for_front(front, comparisons))
        )
    if fronts:
        section.methods = _METHODS

    with_front = {front.case.data_digest for front in fronts}
    without_front = [
        comparison
        for comparison in comparisons
        if comparison.case.data_digest not in with_front and _would_benefit_from_front(comparison.case)
    ]
    for same_system in group_by(without_front, lambda comparison: comparison.case.data_digest):
        section.paragraphs.append(_explain_how_to_add_front(same_system))
    return [section] if section.parts or section.paragraphs else []


def _would_benefit_from_front(case: Case) -> bool:
    """Return whether emission enters the case's objective, and a Pareto front can be computed for it."""
    if case.objective == COST:
        return False
    try:
        require_static_emission_case(case, "a Pareto front")
    except EldlabError:
        return False
    return True


def _front_titles(fronts: Sequence[Front]) -> list[str]:
    names = [f"{front.case.name} at {front.case.demand_text()}" for front in fronts]
    counts = Counter(names)
    titles = []
    for name, front in zip(names, fronts, strict=True):
        data = f", data {front.case.data_digest[:6]}" if counts[name] > 1 else ""
        titles.append(f"{name}{data}{front.case.data_mark}")
    return number_duplicates(titles, " #")


def _explain_how_to_add_front(comparisons: Sequence[CaseComparison]) -> str:
    """Return a paragraph with the command that computes the missing Pareto front of a system.

    The command is built from that of a run, which names the files of a user's system.
    """
    case = comparisons[0].case
    opening = (
        f"The store has no Pareto front for {case.name} at {case.demand_text()}. To see the results against "
        "it,"
    )
    runs = [run for comparison in comparisons for variant in comparison.variants for run in variant.runs]
    commands = [run.command for run in runs if not run.command.startswith("#")]
    if not commands:  # calls from Python are stored as comments
        return f"{opening} call eldlab.front(case) and report again."
    words = re.findall(_SHELL_WORD, commands[-1])
    system_words = [
        word
        for previous, word in zip(["", *words], words, strict=False)
        if re.match(_SYSTEM_SETTING, word) or "--config-dir" in (previous, word)
    ]
    command = with_program_name(" ".join([STORED_PROGRAM, *system_words, "task=front"]))
    return f"{opening} run this and report again: {command}"


def _build_front_section(stem: str, title: str, pareto: ParetoComparison) -> ReportSection:
    front, evaluated = pareto.front, pareto.evaluated_variants
    series = _points_to_plot(pareto.plotted_variants)
    caption = f"{_FRONT_CAPTION} {_RUNS_CAPTION}" if series else _FRONT_CAPTION
    section = ReportSection(
        stem,
        title,
        paragraphs=[_describe_front(front)],
        cautions=_front_cautions(pareto),
        pictures=[ReportFigure.render(stem, caption, front_figure(front, series))],
    )
    if len(series) < len(evaluated):
        section.cautions.append(
            f"The figure shows {len(series)} of the {len(evaluated):,} variants; the table has all of them."
        )
    section.cautions += front.case.warnings
    if evaluated:
        section.details["Distance from the Pareto front"] = _excess_table(stem, title, pareto, evaluated)
    section.details["Points and dispatches of the Pareto front"] = _point_table(stem, title, front)
    return section


def _points_to_plot(variants: Sequence[VariantCostsAndEmissions]) -> list[CostEmissionPoints]:
    names = [f"{objective_label(one.comparison.case)}: {one.variant.label}" for one in variants]
    by_label = dict(zip(number_duplicates(names, " #"), variants, strict=True))
    styles = distinct_styles([(label, one.variant.setting.algorithm) for label, one in by_label.items()])
    return [
        CostEmissionPoints(label, styles[label], one.costs, one.emissions) for label, one in by_label.items()
    ]


def _front_cautions(pareto: ParetoComparison) -> list[str]:
    front = pareto.front
    cautions = []
    if front.case.data_caution:
        cautions.append(front.case.data_caution)
    if not front.points["proven"].all():
        cautions.append(
            f"{describe_proof_status(front)} Run its command again. If they stay unproven, raise "
            f"{SuggestedSettingName('certify.time_limit')}."
        )
    cases = [comparison.case for comparison in pareto.comparisons]
    if any(case.has_emission and case.data_digest != front.case.data_digest for case in cases):
        cautions.append(
            "The runs that minimise cost were stored with other emission coefficients. Here they are "
            "evaluated with the coefficients of the Pareto front."
        )
    return cautions


def _describe_front(front: Front) -> str:
    case = front.case

    def cost_and_emission(index: int) -> str:
        point = front.points.iloc[index]
        cost = case.cost_measure.text(point["cost"], grouping=",")
        return f"{cost} and {case.emission_measure.text(point['emission'], 2, ',')}"

    if len(front.points) == 1:
        text = f"One dispatch is both the cheapest and the cleanest, with {cost_and_emission(0)}."
    else:
        text = (
            f"The cheapest dispatch has {cost_and_emission(0)}, and the cleanest {cost_and_emission(-1)}. "
            f"The best compromise has {cost_and_emission(front.compromise)}."
        )
    if front.points["proven"].all():
        text += f" {describe_proof_status(front)}"
    return text


def _excess_table(
    stem: str, title: str, pareto: ParetoComparison, variants: Sequence[VariantCostsAndEmissions]
) -> ReportTable:
    case = pareto.front.case
    columns = [ReportColumn("Objective"), ReportColumn("Algorithm")]
    for measure in (case.cost_measure, case.emission_measure):
        name = measure.name
        for heading in (name.capitalize(), f"Excess {name}, at least", f"Excess {name}, at most"):
            columns.append(ReportColumn(f"{heading} ({measure.unit})", number_format_of(measure)))
    rows: list[list[Cell]] = []
    for comparison, variant, costs, emissions in variants:
        cost, emission = float(costs[0]), float(emissions[0])
        cost_cells = [cost, *pareto.excess_cost(cost, emission)]
        emission_cells = [emission, *pareto.excess_emission(cost, emission)]
        rows.append([objective_label(comparison.case), variant.label, *cost_cells, *emission_cells])
    caption = (
        f"How far the best feasible dispatch of each algorithm lies from the Pareto front of {title}. Excess "
        "cost is what could be saved without emitting more, and excess emission is what could be saved "
        'without costing more. A point of the front saves the value "at least". By the bounds of the front '
        'and of the optima, no dispatch saves more than the value "at most". More points bring the two '
        "values closer."
    )
    return ReportTable(f"{stem}-runs", caption, columns, rows, label_columns=2)


def _point_table(stem: str, title: str, front: Front) -> ReportTable:
    case, names = front.case, named_points(front)
    columns = [
        ReportColumn("Point"),
        ReportColumn(f"Cost ({case.cost_unit})", COST_FORMAT),
        ReportColumn(f"Emission ({case.emission_unit})", number_format_of(case.emission_measure)),
        ReportColumn(f"Lower bound ({case.cost_unit})", COST_FORMAT),
        ReportColumn("Proven"),
        *(ReportColumn(f"Unit {unit.name} (MW)", POWER_FORMAT) for unit in case.units),
    ]
    rows = []
    for point, outputs in zip(front.points.itertuples(), front.dispatches.tolist(), strict=True):
        label = f"{point.Index} {names.get(point.Index, '')}".strip()
        proven = "yes" if point.proven else "no"
        rows.append((label, point.cost, point.emission, point.lower_bound, proven, *outputs))
    caption = (
        f"The Pareto front of {title}. No dispatch that emits as little as a point costs less than that "
        "point's lower bound."
    )
    return ReportTable(f"{stem}-points", caption, columns, rows)
