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
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers.demands import System, given_demand, stated_demand, taken
from eldlab.readers.doubts import (
    Changes,
    DoubtError,
    EmissionError,
    Reading,
    UnmetLoadError,
    explained,
    settled,
)
from eldlab.readers.formats.documents import Document, open_document
from eldlab.readers.formats.formulas import halved_term
from eldlab.readers.hours.labels import STEPS_BY
from eldlab.readers.hours.loads import ABOUT_THE_LOAD, Load
from eldlab.readers.losses.scaling import build_loss
from eldlab.readers.losses.terms import LossTerms, find_loss_terms, term_named
from eldlab.readers.roles.assigning import assign_roles
from eldlab.readers.roles.stated import RAMPS_PER
from eldlab.readers.settings import Settings
from eldlab.readers.tables.gathering import blocks_of, gather
from eldlab.readers.units.emissions import emitted_in
from eldlab.readers.units.matpower import matpower_prefix, read_matpower
from eldlab.readers.units.rows import IDLE_RAMPS, listed, read_units
from eldlab.support import limits

_NO_LOSS = "The loss was left out"
_NO_RAMPS = (
    f"{WARNING}{ABOUT_THE_LOAD}is a day's, but no unit has a ramp, so its hours are independent and their "
    "costs are only added up. To try several demands one at a time, sweep case.demand with -m."
)
_FROZEN = f"{ABOUT_THE_LOAD}is a day's, and a ramp of 0 "
_ABOUT_LOSS = ("base_mva", "loss_scale", "loss_sheet")


def read_case(path: Path, demand: Any, settings: Settings, *, needs_emission: bool) -> Case:
    """`demand` is the user's: figures, a path, or None for what the file states."""
    notes: list[str] = []
    document = open_document(path, settings.encoding, notes)
    if document.kind == "case":
        return amend_case(document.stored_case(), demand, settings)
    loss_file = None if settings.loss is None else settings.opened(settings.loss, notes, document)
    demand = path if demand is None and settings.demand_sheet is not None else demand
    demand = given_demand(demand, settings, notes, document)

    def read(changes: Changes) -> System:
        reader = partial(_read_system, document, loss_file, needs_demand=demand is None)
        with np.errstate(all="ignore"):  # judging absurd figures overflows; building the units refuses them
            return _with_emission_if_clear(reader, replace(settings, **changes), needs_emission)

    system = settled(read)
    if demand is None:
        demand = stated_demand(system, document, settings.mark)
    if isinstance(demand, Load):
        demand = taken(demand, document, settings, notes)
        system = settled(read)
    notes += system.notes
    build = partial(Case, path.stem, source=f"Read from {path.name}", emitted=system.emitted)
    return _built(build, system.units, demand, system.loss, notes)


def _with_emission_if_clear(read: Callable[..., System], settings: Settings, is_needed: bool) -> System:
    """Emission that is in doubt holds up no dispatch for cost."""
    try:
        return read(settings)
    except EmissionError as doubt:
        if is_needed or settings.names_emission:
            raise
        system = read(settings, with_emission=False)
        why = explained(doubt, lambda changes: read(replace(settings, **changes)))
        system.notes.append(f"{WARNING}The {NOT_READ}. {why}")
        return system


def amend_case(case: Case, demand: Any, settings: Settings) -> Case:
    """A complete case, bundled or stored, with the user's demand and loss in place of its own."""
    settings.refuse(("columns", "sheet"), f"the units of {case.name} do not come from a table")
    outdated = (_NO_LOSS,) * (settings.loss is not None) + (ABOUT_THE_LOAD,) * (demand is not None)
    notes = [note for note in case.notes if not note.removeprefix(WARNING).startswith(outdated)]
    loss_file = None if settings.loss is None else settings.opened(settings.loss, notes)
    own = settled(lambda changes: _read_loss(case.units, loss_file, replace(settings, **changes), notes))
    loss, demand = own or case.loss, given_demand(demand, settings, notes)
    if demand is None and loss is case.loss:
        return case
    demand = case.demand if demand is None else demand
    return _built(partial(replace, case), case.units, demand, loss, notes)


