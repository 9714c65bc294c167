"""The error in cost when a paper replaces a zero minimum output inside the sine of the valve-point term.

Some methods cannot work with a minimum of zero, and substitute a share of the unit's maximum. If the
substitute is used inside the sine too, it moves the valve points and so changes the cost.
"""

from collections.abc import Sequence

import numpy as np

from eldlab.cases.model import Case
from eldlab.support.arrays import Floats
from eldlab.support.plurals_and_lists import listed, plural

_MAX_UNIT_SIZES = 3  # among more, some group would fit any claim by chance


def candidate_unit_groups(case: Case) -> list[tuple[int, ...]]:
    """Return the groups of units, by index, whose valve-point terms may have had a substitute minimum.

    One group holds all units with a zero minimum, and each other group holds those of one size.
    """
    sizes = {
        index: unit.pmax
        for index, unit in enumerate(case.units)
        if unit.pmin == 0 and len(unit.curves) == 1 and unit.curves[0].has_valves
    }
    distinct = sorted(set(sizes.values()))
    if not 0 < len(distinct) <= _MAX_UNIT_SIZES:
        return []
    same_size = (tuple(index for index in sizes if sizes[index] == size) for size in distinct)
    return list(dict.fromkeys((tuple(sizes), *same_size)))


def added_cost(case: Case, outputs: Floats, units: Sequence[int], share: float) -> Floats:
    """Return the change in cost if the valve-point terms of `units` use `share` of pmax in place of pmin.

    `outputs` is one dispatch, or has a dispatch in each row.
    """
    e, f, pmax = np.array([(c.e, c.f, c.pmax) for c in (case.units[i].curves[0] for i in units)]).T
    p = outputs[..., list(units)]
    return np.asarray((np.abs(e * np.sin(f * (share * pmax - p))) - np.abs(e * np.sin(f * p))).sum(axis=-1))


def name_units(case: Case, units: Sequence[int]) -> str:
    """Return the names of the units with these indices, as in "unit 1" or "units 2 and 3"."""
    return f"{plural(len(units), 'unit')} {listed(case.units[index].name for index in units)}"
