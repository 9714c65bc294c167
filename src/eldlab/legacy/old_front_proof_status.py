"""Decide which points stay proven in a Pareto front that an earlier release stored.

Those releases did not examine ties. So a point that they call proven may be dominated by a dispatch that has
the same cost and emits less.
"""

from collections.abc import Callable
from dataclasses import replace

from eldlab.legacy.stored_runs import may_have_false_stored_bound
from eldlab.records.fronts import Front


def upgrade_front(front: Front, recheck_ties: Callable[[Front], Front]) -> Front:
    """Return a front whose ties were never examined, with only those points proven that pass today's test."""
    if may_have_false_stored_bound(front.case):
        return replace(front, points=front.points.assign(proven=False))
    return recheck_ties(front)
