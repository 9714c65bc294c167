"""Large test systems made by repeating a smaller one with its demand, as the literature does."""

from dataclasses import replace

from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.support import input_limits
from eldlab.support.diagnostics import note


def replicate_case(case: Case, copies: object) -> Case:
    """Return a case with its units repeated `copies` times and its demand multiplied to match.

    Three copies of ded10 are named ded10x3, and the second copy of its unit 4 is named "4 (2)".
    """
    times = input_limits.whole_number("copies", copies, 1, input_limits.MAX_UNITS // len(case.units))
    if times == 1:
        return case
    if case.loss:
        raise EldlabError(
            f"copies is {times}, but {case.name} has losses, and B does not say what is lost between two "
            "copies. Repeat a system without losses, or give the whole system with its own B."
        )
    units = [
        replace(unit, name=f"{unit.name} ({copy})") for copy in range(2, times + 1) for unit in case.units
    ]
    copied = note(
        "case.copies",
        "{copies} copies of {case}, each with its demand of {demand}.",
        copies=times,
        case=case.name,
        demand=case.demand_text(),
    )
    demands = (times * case.demands).tolist()
    return replace(
        case,
        name=f"{case.name}x{times}",
        units=(*case.units, *units),
        demand=tuple(demands) if case.is_multi_period else demands[0],
        diagnostics=(*case.diagnostics, copied),
    )
