"""Gives each column its role: from the user's `columns`, from its name, and last from conventions."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from eldlab.errors import EldlabError, unknown
from eldlab.readers.formats.cells import is_blank, tidy
from eldlab.readers.units.headers import ROLES, is_foreign, parse_header, stated_term
from eldlab.readers.units.table import Column, Table

Columns = Sequence[str] | Mapping[str, str]
SKIP, BY_USER = "skip", "case.columns"
LABELS = ("unit", "name", "bus")
REQUIRED = ("pmin", "pmax", "c2", "c1", "c0")
ZONES = ("zones", "zone_start", "zone_end")
_CONSTRAINT = re.compile(
    "zone|poz|prohib|forbid|ramp|valve|cubic|price|fuelcost|^c3$|^a3$|^(?:count|quantity|qty)$"
)
_SERVICE = re.compile("status|inservice|online|active|available|committed")


def setting(table: Table, roles: Mapping[Column, str]) -> str:
    """The setting that gives these roles and keeps the user's, as a shell passes it and Hydra parses it."""
    roles = {c: c.role for c in table.columns if c.reason == BY_USER} | dict(roles)
    names = [column.header.name for column in table.columns]
    if all(re.fullmatch("[a-z][a-z0-9]*", c.header.name) and names.count(c.header.name) == 1 for c in roles):
        return "'case.columns={" + ",".join(f"{c.header.name}:{role}" for c, role in roles.items()) + "}'"
    listed = [roles.get(c) or c.role or c.header.letter or SKIP for c in table.columns]
    return f"'case.columns=[{','.join(listed)}]'"


def assign_named_roles(table: Table, columns: Columns | None) -> None:
    if isinstance(columns, Mapping):
        for key, role in columns.items():
            _give(_column_called(table, str(key)), role)
    elif columns is not None:
        if len(columns) != len(table.columns):
            raise EldlabError(
                f"case.columns lists {len(columns)} columns, but {table.grid.source} has "
                f"{len(table.columns)}. List them all, with {SKIP} for one that is not to be used."
            )
        for column, role in zip(table.columns, columns, strict=True):
            _give(column, role)
    elif not any(column.title for column in table.columns):
        raise _no_header(table)
    taken = {column.role for column in table.columns} - set(ZONES)
    for column in table.columns:
        if not column.role and column.header.role not in taken and stated_term(column.measure) != "emission":
            column.role = column.header.role
    _keep_one_label(table)
    seen: dict[str, Column] = {}
    for column in table.columns:
        if column.role not in ("", SKIP, *ZONES) and seen.setdefault(column.role, column) is not column:
            raise EldlabError(
                f"{table.grid.source}: columns {seen[column.role].index + 1} and {column.index + 1} "
                f"({column.label}) both give {column.role}. If two tables stand side by side, put one under "
                f"the other. Else leave one column out: {setting(table, {column: SKIP})}"
            )


def _give(column: Column, role: object) -> None:
    header = parse_header(str(role))
    if role is None or str(role).lower() in (SKIP, "ignore", "_", "-", ""):
        column.role, column.reason = SKIP, BY_USER
    elif role in ROLES or header.role:
        column.role, column.reason = header.role or str(role), BY_USER
    elif header.letter:
        column.header, column.title = header, column.title or str(role)
    else:
        raise unknown("role in case.columns", role, (*ROLES, SKIP))


def _column_called(table: Table, key: str) -> Column:
    name = parse_header(tidy(key)).name
    found = [column for column in table.columns if column.title == tidy(key)]
    found = found or [c for c in table.columns if name and name in (c.header.name, c.header.letter)]
    if not any(column.title for column in table.columns):
        raise _no_header(table)
    if not found:
        raise unknown(
            f"column of {table.grid.source}", key, [c.header.name for c in table.columns if c.title]
        )
    if len(found) > 1:
        raise EldlabError(
            f"{table.grid.source} has {len(found)} columns called '{key}'. List the role of every column "
            "instead, as in 'case.columns=[unit,pmin,pmax,c2,c1,c0,skip,skip,skip]'"
        )
    return found[0]


def _no_header(table: Table) -> EldlabError:
    count = len(table.columns)
    roles = ["unit"] * (count in (6, 8)) + [*REQUIRED] + ["e", "f"] * (count >= 7)
    roles += [SKIP] * (count - len(roles))
    return EldlabError(
        f"{table.grid.source} has no header, so its {count} columns could mean anything. Add one, or name "
        f"them in the file's own order, as in 'case.columns=[{','.join(roles)}]' for the cost "
        "c2*P^2 + c1*P + c0 + |e*sin(f*(pmin - P))|."
    )


def _keep_one_label(table: Table) -> None:
    labels = [column for column in table.columns if column.role in LABELS]
    labels.sort(key=lambda column: (column.reason != BY_USER, LABELS.index(column.role)))
    if sum(column.role == "pmin" for column in table.columns) < 2:
        for column in labels[1:]:
            column.role = ""
    first = table.columns[0]
    if not labels and not first.role and not first.header.name:
        first.role = "name"


def check_roles(table: Table) -> None:
    """Refuse a missing column, a unit of measure that needs converting, and a constraint left unread."""
    source = table.grid.source
    spare = [column for column in table.columns if not column.role]
    if missing := [role for role in REQUIRED if all(column.role != role for column in table.columns)]:
        guesses = dict(zip(sorted(spare, key=lambda c: c.header.is_known), missing, strict=False))
        remedy = f"Say which it is, as in {setting(table, guesses)}" if guesses else "Add it."
        raise EldlabError(
            f"{source} has no column for {', '.join(missing)} among "
            f"{', '.join(column.label for column in table.columns[:30])}. {remedy}"
        )
    for column in table.columns:
        if column.role not in ("", SKIP, "fuel", *LABELS) and is_foreign(column.measure):
            raise EldlabError(
                f"{source}: {column.label} is given in '{column.measure}', but eldlab takes plain MW, $/h "
                "and rad/MW. Convert the figures and correct the header."
            )
    for column in spare:
        name, filled = column.header.name, {cell.lower() for cell in column.cells if not is_blank(cell)}
        is_constraint = _CONSTRAINT.search(name) or get_close_matches(name, ["zones"], cutoff=0.8)
        is_switch = _SERVICE.search(name) and filled - {"1", "1.0", "on", "yes", "true"}
        if is_switch or (is_constraint and filled - {"0"}):
            raise EldlabError(
                f"{source}: {column.label} seems to change the problem, but eldlab does not know how. Give "
                f"it one of the roles {', '.join(ROLES)}, or leave it out: {setting(table, {column: SKIP})}"
            )


def describe_roles(table: Table) -> list[str]:
    used = [column for column in table.columns if column.role not in ("", SKIP)]
    read = ", ".join(c.role if c.title == c.role else f"{c.label} as {c.role}" for c in used)
    notes = [f"Columns of {table.grid.source}: {read}."]
    for reason in dict.fromkeys(column.reason for column in used if column.reason):
        notes.append(f"Decided by {reason}: {', '.join(c.role for c in used if c.reason == reason)}.")
    if unused := [column.label for column in table.columns if column not in used]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    return notes
