"""Checks that any file is read exactly, or refused, or read with a warning that names what was left out."""

from dataclasses import replace
from random import Random

import openpyxl
import pytest
from diagnostic_checks import diagnostics_with
from random_layouts import write_random_file
from suggestions import suggested

from eldlab import EldlabError, load_case

# Pieces of text that are inserted into a script to damage it
SCRAPS = [
    *"\n\t '\"%#*,-./019:;=()[]{}^@~",
    "end",
    "if ",
    "for ",
    "...",
    "1e999",
    "zeros(9999)",
    ":9e5",
    "**9",
    "[]",
]


def check_layout(seed, folder, **kinds):
    """Write and read a random file, and return the outcome: "exact", "warned", "followed" or "refused".

    "followed" means that the file was refused, and that each suggested setting then gave the right case.
    """
    path, written = write_random_file(seed, folder, **kinds)
    try:
        case = load_case(path, **written.settings)
    except EldlabError as refusal:
        suggestions = suggested(refusal)
        if "beta" in written.names.get("emission", ()) and "If the cost is" in str(refusal):
            # That suggestion is right only under its condition, which is false here.
            suggestions = [settings for settings in suggestions if not _is_cost("beta", settings)]
        for settings in suggestions:
            _check_case(load_case(path, **written.settings | settings), written, str(refusal))
        return "followed" if suggestions else "refused"
    for warning in diagnostics_with(case, "emission.not_read"):
        suggestions = [written.settings | settings for settings in suggested(warning)]
        found = [_emissions(load_case(path, **settings, objective="emission")) for settings in suggestions]
        assert not found or _emissions(written.case) in found, str(warning)
    return _check_case(case, written, "")


def _is_cost(name, settings):
    return settings["columns"].get(name) == "c1"


def _emissions(case):
    return [curve.emission for unit in case.units for curve in unit.curves]


def _check_case(case, written, said):
    """Check that all data which differs from the true case was named as left out, and return the outcome."""
    if case.data_digest == written.case.data_digest:
        return "exact"
    said = " ".join([*case.warnings, *(line for line in said.splitlines() if "can be left out" in line)])
    if not case.warnings:
        said = said.partition(", and ")[2]
    views = {
        "limits": lambda c: [(u.pmin, u.pmax) for u in c.units],
        "price": lambda c: [replace(k, e=0, f=0, emission=None) for u in c.units for k in u.curves],
        "valves": lambda c: [(k.e, k.f) for u in c.units for k in u.curves],
        "emission": _emissions,
        "ramps": lambda c: [(u.p0, u.ramp_up, u.ramp_down) for u in c.units],
        "zones": lambda c: [u.zones for u in c.units],
        "matrix" if written.B else "loss": lambda c: c.loss and c.loss.B.tolist(),
    }
    for group, view in views.items():
        if view(case) != view(written.case):
            assert group != "limits", (group, case.notes)
            assert group != "emission" or not case.has_emission, case.notes
            assert any(name in said for name in (*written.names.get(group, ()), " of M")), (
                group,
                said,
                case.notes,
            )
    shapes = [[k.c0 / k.c1 for u in c.units for k in u.curves] for c in (case, written.case)]
    assert shapes[0] == pytest.approx(shapes[1]), case.notes  # a price that was left out changes no shape
    return "warned"


def check_mutated(seed, folder):
    """Damage a random script, and return "read" or "refused". Any error but an EldlabError is raised."""
    path, written = write_random_file(seed, folder, kinds=("m", "m", "py", "gms"))
    rng, text = Random(seed), path.read_text()
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randint(0, len(text)), rng.choice([0, 1, 1, 3, 30])
        text = (
            text[:at] + rng.choice(["", rng.choice(SCRAPS), text[max(0, at - 30) : at]]) + text[at + span :]
        )
    path.write_text(text)
    try:
        load_case(path, **written.settings)
    except EldlabError:
        return "refused"
    return "read"


def workbook(path, **sheets):
    """Write an Excel file with the given rows on each sheet, and return its path."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path
