"""Aurasopon and Takeang's hybrids: an existing search, confined to a box around the lambda dispatch."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eldlab.algorithms import ga
from eldlab.algorithms.lambda_iteration import require_rising_incremental_cost
from eldlab.algorithms.spec import Algorithm, Number, Params
from eldlab.cases.loss import Floats
from eldlab.cases.model import Case
from eldlab.errors import EldlabError

_WIDENINGS = (0.0, *(0.5**halvings for halvings in range(7, 0, -1)))  # shares of each unit's range


def closed_form_dispatch(case: Case) -> Floats:
    """Equations 7 and 8, which know neither limits nor losses. Fixed units take no part."""
    free = case.lower < case.upper
    c2, c1 = np.array([(unit.curves[0].c2, unit.curves[0].c1) for unit in case.units])[free].T
    dispatch = case.lower.copy()
    if free.any():
        price = (case.demand - case.lower[~free].sum() + (c1 / (2 * c2)).sum()) / (1 / (2 * c2)).sum()
        dispatch[free] = (price - c1) / (2 * c2)
    return dispatch


def boxed(case: Case, params: Params) -> Case:
    """Equations 9 and 10: the case with all outputs beyond `rank` times the lambda dispatch prohibited."""
    centre = closed_form_dispatch(require_rising_incremental_cost(case, params)).clip(case.lower, case.upper)
    for widening in _WIDENINGS:
        reach = params["rank"] * centre + widening * (case.upper - case.lower)
        with suppress(EldlabError):  # this box cannot meet the demand
            units = tuple(
                replace(unit, zones=(*unit.zones, (min(low, 0) - 1, low), (high, max(high, unit.pmax) + 1)))
                for unit, low, high in zip(case.units, centre - reach, centre + reach, strict=True)
            )
            return replace(case, units=units)
    return case


def hybrid(inner: Algorithm) -> Algorithm:
    rank = Number(0.3, (0, 1), "half-width of the box, as a share of the lambda dispatch", (0.02, 1.0))
    return replace(
        inner,
        name=f"hli{inner.name}",
        title=f"Lambda box around {inner.name}",
        citation=ga.ALGORITHM.citation,
        parameters={**inner.parameters, "rank": rank},
        prepare=boxed,
        outer=("rank",),
        departures=f"As `{inner.name}`, inside the box. The paper gives `rank` no value. The box's centre is "
        "clipped to the limits, and a box that cannot meet the demand widens until it can. The box may "
        "exclude the optimum. It refuses several fuels and c2 <= 0.",
    )
