"""Pool finished runs for comparison: group them by case, and within a case by algorithm and settings.

Runs are pooled only if their case data and all their `VariantSettings` agree. A seed that ran twice counts
once.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from eldlab.algorithms import run_diagnostics
from eldlab.cases.model import Case
from eldlab.cases.objectives import OBJECTIVES
from eldlab.records.case_settings import case_title
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.records.summary import RepeatSummary
from eldlab.statistics.run_settings import VariantSettings, distinct_labels, is_tuned, number_duplicates
from eldlab.statistics.shared_emission_data import with_common_emission_data
from eldlab.statistics.ties import merge_ties
from eldlab.support.arrays import Floats, Integers
from eldlab.support.diagnostics import distinct

MAX_SHOWN = 20  # variants in one figure, and in one family of tests

_MAX_STEM_LENGTH = 60


@dataclass(frozen=True, eq=False)
class AlgorithmVariant:
    """One algorithm with one set of settings on one case, holding the pooled repeats of all its runs.

    Attributes:
        result: The distinct repeats of all the `runs`, as one result.
        run_of_repeat: For each repeat, the run from which it came.
        duplicates: How many repeats were dropped because their seed had already run.
        conflicts: How many of the duplicates ended on another value than the repeat that was kept.
    """

    label: str
    setting: VariantSettings
    result: Result
    reference: GapReference
    runs: tuple[Run, ...]
    run_of_repeat: tuple[Run, ...]
    duplicates: int
    conflicts: int

    @cached_property
    def summary(self) -> RepeatSummary:
        """The gaps, successes and statistics of the pooled repeats."""
        return RepeatSummary(self.result, self.reference)

    @property
    def narrowing_gap(self) -> float:
        """How far above the optimum the best dispatch within a hybrid's narrowed limits lies, or 0."""
        return max(run.narrowing_gap for run in self.runs)

    @property
    def has_tuned_run(self) -> bool:
        """Whether any of the runs took its parameters from a study or a preset.

        Unlike `setting.tuned`, this is also true where a study kept the defaults.
        """
        return any(is_tuned(run.params_source) for run in self.runs)

    @cached_property
    def median_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the median of the repeats' ranking scores."""
        from eldlab.statistics import rank_tests  # SciPy is slow to import, and only a report needs it

        return rank_tests.median_interval(self.summary.ranking_scores)


@dataclass(frozen=True, eq=False)
class CaseComparison:
    """One case with all the algorithm variants that ran on it, best variant first.

    Attributes:
        name: A name for the case that no other case in the report has.
        best_schedule: The best schedule known, if the runs carry a proof. It need not be any variant's.
        emission_differed: Whether the runs came with different emission data. The newest data are used.
    """

    name: str
    case: Case
    reference: GapReference
    variants: tuple[AlgorithmVariant, ...]
    best_schedule: Floats | None = None
    emission_differed: bool = False

    @property
    def title(self) -> str:
        """The case's name, with the mark of reconstructed data if it needs one."""
        return self.name + self.case.data_mark

    @cached_property
    def shown(self) -> tuple[AlgorithmVariant, ...]:
        """The variants that figures and tests use: each algorithm's best, then the next best that fit."""
        best_of = {variant.setting.algorithm: variant for variant in reversed(self.variants)}
        by_priority = sorted(self.variants, key=lambda v: best_of[v.setting.algorithm] is not v)
        chosen = set(by_priority[:MAX_SHOWN])
        return tuple(variant for variant in self.variants if variant in chosen)

    def keeping(self, is_kept: Callable[[AlgorithmVariant], bool]) -> Self:
        """Return this case comparison with only the variants that pass a test."""
        return replace(self, variants=tuple(filter(is_kept, self.variants)))


def pool_runs(runs: Sequence[Run]) -> list[CaseComparison]:
    """Group runs into one comparison for each case. Single-period cases come first, smallest first."""
    by_digest = defaultdict(list)
    for run in runs:
        by_digest[run.result.case.digest].append(run)
    comparisons = [_compare_on_case(on_case) for on_case in by_digest.values()]
    comparisons.sort(key=lambda comparison: _case_sort_key(comparison.case))
    names = _distinct_case_names([comparison.case for comparison in comparisons])
    return [replace(comparison, name=name) for comparison, name in zip(comparisons, names, strict=True)]


def file_stems(comparisons: Sequence[CaseComparison]) -> list[str]:
    """Return a distinct file name, without a suffix, for the tables and figures of each case."""
    return safe_stems([comparison.name for comparison in comparisons], "case")


def safe_stems(names: Sequence[str], fallback: str) -> list[str]:
    """Turn names into distinct file names that are safe in any file system, in a link and in LaTeX."""
    stems = ["-".join(re.findall(r"[a-z0-9_]+", name.lower()))[:_MAX_STEM_LENGTH] for name in names]
    return number_duplicates([stem or fallback for stem in stems], "-")


