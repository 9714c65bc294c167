"""Report every column that got no role: with an error, with a warning or, if it is harmless, with a note."""

import re

from eldlab.readers.ambiguous_files import AmbiguityError
from eldlab.readers.formats.cell_parsing import is_blank
from eldlab.readers.roles.explicit_roles import is_unit_count
from eldlab.readers.roles.header_names import LABELS, ROLES, parse_header
from eldlab.readers.roles.plausibility import ColumnStatistics
from eldlab.readers.roles.unit_table import COLUMNS, SKIP, Roles, UnitTable, UnitTableColumn, join_labels
from eldlab.support.diagnostics import Diagnostic, note, warning

# For a header's topic, the end of the sentence "eldlab does not model ..."
_NOT_MODELLED = {
    "commitment": "unit commitment: every unit is on, in every hour",
    "storage": "storage: no energy carries over from one hour to the next",
    "cubic": "a cubic term: its costs are quadratic or piecewise linear",
    "service": "commitment, or units out of service: every row runs, so delete those that do not",
    "count": "rows that stand for several units: each row is one, so repeat such a row",
}
_IN_SERVICE = {
    "1", "1.0", "on", "y", "yes", "true", "in", "in service", "online", "operating", "active", "available",
}  # fmt: skip
_POSSIBLE_MEANINGS = {
    ("e", "f"): "valve terms, whose roles are e and f",
    ("loss",): "loss coefficients, whose role is loss, or a cubic term, which eldlab does not model",
    ("price",): "a fuel price, whose role is price",
}


def refuse_unmodelled_features(table: UnitTable) -> None:
    """Raise an error if a column describes something that eldlab does not model, such as storage."""
    for topic, feature in _NOT_MODELLED.items():
        found = [
            column
            for column in table.with_role("")
            if column.header.topic == topic and not column.problem and not _has_no_effect(column)
        ]
        if found:
            raise AmbiguityError(
                f"{table.source} has {join_labels(found)}, and eldlab does not model {feature}.",
                table.interpretation("you want the dispatch without that", dict.fromkeys(found, SKIP)),
            )


def _has_no_effect(column: UnitTableColumn) -> bool:
    """Return whether a column of an unmodelled feature is harmless: all units are on, or it is all zeros."""
    filled = {cell.lower() for cell in column.cells if not is_blank(cell)}
    is_all_zero = filled <= {"0", "0.0"}
    if column.header.topic in ("service", "count"):
        # Zeros would switch the units off, but in a script they are a variable that is filled later.
        return filled <= _IN_SERVICE or (is_all_zero and bool(column.block))
    return is_all_zero


def refuse_computed_columns(table: UnitTable) -> None:
    """Raise an error if a column has a role, but only running the script would give its values."""
    for column in table.columns:
        if column.problem and column.is_used:
            without = table.interpretation(f"{column.label} plays no part", {column: SKIP})
            raise AmbiguityError(column.problem, without)


def report_unused_columns(table: UnitTable, possible: Roles) -> list[Diagnostic]:
    """Return warnings and notes on the unused columns. Raise an error if one seems to be a constraint.

    `possible` holds roles that the values allow, but that are too uncertain to refuse the file for.
    """
    columns = [c for c in table.columns if not any(part.role for part in table.parts_of(c))]
    columns = [column for column in columns if column.role or not column.parent]
    left_out = [column for column in columns if not column.role and _holds_data(table, column)]
    if constraints := [c for c in left_out if c.header.topic == "constraint" and not c.problem]:
        labels = join_labels(constraints)
        raise AmbiguityError(
            f"{table.source}: {labels} seems to change the problem, but eldlab does not know how.",
            table.interpretation(f"{labels} plays no part", dict.fromkeys(constraints, SKIP)),
            otherwise=f"Otherwise give it one of these roles in the setting {COLUMNS}: {', '.join(ROLES)}.",
        )
    diagnostics = [
        warning("columns.script_caveat", "{caveat}", caveat=column.caveat)
        for column in table.columns
        if column.caveat and column.is_used
    ]
    if left_out:
        diagnostics.append(_warn_of_left_out_columns(table, left_out, possible))
    if unused := [column for column in columns if not column.is_used]:
        diagnostics.append(
            note("columns.unused", "Columns not used: {columns}.", columns=join_labels(unused))
        )
    return diagnostics


def _warn_of_left_out_columns(
    table: UnitTable, left_out: list[UnitTableColumn], possible: Roles
) -> Diagnostic:
    guesses = ""
    for roles, meaning in _POSSIBLE_MEANINGS.items():
        if similar := [column for column, role in possible.items() if role in roles]:
            guesses += f"{join_labels(similar)} could be {meaning}. "
    if start_ups := [column for column in left_out if re.search("start|shut", column.header.name)]:
        guesses += f"{join_labels(start_ups)} belongs to unit commitment, which eldlab does not model. "
    return warning(
        "columns.left_out",
        "Left out of {source}, though with a value for each unit: {columns}. {guesses}Give each a role in "
        "the setting {setting}, or the role skip if it plays no part.",
        source=table.source,
        columns=join_labels(left_out),
        guesses=guesses,
        setting=COLUMNS,
    )


def _holds_data(table: UnitTable, column: UnitTableColumn) -> bool:
    """Return whether an unused column could change the problem. Names, row numbers, zeros and "on" cannot."""
    header = column.header
    if column.is_unknown and header.topic == "aside":
        return True
    if column.is_empty or header.topic in ("service", "count", "demand"):
        return False
    if header.role in LABELS and not is_unit_count(table, column):
        return False
    if table.has_numbers(column):
        statistics = ColumnStatistics(table.values(column))
        return bool(statistics.magnitude) and not (statistics.is_row_numbering and column.index == 0)
    filled = [cell for cell in column.cells[:200] if not is_blank(cell)]
    numeric = [cell for cell in filled if re.match(r"[-+\[(]?\.?\d", cell)]
    if 2 * len(numeric) >= len(filled):
        return True
    remarks = [parse_header(cell) for cell in filled if re.search(r"\d", cell)]
    return any(each.topic == "constraint" for each in (header, *remarks))
