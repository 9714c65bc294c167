"""Export a case as plain CSV and JSON files that `load_case` reads back exactly."""

import csv
import io
import json
import re
from pathlib import Path

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import format_exact
from eldlab.errors import EldlabError
from eldlab.readers.formats.cell_parsing import clean_cell
from eldlab.readers.roles.header_names import EMISSION_TERMS, RAMPS
from eldlab.readers.tables.table_layout import TOTAL_LABEL
from eldlab.readers.units.units_from_table import SEVERAL_UNITS
from eldlab.support.disk import for_excel


def export_case(case: Case, folder: str | Path) -> list[Path]:
    """Write a case to a folder as units.csv, loss.json and load.csv, and return the paths written.

    loss.json is written only if there are losses, and load.csv only for a multi-period case. Reading the
    files gives the same values. If a file exists with other contents, nothing is written.
    """
    texts = {Path(folder) / "units.csv": _units_csv(case)}
    if case.loss:
        texts[Path(folder) / "loss.json"] = _loss_json(case.loss)
    if case.is_multi_period:
        rows = (f"{hour},{format_exact(demand)}\n" for hour, demand in enumerate(case.demands, start=1))
        texts[Path(folder) / "load.csv"] = "hour,demand (MW)\n" + "".join(rows)
    try:
        for path, text in texts.items():
            if path.exists() and path.read_bytes() != text.encode():
                raise EldlabError(f"{path} exists with other contents. Choose another folder, or remove it.")
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            if not path.exists():
                path.write_bytes(text.encode())
    except (OSError, ValueError) as error:
        raise EldlabError(
            f"The case cannot be written to {folder} ({error}). Choose another folder."
        ) from None
    return list(texts)


def _cell_text(value: float | None) -> str:
    return "" if value is None else format_exact(value)


def _safe_names(case: Case) -> list[str]:
    """Return distinct names for the units that neither a spreadsheet nor the reader can misunderstand."""
    names = [_safe_name(unit.name) for unit in case.units]
    if len(set(names)) < len(names):
        return [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return names


def _safe_name(name: str) -> str:
    name = " ".join(re.sub(r"[^\w .()+-]", " ", clean_cell(name[:100])).split())
    if not name[:1].isalnum() or TOTAL_LABEL.fullmatch(name):
        name = f"unit {name}".strip()
    return f"{name} (one unit)" if SEVERAL_UNITS.fullmatch(name) else name


def _emission_header(mass: str) -> list[str]:
    """Return the titles of the emission columns, with their units of measure if the mass is known."""
    *mass_terms, rate = EMISSION_TERMS
    if mass:
        denominators = ("h", "MWh", "MW^2h", "h")
        mass_terms = [f"{term} ({mass}/{per})" for term, per in zip(mass_terms, denominators, strict=True)]
    return [*mass_terms, f"{rate} (1/MW)"]


def _units_csv(case: Case) -> str:
    header = ["unit", "pmin", "pmax", "c2", "c1", "c0", "e", "f (rad/MW)", *RAMPS, "zones"]
    if case.has_emission:
        header += _emission_header(case.emitted)
    rows = []
    for name, unit in zip(_safe_names(case), case.units, strict=True):
        ramps = [_cell_text(getattr(unit, ramp)) for ramp in RAMPS]
        # In brackets, since a spreadsheet would take a zone such as 10-12 for a date
        zones = " ".join(f"[{_cell_text(start)} {_cell_text(end)}]" for start, end in unit.zones)
        for curve in unit.curves:
            costs = map(_cell_text, curve.cost_parameters.values())
            emission = map(_cell_text, curve.emission or ())
            rows.append([name, *costs, *ramps, zones, *emission])
    filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([row[column] for column in filled] for row in [header, *rows])
    return for_excel(text.getvalue())


def _loss_json(loss: Loss) -> str:
    rows = ",\n".join(f"  {json.dumps(row)}" for row in loss.B.tolist())
    return f'{{\n "B": [\n{rows}\n ],\n "B0": {loss.B0.tolist()},\n "B00": {loss.B00!r}\n}}\n'
