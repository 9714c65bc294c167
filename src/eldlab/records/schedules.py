"""A day's schedule as a table, and its gap in words."""

import numpy as np
import pandas as pd

from eldlab.cases.evaluation import evaluate_periods
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST, EMISSION, Quantity


def schedule_frame(case: Case, schedule: Floats) -> pd.DataFrame:
    """A row for each hour: hour, demand, loss, cost, the emission if the case has it, and P1 to Pn."""
    priced = evaluate_periods(case, schedule)
    hours = {"hour": np.arange(1, case.hours + 1), "demand": case.demands}
    figures = {name: getattr(priced, name) for name in ("loss", "cost", *["emission"] * case.has_emission)}
    return pd.DataFrame(hours | figures).join(outputs_frame(schedule))


def outputs_frame(outputs: Floats) -> pd.DataFrame:
    """A column for each unit, which is the last axis of `outputs`."""
    units = outputs.shape[-1]
    return pd.DataFrame(outputs.reshape(-1, units), columns=[f"P{i + 1}" for i in range(units)])


def gap_text(value: float, bound: float, measure: Quantity, grouping: str = "") -> str:
    """How far a schedule is above the bound, as in "12.5000 $ (0.0294%)"."""
    share = f" ({(value - bound) / abs(value):z.4%})" if value else ""
    return f"{value - bound:z{grouping}.{measure.decimals}f} {measure.unit}{share}"


def best_known_text(value: float, bound: float, measure: Quantity, grouping: str = "") -> str:
    verb = {COST: "costs", EMISSION: "emits"}.get(measure.name, f"has a {measure.name} of")
    return (
        f"The best schedule known here {verb} {measure.text(value, grouping=grouping)}, which is "
        f"{gap_text(value, bound, measure, grouping)} above the bound."
    )
