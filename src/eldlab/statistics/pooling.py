"""From runs to what may be compared: a contest for each case, holding a variant for each setting.

Runs pool only if their case data and their whole `VariantSettings` agree, and a seed that ran twice counts once.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from eldlab.cases.model import Case
from eldlab.cases.objectives import OBJECTIVES
from eldlab.records.case_settings import case_title
from eldlab.records.reference import Reference
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.records.summary import RepeatSummary
from eldlab.statistics.emission_data import with_common_emission_data
from eldlab.statistics.run_settings import VariantSettings, distinct_labels, is_tuned, number_duplicates
from eldlab.statistics.ties import merge_ties
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import from_stored

MAX_SHOWN = 20  # variants in one figure, and in one family of tests


@dataclass(frozen=True, eq=False)
class AlgorithmVariant:
    """The distinct repeats of one setting on one case. `run_of_repeat` holds the run of each repeat.

    `duplicates` counts the repeats dropped as second copies, `conflicts` those of them that ended elsewhere.
    """

    label: str
    setting: VariantSettings
    result: Result
    reference: Reference
    runs: tuple[Run, ...]
    run_of_repeat: tuple[Run, ...]
    duplicates: int
    conflicts: int

    @property
    def narrowing_gap(self) -> float:
        return max(run.narrowing_gap for run in self.runs)

    @property
    def has_tuned_run(self) -> bool:
        """Unlike `setting.tuned`, also true of defaults that a study kept."""
        return any(is_tuned(run.params_source) for run in self.runs)

    @cached_property
    def best(self) -> pd.Series:
        """The row of its best repeat."""
        return self.result.repeats.iloc[self.result.best]

    @cached_property
    def gaps(self) -> Floats:
        return np.asarray(self.result.repeats["objective"] - self.reference.value, dtype=float)

    @cached_property
    def feasible(self) -> NDArray[np.bool_]:
        return np.asarray(self.result.repeats["feasible"], dtype=bool)

    @cached_property
    def successes(self) -> NDArray[np.bool_]:
        return RepeatSummary(self.result, self.reference).successes

    @property
    def success_rate(self) -> float:
        """NaN where no hit can be told."""
        return float(self.successes.mean()) if self.reference.can_judge_success else np.nan

    @cached_property
    def scores(self) -> Floats:
        """The gaps as ranking sees them: 0 for a hit, infinite for an infeasible repeat."""
        return np.where(self.feasible, np.where(self.successes, 0.0, self.gaps), np.inf)

    @cached_property
    def median_score(self) -> float:
        return float(np.median(self.scores))

    @cached_property
    def median_interval(self) -> tuple[float, float]:
        from eldlab.statistics import rank_tests  # SciPy is slow to import, and only a report needs it

        return rank_tests.median_interval(self.scores)


@dataclass(frozen=True, eq=False)
class CaseComparison:
    """One case and its variants, best first. `name` is distinct within a report.

    A day has its `best_schedule` known, which need not be that of any variant.
    `emission_differed` says that its runs came with different emission data, of which the newest stand.
    """

    name: str
    case: Case
    reference: Reference
    variants: tuple[AlgorithmVariant, ...]
    best_schedule: Floats | None = None
    emission_differed: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} (reconstructed)" if self.case.reconstructed else self.name

    @cached_property
    def shown(self) -> tuple[AlgorithmVariant, ...]:
        """The variants for figures and tests: each algorithm's best, then the next best, while they fit."""
        leaders = {variant.setting.algorithm: variant for variant in reversed(self.variants)}
        first = sorted(self.variants, key=lambda variant: leaders[variant.setting.algorithm] is not variant)
        chosen = set(first[:MAX_SHOWN])
        return tuple(variant for variant in self.variants if variant in chosen)


def pool_runs(runs: Sequence[Run]) -> list[CaseComparison]:
    """The contests, smallest case first, and days after the cases of one period."""
    by_case = defaultdict(list)
    for run in runs:
        by_case[run.result.case.digest].append(run)
    contests = [_compare_on_case(group) for group in by_case.values()]
    contests.sort(key=lambda contest: _case_sort_key(contest.case))
    names = Counter(contest.name for contest in contests)
    demands = Counter((contest.name, contest.case.demand_text()) for contest in contests)

    def name(case: Case) -> str:
        if names[title := case_title(case)] == 1:
            return title
        data = f", data {case.digest[:6]}" if demands[title, case.demand_text()] > 1 else ""
        return f"{title} at {case.demand_text()}{data}"

    distinct = number_duplicates([name(contest.case) for contest in contests], " #")
    return [replace(contest, name=name) for contest, name in zip(contests, distinct, strict=True)]


