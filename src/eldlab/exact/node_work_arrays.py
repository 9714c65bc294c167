"""Preallocated arrays for the current branch-and-bound node, so that the kernels allocate no memory."""

from typing import NamedTuple

import numpy as np

from eldlab.exact.problem_arrays import Records, SinglePeriodProblem, record_dtype
from eldlab.support.arrays import Floats

# A piece of an underestimator: value + slope*x + curvature*x^2, where x = P - start. These three coefficients
# describe cost plus the emission multiplier times emission. The `cost_` and `em_` fields hold them for cost
# and emission separately.
# A piece with a `period` spans whole lobes of the valve-point term. Each lobe adds lobe_curvature * (distance
# to its left end) * (distance to its right end).
PIECE_RECORD = record_dtype(
    "start end value slope curvature period lobe_curvature "
    "cost_value cost_slope cost_curvature em_value em_slope em_curvature"
)

# A unit in the current node, with the interval low..high. Its pieces were built for built_low..built_high. On
# that interval, the absolute terms of the cost and the weighted emission add up to at most `magnitude`. The
# pieces fit an exponential best at `contact`.
# The unit adds balance_slope*P - balance_curvature*P^2 to the relaxed power balance.
UNIT_RECORD = record_dtype(
    "low high contact built_low built_high built_contact "
    "magnitude cost_magnitude emission_magnitude balance_slope balance_curvature",
    "first_piece end_piece",
)

# A unit's response to one Lagrange multiplier: its best output, and the underestimated cost there.
RESPONSE_RECORD = record_dtype("output cost")

# A unit's part of the relaxed solution at one emission multiplier.
SOLUTION_RECORD = record_dtype("output emission")

# The state of the search. `cost` is the incumbent's cost. `unsplit_bound` is the least bound of any node that
# was given up because no split could help.
STATE_RECORD = record_dtype("cost unsplit_bound emission_multiplier", "open_nodes nodes work")

PIECES_PER_PART = 3
MAX_PARTS = 24  # the most parts into which a segment with an exponential is divided


class NodeWorkspace(NamedTuple):
    """The work arrays for the current branch-and-bound node, and the best dispatch found so far."""

    state: Records
    units: Records
    pieces: Records
    low_responses: Records  # at the highest multiplier found to deliver too little
    high_responses: Records  # at the lowest multiplier found to deliver enough
    trial_responses: Records
    above_cap: Records  # the solution at the highest emission multiplier found to exceed the cap
    within_cap: Records  # the solution at the lowest emission multiplier found to keep the cap
    relaxed: Floats  # the dispatch that solves the relaxation
    relaxed_emission: Floats  # of each unit, as the relaxation estimates it
    tangent: Floats  # where the loss is linearised
    best_tangent: Floats
    direction: Floats  # of the tangent's last move
    point: Floats
    product: Floats  # B times a vector
    incumbent: Floats  # the best feasible dispatch found


def new_workspace(problem: SinglePeriodProblem, dispatch: Floats, cost: float) -> NodeWorkspace:
    """Allocate the work arrays of a branch and bound, with a feasible dispatch as its first incumbent."""
    unit_count = len(dispatch)
    pieces_per_segment = PIECES_PER_PART * (MAX_PARTS if problem.has_exponentials else 1)
    units = np.zeros(unit_count, UNIT_RECORD)
    units["built_low"] = np.nan
    units["first_piece"] = pieces_per_segment * problem.first_segment[:-1]
    return NodeWorkspace(
        state=np.array([(cost, np.inf, 0, 0, 0, 0)], STATE_RECORD),
        units=units,
        pieces=np.zeros(pieces_per_segment * len(problem.segments), PIECE_RECORD),
        low_responses=np.zeros(unit_count, RESPONSE_RECORD),
        high_responses=np.zeros(unit_count, RESPONSE_RECORD),
        trial_responses=np.zeros(unit_count, RESPONSE_RECORD),
        above_cap=np.zeros(unit_count, SOLUTION_RECORD),
        within_cap=np.zeros(unit_count, SOLUTION_RECORD),
        relaxed=dispatch.copy(),
        relaxed_emission=np.zeros(unit_count),
        tangent=np.zeros(unit_count),
        best_tangent=np.zeros(unit_count),
        direction=np.zeros(unit_count),
        point=np.zeros(unit_count),
        product=np.zeros(unit_count),
        incumbent=dispatch.copy(),
    )
