"""The order in which columns get their roles. Each step leaves alone what an earlier one decided."""

from eldlab.readers.roles import (
    coefficient_letters,
    emission_column_groups,
    emission_roles,
    explicit_roles,
    limit_and_cost_roles,
    optional_roles,
    unused_columns,
)
from eldlab.readers.roles.measurement_unit_checks import check_measures
from eldlab.readers.roles.unit_table import SKIP, ColumnsSetting, UnitTable


def assign_roles(table: UnitTable, columns: ColumnsSetting | None, *, with_emission: bool) -> list[str]:
    """Returns the notes on how that went."""
    explicit_roles.assign_user_roles(table, columns)
    limit_and_cost_roles.assign_cost_points(table)  # before names, since C1 and C2 may be points
    emission_column_groups.mark_emission_by_heading(table)
    explicit_roles.assign_by_header(table)
    unused_columns.refuse_unmodelled_features(table)
    unused_columns.refuse_computed_columns(table)
    limit_and_cost_roles.assign_cost_formula(table)
    emission_column_groups.mark_emission_by_sign(table)
    coefficient_letters.assign_costs(table)
    notes = limit_and_cost_roles.assign_limits_and_costs(table)
    possible = optional_roles.assign_optional_roles(table)
    unused_columns.refuse_computed_columns(table)
    notes += check_measures(table)
    emission_column_groups.skip_repeated_columns(table)
    if with_emission:
        notes += emission_roles.assign_emission(table)
    else:
        emission_roles.skip_emission_columns(table)
    return _describe_roles(table) + notes + unused_columns.report_unused_columns(table, possible)


def _describe_roles(table: UnitTable) -> list[str]:
    used = [column for column in table.columns if column.role not in ("", SKIP)]
    read = ", ".join(c.role if c.label == repr(c.role) else f"{c.label} as {c.role}" for c in used[:60])
    notes = [f"Columns of {table.source}: {read}."]
    for reason in dict.fromkeys(column.reason for column in used if column.reason):
        roles = dict.fromkeys(column.role for column in used if column.reason == reason)
        notes.append(f"Decided by {reason}: {', '.join(roles)}.")
    return notes + [f"The costs were multiplied by {column.label}." for column in table.with_role("price")]
