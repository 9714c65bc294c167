"""A day's schedule as a table, and its gap in words."""

import numpy as np
import pandas as pd

from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.pricing import price_hours


def schedule_frame(case: Case, schedule: Floats) -> pd.DataFrame:
    """A row for each hour: hour, demand, loss, cost, and P1 to Pn."""
    priced = price_hours(case, schedule)
    hours = {"hour": np.arange(1, case.hours + 1), "demand": case.demands}
    return pd.DataFrame(hours | {"loss": priced.loss, "cost": priced.cost}).join(outputs_frame(schedule))


def outputs_frame(outputs: Floats) -> pd.DataFrame:
    """A column for each unit, which is the last axis of `outputs`."""
    units = outputs.shape[-1]
    return pd.DataFrame(outputs.reshape(-1, units), columns=[f"P{i + 1}" for i in range(units)])


def gap_text(cost: float, bound: float, grouping: str = "") -> str:
    """How far a schedule's cost is above the bound, as in "12.5000 $ (0.0294%)"."""
    share = f" ({(cost - bound) / abs(cost):z.4%})" if cost else ""
    return f"{cost - bound:z{grouping}.4f} ${share}"


def best_known_text(cost: float, bound: float, grouping: str = "") -> str:
    gap = gap_text(cost, bound, grouping)
    return f"The best schedule known here costs {cost:{grouping}.4f} $, which is {gap} above the bound."
