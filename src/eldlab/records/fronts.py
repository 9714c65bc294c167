"""The Pareto front of cost and emission, as `front` returns it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eldlab.cases.model import Case
from eldlab.records.display_hook import NotebookDisplayMixin, present
from eldlab.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Front(NotebookDisplayMixin):
    """The Pareto front of cost and emission, from the cheapest dispatch to the cleanest.

    Attributes:
        points: A row for each point, with the columns cost, emission, lower_bound and proven. No dispatch
            that emits as little as a point costs less than its lower bound. A proven point is within the
            proof's tolerance of that bound, and no dispatch of the same cost emits less.
        dispatches: The dispatch of each point, in MW.
        cost_bound: No dispatch at all costs less.
        emission_bound: No dispatch at all emits less.
        runtime: In seconds.
        run_id: MLflow's id of the run that holds the front.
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
        """The index of the fuzzy best compromise: the point with the largest sum of linear memberships."""
        values = self.points[["cost", "emission"]].to_numpy()
        ranges = np.ptp(values, axis=0)
        memberships = (values.max(axis=0) - values) / np.where(ranges > 0, ranges, 1)
        return int(memberships.sum(axis=1).argmax())

    def plot(self) -> "Figure":
        """Return a figure of cost against emission, with the points, their bounds and the compromise."""
        figure: Figure = present("front figure", self)
        return figure
