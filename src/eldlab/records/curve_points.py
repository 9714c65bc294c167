"""A front as it is shown: its figure, and what is said of its points."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from eldlab.records.display import notebook
from eldlab.records.fronts import Front
from eldlab.records.spans import spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DrawnFront(Front):
    def plot(self) -> "Figure":
        """Cost against emission: the points, the bounds between them, and the compromise."""
        return notebook().plot_front(self)  # type: ignore[no-any-return]


def marks(front: Front) -> dict[int, str]:
    """The points that have a name, by their index. On a curve of one point, that has all three."""
    names = defaultdict(list)
    for index, name in (
        (0, "cheapest"),
        (front.compromise, "compromise"),
        (len(front.points) - 1, "cleanest"),
    ):
        names[index].append(name)
    return {index: ", ".join(own) for index, own in names.items()}


def standing(front: Front) -> str:
    """Which points are unproven, and by how much."""
    points, count = front.points, len(front.points)
    if not len(open_ones := np.flatnonzero(~points["proven"])):
        every = f"All {count:,} points are" if count > 1 else "Its one point is"
        return f"{every} proven, in {front.runtime:.2f} s."
    widest = (points["cost"] - points["lower_bound"]).max()
    return (
        f"After {front.runtime:.2f} s, {len(open_ones):,} of {count:,} points are not proven: "
        f"{spans(open_ones.tolist())}. Each is feasible, and at most {widest:,.4f} $/h above its lower bound."
    )