def _case_sort_key(case: Case) -> tuple[object, ...]:
    objective = OBJECTIVES.index(case.objective), case.given_penalty_factor or 0
    return case.sort_key, case.name, objective, case.demands.sum(), case.digest


def _distinct_case_names(cases: Sequence[Case]) -> list[str]:
    """Return each case's title, with its demand and then a part of its digest added where titles clash."""
    titles = Counter(case_title(case) for case in cases)
    titles_and_demands = Counter((case_title(case), case.demand_text()) for case in cases)
    names = []
    for case in cases:
        name = title = case_title(case)
        if titles[title] > 1:
            name += f" at {case.demand_text()}"
        if titles_and_demands[title, case.demand_text()] > 1:
            name += f", data {case.digest[:6]}"
        names.append(name)
    return number_duplicates(names, " #")


def _compare_on_case(runs: list[Run]) -> CaseComparison:
    runs, emission_differed = with_common_emission_data(runs)
    # All gaps are measured from one value: the optimum if any run had a proof, else the tightest bound.
    reference = max((run.reference for run in runs), key=lambda r: (r.proven, r.value))
    best_schedule = None
    if proofs := [run.result.proof for run in runs if run.result.proof]:
        best = min(proofs, key=lambda proof: proof.objective).improved_by(run.result for run in runs)
        reference, best_schedule = replace(reference, best_known=best.objective), best.dispatch
    variants = _sort_best_first(_pool_variants(runs, reference), reference)
    # If any run marks the data as reconstructed, the mark is shown.
    case = min((run.result.case for run in runs), key=lambda c: (not c.reconstructed, c.name))
    return CaseComparison(case_title(case), case, reference, variants, best_schedule, emission_differed)


def _pool_variants(runs: list[Run], reference: GapReference) -> list[AlgorithmVariant]:
    by_settings = defaultdict(list)
    for run in runs:
        by_settings[VariantSettings.from_run(run)].append(run)
    groups = {
        replace(settings, tuned=all(is_tuned(run.params_source) for run in group)): group
        for settings, group in sorted(by_settings.items(), key=lambda item: repr(item[0]))
    }
    return [
        _pool_variant(label, settings, group, reference)
        for label, (settings, group) in zip(distinct_labels(list(groups)), groups.items(), strict=True)
    ]


def _sort_best_first(
    variants: list[AlgorithmVariant], reference: GapReference
) -> tuple[AlgorithmVariant, ...]:
    """Sort variants by median gap. Feasible rate, success rate and mean gap break a tie, in that order."""
    medians = np.array([variant.summary.median_ranking_score for variant in variants])
    tied_medians = dict(zip(variants, merge_ties(medians, reference.success_margin), strict=True))

    def sort_key(variant: AlgorithmVariant) -> tuple[float, ...]:
        summary = variant.summary
        rates = -summary.feasible_rate, -summary.successes.mean()
        return tied_medians[variant], *rates, summary.ranking_scores.mean()

    return tuple(sorted(variants, key=sort_key))


def _pool_variant(
    label: str, settings: VariantSettings, runs: list[Run], reference: GapReference
) -> AlgorithmVariant:
    results = [run.result for run in runs]
    first = results[0]
    columns = {key: np.concatenate([r.repeats[key].to_numpy() for r in results]) for key in first.repeats}
    # A deterministic algorithm ignores its seed, so all its repeats count as one.
    seeds = np.zeros(len(columns["seed"])) if first.deterministic else columns["seed"]
    _, kept, copy_of = np.unique(seeds, return_index=True, return_inverse=True)
    distance_from_kept = np.abs(columns["objective"] - columns["objective"][kept][copy_of])
    result = replace(
        first,
        repeats=pd.DataFrame({key: values[kept] for key, values in columns.items()}),
        dispatches=np.concatenate([r.dispatches for r in results])[kept],
        convergence=np.concatenate([_convergence_at(r, first.checkpoints) for r in results])[kept],
        diagnostics=distinct(diagnostic for run in runs for diagnostic in run_diagnostics(run)),
    )
    run_indices = np.repeat(np.arange(len(runs)), [len(r.repeats) for r in results])[kept]
    return AlgorithmVariant(
        label=label,
        setting=settings,
        result=result,
        reference=reference,
        runs=tuple(runs),
        run_of_repeat=tuple(runs[index] for index in run_indices),
        duplicates=len(seeds) - len(kept),
        conflicts=int((distance_from_kept > reference.success_margin).sum()),
    )


def _convergence_at(result: Result, checkpoints: Integers) -> Floats:
    """Return each repeat's best objective at the given counts of evaluations."""
    return result.convergence[:, (np.searchsorted(result.checkpoints, checkpoints, "right") - 1).clip(0)]
