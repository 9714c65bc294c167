"""What stands for a sweep in the comparisons of algorithms.

No choice here looks at a result: the best of many variants is partly the luckiest, and would win unfairly.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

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
class SweepAnalysis:
    """The sweeps in a report, and what they leave to compare.

    `reduced_comparisons` maps each contest to itself without the variants that a sweep of parameters or budgets took.
    `sweep_only_cases` are the contests that are only steps of a sweep over demand or copies.
    `grid_representatives` and `budget_representatives` hold the variants that stand for such sweeps, each with the reason.
    """

    sweeps: tuple[SensitivitySweep, ...]
    reduced_comparisons: Mapping[CaseComparison, CaseComparison]
    sweep_only_cases: frozenset[CaseComparison]
    grid_representatives: Mapping[AlgorithmVariant, str]
    budget_representatives: Mapping[AlgorithmVariant, str]
    compared_variants: frozenset[AlgorithmVariant]

    @property
    def compared(self) -> list[CaseComparison]:
        return [
            narrow
            for contest, narrow in self.reduced_comparisons.items()
            if contest not in self.sweep_only_cases
        ]


def analyse_sweeps(contests: Sequence[CaseComparison]) -> SweepAnalysis:
    standing = {variant for contest in contests for variant in contest.variants}
    cases_run = Counter(variant.setting for variant in standing)

    grids = [grid for contest in contests for grid in find_parameter_grids(contest)]
    for_grids = dict(
        _choose_grid_representative(related, cases_run)
        for related in group_by(
            grids, lambda grid: (grid.base_comparison, parameter_sweep_key(grid.variants[0]))
        )
    )
    standing -= {variant for grid in grids for variant in grid.variants} - for_grids.keys()

    along_budgets, along_cases = (
        find_budget_series(contests),
        [*find_demand_series(contests), *find_copies_series(contests)],
    )
    # A grid that was run at each budget has a line for each cell. Only that of its stand-in is drawn as one.
    budgets = [line for line in along_budgets if standing.intersection(line.variants)]
    for_budgets = dict(_choose_budget_representative(line, standing, cases_run) for line in budgets)
    standing -= {variant for line in budgets for variant in line.variants} - for_budgets.keys()

    cases = [line for line in along_cases if standing.intersection(line.variants)]
    return SweepAnalysis(
        _group_into_sweeps(
            [*join_grids_along_series(grids, [*along_budgets, *along_cases]), *budgets, *cases]
        ),
        {c: replace(c, variants=tuple(v for v in c.variants if v in standing)) for c in contests},
        _find_sweep_only_cases(cases, standing),
        for_grids,
        for_budgets,
        frozenset(standing),
    )


def _choose_grid_representative(
    grids: Sequence[SweepSeries], cases_run: Counter[VariantSettings]
) -> tuple[AlgorithmVariant, str]:
    """For the grids of one algorithm on one case. It may be a variant that lies off them."""
    first = grids[0].points[0]
    crossings = Counter(variant for grid in grids for variant in grid.variants)
    off_centre = {
        variant: far for grid in grids for variant, far in _squared_distances_from_centre(grid).items()
    }
    candidates = sorted(
        (
            variant
            for variant in first.comparison.variants
            if parameter_sweep_key(variant) == parameter_sweep_key(first.variant)
        ),
        key=lambda variant: repr(variant.setting),
    )
    defaults = _default_parameters(first.variant.setting)
    merits: dict[str, Callable[[AlgorithmVariant], int]] = {
        "it has the default parameters": lambda v: (
            defaults.issuperset(v.setting.params) or any(run.has_defaults for run in v.runs)
        ),
        "its setting ran on the most cases": lambda v: cases_run[v.setting],
        "it ran apart from the grid": lambda v: v not in crossings,
        "the sweeps cross there": lambda v: crossings[v],
    }
    for reason, merit in merits.items():
        best = max(map(merit, candidates))
        candidates = [variant for variant in candidates if merit(variant) == best]
        if len(candidates) == 1:
            return candidates[0], reason
    chosen = min(candidates, key=lambda variant: off_centre.get(variant, 0))
    return (
        chosen,
        "it is nearest the middle of the grid" if chosen in crossings else "it ran apart from the grid",
    )


def _default_parameters(setting: VariantSettings) -> set[tuple[str, object]]:
    """None are known for a user's algorithm, or for one whose library is not installed."""
    if is_user_defined(setting.results_version):
        return set()
    with suppress(EldlabError):
        return {(name, p.default) for name, p in find_algorithm(setting.algorithm).parameters.items()}
    return set()


def _squared_distances_from_centre(grid: SweepSeries) -> dict[AlgorithmVariant, float]:
    """In steps, so that it does not matter how the values are spaced."""
    levels = [sorted_levels(spot.coordinates[i] for spot in grid.points) for i in range(len(grid.axes))]
    return {
        spot.variant: sum(
            (steps.index(value) - (len(steps) - 1) // 2) ** 2
            for steps, value in zip(levels, spot.coordinates, strict=True)
        )
        for spot in grid.points
    }


def _choose_budget_representative(
    line: SweepSeries, standing: set[AlgorithmVariant], cases_run: Counter[VariantSettings]
) -> tuple[AlgorithmVariant, str]:
    rivals = Counter(v.setting.budget for v in line.points[0].comparison.variants if v in standing)
    candidates = [variant for variant in line.variants if variant in standing]
    chosen = max(candidates, key=lambda v: (rivals[v.setting.budget], cases_run[v.setting], v.setting.budget))
    if chosen is line.variants[-1]:
        return chosen, "it is the largest"
    return chosen, "it is the one that most other runs have"


def _find_sweep_only_cases(
    lines: Sequence[SweepSeries], standing: set[AlgorithmVariant]
) -> frozenset[CaseComparison]:
    """A case stays if it is a bundled one, if it has a variant on no line, or if a line needs it."""
    if not lines:
        return frozenset()
    bundled = {bundled_case(name).digest for name in bundled_names()}
    unswept = standing - {variant for line in lines for variant in line.variants}
    folded = {
        contest
        for contest in {spot.comparison for line in lines for spot in line.points}
        if contest.case.with_objective(COST).digest not in bundled and unswept.isdisjoint(contest.variants)
    }
    for line in lines:
        steps = [spot.comparison for spot in line.points if spot.variant in standing]
        if folded.issuperset(steps):
            folded.remove(steps[0 if COPIES in line.axes else (len(steps) - 1) // 2])
    return frozenset(folded)


def _group_into_sweeps(found: Sequence[SweepSeries]) -> tuple[SensitivitySweep, ...]:
    """Lines along one axis of one case or system share a figure, while they fit."""
    figures = group_by(
        found, lambda series: (series.axes, series.base_comparison) if len(series.axes) == 1 else series
    )
    sweeps = [
        SensitivitySweep(tuple(series[start : start + MAX_SHOWN]))
        for series in figures
        for start in range(0, len(series), MAX_SHOWN)
    ]
    return tuple(sorted(sweeps, key=lambda sweep: (len(sweep.comparisons[0].case.units), sweep.subject)))
