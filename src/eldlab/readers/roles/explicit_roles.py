"""Roles that need no guess: those that the user gives, and those that a known name gives."""

import re
from collections.abc import Mapping
from decimal import Decimal

from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguities import AmbiguityError
from eldlab.readers.formats.cells import clean_cell, is_number, normalize_number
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
from eldlab.readers.roles.unit_table import SKIP, ColumnsSetting, UnitTable, UnitTableColumn

_REPEATABLE = ("", SKIP, *ZONES, "point_mw", "point_cost", "loss")


def assign_user_roles(table: UnitTable, columns: ColumnsSetting | None) -> None:
    if isinstance(columns, Mapping):
        for key, role in columns.items():
            for column in _columns_called(table, str(key), may_be_none=role == SKIP):
                _assign_user_role(column, role)
    elif columns is not None:
        every = [column for column in table.columns if not column.parent]
        main = [column for column in every if not column.block] or every
        if len(columns) not in (len(main), len(every)):
            raise EldlabError(
                f"case.columns lists {len(columns)} columns, but {table.source} has {len(main)}. "
                f"List them all, with {SKIP} for one that is not to be used."
            )
        for column, role in zip(table.columns, columns, strict=False):
            _assign_user_role(column, role)


def _assign_user_role(column: UnitTableColumn, role: object) -> None:
    header = parse_header(str(role))
    name, star, factor = (part.strip() for part in str(role).partition("*"))
    if star and name in EMISSION_TERMS:
        if not float(figure := normalize_number(factor, ".") or 0):
            raise EldlabError(
                f"case.columns has {role}, but a factor must be a number other than 0, as in {name}*1e-2."
            )
        column.given_role, column.role, column.reason = f"{name}*{figure}", name, "case.columns"
        column.factor = Decimal(figure)
    elif role is None or str(role).lower() in (SKIP, "ignore", "_", "-", ""):
        column.given_role = column.role = SKIP
    elif role in ROLES or header.role:
        column.given_role = column.role = str(role) if role in ROLES else header.role
        column.reason = "case.columns"
    elif header.letter:
        column.header, column.given_role = header, header.letter
    else:
        raise unknown_name_error("role in case.columns", role, (*ROLES, SKIP))


def _columns_called(table: UnitTable, key: str, *, may_be_none: bool) -> list[UnitTableColumn]:
    """By header, by place as in col3, or all the columns of a variable or sheet beside the table."""
    name = parse_header(clean_cell(key)).name
    found = [column for column in table.columns if column.title == clean_cell(key)]
    found = found or [c for c in table.columns if name and name in (c.header.name, c.header.letter)]
    found = [column for column in found if not column.is_empty] or found
    if len(found) > 1:
        places = " or ".join(f"col{table.columns.index(column) + 1}" for column in found)
        raise EldlabError(f"{table.source} has {len(found)} columns called '{key}'. Write {places} instead.")
    if not found and (place := re.fullmatch(r"(?:col(?:umn)?)?([1-9]\d{0,3})", name)):
        found = table.columns[int(place[1]) - 1 : int(place[1])]
    found = found or [column for column in table.columns if column.block.casefold() == key.casefold()]
    if found or (may_be_none and key.casefold() in table.blocks):
        return found
    names = [c.header.name or f"col{at + 1}" for at, c in enumerate(table.columns)]
    raise unknown_name_error(f"column of {table.source}", key, names)


def assign_by_header(table: UnitTable) -> None:
    taken = {column.role for column in table.columns} - set(_REPEATABLE)
    filled = {column.header.role for column in table.columns if not column.is_empty}
    for column in table.with_role(""):
        if column.header.role not in taken and not _contradicts_header(table, column, filled):
            column.role = column.header.role
    _keep_one_label(table)
    _refuse_repeated_roles(table)


def _contradicts_header(table: UnitTable, column: UnitTableColumn, filled: set[str]) -> bool:
    role = column.header.role
    if column.is_empty:  # a header that is repeated, or a search's own bounds
        return role in (*LIMITS, *COST_TERMS) if column.problem else role in filled
    is_price = role == "fuel" and table.has_numbers(column) and (table.values(column) % 1).any()
    return bool(is_price or term_of_measure(column.measure) == "emission" or is_unit_count(table, column))


def is_unit_count(table: UnitTable, column: UnitTableColumn) -> bool:
    """A later column called No may say how many units each row stands for, unless it numbers them."""
    is_called_so = column.header.name in ("no", "units") and column.index > 0 and table.has_numbers(column)
    return (
        is_called_so
        and not ColumnStatistics(table.values(column)).is_row_numbering
        and table.values(column).max() > 1
    )


def _keep_one_label(table: UnitTable) -> None:
    found = sorted(
        table.with_role(*LABELS), key=lambda column: (not column.given_role, LABELS.index(column.role))
    )
    if len(table.with_role("pmin")) < 2:
        for column in found[1:]:
            column.role = ""
    first = table.columns[0]
    is_label = not is_number(first.cells[0]) or table.has_header
    if not (found or first.role or first.header.name or first.given_role) and is_label:
        first.role = "name"


def _refuse_repeated_roles(table: UnitTable) -> None:
    seen: dict[str, UnitTableColumn] = {}
    for column in table.columns:
        if column.role in _REPEATABLE or (first := seen.setdefault(column.role, column)) is column:
            continue
        are_two_tables = len(table.with_role("pmin")) > 1 and len(table.with_role("pmax")) > 1
        raise AmbiguityError(
            f"{table.source}: columns {first.index + 1} and {column.index + 1} ({column.label}) both give "
            f"{column.role}.",
            *([] if are_two_tables else [table.interpretation("the first is meant", {column: SKIP})]),
            otherwise="If two tables stand side by side, put one under the other. Otherwise give one column "
            "the role skip in case.columns.",
        )
