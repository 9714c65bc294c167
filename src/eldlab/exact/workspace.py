"""The scratch arrays of the node in hand, so that the kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.exact.problem import Problem, Records, record

# value + slope*x + curvature*x^2 at x = P - start. With a `period`, the piece spans whole arches of the
# sine, and each adds hump * (distance to its left end) * (distance to its right end).
# Those three are of the cost plus the toll on emission, and the rest hold them for each of the two.
PIECE = record(
    "start end value slope curvature period hump "
    "cost_value cost_slope cost_curvature em_value em_slope em_curvature"
)

# The pieces were built for built_low..built_high, where no terms of the cost add up to more than `size`.
# That too includes the toll. They fit an exponential best at `touch`.
# The unit adds gain*P - bend*P^2 to the relaxed balance.
UNIT = record(
    "low high touch built_low built_high built_touch size cost_size emission_size gain bend",
    "first_piece end_piece",
)

# What a unit does at one price: its output, and its pieces' cost there.
RESPONSE = record("output cost")

# What a unit does in the relaxation at one toll.
SOLUTION = record("output emission")

# `cost` is that of the best dispatch, and `floor` the least bound of any node given up as unsplittable.
TALLY = record("cost floor toll", "open nodes work")

PIECES_PER_PART = 3
MOST_PARTS = 24  # into which a segment with an exponential is cut first


class Workspace(NamedTuple):
    tally: Records
    units: Records
    pieces: Records
    short: Records  # responses to the highest price found to deliver too little
    ample: Records  # and to the lowest found to deliver enough
    trial: Records
    dirty: Records  # the solution at the highest toll found to leave too much emission
    clean: Records  # and at the lowest found to keep the cap
    relaxed: Floats  # the dispatch that solves the relaxation
    emitted: Floats  # by each unit, as the relaxation has it
    tangent: Floats  # where the loss is linearised
    best_tangent: Floats
    direction: Floats  # of the tangent's last move
    point: Floats
    product: Floats  # B times a vector
    dispatch: Floats  # the best found


def new_workspace(problem: Problem, dispatch: Floats, cost: float) -> Workspace:
    count, each = (
        len(dispatch),
        PIECES_PER_PART * (MOST_PARTS if problem.has_exponentials else 1),
    )
    units = np.zeros(count, UNIT)
    units["built_low"] = np.nan
    units["first_piece"] = each * problem.first[:-1]
    return Workspace(
        tally=np.array([(cost, np.inf, 0, 0, 0, 0)], TALLY),
        units=units,
        pieces=np.zeros(each * len(problem.segments), PIECE),
        short=np.zeros(count, RESPONSE),
        ample=np.zeros(count, RESPONSE),
        trial=np.zeros(count, RESPONSE),
        dirty=np.zeros(count, SOLUTION),
        clean=np.zeros(count, SOLUTION),
        relaxed=dispatch.copy(),
        emitted=np.zeros(count),
        tangent=np.zeros(count),
        best_tangent=np.zeros(count),
        direction=np.zeros(count),
        point=np.zeros(count),
        product=np.zeros(count),
        dispatch=dispatch.copy(),
    )
