"""The hybrids of Aurasopon and Takeang: PSO, GA or BCO, confined to a box around the lambda dispatch."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace

import numpy as np

from eldlab.algorithms import ga
from eldlab.algorithms.built_in import BuiltInAlgorithm
from eldlab.algorithms.interface import Search
from eldlab.algorithms.lambda_iteration import bisect_lambda, require_rising_incremental_cost
from eldlab.algorithms.parameters import ChoiceParameter, NumberParameter, Parameter, Params
from eldlab.cases.model import SEVERAL_PERIODS, Case
from eldlab.errors import EldlabError
from eldlab.records.case_settings import case_title
from eldlab.records.runs import Run
from eldlab.search.evaluator_case_tables import build_case_tables
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import Diagnostic, note

# The ranks to which a box may widen. Beyond 1 it grows by each unit's range, so that 2 holds everything.
_RANKS = tuple(step / 100 for step in range(201))
_TAYLOR_EXPANSIONS = 100
_BOX_REVISION = 1  # raise it with any change to the box, or to the lambda dispatch at its centre


def lambda_dispatch(case: Case) -> Floats:
    """Return the dispatch of the full lambda iteration, with limits and losses. It spends no evaluation."""
    tables = build_case_tables(case, "slack")
    dispatch = np.zeros(len(tables.lower))
    bisect_lambda(tables, dispatch)
    return dispatch[: tables.units]


def closed_form_dispatch(case: Case) -> Floats:
    """Return the dispatch of equal incremental costs without limits and losses (equations 7 and 8).

    Units with a fixed output take no part. The equations hold only for parabolas, so an exponential term
    is replaced again and again by its second-order Taylor expansion at the last dispatch.
    """
    free = case.lower < case.upper
    dispatch = case.lower.copy()
    if not free.any():
        return dispatch
    terms = np.array([(t.c2, t.c1, t.exp_coef, t.exp_rate) for (t,) in case.terms])
    given_c2, given_c1, coef, rate = terms[free].T
    for _ in range(_TAYLOR_EXPANSIONS if coef.any() else 1):
        at = dispatch.clip(case.lower, case.upper)[free]
        slope = coef * rate * np.exp(rate * at)
        c2, c1 = given_c2 + slope * rate / 2, given_c1 + slope * (1 - rate * at)
        lambda_ = (case.demand - case.lower[~free].sum() + (c1 / (2 * c2)).sum()) / (1 / (2 * c2)).sum()
        dispatch[free] = (lambda_ - c1) / (2 * c2)
    return dispatch


CENTRES = {"lambda": lambda_dispatch, "closed_form": closed_form_dispatch}

BOX_PARAMETERS: dict[str, Parameter] = {
    "rank": NumberParameter(0.3, (0, 1), "half-width of the box, as a share of its centre", tune=(0.02, 1.0)),
    "centre": ChoiceParameter(
        "lambda", tuple(CENTRES), "the full lambda dispatch, or the paper's closed form"
    ),
}


def restrict_to_box(case: Case, params: Params) -> Case:
    """Return the case with each unit confined to the box around the lambda dispatch that `rank` gives.

    A box that cannot meet the demand is widened to the least rank that can, and the case gets a note. So a
    larger `rank` never gives a smaller box.
    """
    require_rising_incremental_cost(case)
    rank = params["rank"]
    centre = CENTRES[params["centre"]](case).clip(case.lower, case.upper)

    def can_meet_demand(candidate: float) -> bool:
        return _case_within_box(case, centre, candidate) is not None

    rounded_down = _RANKS[bisect_right(_RANKS, rank) - 1]
    if can_meet_demand(rounded_down):
        return _case_within_box(case, centre, rank) or case
    least = _RANKS[bisect_left(_RANKS[:-1], True, key=can_meet_demand)]
    widened = _case_within_box(case, centre, least) or case
    return widened.with_diagnostics(
        note(
            "hybrid.box_widened",
            "The box of rank={rank:g} cannot meet the demand of {case}, and was widened to {size}.",
            rank=rank,
            case=case.name,
            size=f"rank={least:g}" if least <= 1 else f"rank=1 and {least - 1:.0%} of each unit's range",
        )
    )


def _case_within_box(case: Case, centre: Floats, rank: float) -> Case | None:
    """Return the case with prohibited zones on both sides of the box (equations 9 and 10).

    Return None if the box cannot meet the demand.
    """
    half_width = rank * np.abs(centre) + max(rank - 1, 0) * (case.upper - case.lower)
    units = []
    try:
        for unit, low, high in zip(case.units, centre - half_width, centre + half_width, strict=True):
            below, above = (min(low, unit.pmin, 0) - 1, low), (high, max(high, unit.pmax) + 1)
            units.append(replace(unit, zones=(*unit.zones, below, above)))
        return replace(case, units=tuple(units))
    except EldlabError:
        return None


def excluded_optimum_note(run: Run) -> Diagnostic:
    """Return the note that a hybrid's box excludes the optimum, and how much of the run's gap that causes."""
    rank = float(run.result.params["rank"])
    return note(
        "hybrid.box_excludes_optimum",
        "The box of {algorithm} (rank={rank:g}) excludes the optimum of {case}: {gap} of its gap is the "
        "box's, not the search's. {remedy}",
        algorithm=run.result.algorithm,
        rank=rank,
        case=case_title(run.result.case),
        gap=run.reference.measure.text(run.narrowing_gap, 2, ","),
        remedy="A larger rank widens it." if rank < 1 else "The plain algorithm has no box.",
    )


@dataclass(frozen=True, kw_only=True)
class LambdaHybrid(BuiltInAlgorithm):
    """A hybrid that runs the built-in algorithm `inner` inside a box around the lambda dispatch."""

    inner: BuiltInAlgorithm

    def prepare(self, case: Case, params: Params) -> Case:
        return restrict_to_box(case, params)

    def make_search(self, case: Case, params: Params) -> Search:
        return self.inner.make_search(case, params)


def make_hybrid(inner: BuiltInAlgorithm) -> LambdaHybrid:
    """Return the hybrid of lambda iteration and a built-in algorithm, such as `hlipso` for `pso`."""
    return LambdaHybrid(
        inner=inner,
        name=f"hli{inner.name}",
        title=f"Lambda box around {inner.name}",
        citation=ga.ALGORITHM.citation,
        search=inner.search,
        revision=inner.revision + _BOX_REVISION,
        parameters={**inner.parameters, **BOX_PARAMETERS},
        check=inner.check,
        no_effect_rules=inner.no_effect_rules,
        unsupported_traits={
            SEVERAL_PERIODS: "its box lies around the lambda dispatch of one period, unlike plain "
            + inner.name
        },
        departures=f"It runs `{inner.name}` inside the box. The paper gives `rank` no value. The paper's "
        "closed form ignores limits and losses, so the default centre is the dispatch of `lambda`. A box "
        "that cannot meet the demand widens until it can, and a note says so. Tables and reports say when "
        "the box excludes the optimum. It refuses the cases that `lambda` refuses.",
    )
