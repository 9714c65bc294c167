"""The bound from each hour's own proof, with the ramps between hours left out. It is exact if none binds."""

from dataclasses import replace

import numpy as np

from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.proof import MEMORY_LIMIT, prove
from eldlab.records.proofs import Proof

_OUTPUTS_PER_PROOF = (20_000, 1_000_000)  # boxes times units: at first, and while the ramps do not bind
_UNLIMITED_SECONDS = 1e9
_SECONDS_PER_OUTPUT = 2e-7


def raise_bound_by_hours(standing: Incumbent) -> WorkSteps:
    case = standing.case
    for outputs in _OUTPUTS_PER_PROOF:
        known: dict[str, Proof] = {}
        proofs = []
        for hour in range(case.hours):
            try:
                alone = _single_hour_case(case, hour)
            except EldlabError:
                # A single period must balance more exactly, so it can refuse an hour that is only just met.
                return
            work = 3e-4 + 4e-5 * len(case.units)
            if alone.digest not in known:
                known[alone.digest] = prove(
                    alone, _UNLIMITED_SECONDS, MEMORY_LIMIT, outputs / len(case.units), case.hours
                )
                standing.nodes += known[alone.digest].nodes
                work += 1e-3 + _SECONDS_PER_OUTPUT * len(case.units) * known[alone.digest].nodes
            proofs.append(known[alone.digest])
            yield work
        bounds = np.array([proof.lower_bound for proof in proofs])
        standing.raise_bound(bounds.sum() - case.hours * np.spacing(np.abs(bounds).sum()))
        if standing.offer(np.array([proof.dispatch for proof in proofs])) == np.inf:
            return


def _single_hour_case(case: Case, hour: int) -> Case:
    """Return one hour as a single-period case, in which each unit's window is its reach from `p0`."""

    def within(unit: Unit, low: float, high: float) -> Unit:
        if unit.p0 is None or hour == 0:
            return unit
        return replace(unit, p0=low, ramp_up=high - low, ramp_down=0.0)

    units = tuple(map(within, case.units, case.lower[hour].tolist(), case.upper[hour].tolist()))
    return replace(case, units=units, demand=case.demands[hour], given_penalty_factor=case.penalty_factor)
