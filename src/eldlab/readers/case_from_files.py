"""A case from the user's files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.model import WARNING, Case
from eldlab.cases.objectives import NOT_READ
from eldlab.cases.stored_notes import diagnostic_from_note
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.ambiguities import (
    AmbiguityError,
    EmissionDataError,
    InfeasibleLoadError,
    Interpretation,
    SettingChanges,
    explain_ambiguity,
    read_or_suggest,
)
from eldlab.readers.case_demand import SystemWithoutDemand, read_given_demand, read_stated_demand, take_load
from eldlab.readers.formats.documents import Document, open_document
from eldlab.readers.formats.formulas import warn_of_halved_quadratic
from eldlab.readers.hours.hour_labels import STEPS_BY
from eldlab.readers.hours.load_profiles import ABOUT_THE_LOAD, LoadCandidate
from eldlab.readers.losses.loss_building import build_loss
from eldlab.readers.losses.printed_coefficients import (
    PrintedLossCoefficients,
    find_loss_terms,
    loss_term_in_label,
)
from eldlab.readers.read_settings import ReadSettings
from eldlab.readers.roles.measurement_unit_checks import RAMPS_PER
from eldlab.readers.roles.role_assignment import assign_roles
from eldlab.readers.tables.table_assembly import assemble_unit_table, split_into_blocks
from eldlab.readers.units.emission_curves import read_emission_unit
from eldlab.readers.units.from_table import IDLE_RAMPS, list_unit_names, read_units
from eldlab.readers.units.matpower import matpower_prefix, read_matpower
from eldlab.support import limits

_NO_LOSS = "The loss was left out"
_NO_RAMPS = (
    f"{WARNING}{ABOUT_THE_LOAD}is a day's, but no unit has a ramp, so its hours are independent and their "
    "costs are only added up. To try several demands one at a time, sweep case.demand with -m."
)
_FROZEN = f"{ABOUT_THE_LOAD}is a day's, and a ramp of 0 "
_ABOUT_LOSS = ("base_mva", "loss_scale", "loss_sheet")


def read_case(path: Path, demand: Any, settings: ReadSettings, *, needs_emission: bool) -> Case:
    """`demand` is the user's: figures, a path, or None for what the file states."""
    notes: list[str] = []
    document = open_document(path, settings.encoding, notes)
    if document.kind == "case":
        return amend_case(document.stored_case(), demand, settings)
    loss_file = None if settings.loss is None else settings.open_file(settings.loss, notes, document)
    demand = path if demand is None and settings.demand_sheet is not None else demand
    demand = read_given_demand(demand, settings, notes, document)

    def read(changes: SettingChanges) -> SystemWithoutDemand:
        reader = partial(_read_system, document, loss_file, needs_demand=demand is None)
        with np.errstate(all="ignore"):  # judging absurd figures overflows; building the units refuses them
            return _with_emission_if_clear(reader, replace(settings, **changes), needs_emission)

    system = read_or_suggest(read)
    if demand is None:
        demand = read_stated_demand(system, document, settings.decimal_mark)
    if isinstance(demand, LoadCandidate):
        demand = take_load(demand, document, settings, notes)
        system = read_or_suggest(read)
    notes += system.notes
    build = partial(Case, path.stem, source=f"Read from {path.name}", emitted=system.emitted)
    return _build_case(build, system.units, demand, system.loss, notes)


def _with_emission_if_clear(
    read: Callable[..., SystemWithoutDemand], settings: ReadSettings, is_needed: bool
) -> SystemWithoutDemand:
    """Emission that is in doubt holds up no dispatch for cost."""
    try:
        return read(settings)
    except EmissionDataError as doubt:
        if is_needed or settings.assigns_emission_roles:
            raise
        system = read(settings, with_emission=False)
        why = explain_ambiguity(doubt, lambda changes: read(replace(settings, **changes)))
        system.notes.append(f"{WARNING}The {NOT_READ}. {why}")
        return system


def amend_case(case: Case, demand: Any, settings: ReadSettings) -> Case:
    """A complete case, bundled or stored, with the user's demand and loss in place of its own."""
    settings.refuse_if_given(("columns", "sheet"), f"the units of {case.name} do not come from a table")
    outdated = (_NO_LOSS,) * (settings.loss is not None) + (ABOUT_THE_LOAD,) * (demand is not None)
    notes = [note for note in case.notes if not note.removeprefix(WARNING).startswith(outdated)]
    loss_file = None if settings.loss is None else settings.open_file(settings.loss, notes)
    own = read_or_suggest(
        lambda changes: _read_loss(case.units, loss_file, replace(settings, **changes), notes)
    )
    loss, demand = own or case.loss, read_given_demand(demand, settings, notes)
    if demand is None and loss is case.loss:
        return case
    demand = case.demand if demand is None else demand
    return _build_case(partial(replace, case), case.units, demand, loss, notes)


