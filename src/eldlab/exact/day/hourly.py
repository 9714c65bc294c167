"""The bound from each hour's own proof, with the ramps between hours left out. It is exact if none binds."""

from dataclasses import replace

import numpy as np

from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.exact.day.problem import Day
from eldlab.exact.day.standing import Standing, Steps
from eldlab.exact.proof import MEMORY_LIMIT, prove
from eldlab.records.proofs import Proof

_OUTPUTS_PER_PROOF = (20_000, 1_000_000)  # boxes times units: at first, and while the ramps do not bind
_NO_CLOCK = 1e9
_SECONDS_PER_OUTPUT = 2e-7


def hourly_bounds(standing: Standing) -> Steps:
    case = standing.case
    for outputs in _OUTPUTS_PER_PROOF:
        known: dict[str, Proof] = {}
        proofs = []
        for hour in range(case.hours):
            try:
                alone = _alone(case, standing.day, hour)
            except EldlabError:  # it reaches further than the day, where the loss may not be plausible
                return
            work = 3e-4 + 4e-5 * len(case.units)
            if alone.digest not in known:
                known[alone.digest] = prove(
                    alone, _NO_CLOCK, MEMORY_LIMIT, outputs / len(case.units), case.hours
                )
                standing.nodes += known[alone.digest].nodes
                work += 1e-3 + _SECONDS_PER_OUTPUT * len(case.units) * known[alone.digest].nodes
            proofs.append(known[alone.digest])
            yield work
        bounds = np.array([proof.lower_bound for proof in proofs])
        standing.raise_bound(bounds.sum() - case.hours * np.spacing(np.abs(bounds).sum()))
        if standing.offer(np.array([proof.dispatch for proof in proofs])) == np.inf:
            return


def _alone(case: Case, day: Day, hour: int) -> Case:
    """Its units may be as far from `p0` as their ramps can take them by then."""

    def widened(unit: Unit, leeway: float) -> Unit:
        if unit.p0 is None or hour == 0:
            return unit
        up, down = (ramp and ramp + hour * (ramp + leeway) for ramp in (unit.ramp_up, unit.ramp_down))
        return replace(unit, ramp_up=up, ramp_down=down)

    units = tuple(map(widened, case.units, day.leeway.tolist()))
    return replace(case, units=units, demand=case.demands[hour], given_penalty_factor=case.penalty_factor)
