"""A lower bound for a multi-period case, from solving each hour alone without the ramps between hours.

The bound is exact if no ramp-rate limit binds.
"""

from dataclasses import replace

import numpy as np

from eldlab.cases.model import Case
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.exact.global_solver import MEMORY_LIMIT, prove
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.records.proofs import Proof

_OUTPUTS_PER_PROOF = (20_000, 1_000_000)  # nodes times units: at first, and then if the ramps do not bind
_UNLIMITED_SECONDS = 1e9
_SECONDS_PER_OUTPUT = 2e-7


def raise_bound_by_hours(incumbent: Incumbent) -> WorkSteps:
    """Prove each hour's optimum separately and raise the lower bound to their sum, yielding the work done."""
    case = incumbent.case
    for outputs in _OUTPUTS_PER_PROOF:
        proofs_by_digest: dict[str, Proof] = {}
        proofs = []
        for hour in range(case.hours):
            try:
                hour_case = _single_hour_case(case, hour)
            except EldlabError:
                # A single period must balance more exactly, so it can refuse an hour that is only just met.
                return
            work = 3e-4 + 4e-5 * len(case.units)
            if hour_case.digest not in proofs_by_digest:
                proofs_by_digest[hour_case.digest] = prove(
                    hour_case, _UNLIMITED_SECONDS, MEMORY_LIMIT, outputs / len(case.units), case.hours
                )
                incumbent.nodes += proofs_by_digest[hour_case.digest].nodes
                work += (
                    1e-3 + _SECONDS_PER_OUTPUT * len(case.units) * proofs_by_digest[hour_case.digest].nodes
                )
            proofs.append(proofs_by_digest[hour_case.digest])
            yield work
        bounds = np.array([proof.lower_bound for proof in proofs])
        incumbent.raise_bound(bounds.sum() - case.hours * np.spacing(np.abs(bounds).sum()))
        if incumbent.offer(np.array([proof.dispatch for proof in proofs])) == np.inf:
            return


def _single_hour_case(case: Case, hour: int) -> Case:
    """Return one hour as a single-period case, with each unit limited to what it can reach from `p0`."""

    def within(unit: Unit, low: float, high: float) -> Unit:
        if unit.p0 is None or hour == 0:
            return unit
        return replace(unit, p0=low, ramp_up=high - low, ramp_down=0.0)

    units = tuple(map(within, case.units, case.lower[hour].tolist(), case.upper[hour].tolist()))
    return replace(case, units=units, demand=case.demands[hour], given_penalty_factor=case.penalty_factor)
