"""The last two stages of a study: a race among the best trials, and the validation of its winner."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from eldlab.algorithms.parameters import Params
from eldlab.records.reference import GapReference
from eldlab.records.studies import HELD_OUT, TUNED_ON, Validation, reference_row
from eldlab.statistics.rank_tests import ALPHA, holm, superiority
from eldlab.support.diagnostics import show, warning
from eldlab.tuning.scoring import (
    INFEASIBLE_SCORE,
    AlgorithmFailedOnTrialError,
    ParamsScorer,
    StudyCaseWithReference,
    StudyStage,
    gap_floor,
    mean_score_by_seed,
    stage_seeds,
)
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.surrogate import (
    GaussianProcessKernelFitter,
    GaussianProcessSurrogate,
    ScoreMeanAndVariance,
)

_MOST_RACE_CANDIDATES = 8
_ELIMINATION_MARGIN = 3.0  # a candidate leaves the race if it is this many standard errors behind the best
_VALIDATION_REPEATS_FACTOR = 4  # each side of the validation has this many times the repeats of a trial
_BOOTSTRAP_RESAMPLES = 2000
_SIDES = ("default", "tuned")
_SUCCESS_RATE_FIELDS = ("default_hit_rate", "tuned_hit_rate")


def race(
    scorer: ParamsScorer, space: SearchSpace, samples: Sequence[ScoreMeanAndVariance], seed: int, repeats: int
) -> Params:
    """Race the best trials against each other, and return the winner's parameters, or none if none can enter.

    Each round runs the candidates on new seeds. It then drops the worse half, and any that is far behind the
    best. The defaults do not enter, since the winner is tested against them afterwards.
    """
    samples, fitter = list(samples), GaussianProcessKernelFitter(space)
    distinct = {
        tuple(sample.params.items()): sample.params
        for sample in samples
        if space.defaults | sample.params != space.defaults and sample.mean < INFEASIBLE_SCORE
    }
    candidates = list(distinct.values())
    if not candidates:
        return {}
    places = _MOST_RACE_CANDIDATES
    added_per_round = max(repeats // 2, 1)
    first_repeat, repeat_count = 0, added_per_round
    while True:
        candidates = _leading_candidates(GaussianProcessSurrogate(space, samples, fitter), candidates, places)
        if len(candidates) == 1:
            return candidates[0]
        seeds = stage_seeds(StudyStage.RACE, seed, first_repeat, repeat_count)
        for params in candidates:
            scored = [_score_despite_failures(scorer, case, params, seeds) for case in scorer.cases]
            samples.append(ScoreMeanAndVariance.from_scores(params, mean_score_by_seed(pd.concat(scored))))
        places = len(candidates) // 2
        first_repeat += repeat_count
        repeat_count += added_per_round


def _leading_candidates(
    surrogate: GaussianProcessSurrogate, candidates: list[Params], places: int
) -> list[Params]:
    """Return up to `places` candidates by their expected score, without any that is far behind the first."""
    mean, error = surrogate.predict_params(candidates)
    best, *others = np.argsort(mean, kind="stable")[:places]
    is_close = mean - mean[best] < _ELIMINATION_MARGIN * np.hypot(error, error[best])
    return [candidates[best], *(candidates[other] for other in others if is_close[other])]


def validate(
    scorer: ParamsScorer, case: StudyCaseWithReference, winner: Params, seed: int, repeats: int
) -> pd.DataFrame:
    """Run the defaults and the race's winner on new seeds of one case, and return a row for each repeat.

    The column `params` says "default" or "tuned". Each side has its own seeds, so the two are independent.
    """
    count = _VALIDATION_REPEATS_FACTOR * repeats
    tables = []
    for index, (side, params) in enumerate(zip(_SIDES, ({}, winner), strict=True)):
        seeds = stage_seeds(StudyStage.VALIDATION, seed, index * count, count)
        tables.append(_score_despite_failures(scorer, case, params, seeds).assign(params=side))
    return pd.concat(tables, ignore_index=True)


def _score_despite_failures(
    scorer: ParamsScorer, case: StudyCaseWithReference, params: Params, seeds: list[int]
) -> pd.DataFrame:
    """Score parameters on one case, counting each seed on which the algorithm fails as infeasible."""
    try:
        return scorer.score_case(case, params, seeds)
    except AlgorithmFailedOnTrialError as error:
        if case.plan.algorithm.deterministic:
            seeds = [0]
        if len(seeds) > 1:  # run them singly, to find out which seeds fail
            tables = [_score_despite_failures(scorer, case, params, [seed]) for seed in seeds]
            return pd.concat(tables, ignore_index=True)
        template = "A repeat failed, and counts as infeasible. {reason}"
        show(warning("tuning.repeat_failed", template, reason=str(error)))
        failure = {"gap": math.inf, "needed": math.inf, "score": INFEASIBLE_SCORE}
        return pd.DataFrame({"seed": seeds, **failure, "case": case.plan.case.digest})


def summarise_validation(
    repeats: pd.DataFrame, references: Mapping[str, GapReference], held_out: Collection[str]
) -> tuple[Validation, pd.DataFrame]:
    """Compare the tuned parameters with the defaults, over all training cases together and on each case.

    Args:
        repeats: The rows from `validate`, with each case's label in the column `case`.
        references: The reference value of each case, by its label.
        held_out: The labels of the held-out cases.

    Returns:
        The comparison over the training cases, and a table with a row for each case, held out or not. The
        table's p-values have Holm's correction.
    """
    rows_of = {label: repeats[repeats["case"] == label] for label in references}
    references = {
        label: _with_best_known(reference, rows_of[label]["gap"].min())
        for label, reference in references.items()
    }
    validations = {label: _compare_on_case(rows_of[label], references[label]) for label in references}
    p_values = holm(np.array([validation.p_value for validation in validations.values()]))
    case_rows = []
    for label, p_value in zip(references, p_values, strict=True):
        role = HELD_OUT if label in held_out else TUNED_ON
        row = {"case": label, "role": role, "verdict": _verdict(rows_of[label], p_value)}
        for name, value in vars(validations[label]).items():
            if name not in ("improved", "cases", "unit"):
                row[name] = value
        case_rows.append(row | {"p_value": p_value, **reference_row(references[label])})

    training = {label: reference for label, reference in references.items() if label not in held_out}
    if len(training) == 1:
        overall = validations[next(iter(training))]
    else:
        overall = _compare_over_cases(repeats[repeats["case"].isin(list(training))], training)
    return overall, pd.DataFrame(case_rows)


def _with_best_known(reference: GapReference, least_gap: float) -> GapReference:
    """Return the reference with the validation's best repeat as its best known value, if it is better."""
    if reference.can_judge_success:
        return reference
    return replace(reference, best_known=min(reference.target_value, reference.value + float(least_gap)))


