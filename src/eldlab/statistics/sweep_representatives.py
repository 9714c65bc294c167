"""Choose the one variant that represents a parameter or budget sweep when algorithms are compared.

No choice here looks at a result: the best of many variants is partly the luckiest, and would win unfairly.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from eldlab.algorithms import find_algorithm
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.records.results_versions import is_user_defined
from eldlab.statistics.grid_detection import sorted_levels
from eldlab.statistics.pooling import MAX_SHOWN, AlgorithmVariant, CaseComparison
from eldlab.statistics.run_settings import VariantSettings
from eldlab.statistics.sweeps import (
    COPIES,
    SensitivitySweep,
    SweepSeries,
    find_budget_series,
    find_copies_series,
    find_demand_series,
    find_parameter_grids,
    group_by,
    join_grids_along_series,
    parameter_sweep_key,
)


@dataclass(frozen=True, eq=False)
class SweepsAndRepresentatives:
    """The sweeps among a report's runs, and the variants and cases that remain for comparing algorithms.

    Attributes:
        reduced_comparisons: For each case comparison, the same one with only the `compared_variants`.
        sweep_only_cases: The cases that are only steps of a sweep over the demand or over copies.
        grid_representatives: The variant that represents each sweep of parameters, with the reason for it.
        budget_representatives: The variant that represents each sweep of budgets, with the reason for it.
        compared_variants: The representatives, and all variants that are in no such sweep.
    """

    sweeps: tuple[SensitivitySweep, ...]
    reduced_comparisons: Mapping[CaseComparison, CaseComparison]
    sweep_only_cases: frozenset[CaseComparison]
    grid_representatives: Mapping[AlgorithmVariant, str]
    budget_representatives: Mapping[AlgorithmVariant, str]
    compared_variants: frozenset[AlgorithmVariant]

    @property
    def compared(self) -> list[CaseComparison]:
        """The cases on which algorithms are compared, each with one variant in place of a sweep."""
        return [
            reduced
            for comparison, reduced in self.reduced_comparisons.items()
            if comparison not in self.sweep_only_cases
        ]


def analyse_sweeps(comparisons: Sequence[CaseComparison]) -> SweepsAndRepresentatives:
    """Find the sweeps among the variants, and a representative for each sweep of parameters or budgets."""
    compared = {variant for comparison in comparisons for variant in comparison.variants}
    case_counts = Counter(variant.setting for variant in compared)

    grids = [grid for comparison in comparisons for grid in find_parameter_grids(comparison)]
    related_grids = group_by(grids, lambda g: (g.base_comparison, parameter_sweep_key(g.variants[0])))
    grid_representatives = dict(_choose_grid_representative(group, case_counts) for group in related_grids)
    compared -= _variants_in(grids) - grid_representatives.keys()

    # A grid that was run at each budget has a series for each cell. Only its representative's is drawn.
    all_budget_series = find_budget_series(comparisons)
    budget_series = [series for series in all_budget_series if compared.intersection(series.variants)]
    budget_representatives = dict(
        _choose_budget_representative(series, compared, case_counts) for series in budget_series
    )
    compared -= _variants_in(budget_series) - budget_representatives.keys()

    all_case_series = [*find_demand_series(comparisons), *find_copies_series(comparisons)]
    case_series = [series for series in all_case_series if compared.intersection(series.variants)]
    joined_grids = join_grids_along_series(grids, [*all_budget_series, *all_case_series])
    return SweepsAndRepresentatives(
        sweeps=_group_into_sweeps([*joined_grids, *budget_series, *case_series]),
        reduced_comparisons={c: c.keeping(lambda variant: variant in compared) for c in comparisons},
        sweep_only_cases=_find_sweep_only_cases(case_series, compared),
        grid_representatives=grid_representatives,
        budget_representatives=budget_representatives,
        compared_variants=frozenset(compared),
    )


def _variants_in(all_series: Sequence[SweepSeries]) -> set[AlgorithmVariant]:
    return {variant for series in all_series for variant in series.variants}


def _choose_grid_representative(
    grids: Sequence[SweepSeries], case_counts: Counter[VariantSettings]
) -> tuple[AlgorithmVariant, str]:
    """Return the variant that represents one algorithm's parameter grids on one case, and the reason.

    The variant need not lie on any of the grids.
    """
    first = grids[0].points[0]
    sweep_key = parameter_sweep_key(first.variant)
    candidates = [v for v in first.comparison.variants if parameter_sweep_key(v) == sweep_key]
    candidates.sort(key=lambda variant: repr(variant.setting))
    grid_counts = Counter(variant for grid in grids for variant in grid.variants)
    defaults = _default_parameters(first.variant.setting)
    criteria: dict[str, Callable[[AlgorithmVariant], int]] = {
        "it has the default parameters": lambda v: (
            defaults.issuperset(v.setting.params) or any(run.has_defaults for run in v.runs)
        ),
        "its setting ran on the most cases": lambda v: case_counts[v.setting],
        "it ran apart from the grid": lambda v: v not in grid_counts,
        "the sweeps cross there": lambda v: grid_counts[v],
    }
    for reason, score in criteria.items():
        best_score = max(map(score, candidates))
        candidates = [variant for variant in candidates if score(variant) == best_score]
        if len(candidates) == 1:
            return candidates[0], reason

    distances: dict[AlgorithmVariant, float] = {}
    for grid in grids:
        distances |= _squared_distances_from_centre(grid)
    chosen = min(candidates, key=lambda variant: distances.get(variant, 0))
    if chosen in grid_counts:
        return chosen, "it is nearest the middle of the grid"
    return chosen, "it ran apart from the grid"


def _default_parameters(settings: VariantSettings) -> set[tuple[str, object]]:
    """Return the names and default values of an algorithm's parameters.

    None are known for a user-defined algorithm, or for one whose library is not installed.
    """
    if is_user_defined(settings.results_version):
        return set()
    try:
        return {(name, p.default) for name, p in find_algorithm(settings.algorithm).parameters.items()}
    except EldlabError:
        return set()


def _squared_distances_from_centre(grid: SweepSeries) -> dict[AlgorithmVariant, float]:
    """Return each variant's squared distance from the grid's centre, counted in steps and not in values."""
    levels = [sorted_levels(point.coordinates[i] for point in grid.points) for i in range(len(grid.axes))]
    return {
        point.variant: sum(
            (values.index(value) - (len(values) - 1) // 2) ** 2
            for values, value in zip(levels, point.coordinates, strict=True)
        )
        for point in grid.points
    }


def _choose_budget_representative(
    series: SweepSeries, compared: set[AlgorithmVariant], case_counts: Counter[VariantSettings]
) -> tuple[AlgorithmVariant, str]:
    """Return the variant of a budget sweep whose budget most other variants share, and the reason."""
    on_case = series.points[0].comparison.variants
    budget_counts = Counter(variant.setting.budget for variant in on_case if variant in compared)
    chosen = max(
        (variant for variant in series.variants if variant in compared),
        key=lambda v: (budget_counts[v.setting.budget], case_counts[v.setting], v.setting.budget),
    )
    if chosen is series.variants[-1]:
        return chosen, "it is the largest"
    return chosen, "it is the one that most other runs have"


def _find_sweep_only_cases(
    case_series: Sequence[SweepSeries], compared: set[AlgorithmVariant]
) -> frozenset[CaseComparison]:
    """Return the cases that are only steps of a sweep over the demand or over copies of a system.

    A case is not among them if it is a bundled one, or if it has a variant outside every such sweep. Each
    sweep also keeps at least one case: the smallest system, or the middle demand.
    """
    if not case_series:
        return frozenset()
    bundled = {bundled_case(name).digest for name in bundled_names()}
    unswept = compared - _variants_in(case_series)
    sweep_only = {
        comparison
        for comparison in {point.comparison for series in case_series for point in series.points}
        if comparison.case.with_objective(COST).digest not in bundled
        and unswept.isdisjoint(comparison.variants)
    }
    for series in case_series:
        steps = [point.comparison for point in series.points if point.variant in compared]
        if sweep_only.issuperset(steps):
            sweep_only.remove(steps[0] if COPIES in series.axes else steps[(len(steps) - 1) // 2])
    return frozenset(sweep_only)


def _group_into_sweeps(all_series: Sequence[SweepSeries]) -> tuple[SensitivitySweep, ...]:
    """Group series into figures. Series along one axis of one case or system share one, if they fit."""
    groups = group_by(all_series, lambda s: (s.axes, s.base_comparison) if len(s.axes) == 1 else s)
    sweeps = [
        SensitivitySweep(tuple(group[start : start + MAX_SHOWN]))
        for group in groups
        for start in range(0, len(group), MAX_SHOWN)
    ]
    return tuple(sorted(sweeps, key=lambda sweep: (len(sweep.comparisons[0].case.units), sweep.subject)))
