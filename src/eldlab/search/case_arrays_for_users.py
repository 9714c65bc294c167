"""The data of a case as read-only arrays, for a user-defined algorithm in plain Python or numba."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eldlab.cases.curves import EmissionCoefficients
from eldlab.cases.model import Case
from eldlab.cases.ramps import ramp_limits
from eldlab.support import input_limits
from eldlab.support.arrays import Floats, read_only


class CaseArrays(NamedTuple):
    """The coefficients and limits of a case, which a user-defined algorithm reads as attributes of `problem`.

    `pmin` to `exp_rate` are the terms of the objective, so a model built from them minimises that objective.
    They have an entry for each fuel curve, as does each of the five rows of `emission`. `zones` has a row for
    each prohibited zone. In a multi-period case, `demand` equals `demands`. `shape` is the shape of one
    dispatch.
    """

    demand: float | Floats
    pmin: Floats
    pmax: Floats
    c2: Floats
    c1: Floats
    c0: Floats
    e: Floats
    f: Floats
    exp_coef: Floats
    exp_rate: Floats
    curve_unit: NDArray[np.int64]
    zones: Floats
    zone_unit: NDArray[np.int64]
    B: Floats
    B0: Floats
    B00: float
    hours: int
    shape: tuple[int, ...]
    demands: Floats
    ramp_up: Floats
    ramp_down: Floats
    objective: str
    penalty_factor: float
    emission: Floats


def build_case_arrays(case: Case) -> CaseArrays:
    """Return the coefficients and limits of a case as read-only arrays."""
    unit_count = len(case.units)
    loss = case.loss
    terms = np.array([terms for unit_terms in case.terms for terms in unit_terms], dtype=float)
    pmin, pmax, c2, c1, c0, e, f, exp_coef, exp_rate = map(read_only, terms.T)
    emission = np.array(
        [curve.emission or EmissionCoefficients() for unit in case.units for curve in unit.curves]
    )
    # So large a case cannot have losses, and a real table of zeros might not fit in memory.
    is_huge = unit_count > input_limits.MAX_UNITS_WITH_LOSSES
    no_loss = np.broadcast_to(0.0, (unit_count, unit_count))
    ramp_up, ramp_down = map(read_only, ramp_limits(case.units))
    return CaseArrays(
        case.demands if isinstance(case.demand, tuple) else case.demand,
        pmin,
        pmax,
        c2,
        c1,
        c0,
        e,
        f,
        exp_coef,
        exp_rate,
        curve_unit=read_only(
            np.repeat(np.arange(unit_count), [len(unit.curves) for unit in case.units]), int
        ),
        zones=read_only(np.array([z for unit in case.units for z in unit.prohibited], float).reshape(-1, 2)),
        zone_unit=read_only(np.repeat(np.arange(unit_count), [len(unit.zones) for unit in case.units]), int),
        B=no_loss if is_huge else read_only(loss.symmetric if loss else no_loss),
        B0=read_only(loss.B0 if loss else np.zeros(unit_count)),
        B00=float(loss.B00) if loss else 0.0,
        hours=case.hours,
        shape=case.shape,
        demands=case.demands,
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        objective=case.objective,
        penalty_factor=case.penalty_factor or 0.0,
        emission=read_only(emission.T),
    )
