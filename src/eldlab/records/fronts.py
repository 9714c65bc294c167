"""What `front` returns, and what is said of its points."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.records.display import NotebookDisplay, notebook
from eldlab.support.english import format_ranges

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Front(NotebookDisplay):
    """The trade-off between cost and emission, from the cheapest dispatch to the cleanest.

    `points` has the columns cost, emission, lower_bound and proven: no dispatch that emits as little as a
    point costs less than its `lower_bound`. A proven point is within the gap of that bound, and no dispatch
    of its cost is cleaner. `dispatches` has a row for each. `runtime` is in seconds.
    No dispatch at all emits less than `emission_bound`, or costs less than `cost_bound`.
    """

    case: Case
    points: pd.DataFrame = field(repr=False)
    dispatches: Floats = field(repr=False)
    cost_bound: float = field(repr=False)
    emission_bound: float = field(repr=False)
    runtime: float
    run_id: str = ""

    @property
    def compromise(self) -> int:
        """The index of the point whose two linear memberships add up to the most."""
        figures = self.points[["cost", "emission"]].to_numpy()
        spans = np.ptp(figures, axis=0)
        return int(((figures.max(axis=0) - figures) / np.where(spans > 0, spans, 1)).sum(axis=1).argmax())

    def plot(self) -> "Figure":
        """Cost against emission: the points, the bounds between them, and the compromise."""
        return notebook().plot_front(self)  # type: ignore[no-any-return]


def named_points(front: Front) -> dict[int, str]:
    """The points that have a name, by their index. On a curve of one point, that has all three."""
    names = defaultdict(list)
    for index, name in (
        (0, "cheapest"),
        (front.compromise, "compromise"),
        (len(front.points) - 1, "cleanest"),
    ):
        names[index].append(name)
    return {index: ", ".join(own) for index, own in names.items()}


def describe_proof_status(front: Front) -> str:
    """Which points are unproven, and by how much."""
    points, count = front.points, len(front.points)
    if not len(open_ones := np.flatnonzero(~points["proven"])):
        every = f"All {count:,} points are" if count > 1 else "Its one point is"
        return f"{every} proven, in {front.runtime:.2f} s."
    widest = (points["cost"] - points["lower_bound"]).max()
    doubt = (
        " A dispatch of the same cost may emit less." if widest <= front.case.measure.proof_tolerance else ""
    )
    return (
        f"After {front.runtime:.2f} s, {len(open_ones):,} of {count:,} points are not proven: "
        f"{format_ranges(open_ones.tolist())}. Each is feasible, and at most {widest:,.4f} $/h above its lower bound."
        f"{doubt}"
    )
