"""Read a case from the user's files: its units, its transmission loss and its demand."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.objectives import EMISSION_NOT_READ
from eldlab.cases.stored_notes import LOAD_TOPIC, LOSS_LEFT_OUT
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError
from eldlab.readers import ramp_diagnostics
from eldlab.readers.ambiguous_files import (
    AmbiguityError,
    EmissionDataError,
    FileInterpretation,
    InfeasibleLoadError,
    SettingChanges,
    explain_ambiguity,
    read_or_suggest,
)
from eldlab.readers.case_demand import SystemWithoutDemand, read_given_demand, read_stated_demand, take_load
from eldlab.readers.formats.curve_formulas import warn_of_halved_quadratic
from eldlab.readers.formats.format_detection import OpenedInputFile, open_document
from eldlab.readers.hours.load_profiles import LoadProfileCandidate
from eldlab.readers.losses.coefficient_conversion import build_loss
from eldlab.readers.losses.printed_coefficients import (
    PrintedLossCoefficients,
    find_loss_terms,
    loss_term_in_label,
)
from eldlab.readers.read_settings import ReadSettings
from eldlab.readers.roles.role_assignment import assign_roles
from eldlab.readers.tables.table_assembly import assemble_unit_table, split_into_blocks
from eldlab.readers.units.emission_curves import read_emission_unit
from eldlab.readers.units.matpower import matpower_prefix, read_matpower
from eldlab.readers.units.units_from_table import read_units
from eldlab.support import input_limits
from eldlab.support.diagnostics import Diagnostic, distinct, note, warning
from eldlab.support.suggested_settings import SuggestedSettingName

_LOSS = SuggestedSettingName("case.loss")
_LOSS_SETTINGS = ("base_mva", "loss_scale", "loss_sheet")
_TABLE_SETTINGS = ("columns", "sheet")


def read_case(path: Path, demand: Any, settings: ReadSettings, *, needs_emission: bool) -> Case:
    """Read a case from a file of units, and from any files of loss and load that the user names.

    `demand` is what the user gave: numbers, a path, or None for the demand that the file states.
    """
    diagnostics: list[Diagnostic] = []
    document = open_document(path, settings.encoding, diagnostics)
    if document.kind == "case":
        return amend_case(document.stored_case(), demand, settings)
    loss_file = None if settings.loss is None else settings.open_file(settings.loss, diagnostics, document)
    if demand is None and settings.demand_sheet is not None:
        demand = path
    demand = read_given_demand(demand, settings, diagnostics, document)

    def read(changes: SettingChanges) -> SystemWithoutDemand:
        reader = partial(_read_system, document, loss_file, needs_demand=demand is None)
        with np.errstate(all="ignore"):  # judging absurd values overflows; building the units refuses them
            return _read_with_emission_if_clear(reader, replace(settings, **changes), needs_emission)

    system = read_or_suggest(read)
    if demand is None:
        demand = read_stated_demand(system, document, settings.decimal_mark)
    if isinstance(demand, LoadProfileCandidate):
        demand = take_load(demand, document, settings, diagnostics)
        system = read_or_suggest(read)  # again, now that the load's sheet or variable is out of the way
    diagnostics += system.notes
    build = partial(Case, path.stem, source=f"Read from {path.name}", emitted=system.emitted)
    return _build_case(build, system.units, demand, system.loss, diagnostics)


def _read_with_emission_if_clear(
    read: Callable[..., SystemWithoutDemand], settings: ReadSettings, needs_emission: bool
) -> SystemWithoutDemand:
    """Read a system. If its emission data is ambiguous and not needed, leave that out with a warning."""
    try:
        return read(settings)
    except EmissionDataError as ambiguity:
        if needs_emission or settings.assigns_emission_roles:
            raise
        system = read(settings, with_emission=False)
        explanation = explain_ambiguity(ambiguity, lambda changes: read(replace(settings, **changes)))
        system.notes.append(
            warning(EMISSION_NOT_READ, "The emission is not read. {explanation}", explanation=explanation)
        )
        return system


def amend_case(case: Case, demand: Any, settings: ReadSettings) -> Case:
    """Return a bundled or stored case with the user's demand and loss in place of its own."""
    settings.refuse_if_given(_TABLE_SETTINGS, f"the units of {case.name} do not come from a table")
    diagnostics = list(case.diagnostics)
    if demand is not None:
        diagnostics = [each for each in diagnostics if not each.code.startswith(LOAD_TOPIC)]
    loss_file = None
    if settings.loss is not None:
        diagnostics = [each for each in diagnostics if each.code != LOSS_LEFT_OUT]
        loss_file = settings.open_file(settings.loss, diagnostics)
    given_loss = read_or_suggest(
        lambda changes: _read_loss(case.units, loss_file, replace(settings, **changes), diagnostics)
    )
    demand = read_given_demand(demand, settings, diagnostics)
    if demand is None and given_loss is None:
        return case
    if demand is None:
        demand = case.demand
    return _build_case(partial(replace, case), case.units, demand, given_loss or case.loss, diagnostics)


