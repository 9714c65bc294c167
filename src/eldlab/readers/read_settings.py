"""The keywords of `load_case` that say how to read files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.formats.documents import Document, open_document
from eldlab.readers.losses.loss_building import LossScale
from eldlab.readers.roles.header_names import EMISSION_TERMS
from eldlab.readers.roles.unit_table import ColumnsSetting
from eldlab.support.disk import user_path

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadSettings:
    loss: str | os.PathLike[str] | None
    columns: ColumnsSetting | None
    sheet: str | int | None
    loss_sheet: str | int | None
    base_mva: float | None
    loss_scale: LossScale | None
    decimal: str | None
    encoding: str | None
    demand_sheet: str | int | None

    def __post_init__(self) -> None:
        if not isinstance(self.loss, str | os.PathLike | None):
            raise EldlabError(f"loss is {self.loss!r}, but must be the path of a file, as in case.loss=B.csv")
        if isinstance(self.columns, str | bytes) or not isinstance(self.columns, Sequence | Mapping | None):
            raise EldlabError(
                f"columns is {self.columns!r}, but must be a list or a mapping, as in "
                "'case.columns=[pmin,pmax,c2,c1,c0]' or 'case.columns={a:c2,c:c0}'"
            )
        if self.decimal is not None and str(self.decimal) not in _MARKS:
            raise unknown_name_error("decimal mark", self.decimal, ("point", "comma"))

    @property
    def decimal_mark(self) -> str | None:
        return _MARKS[self.decimal] if self.decimal else None

    @property
    def assigns_emission_roles(self) -> bool:
        roles = self.columns.values() if isinstance(self.columns, Mapping) else self.columns or ()
        return any(str(role).startswith(EMISSION_TERMS) for role in roles)

    def refuse_if_given(self, names: Sequence[str], reason: str) -> None:
        """A setting that would have no effect is a mistake about what is being read."""
        for name in names:
            if (value := getattr(self, name)) is not None:
                raise EldlabError(f"case.{name} is {value!r}, but {reason}. Leave it out.")

    def open_file(
        self, given: str | os.PathLike[str], notes: list[str], known: Document | None = None
    ) -> Document:
        """`known` itself, if that is the same file."""
        path = user_path(given)
        if known and os.path.exists(path) and path.samefile(known.source):  # noqa: PTH110 (it never raises)
            return known
        return open_document(path, self.encoding, notes)
