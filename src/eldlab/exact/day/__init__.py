"""A day's cheapest schedule found, and a bound on every other."""

import time
from dataclasses import replace

from eldlab.cases.model import Case
from eldlab.cases.pricing import price
from eldlab.exact.proof import certify
from eldlab.records.proofs import Proof


def prove_day(case: Case) -> Proof:
    """Each hour's own proof, with the ramps left out, is a bound."""
    started = time.perf_counter()
    free = tuple(replace(unit, p0=None) for unit in case.units)
    hourly = [certify(replace(case, units=free, demand=demand), 1) for demand in case.demands]
    bound, nodes = sum(proof.lower_bound for proof in hourly), sum(proof.nodes for proof in hourly)
    schedule = case.anchor[0]
    return Proof(
        float(price(case, schedule).cost), schedule, bound, False, nodes, time.perf_counter() - started
    )
