"""One small day's proof beside an independent solution: a grid's for two units, and SCIP's for more."""

import math
from typing import NamedTuple

from exact_peers import grid_schedule, scip_model
from pyscipopt import SCIP_PARAMSETTING

from eldlab.cases.pricing import price
from eldlab.exact.day.cover import Cover
from eldlab.exact.day.prices import price_bounds
from eldlab.exact.day.proof import prove_with_work
from eldlab.exact.day.standing import Standing

SCIP_SLACK = 3e-3  # $: it meets its constraints only nearly


class Compared(NamedTuple):
    proven: bool
    excess: float  # of the peer's cost over the proof's; infinite if the peer found nothing


def check_day(day, work=30, scip_seconds=20):
    """Raises AssertionError for an infeasible schedule, or a bound above the peer's cost."""
    proof, (theirs, slack) = prove_with_work(day, work), peer_cost(day, scip_seconds)
    assert price(day, proof.dispatch).feasible
    assert price(day, proof.dispatch).objective == proof.objective
    for bound in (proof.lower_bound, *unaided_bounds(day)):
        assert bound <= min(theirs + slack, proof.objective), (
            f"the bound {bound} is above {theirs} or {proof.objective}"
        )
    return Compared(proof.proven, theirs - proof.objective)


def unaided_bounds(day):
    """Those of the prices and of the boxes, without a good schedule to cap them."""
    by_prices, by_boxes = Standing(day), Standing(day)
    sum(price_bounds(by_prices))
    cover = Cover(by_boxes)
    sum(cover.measure())
    for _ in range(8):
        if not cover.is_empty and cover.cut():
            sum(cover.measure())
    return by_prices.bound, by_boxes.bound


def peer_cost(day, scip_seconds):
    """And how far it may lie below a feasible one."""
    if len(day.units) == 2 and (schedule := grid_schedule(day)) is not None:
        priced = price(day, schedule)
        assert priced.feasible
        return float(priced.objective), 0.0
    model, _ = scip_model(day, scip_seconds)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("numerics/feastol", 1e-8)  # at 1e-6, a broken ramp saved it 0.01 $ on a steep day
    model.optimize()
    return model.getPrimalbound() if model.getNSols() else math.inf, SCIP_SLACK
