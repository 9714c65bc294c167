"""How good one repeat was, as a number that keeps telling candidates apart when all of them hit."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from eldlab.algorithms.parameters import Params
from eldlab.exact.reference_optimum import check_against_bound
from eldlab.records.proofs import Proof
from eldlab.records.reference import Reference
from eldlab.records.results import Result
from eldlab.records.summary import RepeatSummary
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan, repeat_seeds
from eldlab.solving.thread_executor import RepeatExecutor

INFEASIBLE_SCORE = 20.0

_SEEDS_PER_STAGE = 10**16  # above every seed that a run can have


class StudyStage(IntEnum):
    SEARCH = 1
    RACE = 2
    VALIDATION = 3


def stage_seeds(stage: StudyStage, seed: int, first: int, count: int) -> list[int]:
    """No seed belongs to two stages, to two studies' seeds, or to a run."""
    return [stage * _SEEDS_PER_STAGE + own for own in repeat_seeds(seed, count, first)]


def gap_floor(reference: Reference) -> float:
    """That of a hit, but above 0 even if the optimum is 0, so that it has a logarithm."""
    return max(reference.success_margin, 1e-12 * reference.scale)


def score_repeats(result: Result, reference: Reference) -> pd.DataFrame:
    """A miss scores log10(gap / hit margin), above 0. A hit scores log10(share of the budget it needed)."""
    feasible, margin = result.repeats["feasible"], gap_floor(reference)
    gap = np.where(feasible, result.repeats["objective"] - reference.value, np.inf)
    needed = RepeatSummary(result, reference).evaluations_to_reach(margin)
    score = np.log10(np.where(np.isfinite(needed), needed / result.evaluations, gap / margin))
    columns = {"gap": gap.clip(0), "needed": needed, "score": score.clip(max=INFEASIBLE_SCORE)}
    return pd.DataFrame({"seed": result.repeats["seed"], **columns})


def mean_score_by_seed(repeats: pd.DataFrame) -> list[float]:
    """A score for each seed. Being logarithms, they let a halved gap count the same on every case."""
    return list(repeats.groupby("seed", sort=False)["score"].mean())


class CaseToScore(NamedTuple):
    """One case of a study, with what its gaps are measured from."""

    plan: Plan
    proof: Proof
    reference: Reference


@dataclass
class ParamsScorer:
    """Runs parameter sets on a study's cases, and keeps count of what that took."""

    targets: Sequence[CaseToScore]
    executor: RepeatExecutor
    searches: int = 0
    search_seconds: float = 0.0

    def __call__(self, params: Params, seeds: list[int]) -> pd.DataFrame:
        return pd.concat(
            [self.score_case(target, params, seeds) for target in self.targets], ignore_index=True
        )

    def score_case(self, target: CaseToScore, params: Params, seeds: list[int]) -> pd.DataFrame:
        """A row for each seed. `case` is the digest."""
        base = target.plan
        params = base.params | params
        plan = Plan.create(base.case, base.algorithm, params, base.repair, base.evaluations, base.write_back)
        started = time.perf_counter()
        repeats = self.executor.run(plan, [0] if base.algorithm.deterministic else seeds)
        self.search_seconds += time.perf_counter() - started
        self.searches += len(repeats)
        result = check_and_build_result(plan, 0, repeats)
        check_against_bound(target.proof, result)
        return score_repeats(result, target.reference).assign(case=base.case.digest)
