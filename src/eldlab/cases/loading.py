"""`load_case`: a bundled system by name, or the user's own from files."""

from eldlab.cases.bundled import bundled_case
from eldlab.cases.model import Case


def load_case(source: str, *, demand: float | None = None) -> Case:
    case = bundled_case(source)
    return case if demand is None else case.with_demand(demand)
