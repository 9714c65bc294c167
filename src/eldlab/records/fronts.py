"""What `front` returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.records.display import Displayed


@dataclass(frozen=True, eq=False)
class Front(Displayed):
    """The trade-off between cost and emission, from the cheapest dispatch to the cleanest.

    `points` has the columns cost, emission, lower_bound and proven: no dispatch that emits as little as a
    point costs less than its `lower_bound`. `dispatches` has a row for each. `runtime` is in seconds.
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
