"""The last two stages of a study: a race among the leaders, then the winner against the defaults."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from eldlab.algorithms.parameters import Params
from eldlab.errors import InternalError, UnavailableError
from eldlab.records.reference import Reference
from eldlab.records.studies import HELD_OUT, TUNED_ON, Validation, reference_row
from eldlab.statistics.rank_tests import ALPHA, holm, superiority
from eldlab.tuning.scoring import (
    INFEASIBLE_SCORE,
    CaseToScore,
    ParamsScorer,
    StudyStage,
    gap_floor,
    mean_score_by_seed,
    stage_seeds,
)
from eldlab.tuning.search_space import SearchSpace
from eldlab.tuning.surrogate import GaussianProcessSurrogate, KernelFitter, ScoreSample

LEADERS = 8
VALIDATION_REPEATS = 4  # times those of a trial

_OUT_OF_REACH = 3.0  # standard errors behind the leader
_RESAMPLES = 2000
_HIT_RATES = ("default_hit_rate", "tuned_hit_rate")


def race(
    scorer: ParamsScorer, space: SearchSpace, samples: Sequence[ScoreSample], seed: int, repeats: int
) -> Params:
    """Each round gives the entrants new seeds, and drops the worse half and any that is out of reach.

    The defaults do not enter: the winner meets them afterwards.
    """
    samples, lengths = list(samples), KernelFitter(space)
    distinct = {
        tuple(sample.params.items()): sample.params
        for sample in samples
        if space.defaults | sample.params != space.defaults and sample.mean < INFEASIBLE_SCORE
    }
    entrants, places, first, step = list(distinct.values()), LEADERS, 0, max(repeats // 2, 1)
    count = step
    while entrants:
        mean, error = GaussianProcessSurrogate(space, samples, lengths).predict_params(entrants)
        best, *others = np.argsort(mean, kind="stable")[:places]
        in_reach = mean - mean[best] < _OUT_OF_REACH * np.hypot(error, error[best])
        entrants = [entrants[best], *(entrants[other] for other in others if in_reach[other])]
        if len(entrants) == 1:
            return entrants[0]
        seeds = stage_seeds(StudyStage.RACE, seed, first, count)
        for params in entrants:
            scored = pd.concat([_scored(scorer, target, params, seeds) for target in scorer.targets])
            samples.append(ScoreSample.from_scores(params, mean_score_by_seed(scored)))
        places, first, count = len(entrants) // 2, first + count, count + step
    return {}


def validate(
    scorer: ParamsScorer, target: CaseToScore, winner: Params, seed: int, repeats: int
) -> pd.DataFrame:
    """Each side has its own seeds, so that the two samples are independent."""
    count, sides = VALIDATION_REPEATS * repeats, []
    for side, (name, params) in enumerate((("default", {}), ("tuned", winner))):
        seeds = stage_seeds(StudyStage.VALIDATION, seed, side * count, count)
        sides.append(_scored(scorer, target, params, seeds).assign(params=name))
    return pd.concat(sides, ignore_index=True)


def _scored(scorer: ParamsScorer, target: CaseToScore, params: Params, seeds: list[int]) -> pd.DataFrame:
    """A seed on which the algorithm fails counts as an infeasible repeat; it does not end the study."""
    try:
        return scorer.score_case(target, params, seeds)
    except (InternalError, UnavailableError):
        raise
    except Exception as error:
        if len(seeds) > 1 and not target.plan.algorithm.deterministic:
            return pd.concat([_scored(scorer, target, params, [seed]) for seed in seeds], ignore_index=True)
        logging.getLogger("eldlab").warning(
            "A repeat failed, and counts as infeasible. %s: %s", type(error).__name__, error
        )
        failed = {"gap": math.inf, "needed": math.inf, "score": INFEASIBLE_SCORE}
        seeds = [0] if target.plan.algorithm.deterministic else seeds
        return pd.DataFrame({"seed": seeds, **failed, "case": target.plan.case.digest})


def summarise_validation(
    repeats: pd.DataFrame, references: Mapping[str, Reference], held_out: Collection[str]
) -> tuple[Validation, pd.DataFrame]:
    """The verdict on the cases that were tuned on, together; and a row for each case, held out or not."""
    own = {name: repeats[repeats["case"] == name] for name in references}
    references = {name: _knowing(references[name], rows["gap"].min()) for name, rows in own.items()}
    each = {name: _on(references[name], compare_with_defaults(rows)) for name, rows in own.items()}
    p_values = holm(np.array([one.p_value for one in each.values()]))
    cases = pd.DataFrame(
        {"case": name, "role": HELD_OUT if name in held_out else TUNED_ON, "verdict": _word(own[name], p)}
        | {key: value for key, value in vars(each[name]).items() if key not in ("improved", "cases", "unit")}
        | {"p_value": p, **reference_row(references[name])}
        for name, p in zip(references, p_values, strict=True)
    )
    tuned_on = [name for name in references if name not in held_out]
    if len(tuned_on) == 1:
        return each[tuned_on[0]], cases
    together = repeats[repeats["case"].isin(tuned_on)]
    floors = together["case"].map(lambda name: gap_floor(references[name]))
    by_seed = together.assign(gap=np.log(np.maximum(together["gap"], floors))).groupby(["params", "seed"])
    means = by_seed[["gap", "score"]].mean().reset_index()
    overall = compare_with_defaults(means.assign(gap=np.exp(means["gap"]), needed=math.inf))
    counts = _counts(together)
    telling = [name for name in tuned_on if references[name].can_judge_success]
    for rate in _HIT_RATES:  # every case has as many repeats
        counts[rate] = counts[rate] * (len(tuned_on) / len(telling)) if telling else math.nan
    units = {references[name].unit for name in tuned_on}
    unit = units.pop() if len(units) == 1 else ""
    return replace(overall, cases=len(tuned_on), unit=unit, **counts), cases


def _knowing(reference: Reference, gap: float) -> Reference:
    """A repeat of the validation may be a day's best schedule known."""
    if reference.can_judge_success:
        return reference
    return replace(reference, best_known=min(reference.target_value, reference.value + float(gap)))


