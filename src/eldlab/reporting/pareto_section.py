"""The report's section on cost against emission: each tracked curve, and the runs on its system beside it."""

import re
from collections import Counter
from collections.abc import Sequence

from eldlab.cases.objectives import COST as LEAST_COST
from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.figures.algorithm_comparisons import distinct_styles
from eldlab.figures.pareto_front import CostEmissionPoints, front_figure
from eldlab.records.case_settings import objective_label
from eldlab.records.fronts import Front
from eldlab.reporting import wording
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

_METHODS = (
    "A curve of cost against emission holds the least cost under each of several caps on emission, by branch "
    "and bound. Its compromise has the greatest sum of two linear memberships, each from 1 at its own end of "
    "the curve to 0 at the other."
)
_CAPTION = (
    "No dispatch lies below or left of the grey steps. Between two points the curve runs somewhere in their "
    "box, and need not be convex."
)
_WORD = r"""(?:"[^"]*"|'[^']*'|\S)+"""
_OF_THE_SYSTEM = r"""["']?case(=|\.(?!objective=|penalty_factor=))"""


def build_pareto_sections(fronts: Sequence[Front], contests: Sequence[CaseComparison]) -> list[ReportSection]:
    """None if there is neither a curve nor a run that minimises emission."""
    titles = _titles(fronts)
    stems = safe_stems([f"{title} front" for title in titles], "front")
    parts = [
        _curve_section(stem, title, ParetoComparison.for_front(front, contests))
        for stem, title, front in zip(stems, titles, fronts, strict=True)
    ]
    traced = {front.case.data_digest for front in fronts}
    lacking = [
        contest
        for contest in contests
        if contest.case.objective != LEAST_COST
        and not contest.case.is_multi_period
        and contest.case.data_digest not in traced
    ]
    advice = [_how_to_add(alike) for alike in group_by(lacking, lambda contest: contest.case.data_digest)]
    section = ReportSection(
        "trade-off", "Cost against emission", advice, parts=parts, methods=_METHODS * bool(parts)
    )
    return [section] if parts or advice else []


def _titles(fronts: Sequence[Front]) -> list[str]:
    places = [f"{front.case.name} at {front.case.demand_text()}" for front in fronts]
    counts = Counter(places)
    titles = [
        place
        + f", data {front.case.data_digest[:6]}" * (counts[place] > 1)
        + " (reconstructed)" * front.case.reconstructed
        for place, front in zip(places, fronts, strict=True)
    ]
    return number_duplicates(titles, " #")


def _how_to_add(contests: Sequence[CaseComparison]) -> str:
    """From a run's own command, which knows the files of a user's system."""
    case = contests[0].case
    commands = [run.command for contest in contests for variant in contest.variants for run in variant.runs]
    lead = f"The store has no curve for {case.name} at {case.demand_text()}. To see the runs against it,"
    if not (typed := [command for command in commands if not command.startswith("#")]):
        return f"{lead} call eldlab.front(case) and report again."
    words = re.findall(_WORD, typed[-1])
    kept = [
        word
        for before, word in zip(["", *words], words, strict=False)
        if re.match(_OF_THE_SYSTEM, word) or "--config-dir" in (before, word)
    ]
    command = wording.with_program_name(" ".join(["python run.py", *kept, "task=front"]))
    return f"{lead} run this and report again: {command}"


