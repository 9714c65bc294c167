"""One set of emission data for the runs of one contest.

Emission plays no part in a job that minimises cost, so its runs may carry different data, or none.
"""

from collections.abc import Sequence
from dataclasses import replace

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.records.case_settings import matching_bundled_case
from eldlab.records.runs import Run
from eldlab.support.diagnostics import from_stored


def with_common_emission_data(runs: Sequence[Run]) -> tuple[list[Run], bool]:
    """Runs of one digest, oldest first, priced by the newest data; and whether that overrules other data."""
    carrying = [run.result.case for run in runs if run.result.case.has_emission]
    if not (source := carrying[-1] if carrying else _bundled_case_with_emission(runs[-1].result.case)):
        return list(runs), False
    return [_with_emission_data_of(source, run) for run in runs], len(
        {case.data_digest for case in carrying}
    ) > 1


def _bundled_case_with_emission(case: Case) -> Case | None:
    """With the same digest, and emission. One that bears another name says where that came from."""
    if twin := matching_bundled_case(case):
        return twin if twin.has_emission else None
    if case.name not in bundled_names():
        for twin in map(bundled_case, bundled_names()):
            if twin.has_emission and twin.digest == case.digest:
                note = f"Its costs are those of the bundled {twin.name}, whose emission is shown."
                return replace(
                    twin,
                    name=case.name,
                    source=case.source,
                    diagnostics=(*case.diagnostics, from_stored(note)),
                )  # TRANSITION
    return None


def _with_emission_data_of(source: Case, run: Run) -> Run:
    case = run.result.case
    if (case.data_digest, case.emitted) == (source.data_digest, source.emitted):
        return run
    if (case.name, case.reconstructed) != (source.name, source.reconstructed):
        source = replace(case, units=source.units, emitted=source.emitted)
    return replace(run, result=run.result.for_case(source))
