"""Some methods need a stand-in for a zero minimum. Used inside the sine too, it alters the cost."""

from collections.abc import Sequence

import numpy as np

from eldlab.cases.model import Case
from eldlab.support.arrays import Floats

_MOST_SIZES = 3  # among more, some group would fit any claim by chance


def candidate_unit_groups(case: Case) -> list[tuple[int, ...]]:
    """The units whose sines may have had a stand-in: all with a zero minimum, or those of one size."""
    sizes = {
        index: unit.pmax
        for index, unit in enumerate(case.units)
        if unit.pmin == 0 and len(unit.curves) == 1 and unit.curves[0].has_valves
    }
    if not 0 < len(distinct := sorted(set(sizes.values()))) <= _MOST_SIZES:
        return []
    alike = (tuple(index for index in sizes if sizes[index] == size) for size in distinct)
    return list(dict.fromkeys((tuple(sizes), *alike)))


def added_cost(case: Case, outputs: Floats, units: Sequence[int], share: float) -> Floats:
    """For one dispatch or for rows of them, when the sines of `units` start at `share` of their maxima."""
    e, f, pmax = np.array([(c.e, c.f, c.pmax) for c in (case.units[i].curves[0] for i in units)]).T
    p = outputs[..., list(units)]
    return np.asarray((np.abs(e * np.sin(f * (share * pmax - p))) - np.abs(e * np.sin(f * p))).sum(axis=-1))


def name_units(case: Case, units: Sequence[int]) -> str:
    *first, last = (case.units[index].name for index in units)
    return f"units {', '.join(first)} and {last}" if first else f"unit {last}"
