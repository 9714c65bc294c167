"""Run a parameter set on a study's cases, and give each repeat a score. A lower score is better.

The score still tells parameter sets apart when all of them reach the optimum: the faster one is better.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from eldlab.algorithms.parameters import Params
from eldlab.errors import InternalError, ResourceUnavailableError
from eldlab.exact.reference_optimum import check_against_bound
from eldlab.records.proofs import Proof
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.summary import RepeatSummary
from eldlab.solving.independent_check import check_and_build_result
from eldlab.solving.plan import Plan, repeat_seeds
from eldlab.solving.thread_executor import RepeatExecutor

INFEASIBLE_SCORE = 20.0
MAX_TRIAL_REPEATS = 200  # the number of seeds that are set aside for each trial

_SEEDS_PER_STAGE = 10**16  # above every seed that a run can have


class StudyStage(IntEnum):
    """The three stages of a tuning study. Each has its own range of seeds."""

    SEARCH = 1
    RACE = 2
    VALIDATION = 3


class AlgorithmFailedOnTrialError(Exception):
    """The algorithm raised an error with some parameters. A study records that as a failure, and goes on."""


def stage_seeds(stage: StudyStage, study_seed: int, first: int, count: int) -> list[int]:
    """Return the seeds of `count` repeats in a stage of a study, beginning with repeat number `first`.

    No seed is shared by two stages, by two values of `study_seed`, or with any ordinary run.
    """
    return [stage * _SEEDS_PER_STAGE + seed for seed in repeat_seeds(study_seed, count, first)]


def trial_seeds(study_seed: int, trial_number: int, first: int, count: int) -> list[int]:
    """Return the seeds of `count` repeats of one trial, beginning with its repeat number `first`."""
    return stage_seeds(StudyStage.SEARCH, study_seed, trial_number * MAX_TRIAL_REPEATS + first, count)


def gap_floor(reference: GapReference) -> float:
    """Return the gap below which a study counts a repeat as a success.

    It is the success margin, but stays above 0 even if the optimum is 0, so that it has a logarithm.
    """
    return max(reference.success_margin, 1e-12 * reference.scale)


def score_repeats(result: Result, reference: GapReference) -> pd.DataFrame:
    """Return a table with each repeat's seed, gap, evaluations `needed` to succeed, and score.

    A success scores log10(share of the budget that it needed), which is at most 0. Any other repeat scores
    log10(gap / success margin), which is above 0.
    """
    summary, margin = RepeatSummary(result, reference), gap_floor(reference)
    gaps, needed = summary.penalised_gaps, summary.evaluations_to_reach(margin)
    scores = np.log10(np.where(np.isfinite(needed), needed / result.evaluations, gaps / margin))
    return pd.DataFrame(
        {
            "seed": result.repeats["seed"],
            "gap": gaps.clip(0),
            "needed": needed,
            "score": scores.clip(max=INFEASIBLE_SCORE),
        }
    )


def mean_score_by_seed(repeats: pd.DataFrame) -> list[float]:
    """Return each seed's mean score over the cases.

    Scores are logarithms, so a halved gap counts the same on every case.
    """
    return list(repeats.groupby("seed", sort=False)["score"].mean())


class StudyCaseWithReference(NamedTuple):
    """One case of a study: the plan that searches it, and the proof and reference behind its gaps."""

    plan: Plan
    proof: Proof
    reference: GapReference


@dataclass
class ParamsScorer:
    """Runs parameter sets on a study's training cases, scores them, and counts the searches and their time.

    Both methods raise `AlgorithmFailedOnTrialError` if the algorithm fails.
    """

    cases: Sequence[StudyCaseWithReference]
    executor: RepeatExecutor
    searches: int = 0
    search_seconds: float = 0.0

    def score_all_cases(self, params: Params, seeds: list[int]) -> list[float]:
        """Return each seed's score with these parameters, as the mean over the training cases."""
        return mean_score_by_seed(pd.concat([self.score_case(case, params, seeds) for case in self.cases]))

    def score_case(self, case: StudyCaseWithReference, params: Params, seeds: list[int]) -> pd.DataFrame:
        """Return the scores of these parameters on one case, with a row for each seed.

        The columns are those of `score_repeats`, and `case`, which holds the case's digest.
        """
        try:
            result = self._search(case.plan, params, seeds)
            check_against_bound(case.proof, result)
            return score_repeats(result, case.reference).assign(case=case.plan.case.digest)
        except (InternalError, ResourceUnavailableError):
            raise  # neither is the fault of these parameters
        except Exception as error:
            raise AlgorithmFailedOnTrialError(f"{type(error).__name__}: {error}") from error

    def _search(self, base: Plan, params: Params, seeds: list[int]) -> Result:
        plan = Plan.create(
            base.case, base.algorithm, base.params | params, base.repair, base.evaluations, base.write_back
        )
        started = time.perf_counter()
        repeats = self.executor.run(plan, [0] if plan.algorithm.deterministic else seeds)
        self.search_seconds += time.perf_counter() - started
        self.searches += len(repeats)
        return check_and_build_result(plan, 0, repeats)
