"""Give every column of a table of units its role, in a fixed order of steps.

No step changes a role that an earlier step has decided.
"""

from eldlab.readers.roles import (
    coefficient_letters,
    emission_column_groups,
    emission_roles,
    explicit_roles,
    limit_and_cost_guessing,
    optional_column_guessing,
    unused_column_reports,
)
from eldlab.readers.roles.measurement_unit_checks import check_measures
from eldlab.readers.roles.unit_table import ColumnsSetting, UnitTable
from eldlab.support.diagnostics import Diagnostic, note

_MOST_COLUMNS_SHOWN = 60


def assign_roles(
    table: UnitTable, columns: ColumnsSetting | None, *, with_emission: bool
) -> list[Diagnostic]:
    """Give each column of the table its role, and return notes and warnings on how that was decided."""
    explicit_roles.assign_user_roles(table, columns)
    limit_and_cost_guessing.assign_cost_points(table)  # before headers, since C1 and C2 may be points
    emission_column_groups.mark_emission_by_heading(table)
    explicit_roles.assign_by_header(table)
    unused_column_reports.refuse_unmodelled_features(table)
    unused_column_reports.refuse_computed_columns(table)
    limit_and_cost_guessing.assign_cost_formula(table)
    emission_column_groups.mark_emission_by_sign(table)
    coefficient_letters.assign_costs(table)
    warnings = limit_and_cost_guessing.assign_limits_and_costs(table)
    possible_roles = optional_column_guessing.assign_optional_roles(table)
    unused_column_reports.refuse_computed_columns(table)
    warnings += check_measures(table)
    emission_column_groups.skip_repeated_columns(table)
    if with_emission:
        warnings += emission_roles.assign_emission(table)
    else:
        emission_roles.skip_emission_columns(table)
    return (
        _describe_roles(table) + warnings + unused_column_reports.report_unused_columns(table, possible_roles)
    )


def _describe_roles(table: UnitTable) -> list[Diagnostic]:
    """Return notes that list the role of each used column, and the evidence that decided it."""
    used = [column for column in table.columns if column.is_used]
    listing = ", ".join(
        column.role if column.label == repr(column.role) else f"{column.label} as {column.role}"
        for column in used[:_MOST_COLUMNS_SHOWN]
    )
    notes = [note("columns.roles", "Columns of {source}: {columns}.", source=table.source, columns=listing)]
    for reason in dict.fromkeys(column.reason for column in used if column.reason):
        roles = ", ".join(dict.fromkeys(column.role for column in used if column.reason is reason))
        notes.append(note("columns.reason", "Decided by {reason}: {roles}.", reason=reason, roles=roles))
    for column in table.with_role("price"):
        notes.append(note("cost.fuel_price", "The costs were multiplied by {column}.", column=column.label))
    return notes
