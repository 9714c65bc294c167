"""Roles that need no guess: those that the user gives, and those that a known name gives."""

import re
from collections.abc import Mapping
from decimal import Decimal

from eldlab.errors import EldlabError, unknown
from eldlab.readers.doubts import DoubtError
from eldlab.readers.formats.cells import digits, is_number, tidy
from eldlab.readers.formats.measures import stated_term
from eldlab.readers.roles.columns import SKIP, Column, Columns, Table
from eldlab.readers.roles.figures import Figures
from eldlab.readers.roles.names import EMISSIONS, LABELS, LIMITS, ROLES, TERMS, ZONES, parse_header

_REPEATABLE = ("", SKIP, *ZONES, "point_mw", "point_cost", "loss")


def assign_given(table: Table, columns: Columns | None) -> None:
    if isinstance(columns, Mapping):
        for key, role in columns.items():
            for column in _columns_called(table, str(key), may_be_none=role == SKIP):
                _give(column, role)
    elif columns is not None:
        every = [column for column in table.columns if not column.whole]
        main = [column for column in every if not column.block] or every
        if len(columns) not in (len(main), len(every)):
            raise EldlabError(
                f"case.columns lists {len(columns)} columns, but {table.source} has {len(main)}. "
                f"List them all, with {SKIP} for one that is not to be used."
            )
        for column, role in zip(table.columns, columns, strict=False):
            _give(column, role)


def _give(column: Column, role: object) -> None:
    header = parse_header(str(role))
    name, star, factor = (part.strip() for part in str(role).partition("*"))
    if star and name in EMISSIONS:
        if not float(figure := digits(factor, ".") or 0):
            raise EldlabError(
                f"case.columns has {role}, but a factor must be a number other than 0, as in {name}*1e-2."
            )
        column.given, column.role, column.reason = f"{name}*{figure}", name, "case.columns"
        column.factor = Decimal(figure)
    elif role is None or str(role).lower() in (SKIP, "ignore", "_", "-", ""):
        column.given = column.role = SKIP
    elif role in ROLES or header.role:
        column.given = column.role = str(role) if role in ROLES else header.role
        column.reason = "case.columns"
    elif header.letter:
        column.header, column.given = header, header.letter
    else:
        raise unknown("role in case.columns", role, (*ROLES, SKIP))


def _columns_called(table: Table, key: str, *, may_be_none: bool) -> list[Column]:
    """By header, by place as in col3, or all the columns of a variable or sheet beside the table."""
    name = parse_header(tidy(key)).name
    found = [column for column in table.columns if column.title == tidy(key)]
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
    raise unknown(f"column of {table.source}", key, names)


def assign_named(table: Table) -> None:
    taken = {column.role for column in table.columns} - set(_REPEATABLE)
    filled = {column.header.role for column in table.columns if not column.is_empty}
    for column in table.having(""):
        if column.header.role not in taken and not _belies_its_name(table, column, filled):
            column.role = column.header.role
    _keep_one_label(table)
    _refuse_repeats(table)


def _belies_its_name(table: Table, column: Column, filled: set[str]) -> bool:
    role = column.header.role
    if column.is_empty:  # a header that is repeated, or a search's own bounds
        return role in (*LIMITS, *TERMS) if column.problem else role in filled
    is_price = role == "fuel" and table.has_figures(column) and (table.values(column) % 1).any()
    return bool(is_price or stated_term(column.measure) == "emission" or counts_units(table, column))


def counts_units(table: Table, column: Column) -> bool:
    """A later column called No may say how many units each row stands for, unless it numbers them."""
    is_called_so = column.header.name in ("no", "units") and column.index > 0 and table.has_figures(column)
    return is_called_so and not Figures(table.values(column)).counts and table.values(column).max() > 1


def _keep_one_label(table: Table) -> None:
    found = sorted(table.having(*LABELS), key=lambda column: (not column.given, LABELS.index(column.role)))
    if len(table.having("pmin")) < 2:
        for column in found[1:]:
            column.role = ""
    first = table.columns[0]
    is_label = not is_number(first.cells[0]) or table.has_header
    if not (found or first.role or first.header.name or first.given) and is_label:
        first.role = "name"


def _refuse_repeats(table: Table) -> None:
    seen: dict[str, Column] = {}
    for column in table.columns:
        if column.role in _REPEATABLE or (first := seen.setdefault(column.role, column)) is column:
            continue
        are_two_tables = len(table.having("pmin")) > 1 and len(table.having("pmax")) > 1
        raise DoubtError(
            f"{table.source}: columns {first.index + 1} and {column.index + 1} ({column.label}) both give "
            f"{column.role}.",
            *([] if are_two_tables else [table.reading("the first is meant", {column: SKIP})]),
            otherwise="If two tables stand side by side, put one under the other. Otherwise give one column "
            "the role skip in case.columns.",
        )
