"""The public function `load_case`, which loads a bundled test system or reads the user's own files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED, EMISSION, require_emission
from eldlab.cases.replication import replicate_case
from eldlab.errors import EldlabError
from eldlab.support.diagnostics import show
from eldlab.support.disk import user_path
from eldlab.support.suggested_settings import setting


def load_case(
    source: str | os.PathLike[str],
    *,
    demand: ArrayLike | os.PathLike[str] | None = None,
    loss: str | os.PathLike[str] | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    loss_sheet: str | int | None = None,
    base_mva: float | None = None,
    loss_scale: float | Mapping[str, float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
    copies: int = 1,
    demand_sheet: str | int | None = None,
    objective: str | None = None,
    penalty_factor: float | None = None,
    emission_unit: str | None = None,
) -> Case:
    """Load a bundled case by its name, or read a case from files.

    `Case.notes` say how the files were read, and `Case.warnings` say what was left out.

    Args:
        source: A bundled name, or the path of a table, a script, a MATPOWER case or a run's case.json.
        demand: In MW: a number, one number for each hour, or the path of a file with those. It is needed
            unless the source has a demand, which it then replaces.
        loss: The path of a file with the loss coefficients B, and B0 and B00 if any.
        columns: The role of every column in order, or of some by their headers: `{"a": "c2"}`.
        sheet: The sheet (by name, or by number from 1) or variable that holds the main table.
        loss_sheet: The sheet or variable that holds B.
        base_mva: The base, if the loss coefficients are per unit.
        loss_scale: The factor printed before B, or one for each term: `{"B": 1e-5, "B0": 1e-3}`.
        decimal: "point" or "comma", where a number such as 1,200 leaves it open.
        encoding: The code page of text that is not Unicode, if the guess garbles names.
        name: What to call the case; by default the bundled name or the file's.
        copies: How many times to repeat a system without losses, each copy with the demand.
        demand_sheet: The sheet, variable or column that holds the load, if several could be meant.
        objective: What to minimise: "cost", "emission" or "combined". By default cost, or a case.json's own.
        penalty_factor: The price of emission in the combined objective; by default a case.json's own, or
            else by the usual rule.
        emission_unit: What the emission is counted in, such as "kg/h", if the file does not say.
    """
    if not isinstance(source, str | os.PathLike):
        raise EldlabError(f"The case is {source!r}, but must be a name such as 'ieee40' or a file's path.")
    if name is not None and not (isinstance(name, str) and name.strip()):
        raise EldlabError(f"name is {name!r}, but must be text, as in {setting('case.name', 'plant')}")
    options = (loss, columns, sheet, loss_sheet, base_mva, loss_scale, decimal, encoding, demand_sheet)
    needs_no_reader = isinstance(demand, int | float | None) and all(value is None for value in options)
    if _is_case_name(source) and needs_no_reader:
        case = bundled_case(str(source))
        if isinstance(demand, int | float):
            case = case.with_demand(demand)
    else:
        # These are imported late, so that loading a bundled case does not wait for the readers.
        from eldlab.readers.case_from_files import amend_case, read_case
        from eldlab.readers.read_settings import ReadSettings

        if _is_case_name(source):
            case = amend_case(bundled_case(str(source)), demand, ReadSettings(*options))
        else:
            is_needed = objective in (EMISSION, COMBINED) or emission_unit is not None
            case = read_case(user_path(source), demand, ReadSettings(*options), needs_emission=is_needed)
    if emission_unit is not None:
        case = _with_emission_unit(case, emission_unit)
    if objective not in (None, case.objective) or penalty_factor is not None:
        case = case.with_objective(case.objective if objective is None else objective, penalty_factor)
    case = replicate_case(case, copies)
    show(*(diagnostic for diagnostic in case.diagnostics if diagnostic.is_warning))
    return case if name in (None, case.name) else replace(case, name=str(name))


def _with_emission_unit(case: Case, unit: object) -> Case:
    from eldlab.readers.formats.units_of_measure import MASS_UNITS, parse_emission_measure

    mass, term = parse_emission_measure(str(unit) if "/" in str(unit) else f"{unit}/h")
    if term != "em0":
        raise EldlabError(
            f"emission_unit is {unit!r}, but must be one of {', '.join(MASS_UNITS)} for an hour, as in "
            f"{setting('case.emission_unit', 'kg/h')}"
        )
    require_emission(case.name, case.units, "emission_unit", case.diagnostics)
    if case.emitted not in ("", mass):
        raise EldlabError(
            f"emission_unit is {unit!r}, but {case.name} states its emission in {case.emitted}/h, and "
            "nothing is converted. Leave it out."
        )
    return replace(case, emitted=mass)


def _is_case_name(source: str | os.PathLike[str]) -> bool:
    """Return whether the source is meant as a bundled case. A bare word that is no file is a mistyped one."""
    if not isinstance(source, str):
        return False
    return source in bundled_names() or not (set(source) & set("./\\") or os.path.isfile(source))  # noqa: PTH113