def _on(reference: Reference, validation: Validation) -> Validation:
    untold: dict[str, Any] = {} if reference.can_judge_success else dict.fromkeys(_HIT_RATES, math.nan)
    return replace(validation, unit=reference.unit, **untold)


def _word(repeats: pd.DataFrame, p_value: float) -> str:
    default, tuned = (side["score"].to_numpy() for side in _sides(repeats))
    chance = superiority(tuned, default)
    if p_value >= ALPHA or chance == 0.5:  # a deterministic algorithm has no p-value, and needs none
        return "no difference"
    return "better" if chance > 0.5 else "worse"


def _sides(repeats: pd.DataFrame) -> list[pd.DataFrame]:
    return [repeats[repeats["params"] == name] for name in ("default", "tuned")]


def _counts(repeats: pd.DataFrame) -> dict[str, Any]:
    counts: dict[str, Any] = {}
    for name, side in zip(("default", "tuned"), _sides(repeats), strict=True):
        counts[f"{name}_hit_rate"] = float(np.isfinite(side["needed"]).mean())
        counts[f"{name}_evaluations"] = float(side["needed"].median())
        counts[f"{name}_infeasible"] = int(np.isinf(side["gap"]).sum())
    return counts


def compare_with_defaults(repeats: pd.DataFrame) -> Validation:
    default, tuned = _sides(repeats)
    default_gap, tuned_gap = float(default["gap"].median()), float(tuned["gap"].median())
    low = high = tuned_gap - default_gap
    p_value, improved = math.nan, bool(tuned["score"].mean() < default["score"].mean())
    if len(tuned) > 1:
        test = stats.mannwhitneyu(tuned["score"], default["score"])
        p_value = 1.0 if math.isnan(test.pvalue) else float(test.pvalue)
        improved = p_value < ALPHA and bool(test.statistic < len(tuned) * len(default) / 2)
        if math.isfinite(low):
            low, high = stats.bootstrap(
                [side["gap"].clip(upper=1e300) for side in (tuned, default)],  # inf - inf would be NaN
                lambda a, b, axis: np.median(a, axis) - np.median(b, axis),
                n_resamples=_RESAMPLES,
                method="percentile",
                rng=0,
            ).confidence_interval
    return Validation(
        improved=improved,
        repeats=len(tuned),
        default_gap=default_gap,
        tuned_gap=tuned_gap,
        difference=tuned_gap - default_gap,
        difference_low=float(low),
        difference_high=float(high),
        p_value=p_value,
        **_counts(repeats),
    )
