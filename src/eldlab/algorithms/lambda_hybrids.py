"""Aurasopon and Takeang's hybrids: an existing search, confined to a box around the lambda dispatch."""

from bisect import bisect_left, bisect_right
from dataclasses import replace

import numpy as np

from eldlab.algorithms import ga
from eldlab.algorithms.lambda_iteration import bisect_lambda, require_rising_incremental_cost
from eldlab.algorithms.parameters import Algorithm, ChoiceParameter, NumberParameter, Parameter, Params
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.search.case_tables import build_case_tables
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import from_stored

# The ranks to which a box may widen. Beyond 1 it grows by each unit's range, so that 2 holds everything.
_RANKS = tuple(step / 100 for step in range(201))
_EXPANSIONS = 100
_CORRECTIONS = 1  # count up with any change to the box, or to the lambda dispatch at its centre


def lambda_dispatch(case: Case) -> Floats:
    """The full iteration, with limits and losses. It prices nothing, and so costs no evaluation."""
    tables = build_case_tables(case, "slack")
    dispatch = np.zeros(len(tables.lower))
    bisect_lambda(tables, dispatch)
    return dispatch[: tables.units]


def closed_form_dispatch(case: Case) -> Floats:
    """Equations 7 and 8, which know neither limits nor losses. Fixed units take no part.

    They take only parabolas, so an exponential is replaced by its parabola at the last dispatch, repeatedly.
    """
    free = case.lower < case.upper
    terms = np.array([(t.c2, t.c1, t.exp_coef, t.exp_rate) for (t,) in case.terms])
    own_c2, own_c1, coef, rate = terms[free].T
    dispatch = case.lower.copy()
    for _ in range(_EXPANSIONS if coef.any() else int(free.any())):
        at = dispatch.clip(case.lower, case.upper)[free]
        slope = coef * rate * np.exp(rate * at)
        c2, c1 = own_c2 + slope * rate / 2, own_c1 + slope * (1 - rate * at)
        price = (case.demand - case.lower[~free].sum() + (c1 / (2 * c2)).sum()) / (1 / (2 * c2)).sum()
        dispatch[free] = (price - c1) / (2 * c2)
    return dispatch


CENTRES = {"lambda": lambda_dispatch, "closed_form": closed_form_dispatch}


def restrict_to_box(case: Case, params: Params) -> Case:
    """The box of `rank`, or of the least rank that can meet the demand. So boxes only grow with `rank`."""
    require_rising_incremental_cost(case, params)
    centre = CENTRES[params["centre"]](case).clip(case.lower, case.upper)
    below = _RANKS[bisect_right(_RANKS, params["rank"]) - 1]
    if _case_within_box(case, centre, below):
        return _case_within_box(case, centre, params["rank"]) or case
    least = _RANKS[
        bisect_left(_RANKS[:-1], True, key=lambda rank: _case_within_box(case, centre, rank) is not None)
    ]
    box = _case_within_box(case, centre, least) or case
    size = f"rank={least:g}" if least <= 1 else f"rank=1 and {least - 1:.0%} of each unit's range"
    problem = f"The box of rank={params['rank']:g} cannot meet the demand of {case.name}"
    return box.with_diagnostics(from_stored(f"{problem}, and was widened to {size}."))  # TRANSITION


def _case_within_box(case: Case, centre: Floats, rank: float) -> Case | None:
    """Equations 9 and 10, as prohibited zones. None if the box cannot meet the demand."""
    reach = rank * np.abs(centre) + max(rank - 1, 0) * (case.upper - case.lower)
    try:
        units = tuple(
            replace(
                unit, zones=(*unit.zones, (min(low, unit.pmin, 0) - 1, low), (high, max(high, unit.pmax) + 1))
            )
            for unit, low, high in zip(case.units, centre - reach, centre + reach, strict=True)
        )
        return replace(case, units=units)
    except EldlabError:
        return None


def make_hybrid(inner: Algorithm) -> Algorithm:
    outer: dict[str, Parameter] = {
        "rank": NumberParameter(0.3, (0, 1), "half-width of the box, as a share of its centre", (0.02, 1.0)),
        "centre": ChoiceParameter(
            "lambda",
            tuple(CENTRES),
            "the full lambda dispatch, or the paper's closed form",
            formerly="closed_form",
        ),
    }
    return replace(
        inner,
        name=f"hli{inner.name}",
        title=f"Lambda box around {inner.name}",
        citation=ga.ALGORITHM.citation,
        parameters={**inner.parameters, **outer},
        prepare=restrict_to_box,
        against_days=f"its box lies around the lambda dispatch of one period, unlike plain {inner.name}",
        revision=inner.revision + _CORRECTIONS,
        outer=tuple(outer),
        departures=f"As `{inner.name}`, inside the box. The paper gives `rank` no value. Its closed form "
        "knows neither limits nor losses, so the default centre is the dispatch of `lambda`. A box that "
        "cannot meet the demand widens until it can, and a note says so. Tables and reports say when the box "
        "excludes the optimum. It refuses what `lambda` refuses.",
    )
