"""The former names of eldlab's own functions and classes, which the hash of a user's algorithm still uses.

A user's function may refer to a function of eldlab, or to an object such as a `Unit`. Its name then enters
the hash, and stored runs carry that hash. So add a line here when such a function, class or field is renamed.
"""

from typing import Any

_FORMER_NAMES = {
    "eldlab.cases.curves.EmissionCoefficients": "eldlab.cases.curves.Emission",
    "eldlab.cases.curves.FuelCurve": "eldlab.cases.curves.Curve",
    "eldlab.cases.curves.ObjectiveTerms": "eldlab.cases.curves.Terms",
    "eldlab.cases.objectives.QuantityWithUnit": "eldlab.cases.objectives.Measure",
    "eldlab.cases.units.Unit._snapped_intervals": "eldlab.cases.units.Unit._joined_intervals",
    "eldlab.exact.global_solver.certify": "eldlab.exact.proof.certify",
    "eldlab.readers.case_loading.load_case": "eldlab.readers.loading.load_case",
    "eldlab.records.proofs.MultiPeriodProof": "eldlab.records.proofs.Proof",
    "eldlab.records.results.Result.diagnostics": "eldlab.records.results.Result.notes",
    "eldlab.tracking.read_runs.load_runs": "eldlab.tracking.reading.load_runs",
}


def name_for_hash(full_name: str) -> str:
    """Return the name under which a library's function or class enters the hash of a user's algorithm."""
    return _FORMER_NAMES.get(full_name, full_name)


def attributes_for_hash(cls: type, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of one of eldlab's objects under the names with which they enter the hash."""
    if "diagnostics" in attributes:  # they were plain text
        attributes = attributes | {"diagnostics": tuple(one.stored for one in attributes["diagnostics"])}
    prefix = f"{cls.__module__}.{cls.__qualname__}."
    return {name_for_hash(prefix + name).removeprefix(prefix): value for name, value in attributes.items()}
