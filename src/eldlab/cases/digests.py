"""Hashes of a case's data. Stored runs are found by them, so their values must never change."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.units import Unit


def cost_data_digest(units: Sequence[Unit], demand: float | tuple[float, ...], loss: Loss | None) -> str:
    """Return a hash of the cost curves, the operating limits, the demand and the losses."""
    unit_data = [
        [[_as_hex(*c.cost_parameters.values()) for c in u.curves], _as_hex(u.p0, u.ramp_up, u.ramp_down)]
        + [_as_hex(*zone) for zone in sorted(u.zones)]
        for u in units
    ]
    # The extra list tells a load of one hour from the demand of a single period.
    demand_data = [_as_hex(*demand)] if isinstance(demand, tuple) else _as_hex(demand)
    digest = hashlib.sha256(json.dumps([demand_data, unit_data]).encode())
    if loss:
        for values in (loss.B, loss.B0, np.array(loss.B00)):
            digest.update((values + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def digest_with_emission(digest: str, units: Sequence[Unit]) -> str:
    """Return a hash of the given digest and the units' emission coefficients."""
    return _hash(digest, [_as_hex(*(curve.emission or ())) for unit in units for curve in unit.curves])


def digest_with_objective(digest: str, objective: str, penalty_factor: float | None) -> str:
    """Return a hash of the given digest, the objective and the price penalty factor that the user gave."""
    return _hash(digest, objective, _as_hex(penalty_factor))


def _as_hex(*values: float | None) -> list[str | None]:
    """Return numbers as exact text. Adding 0.0 turns -0.0 into 0.0, so that the two get the same hash."""
    return [None if value is None else (value + 0.0).hex() for value in values]


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]
