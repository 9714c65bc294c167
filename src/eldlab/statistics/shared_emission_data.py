"""Give all runs on one case the same emission coefficients, so that their emissions can be compared.

Emission plays no part in a job that minimises cost. So its runs may carry different coefficients, or none.
"""

from collections.abc import Sequence
from dataclasses import replace

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.records.case_settings import matching_bundled_case
from eldlab.records.runs import Run
from eldlab.support.diagnostics import note


def with_common_emission_data(runs: Sequence[Run]) -> tuple[list[Run], bool]:
    """Return the runs evaluated with the newest emission data, and whether the runs had different data.

    The runs must be on cases with the same digest, and the oldest must come first.
    """
    cases = [run.result.case for run in runs if run.result.case.has_emission]
    source = cases[-1] if cases else _bundled_case_with_emission(runs[-1].result.case)
    if source is None:
        return list(runs), False
    data_differed = len({case.data_digest for case in cases}) > 1
    return [_with_emission_data_of(source, run) for run in runs], data_differed


def _bundled_case_with_emission(case: Case) -> Case | None:
    """Return the bundled case that has the same digest as this case and also has emission data, if any.

    If the bundled case has another name, the result keeps the user's name and notes the data's origin.
    """
    if bundled := matching_bundled_case(case):
        return bundled if bundled.has_emission else None
    if case.name in bundled_names():
        return None
    for bundled in map(bundled_case, bundled_names()):
        if bundled.has_emission and bundled.digest == case.digest:
            origin = note(
                "emission.from_bundled_case",
                "Its costs are those of the bundled {name}, whose emission is shown.",
                name=bundled.name,
            )
            diagnostics = (*case.diagnostics, origin)
            return replace(bundled, name=case.name, source=case.source, diagnostics=diagnostics)
    return None


def _with_emission_data_of(source: Case, run: Run) -> Run:
    case = run.result.case
    if (case.data_digest, case.emitted) == (source.data_digest, source.emitted):
        return run
    if (case.name, case.reconstructed) != (source.name, source.reconstructed):
        source = replace(case, units=source.units, emitted=source.emitted)
    return replace(run, result=run.result.for_case(source))
