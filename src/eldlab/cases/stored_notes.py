"""The diagnostics of a case file, which holds only their text.

A few diagnostics must still be recognised after they were stored, for example to drop those about the load
when the case gets another demand. So their opening words are part of the file format.
"""

from eldlab.cases.objectives import EMISSION_NOT_READ
from eldlab.support.diagnostics import Diagnostic, from_stored


def diagnostic_from_note(line: str) -> Diagnostic:
    """Return the diagnostic for a stored note, with its code if the note is one that eldlab acts on."""
    if "emission is not read" in line:
        return from_stored(line, EMISSION_NOT_READ)
    return from_stored(line)