def _built(
    build: Callable[..., Case], units: Sequence[Unit], demand: Any, loss: Loss | None, notes: list[str]
) -> Case:
    """The refusal of a day keeps what was read of the ramps, which may be its cause."""
    true = _true_of(demand, units, notes)
    try:
        return build(units=units, demand=demand, loss=loss, notes=true)
    except EldlabError as error:
        if limits.is_number(demand):
            raise
        causes = [note for note in true if note.startswith((WARNING + RAMPS_PER, WARNING + _FROZEN))]
        raise UnmetLoadError("\n".join([str(error), *causes]), units, loss) from None


def _true_of(demand: object, units: Sequence[Unit], notes: list[str]) -> tuple[str, ...]:
    """The notes, with what ramps do in a day in place of what they do in one period."""
    if not limits.is_number(demand):
        notes = [note for note in notes if not note.startswith(IDLE_RAMPS)]
        notes += [_NO_RAMPS] * (not any(unit.has_ramps for unit in units))
        if frozen := [u for u in units if 0 in (u.ramp_up, u.ramp_down) and u.pmin < u.pmax]:
            notes.append(
                f"{WARNING}{_FROZEN}keeps a unit from ever moving that way {listed(frozen)}. For no limit, "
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
    settings: Settings,
    *,
    needs_demand: bool,
    with_emission: bool = True,
) -> System:
    notes: list[str] = []
    if document.kind == "script" and (prefix := matpower_prefix(document)) is not None:
        settings.refuse(("columns", "sheet"), f"{document.source} is a MATPOWER case")
        units, demands = read_matpower(document, prefix, needs_demand, notes)
        return System(units, _read_loss(units, loss_file, settings, notes), notes, demands)
    if document.kind == "text":
        settings.refuse(("sheet",), f"{document.source} has no sheets")
    remarks: list[str] = []
    contents = gather(document, settings.sheet, settings.columns, remarks)
    contents.table.decimal = settings.mark
    notes += assign_roles(contents.table, settings.columns, with_emission=with_emission) + remarks
    units, own_terms = read_units(contents.table, notes)
    emitted = emitted_in(contents.table, notes)
    notes += halved_term(document.text, document.source)
    loss = _loss_source(document, loss_file, contents.losses, own_terms, notes)
    if contents.losses and not isinstance(loss, Document):
        notes.append(_loss_left_out(document, contents.losses, units, settings))
    return System(units, _read_loss(units, loss, settings, notes), notes, contents.demands, emitted)


def _loss_source(
    document: Document,
    loss_file: Document | None,
    blocks: list[str],
    columns: LossTerms | None,
    notes: list[str],
) -> Document | LossTerms | None:
    """The file that the user names, or else a B in the same JSON or YAML, or else the table's own columns."""
    if document.kind == "tree" and any(term_named(name.rpartition(".")[2]) == "B" for name in blocks):
        loss_file = loss_file or document
    if not loss_file or (columns and loss_file is document and not blocks):
        return columns
    if columns:
        notes.append(f"{WARNING}The loss is from {loss_file.source}, and not from {columns.source}.")
    return loss_file


def _loss_left_out(document: Document, names: list[str], units: Sequence[Unit], settings: Settings) -> str:
    problem = f"{_NO_LOSS}, though {document.source} has {', '.join(names[:10])}."
    doubt = DoubtError(problem, Reading("it is wanted", {"loss": document.source}))
    return WARNING + explained(
        doubt, lambda changes: _read_loss(units, document, replace(settings, **changes), [])
    )


def _read_loss(
    units: Sequence[Unit], found: Document | LossTerms | None, settings: Settings, notes: list[str]
) -> Loss | None:
    if found is None:
        settings.refuse(_ABOUT_LOSS, "case.loss names no file for it to apply to")
        return None
    if isinstance(found, Document) and found.kind == "case":
        settings.refuse(_ABOUT_LOSS, f"{found.source} is a complete case")
        if (loss := found.stored_case().loss) is None:
            raise EldlabError(f"{found.source} is a case without losses. Leave case.loss out.")
        notes.append(f"Loss from the case in {found.source}.")
        return loss
    if isinstance(found, Document):
        if found.kind in ("script", "tree"):
            found = replace(found, grids={block.name: block.grid for block in blocks_of(found)})
        found = find_loss_terms(found, len(units), settings.loss_sheet, settings.mark, notes)
    return build_loss(found, units, settings.base_mva, settings.loss_scale, notes)
