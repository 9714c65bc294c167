"""Turn the notes of a case file, which holds only their text, back into diagnostics with codes.

A few diagnostics must still be recognised after they were stored, for example to drop those about the load
when the case gets another demand. So the words that are matched here are part of the file format.
"""

import re
from dataclasses import replace

from eldlab.cases.objectives import EMISSION_NOT_READ
from eldlab.support.diagnostics import Diagnostic, from_stored

# The codes of the diagnostics that the readers act on
LOAD_TOPIC = "load."  # begins the code of every diagnostic about the hourly load
LOAD_STEP_LENGTH = "load.step_length"  # the load's steps are not hours; has the field `minutes`
LOAD_WITHOUT_RAMPS = "load.no_ramps"
LOAD_WITH_ZERO_RAMP = "load.zero_ramp"
LOSS_LEFT_OUT = "loss.left_out"
RAMP_INTERVAL = "ramps.interval"  # the ramp rates are not per hour; has the field `minutes`
RAMPS_WITHOUT_EFFECT = "ramps.no_effect"

_MINUTES = r"(?P<minutes>\d+(?:\.\d+)?(?:e[+-]\d+)?) min"
# The first pattern that matches the start of a sentence gives its code.
_PATTERNS = {
    EMISSION_NOT_READ: r".*emission is not read",
    LOAD_STEP_LENGTH: rf"The load .* steps by {_MINUTES}",
    LOAD_WITHOUT_RAMPS: r"The load .*, but no unit has a ramp",
    LOAD_WITH_ZERO_RAMP: r"The load .*, and a ramp of 0 ",
    f"{LOAD_TOPIC}stored": r"The load ",
    LOSS_LEFT_OUT: r"The loss was left out",
    RAMP_INTERVAL: rf"Ramps are given per {_MINUTES}",
    RAMPS_WITHOUT_EFFECT: r"Ramps bind nothing in one period",
}


def diagnostic_from_note(line: str) -> Diagnostic:
    """Return the diagnostic for a stored note, with its code if the note is one that eldlab acts on."""
    stored = from_stored(line)
    for code, pattern in _PATTERNS.items():
        if match := re.match(pattern, str(stored), re.DOTALL):
            numbers = {name: float(text) for name, text in match.groupdict().items()}
            return replace(stored, code=code, fields={**stored.fields, **numbers})
    return stored
