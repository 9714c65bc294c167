"""Look up diagnostics by their code. Each function takes a case, a result or a list of diagnostics."""


def _diagnostics_of(owner):
    return getattr(owner, "diagnostics", owner)


def codes(owner):
    """Return the codes of all notes and warnings, in their order."""
    return [each.code for each in _diagnostics_of(owner)]


def warning_codes(owner):
    """Return the codes of the warnings, in their order."""
    return [each.code for each in _diagnostics_of(owner) if each.is_warning]


def diagnostics_with(owner, code):
    """Return all diagnostics that have the code."""
    return [each for each in _diagnostics_of(owner) if each.code == code]


def diagnostic(owner, code):
    """Return the diagnostic that has the code, and fail unless there is exactly one."""
    found = diagnostics_with(owner, code)
    assert len(found) == 1, f"{len(found)} diagnostics have the code {code}, among {codes(owner)}"
    return found[0]
