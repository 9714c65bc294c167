"""A case from the user's files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.stored import case_from_dict
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, unknown
from eldlab.readers.contents import find_contents
from eldlab.readers.formats.documents import Document, open_document
from eldlab.readers.losses.scaling import Scale, build_loss
from eldlab.readers.losses.terms import find_loss_terms
from eldlab.readers.units.matpower import matpower_prefix, read_matpower
from eldlab.readers.units.roles import Columns
from eldlab.readers.units.rows import read_units
from eldlab.support.disk import user_path

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Settings:
    """The keywords of `load_case` that say how to read files."""

    loss: str | os.PathLike[str] | None
    columns: Columns | None
    sheet: str | int | None
    loss_sheet: str | int | None
    base_mva: float | None
    loss_scale: Scale | None
    decimal: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        if not isinstance(self.loss, str | os.PathLike | None):
            raise EldlabError(f"loss is {self.loss!r}, but must be the path of a file, as in case.loss=B.csv")
        if isinstance(self.columns, str | bytes) or not isinstance(self.columns, Sequence | Mapping | None):
            raise EldlabError(
                f"columns is {self.columns!r}, but must be a list or a mapping, as in "
                "'case.columns=[pmin,pmax,c2,c1,c0]' or 'case.columns={a:c2,c:c0}'"
            )
        if self.decimal is not None and str(self.decimal) not in _MARKS:
            raise unknown("decimal mark", self.decimal, ("point", "comma"))

    @property
    def mark(self) -> str | None:
        return _MARKS[self.decimal] if self.decimal else None

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """A setting that would have no effect is a mistake about what is being read."""
        for name in names:
            if (value := getattr(self, name)) is not None:
                raise EldlabError(f"case.{name} is {value!r}, but {reason}. Leave it out.")


def read_case(path: Path, demand: float | None, settings: Settings) -> Case:
    notes: list[str] = []
    document = open_document(path, settings.encoding, notes)
    if document.kind == "case":
        return amend_case(_stored_case(document), demand, settings)
    stated, inner_loss = None, None
    if document.kind == "matlab" and (prefix := matpower_prefix(document)) is not None:
        settings.refuse(("columns", "sheet"), f"{path} is a MATPOWER case")
        units, stated = read_matpower(document, prefix, demand is None, notes)
    else:
        if document.kind in ("text", "tree"):
            settings.refuse(("sheet",), f"{path} has no sheets")
        contents = find_contents(document, settings.sheet, notes)
        units = read_units(contents.units, settings.columns, settings.mark, notes)
        contents.check_nothing_lost(units)
        stated = contents.stated_demand() if demand is None else None
        inner_loss = document if contents.has_loss else None
    loss = _read_loss(units, settings, inner_loss, notes) if units else None
    if stated is not None:
        demand = stated
        notes.append(f"The demand of {demand:.10g} MW is from {path}.")
    if demand is None:
        raise EldlabError(
            f"{path} gives no demand. Give it in MW, as in case.demand=850 (demand=850 in Python)."
        )
    return Case(path.stem, units, demand, loss, f"Read from {path.name}", notes=tuple(dict.fromkeys(notes)))


def amend_case(case: Case, demand: float | None, settings: Settings) -> Case:
    """A complete case, bundled or stored, with the user's demand and loss in place of its own."""
    settings.refuse(("columns", "sheet"), f"the units of {case.name} do not come from a table")
    notes = list(case.notes)
    loss = _read_loss(case.units, settings, None, notes) or case.loss
    if demand is None and loss is case.loss:
        return case
    return replace(case, demand=case.demand if demand is None else demand, loss=loss, notes=tuple(notes))


def _stored_case(document: Document) -> Case:
    try:
        return case_from_dict(document.tree)
    except EldlabError as error:
        raise EldlabError(f"{document.source}: {error}") from None


def _read_loss(
    units: Sequence[Unit], settings: Settings, document: Document | None, notes: list[str]
) -> Loss | None:
    if settings.loss is not None:
        document = open_document(user_path(settings.loss), settings.encoding, notes)
    if document is None:
        settings.refuse(
            ("base_mva", "loss_scale", "loss_sheet"), "case.loss names no file for it to apply to"
        )
        return None
    if document.kind == "case":
        settings.refuse(("base_mva", "loss_scale", "loss_sheet"), f"{document.source} is a complete case")
        if (loss := _stored_case(document).loss) is None:
            raise EldlabError(f"{document.source} is a case without losses. Leave case.loss out.")
        notes.append(f"Loss from the case in {document.source}.")
        return loss
    terms = find_loss_terms(document, len(units), settings.loss_sheet, settings.mark, notes)
    return build_loss(terms, units, settings.base_mva, settings.loss_scale, notes)
