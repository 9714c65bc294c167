"""Assign the roles of the emission coefficients, after all others, so that the cost never loses a column.

As with the cost, a letter alone never decides. Stated units of measure or a printed formula decide first, and
then magnitudes that allow only one interpretation. Anything else raises an `EmissionDataError`.
"""

from eldlab.readers.ambiguous_files import EmissionDataError
from eldlab.readers.formats.cell_parsing import is_blank, is_number, quote_cell
from eldlab.readers.formats.curve_formulas import (
    appears_in_exponent,
    looks_like_formula,
    parse_emission_formula,
)
from eldlab.readers.roles.emission_column_groups import (
    EmissionColumnGroup,
    find_emission_groups,
    guess_unnamed_emission,
)
from eldlab.readers.roles.emission_headers import RATE_SYMBOLS, emission_role_in, is_about_emission, symbol_in
from eldlab.readers.roles.emission_term_assignment import (
    HOW_TO_NAME_EMISSION,
    EmissionTermAssigner,
    interpret_as_emission,
)
from eldlab.readers.roles.header_names import EMISSION_TERMS, EXPONENTIAL, POLYNOMIAL
from eldlab.readers.roles.unassigned_columns import UnassignedColumns
from eldlab.readers.roles.unit_table import SKIP, UnitTable, join_labels
from eldlab.support.diagnostics import Diagnostic, warning

_ELDLAB_HEADERS = {role.replace("_", "") for role in EMISSION_TERMS}  # as in ColumnHeader.name


def assign_emission(table: UnitTable) -> list[Diagnostic]:
    """Give the emission columns their roles, and return warnings about what may still be wrong."""
    groups = find_emission_groups(table)
    unassigned = UnassignedColumns(table)
    if not all(map(table.has_numbers, unassigned.known_roles())):
        return []  # building the units will report the cell that is not a number
    _refuse_unreadable_terms(table)
    if not groups:
        _refuse_unreadable_formulas(table)
        _refuse_negative_valve_terms(table)
        _refuse_unnamed_emission(unassigned)
        return []
    is_chosen_by_user = any(column.role for column in groups[0].columns)
    if is_chosen_by_user:
        candidates = groups[:1]
    else:
        candidates = [group for group in groups if _has_eldlab_headers(group)] or groups
    interpreters = [EmissionTermAssigner(unassigned, group) for group in candidates]
    if len(interpreters) > 1:
        raise EmissionDataError(
            f"{table.source} has several sets of emission coefficients, and a case has one: "
            f"{'; '.join(join_labels(group.columns) for group in groups)}.",
            *(best for interpreter in interpreters for best in interpreter.interpretations()[:1]),
            otherwise=HOW_TO_NAME_EMISSION,
        )
    warnings = interpreters[0].assign_roles() + _warn_of_missing_exponential(table)
    if is_chosen_by_user:
        for group in groups[1:]:
            for column in group.columns:
                column.role = SKIP
    return warnings


def _has_eldlab_headers(group: EmissionColumnGroup) -> bool:
    return all(column.header.name in _ELDLAB_HEADERS for column in group.columns)


def _refuse_unreadable_terms(table: UnitTable) -> None:
    """Raise an error if a column is named as an emission term, but has cells such as "(0.35)".

    A column without any readable number belongs to no group, so the term would be silently left out.
    """
    for column in table.with_role(""):
        is_term = is_about_emission(column.title) and emission_role_in(column.title)
        if not is_term or table.has_numbers(column):
            continue
        for row, cell in enumerate(column.cells):
            if any(map(str.isdigit, cell)) and not (is_number(cell) or looks_like_formula(cell)):
                location = column.where(row)
                raise EmissionDataError(f"{location}: {quote_cell(cell)} is not a number. Correct it.")


def _refuse_unreadable_formulas(table: UnitTable) -> None:
    """Raise an error at an emission formula that is not understood, since its column then gives no terms."""
    for column in table.with_role(""):
        if not (is_about_emission(column.title) and any(map(looks_like_formula, column.cells[:50]))):
            continue
        for row, cell in enumerate(column.cells):
            if not (is_blank(cell) or parse_emission_formula(cell)):
                raise EmissionDataError(
                    f"{column.where(row)}: {quote_cell(cell)} is no formula of emission that eldlab reads.",
                    otherwise="Write it like 13.86 + 0.328P + 0.00419P^2 + 0.25exp(0.012P), or give each "
                    "coefficient a column.",
                )


def _refuse_negative_valve_terms(table: UnitTable) -> None:
    """Raise an error if columns d, e and f were read as valve-point terms, but a negative e means emission.

    This happens under titles such as "6.d", where the values alone have decided the roles.
    """
    columns = [c for c in table.with_role("", "e", "f") if symbol_in(c.title) in ("d", "e", "f")]
    if [symbol_in(column.title) for column in columns] != ["d", "e", "f"]:
        return
    if any(column.given_role or column.header.letter for column in columns):
        return
    valves = [column for column in columns if column.role]
    if valves and all(map(table.has_numbers, columns)) and (table.values(columns[1]) < 0).any():
        orders = [dict(zip(columns, order, strict=True)) for order in (POLYNOMIAL, POLYNOMIAL[::-1])]
        raise EmissionDataError(
            f"{table.source}: {join_labels(valves)} were read as valve terms, but {join_labels(columns)} may "
            "be emission.",
            *(interpret_as_emission(table, roles) for roles in orders),
            table.interpretation("they are valve terms", {column: column.role or SKIP for column in columns}),
        )


def _refuse_unnamed_emission(unassigned: UnassignedColumns) -> None:
    """Raise an error if some columns look like emission coefficients by their values alone."""
    table = unassigned.table
    if roles := guess_unnamed_emission(unassigned, unassigned.known_roles()):
        raise EmissionDataError(
            f"{table.source}: by their values, {join_labels(list(roles))} could be emission.",
            interpret_as_emission(table, roles),
            otherwise=HOW_TO_NAME_EMISSION,
        )


def _warn_of_missing_exponential(table: UnitTable) -> list[Diagnostic]:
    """Return a warning if a script has variables such as xi and lambda, but no exponential term was read.

    Such variables give no columns if they are scalars, too short, or computed.
    """
    symbols = {name: symbol_in(name.rpartition(".")[2]) for name in sorted(table.blocks)}
    unread = [
        name
        for name, symbol in symbols.items()
        if symbol in ("xi", "zeta") or (symbol in RATE_SYMBOLS and appears_in_exponent(name, table.code))
    ]
    has_rate = any(symbol in RATE_SYMBOLS for symbol in symbols.values())
    if not unread or not has_rate or table.with_role(*EXPONENTIAL):
        return []
    template = (
        "The emission was read without an exponential term, though {source} has {names}. If it has one, type "
        "both its coefficients for each unit."
    )
    return [warning("emission.no_exponential", template, source=table.source, names=", ".join(unread))]


def skip_emission_columns(table: UnitTable) -> None:
    """Give the emission columns the role skip, since the warning on unread emission names them already."""
    columns = [column for group in find_emission_groups(table) for column in group.columns]
    if not columns:
        unassigned = UnassignedColumns(table)
        columns = list(guess_unnamed_emission(unassigned, unassigned.known_roles()))
    for column in columns:
        column.role = SKIP