def _compare_on_case(repeats: pd.DataFrame, reference: GapReference) -> Validation:
    validation = replace(compare_with_defaults(repeats), unit=reference.unit)
    if reference.can_judge_success:
        return validation
    return replace(validation, default_hit_rate=math.nan, tuned_hit_rate=math.nan)


def _compare_over_cases(repeats: pd.DataFrame, references: Mapping[str, GapReference]) -> Validation:
    """Compare the two sides on several cases, by each seed's mean score and geometric mean gap."""
    floors = repeats["case"].map(lambda label: gap_floor(references[label]))
    with_log_gaps = repeats.assign(gap=np.log(np.maximum(repeats["gap"], floors)))
    means = with_log_gaps.groupby(["params", "seed"])[["gap", "score"]].mean().reset_index()
    validation = compare_with_defaults(means.assign(gap=np.exp(means["gap"]), needed=math.inf))

    # Success rates cover only the cases that can judge success. Every case has equally many repeats.
    counts = _success_and_failure_counts(repeats)
    judged_count = sum(reference.can_judge_success for reference in references.values())
    for name in _SUCCESS_RATE_FIELDS:
        counts[name] = counts[name] * (len(references) / judged_count) if judged_count else math.nan
    units = {reference.unit for reference in references.values()}
    common_unit = units.pop() if len(units) == 1 else ""
    return replace(validation, cases=len(references), unit=common_unit, **counts)


def _verdict(repeats: pd.DataFrame, p_value: float) -> str:
    default, tuned = (side["score"].to_numpy() for side in _split_sides(repeats))
    chance = superiority(tuned, default)
    if p_value >= ALPHA or chance == 0.5:  # a deterministic algorithm has no p-value, and needs none
        return "no difference"
    return "better" if chance > 0.5 else "worse"


def _split_sides(repeats: pd.DataFrame) -> list[pd.DataFrame]:
    return [repeats[repeats["params"] == side] for side in _SIDES]


def _success_and_failure_counts(repeats: pd.DataFrame) -> dict[str, Any]:
    """Return each side's success rate, median evaluations to succeed and number of infeasible repeats."""
    counts: dict[str, Any] = {}
    for side, rows in zip(_SIDES, _split_sides(repeats), strict=True):
        counts[f"{side}_hit_rate"] = float(np.isfinite(rows["needed"]).mean())
        counts[f"{side}_evaluations"] = float(rows["needed"].median())
        counts[f"{side}_infeasible"] = int(np.isinf(rows["gap"]).sum())
    return counts


def compare_with_defaults(repeats: pd.DataFrame) -> Validation:
    """Test whether the tuned repeats score better than the default ones, and compare their median gaps.

    The test is the Wilcoxon rank-sum (Mann-Whitney) test. With one repeat a side, the better score decides.
    """
    default, tuned = _split_sides(repeats)
    default_gap, tuned_gap = float(default["gap"].median()), float(tuned["gap"].median())
    difference = tuned_gap - default_gap
    low, high = difference, difference
    if len(tuned) > 1:
        test = stats.mannwhitneyu(tuned["score"], default["score"])
        p_value = 1.0 if math.isnan(test.pvalue) else float(test.pvalue)
        improved = p_value < ALPHA and bool(test.statistic < len(tuned) * len(default) / 2)
        if math.isfinite(difference):
            low, high = _median_difference_interval(tuned["gap"], default["gap"])
    else:
        p_value = math.nan
        improved = bool(tuned["score"].mean() < default["score"].mean())
    return Validation(
        improved=improved,
        repeats=len(tuned),
        default_gap=default_gap,
        tuned_gap=tuned_gap,
        difference=difference,
        difference_low=low,
        difference_high=high,
        p_value=p_value,
        **_success_and_failure_counts(repeats),
    )


def _median_difference_interval(first: pd.Series, second: pd.Series) -> tuple[float, float]:
    """Return the 95% bootstrap interval of the first sample's median minus the second sample's."""
    low, high = stats.bootstrap(
        [sample.clip(upper=1e300) for sample in (first, second)],  # inf - inf would be NaN
        lambda a, b, axis: np.median(a, axis) - np.median(b, axis),
        n_resamples=_BOOTSTRAP_RESAMPLES,
        method="percentile",
        rng=0,
    ).confidence_interval
    return float(low), float(high)
