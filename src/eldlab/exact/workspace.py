"""The scratch arrays of the node in hand, so that the kernels allocate nothing."""

from typing import NamedTuple

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.exact.problem import Problem, Records, record

# value + slope*x + curvature*x^2 at x = P - start. With a `period`, the piece spans whole arches of the
# sine, and each adds hump * (distance to its left end) * (distance to its right end).
PIECE = record("start end value slope curvature period hump")

# The pieces were built for built_low..built_high, where no terms of the cost add up to more than `size`.
# The unit adds gain*P - bend*P^2 to the relaxed balance.
UNIT = record("low high built_low built_high size gain bend", "first_piece end_piece")

# What a unit does at one price: its output, and its pieces' cost there.
RESPONSE = record("output cost")

# `cost` is that of the best dispatch, and `floor` the least bound of any node given up as unsplittable.
TALLY = record("cost floor", "open nodes work")

PIECES_PER_SEGMENT = 3


class Workspace(NamedTuple):
    tally: Records
    units: Records
    pieces: Records
    short: Records  # responses to the highest price found to deliver too little
    ample: Records  # and to the lowest found to deliver enough
    trial: Records
    relaxed: Floats  # the dispatch that solves the relaxation
    tangent: Floats  # where the loss is linearised
    best_tangent: Floats
    direction: Floats  # of the tangent's last move
    point: Floats
    product: Floats  # B times a vector
    dispatch: Floats  # the best found


def new_workspace(problem: Problem, dispatch: Floats, cost: float) -> Workspace:
    count = len(dispatch)
    units = np.zeros(count, UNIT)
    units["built_low"] = np.nan
    units["first_piece"] = PIECES_PER_SEGMENT * problem.first[:-1]
    return Workspace(
        tally=np.array([(cost, np.inf, 0, 0, 0)], TALLY),
        units=units,
        pieces=np.zeros(PIECES_PER_SEGMENT * len(problem.segments), PIECE),
        short=np.zeros(count, RESPONSE),
        ample=np.zeros(count, RESPONSE),
        trial=np.zeros(count, RESPONSE),
        relaxed=np.zeros(count),
        tangent=np.zeros(count),
        best_tangent=np.zeros(count),
        direction=np.zeros(count),
        point=np.zeros(count),
        product=np.zeros(count),
        dispatch=dispatch.copy(),
    )
