"""The last two stages of a study: a race among the leaders, then the winner against the defaults."""

import logging
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eldlab.algorithms.spec import Params
from eldlab.errors import InternalError, UnavailableError
from eldlab.records.studies import Validation
from eldlab.tuning.scoring import INFEASIBLE_SCORE, Scorer, Stage, stage_seeds

LEADERS = 8
VALIDATION_REPEATS = 4  # times those of a trial

_SIGNIFICANCE = 0.05
_RESAMPLES = 2000


def race(scorer: Scorer, leaders: Sequence[Params], seed: int, repeats: int) -> Params:
    """Each round drops the worse half, and gives the rest more new seeds. The defaults, first, race too.

    If the defaults win, the runner-up is returned all the same, so that the last comparison can say so.
    """
    scores: dict[int, list[float]] = {entrant: [] for entrant in range(len(leaders))}
    first, count = 0, repeats
    while len(scores.keys() - {0}) > 1:
        for entrant, own in scores.items():
            own += _scored(scorer, leaders[entrant], stage_seeds(Stage.RACE, seed, first, count))[
                "score"
            ].tolist()
        ranked = sorted(scores, key=lambda entrant: float(np.mean(scores[entrant])))
        kept = ranked[: len(ranked) // 2]
        scores = {entrant: scores[entrant] for entrant in (ranked[:2] if kept == [0] else kept)}
        first, count = first + count, count + repeats
    return leaders[max(scores)]


def validate(scorer: Scorer, winner: Params, seed: int, repeats: int) -> pd.DataFrame:
    """Each side has its own seeds, so that the two samples are independent."""
    count = VALIDATION_REPEATS * repeats
    sides = [
        _scored(scorer, params, stage_seeds(Stage.VALIDATION, seed, side * count, count)).assign(params=name)
        for side, (name, params) in enumerate((("default", {}), ("tuned", winner)))
    ]
    return pd.concat(sides, ignore_index=True)


def _scored(scorer: Scorer, params: Params, seeds: list[int]) -> pd.DataFrame:
    """A seed on which the algorithm fails counts as an infeasible repeat; it does not end the study."""
    try:
        return scorer(params, seeds)
    except (InternalError, UnavailableError):
        raise
    except Exception as error:
        if len(seeds) > 1:
            return pd.concat([_scored(scorer, params, [seed]) for seed in seeds], ignore_index=True)
        logging.getLogger("eldlab").warning(
            "A repeat failed, and counts as infeasible. %s: %s", type(error).__name__, error
        )
        return pd.DataFrame({"seed": seeds, "gap": math.inf, "needed": math.inf, "score": INFEASIBLE_SCORE})


def compare(held_out: pd.DataFrame) -> Validation:
    from scipy import stats

    default, tuned = (held_out[held_out["params"] == name] for name in ("default", "tuned"))
    default_gap, tuned_gap = float(default["gap"].median()), float(tuned["gap"].median())
    low = high = tuned_gap - default_gap
    p_value, improved = math.nan, bool(tuned["score"].mean() < default["score"].mean())
    if len(tuned) > 1:
        test = stats.mannwhitneyu(tuned["score"], default["score"])
        p_value = 1.0 if math.isnan(test.pvalue) else float(test.pvalue)
        improved = p_value < _SIGNIFICANCE and bool(test.statistic < len(tuned) * len(default) / 2)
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
        default_hit_rate=float(np.isfinite(default["needed"]).mean()),
        tuned_hit_rate=float(np.isfinite(tuned["needed"]).mean()),
        default_evaluations=float(default["needed"].median()),
        tuned_evaluations=float(tuned["needed"].median()),
        default_infeasible=int(np.isinf(default["gap"]).sum()),
        tuned_infeasible=int(np.isinf(tuned["gap"]).sum()),
    )
