"""Text about a Pareto front: the names of its special points, and how much of it is proven."""

from collections import defaultdict

import numpy as np

from eldlab.records.fronts import Front
from eldlab.support.plurals_and_lists import format_ranges


def named_points(front: Front) -> dict[int, str]:
    """Return the names of the cheapest point, the best compromise and the cleanest point, by their indices.

    A point that is more than one of these has all their names.
    """
    names = defaultdict(list)
    names[0].append("cheapest")
    names[front.compromise].append("compromise")
    names[len(front.points) - 1].append("cleanest")
    return {index: ", ".join(of_point) for index, of_point in names.items()}


def describe_proof_status(front: Front) -> str:
    """Return a sentence that says which points of the front are not proven, and by how much."""
    points, count = front.points, len(front.points)
    unproven = np.flatnonzero(~points["proven"])
    if not len(unproven):
        subject = f"All {count:,} points are" if count > 1 else "Its one point is"
        return f"{subject} proven, in {front.runtime:.2f} s."
    largest_gap = (points["cost"] - points["lower_bound"]).max()
    text = (
        f"After {front.runtime:.2f} s, {len(unproven):,} of {count:,} points are not proven: "
        f"{format_ranges(unproven.tolist())}. Each is feasible, and at most {largest_gap:,.4f} $/h above its "
        "lower bound."
    )
    if largest_gap <= front.case.measure.proof_tolerance:
        text += " A dispatch of the same cost may emit less."
    return text