def _build_case(
    build: Callable[..., Case],
    units: Sequence[Unit],
    demand: Any,
    loss: Loss | None,
    diagnostics: list[Diagnostic],
) -> Case:
    """Build the case. If an hourly load is refused, the error repeats the warnings about the ramps."""
    is_hourly = not input_limits.is_number(demand)
    if is_hourly:
        diagnostics = ramp_diagnostics.for_hourly_load(diagnostics, units)
    final = distinct(ramp_diagnostics.with_ramp_interval_checked(diagnostics))
    try:
        return build(units=units, demand=demand, loss=loss, diagnostics=final)
    except EldlabError as error:
        if not is_hourly:
            raise
        causes = [cause.line for cause in ramp_diagnostics.possible_causes_of_infeasibility(final)]
        raise InfeasibleLoadError("\n".join([str(error), *causes]), units, loss) from None


def _read_system(
    document: OpenedInputFile,
    loss_file: OpenedInputFile | None,
    settings: ReadSettings,
    *,
    needs_demand: bool,
    with_emission: bool = True,
) -> SystemWithoutDemand:
    """Read the units and the loss, and collect the values that could be the demand."""
    diagnostics: list[Diagnostic] = []
    if document.kind == "script" and (prefix := matpower_prefix(document)) is not None:
        settings.refuse_if_given(_TABLE_SETTINGS, f"{document.source} is a MATPOWER case")
        units, demands = read_matpower(document, prefix, needs_demand, diagnostics)
        loss = _read_loss(units, loss_file, settings, diagnostics)
        return SystemWithoutDemand(units, loss, diagnostics, demands)
    if document.kind == "text":
        settings.refuse_if_given(("sheet",), f"{document.source} has no sheets")

    about_layout: list[Diagnostic] = []
    contents = assemble_unit_table(document, settings.sheet, settings.columns, about_layout)
    contents.table.decimal = settings.decimal_mark
    diagnostics += assign_roles(contents.table, settings.columns, with_emission=with_emission)
    diagnostics += about_layout
    units, loss_columns = read_units(contents.table, diagnostics)
    emitted = read_emission_unit(contents.table, diagnostics)
    diagnostics += warn_of_halved_quadratic(document.text, document.source)

    loss_source = _choose_loss_source(document, loss_file, contents.losses, loss_columns, diagnostics)
    if contents.losses and not isinstance(loss_source, OpenedInputFile):
        diagnostics.append(_warn_of_unused_loss(document, contents.losses, units, settings))
    loss = _read_loss(units, loss_source, settings, diagnostics)
    return SystemWithoutDemand(units, loss, diagnostics, contents.demands, emitted)


def _choose_loss_source(
    document: OpenedInputFile,
    loss_file: OpenedInputFile | None,
    loss_blocks: list[str],
    loss_columns: PrintedLossCoefficients | None,
    diagnostics: list[Diagnostic],
) -> OpenedInputFile | PrintedLossCoefficients | None:
    """Return where the loss comes from: the user's loss file, a B in the same JSON or YAML, or columns."""
    has_matrix = any(loss_term_in_label(name.rpartition(".")[2]) == "B" for name in loss_blocks)
    if loss_file is None and document.kind == "tree" and has_matrix:
        loss_file = document
    if loss_file is None or (loss_columns and loss_file is document and not loss_blocks):
        return loss_columns
    if loss_columns:
        template = "The loss is from {used}, and not from {unused}."
        diagnostics.append(
            warning("loss.overridden", template, used=loss_file.source, unused=loss_columns.source)
        )
    return loss_file


def _warn_of_unused_loss(
    document: OpenedInputFile, loss_blocks: list[str], units: Sequence[Unit], settings: ReadSettings
) -> Diagnostic:
    """Return the warning that the file has loss coefficients, with the settings that would read them."""
    ambiguity = AmbiguityError(
        f"The loss was left out, though {document.source} has {', '.join(loss_blocks[:10])}.",
        FileInterpretation("it is wanted", {"loss": document.source}),
    )
    explanation = explain_ambiguity(
        ambiguity, lambda changes: _read_loss(units, document, replace(settings, **changes), [])
    )
    return warning(LOSS_LEFT_OUT, "{explanation}", explanation=explanation)


def _read_loss(
    units: Sequence[Unit],
    source: OpenedInputFile | PrintedLossCoefficients | None,
    settings: ReadSettings,
    diagnostics: list[Diagnostic],
) -> Loss | None:
    """Return the units' transmission loss from a file or from columns, or None if there is no source."""
    if source is None:
        settings.refuse_if_given(_LOSS_SETTINGS, f"the setting {_LOSS} names no file for it to apply to")
        return None
    if isinstance(source, OpenedInputFile) and source.kind == "case":
        settings.refuse_if_given(_LOSS_SETTINGS, f"{source.source} is a complete case")
        loss = source.stored_case().loss
        if loss is None:
            raise EldlabError(f"{source.source} is a case without losses. Leave the setting {_LOSS} out.")
        diagnostics.append(note("loss.from_case", "Loss from the case in {source}.", source=source.source))
        return loss
    if isinstance(source, OpenedInputFile):
        if source.kind in ("script", "tree"):
            source = replace(source, grids={block.name: block.grid for block in split_into_blocks(source)})
        source = find_loss_terms(source, len(units), settings.loss_sheet, settings.decimal_mark, diagnostics)
    return build_loss(source, units, settings.base_mva, settings.loss_scale, diagnostics)
