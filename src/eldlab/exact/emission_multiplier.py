"""The bound of one box under a cap on emission, which is a second constraint with a second price: the toll.

Any toll of nought or more gives a valid bound, and the bound is concave in it.
"""

import math

from eldlab.exact.lagrangian_relaxation import solve_relaxation
from eldlab.exact.problem import EPSILON, EmissionCap, Records, SinglePeriodProblem
from eldlab.exact.underestimators import apply_emission_multiplier, balance_contribution, piece_emission
from eldlab.exact.workspace import NodeWorkspace
from eldlab.support.compiling import inline

_MAX_ITERATIONS = 60
_DUAL_TOLERANCE = 0.003  # of what still lies between the best possible bound and the cutoff


@inline
def solve_capped_relaxation(
    problem: SinglePeriodProblem,
    space: NodeWorkspace,
    cap: EmissionCap,
    side: float,
    price: float,
    gap: float,
) -> Records:
    """As `solve_relaxation`, searching from the toll in the tally. The one that belongs to the responses stays there."""
    tally = space.state[0]
    low = high = -1.0  # not yet found
    low_bound = low_excess = low_price = high_bound = high_excess = high_price = 0.0
    best, bound, step = -math.inf, -math.inf, 0.1 * (tally.toll if tally.toll > 0 else cap.multiplier_scale)
    for attempt in range(_MAX_ITERATIONS):
        toll = tally.toll
        apply_emission_multiplier(space.units, space.pieces, toll)
        found, side, price, bound = solve_relaxation(problem, space, side, price, 1e-6 * gap)
        refund = toll * (cap.emission + 4 * EPSILON * abs(cap.emission))
        found, bound = found - refund, bound - refund
        best, excess = max(best, found), _relaxed_emission(space) - cap.emission
        is_spent = high < 0 <= low and excess > 0 and found <= low_bound  # the excess is only rounding
        if excess > 0 or low < 0:
            low_bound, low_excess, low_price = found, excess, price
            _save_solution(space, space.above_cap)
        if excess <= 0 or high < 0:
            high_bound, high_excess, high_price = found, excess, price
            _save_solution(space, space.within_cap)
        if excess > 0:
            low = toll
        else:
            high = toll

        if best >= tally.cost or high == 0 or is_spent or attempt == _MAX_ITERATIONS - 1:
            break
        if high < 0 or low < 0:
            tally.toll = toll + step if high < 0 else max(0.0, toll - step)
            step *= 4
            continue
        spread, width = low_excess - high_excess, high - low
        kink = min(width, max(0.0, (high_bound - low_bound - high_excess * width) / spread))
        peak = low_bound + low_excess * kink
        enough = max(1e-3 * gap, _DUAL_TOLERANCE * (tally.cost - gap - peak))
        if peak - found <= enough or width * spread <= enough or width <= 8 * EPSILON * high:
            break
        # Tangents meet at the peak if it is a kink, and the secant finds it if it is smooth.
        way = min(0.999, max(0.001, low_excess / spread if attempt % 3 == 2 else kink / width))
        tally.toll, price = low + way * width, low_price + way * (high_price - low_price)

    _blend_solutions(space, low_excess / (low_excess - high_excess) if low_excess > 0 >= high_excess else 0.0)
    return best, side, price, bound


@inline
def _relaxed_emission(space: NodeWorkspace) -> float:
    """That of the relaxed dispatch, in which a unit between two responses emits a blend of theirs."""
    total = 0.0
    for index in range(len(space.units)):
        unit, short, ample = (
            space.units[index],
            space.low_responses[index].output,
            space.high_responses[index].output,
        )
        emission = piece_emission(unit, space.pieces, short)
        if space.relaxed[index] != short and balance_contribution(unit, ample) > balance_contribution(
            unit, short
        ):
            start = balance_contribution(unit, short)
            way = (balance_contribution(unit, space.relaxed[index]) - start) / (
                balance_contribution(unit, ample) - start
            )
            emission += way * (piece_emission(unit, space.pieces, ample) - emission)
        space.relaxed_emission[index] = emission
        total += emission
    return total


@inline
def _save_solution(space: NodeWorkspace, solution: Records) -> None:
    for index in range(len(solution)):
        solution[index].output, solution[index].emission = space.relaxed[index], space.relaxed_emission[index]


@inline
def _blend_solutions(space: NodeWorkspace, way: float) -> None:
    """Go so far from the dirty solution to the clean one."""
    for index in range(len(space.units)):
        unit, dirty, clean = space.units[index], space.above_cap[index], space.within_cap[index]
        output = dirty.output + way * (clean.output - dirty.output)
        space.relaxed[index] = min(unit.high, max(unit.low, output))
        space.relaxed_emission[index] = dirty.emission + way * (clean.emission - dirty.emission)