def _build_case(
    build: Callable[..., Case], units: Sequence[Unit], demand: Any, loss: Loss | None, notes: list[str]
) -> Case:
    """The refusal of a day keeps what was read of the ramps, which may be its cause."""
    true = _true_of(demand, units, notes)
    try:
        return build(
            units=units, demand=demand, loss=loss, diagnostics=tuple(map(diagnostic_from_note, true))
        )  # TRANSITION
    except EldlabError as error:
        if limits.is_number(demand):
            raise
        causes = [note for note in true if note.startswith((WARNING + RAMPS_PER, WARNING + _FROZEN))]
        raise InfeasibleLoadError("\n".join([str(error), *causes]), units, loss) from None


def _true_of(demand: object, units: Sequence[Unit], notes: list[str]) -> tuple[str, ...]:
    """The notes, with what ramps do in a day in place of what they do in one period."""
    if not limits.is_number(demand):
        notes = [note for note in notes if not note.startswith(IDLE_RAMPS)]
        notes += [_NO_RAMPS] * (not any(unit.has_ramps for unit in units))
        if frozen := [u for u in units if 0 in (u.ramp_up, u.ramp_down) and u.pmin < u.pmax]:
            notes.append(
                f"{WARNING}{_FROZEN}keeps a unit from ever moving that way {list_unit_names(frozen)}. For no limit, "
                "leave it empty or give the unit's pmax."
            )
    return tuple(dict.fromkeys(_against_steps(note, notes) for note in notes))


def _against_steps(note: str, notes: list[str]) -> str:
    """Ramps per 15 minutes need no warning beside a load in such steps."""
    if not (bare := note.removeprefix(WARNING)).startswith(RAMPS_PER):
        return note
    steps = f"{STEPS_BY}{bare.removeprefix(RAMPS_PER).split()[0]} min"
    return bare if any(steps in other for other in notes) else WARNING + bare


def _read_system(
    document: Document,
    loss_file: Document | None,
    settings: ReadSettings,
    *,
    needs_demand: bool,
    with_emission: bool = True,
) -> SystemWithoutDemand:
    notes: list[str] = []
    if document.kind == "script" and (prefix := matpower_prefix(document)) is not None:
        settings.refuse_if_given(("columns", "sheet"), f"{document.source} is a MATPOWER case")
        units, demands = read_matpower(document, prefix, needs_demand, notes)
        return SystemWithoutDemand(units, _read_loss(units, loss_file, settings, notes), notes, demands)
    if document.kind == "text":
        settings.refuse_if_given(("sheet",), f"{document.source} has no sheets")
    remarks: list[str] = []
    contents = assemble_unit_table(document, settings.sheet, settings.columns, remarks)
    contents.table.decimal = settings.decimal_mark
    notes += assign_roles(contents.table, settings.columns, with_emission=with_emission) + remarks
    units, own_terms = read_units(contents.table, notes)
    emitted = read_emission_unit(contents.table, notes)
    notes += warn_of_halved_quadratic(document.text, document.source)
    loss = _loss_source(document, loss_file, contents.losses, own_terms, notes)
    if contents.losses and not isinstance(loss, Document):
        notes.append(_loss_left_out(document, contents.losses, units, settings))
    return SystemWithoutDemand(
        units, _read_loss(units, loss, settings, notes), notes, contents.demands, emitted
    )


def _loss_source(
    document: Document,
    loss_file: Document | None,
    blocks: list[str],
    columns: PrintedLossCoefficients | None,
    notes: list[str],
) -> Document | PrintedLossCoefficients | None:
    """The file that the user names, or else a B in the same JSON or YAML, or else the table's own columns."""
    if document.kind == "tree" and any(loss_term_in_label(name.rpartition(".")[2]) == "B" for name in blocks):
        loss_file = loss_file or document
    if not loss_file or (columns and loss_file is document and not blocks):
        return columns
    if columns:
        notes.append(f"{WARNING}The loss is from {loss_file.source}, and not from {columns.source}.")
    return loss_file


def _loss_left_out(
    document: Document, names: list[str], units: Sequence[Unit], settings: ReadSettings
) -> str:
    problem = f"{_NO_LOSS}, though {document.source} has {', '.join(names[:10])}."
    doubt = AmbiguityError(problem, Interpretation("it is wanted", {"loss": document.source}))
    return WARNING + explain_ambiguity(
        doubt, lambda changes: _read_loss(units, document, replace(settings, **changes), [])
    )


def _read_loss(
    units: Sequence[Unit],
    found: Document | PrintedLossCoefficients | None,
    settings: ReadSettings,
    notes: list[str],
) -> Loss | None:
    if found is None:
        settings.refuse_if_given(_ABOUT_LOSS, "case.loss names no file for it to apply to")
        return None
    if isinstance(found, Document) and found.kind == "case":
        settings.refuse_if_given(_ABOUT_LOSS, f"{found.source} is a complete case")
        if (loss := found.stored_case().loss) is None:
            raise EldlabError(f"{found.source} is a case without losses. Leave case.loss out.")
        notes.append(f"Loss from the case in {found.source}.")
        return loss
    if isinstance(found, Document):
        if found.kind in ("script", "tree"):
            found = replace(found, grids={block.name: block.grid for block in split_into_blocks(found)})
        found = find_loss_terms(found, len(units), settings.loss_sheet, settings.decimal_mark, notes)
    return build_loss(found, units, settings.base_mva, settings.loss_scale, notes)