def _case_sort_key(case: Case) -> tuple[object, ...]:
    objective = OBJECTIVES.index(case.objective), case.given_penalty_factor or 0
    return case.is_multi_period, len(case.units), case.name, objective, case.demands.sum(), case.digest


def file_stems(contests: Sequence[CaseComparison]) -> list[str]:
    return safe_stems([contest.name for contest in contests], "case")


def safe_stems(names: Sequence[str], fallback: str) -> list[str]:
    """Distinct names that are safe in any file system, in a link and in LaTeX."""
    stems = ["-".join(re.findall(r"[a-z0-9_]+", name.lower()))[:60] for name in names]
    return number_duplicates([stem or fallback for stem in stems], "-")


def _compare_on_case(runs: list[Run]) -> CaseComparison:
    runs, emission_differed = with_common_emission_data(runs)
    # One yardstick for all: a proof if any run had one, else the tightest bound.
    reference = max((run.reference for run in runs), key=lambda r: (r.proven, r.value))
    best_schedule = None
    if proofs := [run.result.proof for run in runs if run.result.proof]:
        best = min(proofs, key=lambda proof: proof.objective).improved_by(run.result for run in runs)
        reference, best_schedule = replace(reference, best_known=best.objective), best.dispatch
    by_setting = defaultdict(list)
    for run in runs:
        by_setting[VariantSettings.from_run(run)].append(run)
    groups = sorted(by_setting.items(), key=lambda item: repr(item[0]))
    settings = [replace(s, tuned=all(is_tuned(run.params_source) for run in group)) for s, group in groups]
    variants = [
        _pool_variant(label, setting, group, reference)
        for label, setting, (_, group) in zip(distinct_labels(settings), settings, groups, strict=True)
    ]
    medians = merge_ties(np.array([variant.median_score for variant in variants]), reference.success_margin)
    merit = {
        variant: (median, -variant.feasible.mean(), -variant.successes.mean(), variant.scores.mean())
        for variant, median in zip(variants, medians, strict=True)
    }
    case = min((run.result.case for run in runs), key=lambda c: (not c.reconstructed, c.name))
    ranked = tuple(sorted(variants, key=merit.__getitem__))
    return CaseComparison(case_title(case), case, reference, ranked, best_schedule, emission_differed)


def _pool_variant(
    label: str, setting: VariantSettings, runs: list[Run], reference: Reference
) -> AlgorithmVariant:
    results = [run.result for run in runs]
    first = results[0]
    columns = {key: np.concatenate([r.repeats[key].to_numpy() for r in results]) for key in first.repeats}
    # A deterministic algorithm ignores its seed, so all its repeats are one.
    identities = np.zeros(len(columns["seed"])) if first.deterministic else columns["seed"]
    _, kept, copy_of = np.unique(identities, return_index=True, return_inverse=True)
    drift = np.abs(columns["objective"] - columns["objective"][kept][copy_of])
    result = replace(
        first,
        repeats=pd.DataFrame({key: values[kept] for key, values in columns.items()}),
        dispatches=np.concatenate([r.dispatches for r in results])[kept],
        convergence=np.concatenate([_history_at(r, first.checkpoints) for r in results])[kept],
        diagnostics=tuple(
            dict.fromkeys(from_stored(note) for run in runs for note in run.notes)
        ),  # TRANSITION
    )
    owners = np.repeat(np.arange(len(runs)), [len(r.repeats) for r in results])[kept]
    origins = tuple(runs[owner] for owner in owners)
    conflicts = int((drift > reference.success_margin).sum())
    return AlgorithmVariant(
        label, setting, result, reference, tuple(runs), origins, len(drift) - len(kept), conflicts
    )


def _history_at(result: Result, checkpoints: NDArray[np.int64]) -> Floats:
    return result.convergence[:, (np.searchsorted(result.checkpoints, checkpoints, "right") - 1).clip(0)]
