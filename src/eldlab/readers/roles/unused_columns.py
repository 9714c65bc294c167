"""Accounts for each column that got no role: it is refused, warned of or, if it says nothing, noted."""

import re

from eldlab.cases.model import WARNING
from eldlab.readers.ambiguities import AmbiguityError
from eldlab.readers.formats.cells import is_blank
from eldlab.readers.roles.explicit_roles import is_unit_count
from eldlab.readers.roles.header_names import LABELS, ROLES, parse_header
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import SKIP, Roles, UnitTable, UnitTableColumn, join_labels

_NOT_MODELLED = {
    "commitment": "unit commitment: every unit is on, in every hour",
    "storage": "storage: no energy carries over from one hour to the next",
    "cubic": "a cubic term: its costs are quadratic or piecewise linear",
    "service": "commitment, or units out of service: every row runs, so delete those that do not",
    "count": "rows that stand for several units: each row is one, so repeat such a row",
}
_IN_SERVICE = {
    "1",
    "1.0",
    "on",
    "y",
    "yes",
    "true",
    "in",
    "in service",
    "online",
    "operating",
    "active",
    "available",
}
_POSSIBLE_MEANINGS = {
    ("e", "f"): "valve terms, whose roles are e and f",
    ("loss",): "loss coefficients, whose role is loss, or a cubic term, which eldlab does not model",
    ("price",): "a fuel price, whose role is price",
}


def refuse_unmodelled_features(table: UnitTable) -> None:
    for topic, subject in _NOT_MODELLED.items():
        found = [c for c in table.columns if not c.role and c.header.topic == topic and not c.problem]
        if found := [column for column in found if not _has_no_effect(column)]:
            raise AmbiguityError(
                f"{table.source} has {join_labels(found)}, and eldlab does not model {subject}.",
                table.interpretation("you want the dispatch without that", dict.fromkeys(found, SKIP)),
            )


def _has_no_effect(column: UnitTableColumn) -> bool:
    """A status that is on throughout, or zeros. A script's zeros are a variable yet to be filled."""
    filled = {cell.lower() for cell in column.cells if not is_blank(cell)}
    is_switch = column.header.topic in ("service", "count")
    return (is_switch and filled <= _IN_SERVICE) or (
        filled <= {"0", "0.0"} and (bool(column.block) or not is_switch)
    )


def refuse_computed_columns(table: UnitTable) -> None:
    for column in table.columns:
        if column.problem and column.role not in ("", SKIP):
            raise AmbiguityError(
                column.problem, table.interpretation(f"{column.label} plays no part", {column: SKIP})
            )


def report_unused_columns(table: UnitTable, possible: Roles) -> list[str]:
    """`possible` are roles that the figures allow, but that are too uncertain to hold the file up for."""
    columns = [c for c in table.columns if not any(part.role for part in table.parts_of(c))]
    columns = [column for column in columns if column.role or not column.parent]
    left = [column for column in columns if not column.role and _holds_data(table, column)]
    if changing := [column for column in left if column.header.topic == "constraint" and not column.problem]:
        raise AmbiguityError(
            f"{table.source}: {join_labels(changing)} seems to change the problem, but eldlab does not know how.",
            table.interpretation(f"{join_labels(changing)} plays no part", dict.fromkeys(changing, SKIP)),
            otherwise=f"Otherwise give it one of these roles in case.columns: {', '.join(ROLES)}.",
        )
    notes = [WARNING + caveat for c in table.columns if (caveat := c.caveat) and c.role not in ("", SKIP)]
    if left:
        looks = []
        for roles, look in _POSSIBLE_MEANINGS.items():
            if alike := [column for column, role in possible.items() if role in roles]:
                looks.append(f"{join_labels(alike)} could be {look}. ")
        if starts := [c for c in left if re.search("start|shut", c.header.name)]:
            looks.append(f"{join_labels(starts)} belongs to unit commitment, which eldlab does not model. ")
        notes.append(
            f"{WARNING}Left out of {table.source}, though with a figure for each unit: {join_labels(left)}. "
            f"{''.join(looks)}Give each a role in case.columns, or the role skip if it plays no part."
        )
    if unused := [column for column in columns if column.role in ("", SKIP)]:
        notes.append(f"Columns not used: {join_labels(unused)}.")
    return notes


def _holds_data(table: UnitTable, column: UnitTableColumn) -> bool:
    """Names, serial numbers, zeros and a status of "on" change no problem."""
    header = column.header
    if column.is_unknown and header.topic == "aside":
        return True
    if column.is_empty or header.topic in ("service", "count", "demand"):
        return False
    if header.role in LABELS and not is_unit_count(table, column):
        return False
    if table.has_numbers(column):
        found = ColumnStatistics(table.values(column))
        return bool(found.magnitude) and not (found.is_row_numbering and column.index == 0)
    filled = [cell for cell in column.cells[:200] if not is_blank(cell)]
    remarks = [parse_header(cell) for cell in filled if re.search(r"\d", cell)]
    is_figured = 2 * sum(bool(re.match(r"[-+\[(]?\.?\d", cell)) for cell in filled) >= len(filled)
    return is_figured or any(each.topic == "constraint" for each in (header, *remarks))
