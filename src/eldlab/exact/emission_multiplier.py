"""The lower bound of a node under an emission cap, which is relaxed with a second Lagrange multiplier.

Any emission multiplier of zero or more gives a valid bound, and the bound is concave in it.
"""

import math

from eldlab.exact.lagrangian_relaxation import solve_relaxation
from eldlab.exact.node_work_arrays import NodeWorkspace
from eldlab.exact.problem_arrays import EPSILON, EmissionCap, Records, SinglePeriodProblem
from eldlab.exact.underestimators import apply_emission_multiplier, balance_contribution, piece_emission
from eldlab.support.compiling import inline

_MAX_ITERATIONS = 60
_DUAL_TOLERANCE = 0.003  # as a fraction of the distance from the best possible bound to the cutoff


@inline
def solve_capped_relaxation(
    problem: SinglePeriodProblem,
    workspace: NodeWorkspace,
    cap: EmissionCap,
    side: float,
    multiplier: float,
    gap: float,
) -> Records:
    """Maximise the Lagrangian bound of the current node over both the balance and the emission multiplier.

    It returns the same values as `solve_relaxation`. The search starts from the emission multiplier in
    `workspace.state`, and leaves there the one that belongs to the responses.
    """
    state = workspace.state[0]
    low = high = -1.0  # not yet found
    low_bound = low_excess = low_multiplier = high_bound = high_excess = high_multiplier = 0.0
    best = -math.inf
    bound = -math.inf
    step = 0.1 * (state.emission_multiplier if state.emission_multiplier > 0 else cap.multiplier_scale)
    for attempt in range(_MAX_ITERATIONS):
        emission_multiplier = state.emission_multiplier
        apply_emission_multiplier(workspace.units, workspace.pieces, emission_multiplier)
        found, side, multiplier, bound = solve_relaxation(problem, workspace, side, multiplier, 1e-6 * gap)
        cap_term = emission_multiplier * (cap.emission + 4 * EPSILON * abs(cap.emission))
        found = found - cap_term
        bound = bound - cap_term
        best = max(best, found)
        excess = _relaxed_emission(workspace) - cap.emission
        has_stalled = high < 0 <= low and excess > 0 and found <= low_bound  # the excess is only rounding
        if excess > 0 or low < 0:
            low_bound = found
            low_excess = excess
            low_multiplier = multiplier
            _save_solution(workspace, workspace.above_cap)
        if excess <= 0 or high < 0:
            high_bound = found
            high_excess = excess
            high_multiplier = multiplier
            _save_solution(workspace, workspace.within_cap)
        if excess > 0:
            low = emission_multiplier
        else:
            high = emission_multiplier

        if best >= state.cost or high == 0 or has_stalled or attempt == _MAX_ITERATIONS - 1:
            break
        if high < 0 or low < 0:
            state.emission_multiplier = (
                emission_multiplier + step if high < 0 else max(0.0, emission_multiplier - step)
            )
            step *= 4
            continue
        spread = low_excess - high_excess
        width = high - low
        kink = min(width, max(0.0, (high_bound - low_bound - high_excess * width) / spread))
        peak = low_bound + low_excess * kink
        tolerance = max(1e-3 * gap, _DUAL_TOLERANCE * (state.cost - gap - peak))
        if peak - found <= tolerance or width * spread <= tolerance or width <= 8 * EPSILON * high:
            break
        # Tangents meet at the peak if it is a kink, and the secant finds it if it is smooth.
        fraction = min(0.999, max(0.001, low_excess / spread if attempt % 3 == 2 else kink / width))
        state.emission_multiplier = low + fraction * width
        multiplier = low_multiplier + fraction * (high_multiplier - low_multiplier)

    _blend_solutions(
        workspace, low_excess / (low_excess - high_excess) if low_excess > 0 >= high_excess else 0.0
    )
    return best, side, multiplier, bound


@inline
def _relaxed_emission(workspace: NodeWorkspace) -> float:
    """Return the total emission of the relaxed dispatch, and store each unit's part in the workspace.

    A unit between two responses emits a blend of their emissions.
    """
    total = 0.0
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        low_output = workspace.low_responses[index].output
        high_output = workspace.high_responses[index].output
        emission = piece_emission(unit, workspace.pieces, low_output)
        start, end = balance_contribution(unit, low_output), balance_contribution(unit, high_output)
        if workspace.relaxed[index] != low_output and end > start:
            fraction = (balance_contribution(unit, workspace.relaxed[index]) - start) / (end - start)
            emission += fraction * (piece_emission(unit, workspace.pieces, high_output) - emission)
        workspace.relaxed_emission[index] = emission
        total += emission
    return total


@inline
def _save_solution(workspace: NodeWorkspace, solution: Records) -> None:
    for index in range(len(solution)):
        solution[index].output = workspace.relaxed[index]
        solution[index].emission = workspace.relaxed_emission[index]


@inline
def _blend_solutions(workspace: NodeWorkspace, fraction: float) -> None:
    """Set the relaxed dispatch a fraction of the way from the solution above the cap to the one within it."""
    for index in range(len(workspace.units)):
        unit = workspace.units[index]
        above_cap = workspace.above_cap[index]
        within_cap = workspace.within_cap[index]
        output = above_cap.output + fraction * (within_cap.output - above_cap.output)
        workspace.relaxed[index] = min(unit.high, max(unit.low, output))
        emission = above_cap.emission + fraction * (within_cap.emission - above_cap.emission)
        workspace.relaxed_emission[index] = emission