def _curve_section(stem: str, title: str, trade_off: ParetoComparison) -> ReportSection:
    front, placed, drawn = trade_off.front, trade_off.evaluated_variants, trade_off.plotted_variants
    labels = number_duplicates(
        [f"{objective_label(one.comparison.case)}: {one.variant.label}" for one in drawn], " #"
    )
    looks = distinct_styles(
        [(label, one.variant.setting.algorithm) for label, one in zip(labels, drawn, strict=True)]
    )
    clouds = [
        CostEmissionPoints(label, looks[label], one.costs, one.emissions)
        for label, one in zip(labels, drawn, strict=True)
    ]
    runs = (
        " A large mark is the best repeat of a run by its own objective, and the small ones are the others."
    )
    other_data = any(
        c.case.has_emission and c.case.data_digest != front.case.data_digest for c in trade_off.comparisons
    )
    remedy = "Run its command again. If they stay unproven, raise certify.time_limit."
    cautions = {
        wording.RECONSTRUCTED: front.case.reconstructed,
        f"{describe_proof_status(front)} {remedy}": not front.points["proven"].all(),
        "The runs that minimise cost were stored with other emission coefficients. Here they are priced with "
        "the curve's.": other_data,
        f"The figure shows {len(drawn)} of the {len(placed):,} variants; the table has all.": len(drawn)
        < len(placed),
    }
    return ReportSection(
        stem,
        title,
        [_facts(front)],
        [*(caution for caution, applies in cautions.items() if applies), *front.case.warnings],
        pictures=[ReportFigure.render(stem, _CAPTION + runs * bool(clouds), front_figure(front, clouds))],
        details=(
            {"The runs against the curve": _excess_table(stem, title, trade_off, placed)} if placed else {}
        )
        | {"The curve's points and dispatches": _point_table(stem, title, front)},
    )


def _facts(front: Front) -> str:
    def pair(index: int) -> str:
        point = front.points.iloc[index]
        return f"{point['cost']:,.4f} $/h and {front.case.emission_measure.text(point['emission'], 2, ',')}"

    proven = f" {describe_proof_status(front)}" * bool(front.points["proven"].all())
    if len(front.points) == 1:
        return f"One dispatch is both the cheapest and the cleanest, with {pair(0)}.{proven}"
    return (
        f"The cheapest dispatch has {pair(0)}, and the cleanest {pair(-1)}. The compromise has "
        f"{pair(front.compromise)}.{proven}"
    )


def _excess_table(
    stem: str, title: str, trade_off: ParetoComparison, placed: Sequence[VariantCostsAndEmissions]
) -> ReportTable:
    emission = trade_off.front.case.emission_measure
    columns = [ReportColumn("Objective"), ReportColumn("Algorithm")]
    for name, unit, spec in (
        ("cost", "$/h", COST_FORMAT),
        ("emission", emission.unit, number_format_of(emission)),
    ):
        titles = (name.capitalize(), f"Excess {name}, at least", f"Excess {name}, at most")
        columns += [ReportColumn(f"{own} ({unit})", spec) for own in titles]
    rows: list[list[Cell]] = []
    for contest, variant, costs, emissions in placed:
        pair = float(costs[0]), float(emissions[0])
        figures = [pair[0], *trade_off.excess_cost(*pair), pair[1], *trade_off.excess_emission(*pair)]
        rows.append([objective_label(contest.case), variant.label, *figures])
    caption = (
        f"How far the best feasible dispatch of each run lies from the curve of {title}. Excess cost is what "
        "could be saved without emitting more, and excess emission likewise. A point of the curve saves the "
        "first figure. By its bounds and those of the runs' optima, no dispatch saves more than the second; "
        "more points narrow the two."
    )
    return ReportTable(f"{stem}-runs", caption, columns, rows, label_columns=2)


def _point_table(stem: str, title: str, front: Front) -> ReportTable:
    case, named = front.case, named_points(front)
    columns = [ReportColumn("Point"), ReportColumn("Cost ($/h)", COST_FORMAT)]
    columns += [ReportColumn(f"Emission ({case.emission_unit})", number_format_of(case.emission_measure))]
    columns += [ReportColumn("Lower bound ($/h)", COST_FORMAT), ReportColumn("Proven")]
    columns += [ReportColumn(f"Unit {unit.name} (MW)", POWER_FORMAT) for unit in case.units]
    rows = [
        (
            " ".join([str(point.Index), named.get(point.Index, "")]).strip(),
            *(point.cost, point.emission, point.lower_bound, "yes" if point.proven else "no", *outputs),
        )
        for point, outputs in zip(front.points.itertuples(), front.dispatches.tolist(), strict=True)
    ]
    caption = (
        f"The curve of {title}. No dispatch that emits as little as a point costs less than its lower bound."
    )
    return ReportTable(f"{stem}-points", caption, columns, rows)
