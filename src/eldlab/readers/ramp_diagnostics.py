"""Notes and warnings about ramp-rate limits that depend on the load, and so are added after both are read."""

from collections.abc import Sequence
from dataclasses import replace

from eldlab.cases.stored_notes import (
    LOAD_STEP_LENGTH,
    LOAD_WITH_ZERO_RAMP,
    LOAD_WITHOUT_RAMPS,
    RAMP_INTERVAL,
    RAMPS_WITHOUT_EFFECT,
)
from eldlab.cases.units import Unit
from eldlab.readers.units.units_from_table import list_unit_names
from eldlab.support.diagnostics import Diagnostic, Severity, warning
from eldlab.support.suggested_settings import SuggestedSettingName


def for_hourly_load(diagnostics: Sequence[Diagnostic], units: Sequence[Unit]) -> list[Diagnostic]:
    """Replace the note on what ramps do in a single period with warnings on what they do between hours."""
    kept = [diagnostic for diagnostic in diagnostics if diagnostic.code != RAMPS_WITHOUT_EFFECT]
    present = {diagnostic.code for diagnostic in kept}  # a stored case may have the warnings already
    return kept + [added for added in _warn_of_ramps_between_hours(units) if added.code not in present]


def _warn_of_ramps_between_hours(units: Sequence[Unit]) -> list[Diagnostic]:
    if not any(unit.has_ramps for unit in units):
        template = (
            "The load has several periods, but no unit has a ramp, so its hours are independent and their "
            "costs are only added up. To compare single demands, give {demand} one number at a time."
        )
        return [warning(LOAD_WITHOUT_RAMPS, template, demand=SuggestedSettingName("case.demand"))]
    if frozen := [unit for unit in units if 0 in (unit.ramp_up, unit.ramp_down) and unit.pmin < unit.pmax]:
        template = (
            "The load has several periods, and a ramp of 0 keeps a unit from ever moving that way (unit "
            "{units}). For no limit, leave it empty or give the unit's pmax."
        )
        return [warning(LOAD_WITH_ZERO_RAMP, template, units=list_unit_names(frozen))]
    return []


def with_ramp_interval_checked(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Make the diagnostic on ramps per some minutes a note if the load has such steps, and else a warning."""
    steps = [each.fields["minutes"] for each in diagnostics if each.code == LOAD_STEP_LENGTH]
    checked = []
    for diagnostic in diagnostics:
        if diagnostic.code == RAMP_INTERVAL:
            severity = Severity.NOTE if diagnostic.fields["minutes"] in steps else Severity.WARNING
            checked.append(replace(diagnostic, severity=severity))
        else:
            checked.append(diagnostic)
    return checked


def possible_causes_of_infeasibility(diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Return the warnings about ramps that may explain why the units cannot follow an hourly load."""
    return [
        each for each in diagnostics if each.is_warning and each.code in (RAMP_INTERVAL, LOAD_WITH_ZERO_RAMP)
    ]
