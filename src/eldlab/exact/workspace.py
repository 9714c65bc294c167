"""The scratch arrays of the node in hand, so that the kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from eldlab.exact.problem import Records, SinglePeriodProblem, record_dtype
from eldlab.support.arrays import Floats

# value + slope*x + curvature*x^2 at x = P - start. With a `period`, the piece spans whole arches of the
# sine, and each adds hump * (distance to its left end) * (distance to its right end).
# Those three are of the cost plus the toll on emission, and the rest hold them for each of the two.
PIECE_RECORD = record_dtype(
    "start end value slope curvature period hump "
    "cost_value cost_slope cost_curvature em_value em_slope em_curvature"
)

# The pieces were built for built_low..built_high, where no terms of the cost add up to more than `size`.
# That too includes the toll. They fit an exponential best at `touch`.
# The unit adds gain*P - bend*P^2 to the relaxed balance.
UNIT_RECORD = record_dtype(
    "low high touch built_low built_high built_touch size cost_size emission_size gain bend",
    "first_piece end_piece",
)

# What a unit does at one price: its output, and its pieces' cost there.
RESPONSE_RECORD = record_dtype("output cost")

# What a unit does in the relaxation at one toll.
SOLUTION_RECORD = record_dtype("output emission")

# `cost` is that of the best dispatch, and `floor` the least bound of any node given up as unsplittable.
STATE_RECORD = record_dtype("cost floor toll", "open nodes work")

PIECES_PER_PART = 3
MAX_PARTS = 24  # into which a segment with an exponential is cut first


class NodeWorkspace(NamedTuple):
    state: Records
    units: Records
    pieces: Records
    low_responses: Records  # responses to the highest price found to deliver too little
    high_responses: Records  # and to the lowest found to deliver enough
    trial_responses: Records
    above_cap: Records  # the solution at the highest toll found to leave too much emission
    within_cap: Records  # and at the lowest found to keep the cap
    relaxed: Floats  # the dispatch that solves the relaxation
    relaxed_emission: Floats  # by each unit, as the relaxation has it
    tangent: Floats  # where the loss is linearised
    best_tangent: Floats
    direction: Floats  # of the tangent's last move
    point: Floats
    product: Floats  # B times a vector
    incumbent: Floats  # the best found


def new_workspace(problem: SinglePeriodProblem, dispatch: Floats, cost: float) -> NodeWorkspace:
    count, each = (
        len(dispatch),
        PIECES_PER_PART * (MAX_PARTS if problem.has_exponentials else 1),
    )
    units = np.zeros(count, UNIT_RECORD)
    units["built_low"] = np.nan
    units["first_piece"] = each * problem.first_segment[:-1]
    return NodeWorkspace(
        state=np.array([(cost, np.inf, 0, 0, 0, 0)], STATE_RECORD),
        units=units,
        pieces=np.zeros(each * len(problem.segments), PIECE_RECORD),
        low_responses=np.zeros(count, RESPONSE_RECORD),
        high_responses=np.zeros(count, RESPONSE_RECORD),
        trial_responses=np.zeros(count, RESPONSE_RECORD),
        above_cap=np.zeros(count, SOLUTION_RECORD),
        within_cap=np.zeros(count, SOLUTION_RECORD),
        relaxed=dispatch.copy(),
        relaxed_emission=np.zeros(count),
        tangent=np.zeros(count),
        best_tangent=np.zeros(count),
        direction=np.zeros(count),
        point=np.zeros(count),
        product=np.zeros(count),
        incumbent=dispatch.copy(),
    )
