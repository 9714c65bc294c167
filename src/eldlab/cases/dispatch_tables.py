"""Dispatches and schedules as DataFrames, in the layout of the CSV files that eldlab writes."""

import numpy as np
import pandas as pd

from eldlab.cases.evaluation import evaluate_periods
from eldlab.cases.model import Case
from eldlab.support.arrays import Floats

_CHECKED_COLUMNS = ("cost", "loss", "mismatch", "feasible")


def outputs_frame(outputs: Floats) -> pd.DataFrame:
    """Return outputs as the columns P1 to Pn. The last axis of `outputs` runs over the units."""
    units = outputs.shape[-1]
    return pd.DataFrame(outputs.reshape(-1, units), columns=[f"P{i + 1}" for i in range(units)])


def schedule_frame(case: Case, schedule: Floats) -> pd.DataFrame:
    """Return a schedule with a row for each hour: hour, demand, loss, cost, any emission, and P1 to Pn."""
    columns = {"hour": np.arange(1, case.hours + 1), "demand": case.demands}
    columns |= _hourly_values(case, schedule, ("loss", "cost"))
    return pd.DataFrame(columns).join(outputs_frame(schedule))


def dispatch_tables(
    case: Case, repeats: pd.DataFrame, dispatches: Floats, best: int
) -> dict[str, pd.DataFrame]:
    """Return the tables that hold a result's dispatches, by name.

    "dispatches" has a row for each repeat, or for each hour of each repeat. A multi-period case also has
    "schedule", which is that of the repeat `best`.
    """
    outputs = outputs_frame(dispatches)
    if not case.is_multi_period:
        return {"dispatches": repeats[["seed", *_CHECKED_COLUMNS]].join(outputs)}
    rows = pd.MultiIndex.from_product([repeats["seed"], range(1, case.hours + 1)])
    hourly = pd.DataFrame(_hourly_values(case, dispatches, _CHECKED_COLUMNS), rows)
    return {
        "dispatches": hourly.reset_index(names=["seed", "hour"]).join(outputs),
        "schedule": schedule_frame(case, dispatches[best]),
    }


def _hourly_values(case: Case, schedules: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    """Return these values for each hour of each schedule, and the emission too if the case has it."""
    evaluation = evaluate_periods(case, schedules)
    if case.has_emission:
        names = (*names, "emission")
    return {name: getattr(evaluation, name).ravel() for name in names}
