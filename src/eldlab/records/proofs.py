"""What `certify` returns."""

from dataclasses import dataclass, field

from eldlab.cases.loss import Floats
from eldlab.records.display import Displayed


@dataclass(frozen=True, eq=False)
class Proof(Displayed):
    """`dispatch` is feasible and costs `cost`, and no balanced dispatch costs less than `lower_bound`.

    `proven` says that the two are within 0.001 $/h or a relative 1e-8. `runtime` is in seconds.
    For a day, `dispatch` has a row for each hour, and costs are in $.
    """

    cost: float
    dispatch: Floats = field(repr=False)
    lower_bound: float
    proven: bool
    nodes: int
    runtime: float

    @property
    def is_of_a_day(self) -> bool:
        return self.dispatch.ndim == 2
