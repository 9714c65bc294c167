"""Assign the column roles that need no guess: those that the user gives, and those of well-known headers."""

import re
from collections.abc import Mapping
from decimal import Decimal

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguous_files import AmbiguityError
from eldlab.readers.formats.cell_parsing import clean_cell, is_number, normalize_number
from eldlab.readers.formats.units_of_measure import term_of_measure
from eldlab.readers.roles.header_names import (
    COST_TERMS,
    EMISSION_TERMS,
    LABELS,
    LIMITS,
    ROLES,
    ZONES,
    parse_header,
)
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import (
    COLUMNS,
    SKIP,
    ColumnRoleEvidence,
    ColumnsSetting,
    UnitTable,
    UnitTableColumn,
)

_REPEATABLE_ROLES = ("", SKIP, *ZONES, "point_mw", "point_cost", "loss")  # several columns may have these


def assign_user_roles(table: UnitTable, columns: ColumnsSetting | None) -> None:
    """Give columns the roles that the user lists in the `columns` setting, by header or in order."""
    if isinstance(columns, Mapping):
        for key, role in columns.items():
            for column in _find_columns(table, str(key), may_be_none=role == SKIP):
                _assign_user_role(column, role)
    elif columns is not None:
        unsplit = [column for column in table.columns if not column.parent]
        main = [column for column in unsplit if not column.block] or unsplit
        if len(columns) not in (len(main), len(unsplit)):
            raise EldlabError(
                f"The setting {COLUMNS} lists {len(columns)} columns, but {table.source} has {len(main)}. "
                f"List them all, with {SKIP} for one that is not to be used."
            )
        for column, role in zip(table.columns, columns, strict=False):
            _assign_user_role(column, role)


def _assign_user_role(column: UnitTableColumn, role: object) -> None:
    """Give a column what the user wrote for it: a role, an emission role with a factor, skip or a letter."""
    header = parse_header(str(role))
    name, star, factor_text = (part.strip() for part in str(role).partition("*"))
    if star and name in EMISSION_TERMS:
        factor = normalize_number(factor_text, ".") or "0"
        if float(factor) == 0:
            raise EldlabError(
                f"The setting {COLUMNS} has {role}, but a factor must be a number other than 0, as in "
                f"{name}*1e-2."
            )
        column.given_role = f"{name}*{factor}"
        column.role = name
        column.factor = Decimal(factor)
        column.reason = ColumnRoleEvidence.USER
    elif role is None or str(role).lower() in (SKIP, "ignore", "_", "-", ""):
        column.given_role = column.role = SKIP
    elif role in ROLES or header.role:
        column.given_role = column.role = str(role) if role in ROLES else header.role
        column.reason = ColumnRoleEvidence.USER
    elif header.letter:
        column.header = header
        column.given_role = header.letter
    else:
        raise unknown_name_error(f"role in {COLUMNS}", role, (*ROLES, SKIP))


def _find_columns(table: UnitTable, key: str, *, may_be_none: bool) -> list[UnitTableColumn]:
    """Return the columns that a key of the `columns` setting refers to.

    The key is a header, a position such as col3, or the name of a variable or sheet beside the main table.
    """
    title = clean_cell(key)
    name = parse_header(title).name
    found = [column for column in table.columns if column.title == title]
    if name and not found:
        found = [column for column in table.columns if name in (column.header.name, column.header.letter)]
    found = [column for column in found if not column.is_empty] or found
    if len(found) > 1:
        places = " or ".join(f"col{table.columns.index(column) + 1}" for column in found)
        raise EldlabError(f"{table.source} has {len(found)} columns called '{key}'. Write {places} instead.")
    if not found and (position := re.fullmatch(r"(?:col(?:umn)?)?([1-9]\d{0,3})", name)):
        number = int(position[1])
        found = table.columns[number - 1 : number]
    if not found:
        found = [column for column in table.columns if column.block.casefold() == key.casefold()]
    if found or (may_be_none and key.casefold() in table.blocks):
        return found
    names = [column.header.name or f"col{at + 1}" for at, column in enumerate(table.columns)]
    raise unknown_name_error(f"column of {table.source}", key, names)


def assign_by_header(table: UnitTable) -> None:
    """Give each unassigned column the role that its header names, such as pmax for "Pmax (MW)"."""
    taken_roles = {column.role for column in table.columns} - set(_REPEATABLE_ROLES)
    filled_roles = {column.header.role for column in table.columns if not column.is_empty}
    for column in table.with_role(""):
        if column.header.role not in taken_roles and not _contradicts_header(table, column, filled_roles):
            column.role = column.header.role
    _keep_one_label_column(table)
    _refuse_repeated_roles(table)


def _contradicts_header(table: UnitTable, column: UnitTableColumn, filled_roles: set[str]) -> bool:
    """Return whether a column's contents show that it does not have the role that its header names."""
    role = column.header.role
    if column.is_unknown:  # such as the bounds that a script computes for its own search
        return role in (*LIMITS, *COST_TERMS)
    if column.is_empty:  # such as a repeated header
        return role in filled_roles
    is_price = role == "fuel" and table.has_numbers(column) and (table.values(column) % 1).any()
    return bool(is_price or term_of_measure(column.measure) == "emission" or is_unit_count(table, column))


def is_unit_count(table: UnitTable, column: UnitTableColumn) -> bool:
    """Return whether a column called "No" or "Units" may say how many units each row stands for.

    The first column does not, and neither does one that numbers the rows.
    """
    if column.header.name not in ("no", "units") or column.index == 0 or not table.has_numbers(column):
        return False
    values = table.values(column)
    return not ColumnStatistics(values).is_row_numbering and values.max() > 1


def _keep_one_label_column(table: UnitTable) -> None:
    """Leave only one column to label the units. An untitled first column does so if no other does."""
    labels = sorted(table.with_role(*LABELS), key=lambda c: (not c.given_role, LABELS.index(c.role)))
    if len(table.with_role("pmin")) < 2:
        for column in labels[1:]:
            column.role = ""
    first = table.columns[0]
    could_be_label = not is_number(first.cells[0]) or table.has_header
    if could_be_label and not (labels or first.role or first.header.name or first.given_role):
        first.role = "name"


def _refuse_repeated_roles(table: UnitTable) -> None:
    first_with_role: dict[str, UnitTableColumn] = {}
    for column in table.columns:
        first = first_with_role.setdefault(column.role, column)
        if first is not column and column.role not in _REPEATABLE_ROLES:
            raise _repeated_role_error(table, first, column)


def _repeated_role_error(table: UnitTable, first: UnitTableColumn, second: UnitTableColumn) -> AmbiguityError:
    are_two_tables = len(table.with_role("pmin")) > 1 and len(table.with_role("pmax")) > 1
    options = [] if are_two_tables else [table.interpretation("the first is meant", {second: SKIP})]
    return AmbiguityError(
        f"{table.source}: columns {first.index + 1} and {second.index + 1} ({second.label}) both give "
        f"{second.role}.",
        *options,
        otherwise="If two tables stand side by side, put one under the other. Otherwise give one column "
        f"the role skip in the setting {COLUMNS}.",
    )
