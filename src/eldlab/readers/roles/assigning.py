"""The order in which columns get their roles. Each step leaves alone what an earlier one decided."""

from eldlab.readers.roles import emission, emission_sets, leftovers, letters, named, optional, required
from eldlab.readers.roles.columns import SKIP, Columns, Table
from eldlab.readers.roles.stated import check_measures


def assign_roles(table: Table, columns: Columns | None, *, with_emission: bool) -> list[str]:
    """Returns the notes on how that went."""
    named.assign_given(table, columns)
    required.assign_cost_points(table)  # before names, since C1 and C2 may be points
    emission_sets.set_headed_apart(table)
    named.assign_named(table)
    leftovers.refuse_what_is_not_modelled(table)
    leftovers.refuse_computed(table)
    required.assign_formula(table)
    emission_sets.set_dipping_apart(table)
    letters.assign_costs(table)
    notes = required.assign_limits_and_costs(table)
    possible = optional.assign_optional(table)
    leftovers.refuse_computed(table)
    notes += check_measures(table)
    emission_sets.skip_copies(table)
    if with_emission:
        notes += emission.assign_emission(table)
    else:
        emission.pass_over_emission(table)
    return _describe(table) + notes + leftovers.account_for_leftovers(table, possible)


def _describe(table: Table) -> list[str]:
    used = [column for column in table.columns if column.role not in ("", SKIP)]
    read = ", ".join(c.role if c.label == repr(c.role) else f"{c.label} as {c.role}" for c in used[:60])
    notes = [f"Columns of {table.source}: {read}."]
    for reason in dict.fromkeys(column.reason for column in used if column.reason):
        roles = dict.fromkeys(column.role for column in used if column.reason == reason)
        notes.append(f"Decided by {reason}: {', '.join(roles)}.")
    return notes + [f"The costs were multiplied by {column.label}." for column in table.having("price")]
