"""The settings of `load_case` that say how to read the user's files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.formats.format_detection import OpenedInputFile, open_document
from eldlab.readers.losses.coefficient_conversion import LossScale
from eldlab.readers.roles.header_names import EMISSION_TERMS
from eldlab.readers.roles.unit_table import ColumnsSetting
from eldlab.support.diagnostics import Diagnostic
from eldlab.support.disk import user_path
from eldlab.support.suggested_settings import SuggestedSettingName, setting

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadSettings:
    """The user's settings for reading files, such as the sheet, the column roles and the decimal mark."""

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
            example = setting("case.loss", "B.csv")
            raise EldlabError(f"loss is {self.loss!r}, but must be the path of a file, as in {example}")
        if isinstance(self.columns, str | bytes) or not isinstance(self.columns, Sequence | Mapping | None):
            in_order = setting("case.columns", ["pmin", "pmax", "c2", "c1", "c0"])
            by_header = setting("case.columns", {"a": "c2", "c": "c0"})
            raise EldlabError(
                f"columns is {self.columns!r}, but must be a list or a mapping, as in {in_order} or "
                f"{by_header}"
            )
        if self.decimal is not None and str(self.decimal) not in _DECIMAL_MARKS:
            raise unknown_name_error("decimal mark", self.decimal, ("point", "comma"))

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the user gave, as "." or ",", or None."""
        return _DECIMAL_MARKS[self.decimal] if self.decimal else None

    @property
    def assigns_emission_roles(self) -> bool:
        """Whether the user gave any column the role of an emission coefficient."""
        roles = self.columns.values() if isinstance(self.columns, Mapping) else self.columns or ()
        return any(str(role).startswith(EMISSION_TERMS) for role in roles)

    def refuse_if_given(self, names: Sequence[str], reason: str) -> None:
        """Raise an error if the user gave one of these settings, which has no effect for the given reason.

        Such a setting shows that the user is mistaken about what is being read.
        """
        for name in names:
            if (value := getattr(self, name)) is not None:
                key = SuggestedSettingName(f"case.{name}")
                raise EldlabError(f"{key} is {value!r}, but {reason}. Leave it out.")

    def open_file(
        self,
        given: str | os.PathLike[str],
        diagnostics: list[Diagnostic],
        known: OpenedInputFile | None = None,
    ) -> OpenedInputFile:
        """Open a file that the user names, or return the `known` document if that is the same file."""
        path = user_path(given)
        if known and os.path.exists(path) and path.samefile(known.source):  # noqa: PTH110 (it never raises)
            return known
        return open_document(path, self.encoding, diagnostics)
