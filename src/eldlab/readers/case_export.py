"""Writes a case as the plainest files that `load_case` reads."""

import csv
import io
import json
import re
from pathlib import Path

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import format_exact
from eldlab.errors import EldlabError
from eldlab.readers.formats.cells import clean_cell
from eldlab.readers.roles.header_names import EMISSION_TERMS, RAMPS
from eldlab.readers.tables.table_layout import TOTAL_LABEL
from eldlab.readers.units.from_table import SEVERAL_UNITS
from eldlab.support.disk import for_excel


def export_case(case: Case, folder: str | Path) -> list[Path]:
    """Write units.csv, loss.json if there are losses, and load.csv for a day. They give the same figures.

    A file that exists with other contents is refused before anything is written.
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
    """Distinct names that neither a spreadsheet nor the reader takes for anything else."""
    names = [
        " ".join(re.sub(r"[^\w .()+-]", " ", clean_cell(unit.name[:100])).split()) for unit in case.units
    ]
    names = [
        name if name[:1].isalnum() and not TOTAL_LABEL.fullmatch(name) else f"unit {name}".strip()
        for name in names
    ]
    names = [f"{name} (one unit)" if SEVERAL_UNITS.fullmatch(name) else name for name in names]
    if len(set(names)) < len(names):
        return [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return names


def _units_csv(case: Case) -> str:
    header = ["unit", "pmin", "pmax", "c2", "c1", "c0", "e", "f (rad/MW)", *RAMPS, "zones"]
    if case.has_emission:
        per = [f" ({case.emitted}/{each})" * bool(case.emitted) for each in ("h", "MWh", "MW^2h", "h")]
        header += [role + measure for role, measure in zip(EMISSION_TERMS, [*per, " (1/MW)"], strict=True)]
    rows = []
    for name, unit in zip(_safe_names(case), case.units, strict=True):
        ramps = [_cell_text(getattr(unit, ramp)) for ramp in RAMPS]
        zones = " ".join(
            f"[{_cell_text(start)} {_cell_text(end)}]" for start, end in unit.zones
        )  # never a date
        for curve in unit.curves:
            costs, emission = (
                map(_cell_text, curve.cost_parameters.values()),
                map(_cell_text, curve.emission or ()),
            )
            rows.append([name, *costs, *ramps, zones, *emission])
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([row[at] for at in kept] for row in [header, *rows])
    return for_excel(text.getvalue())


def _loss_json(loss: Loss) -> str:
    rows = ",\n".join(f"  {json.dumps(row)}" for row in loss.B.tolist())
    return f'{{\n "B": [\n{rows}\n ],\n "B0": {loss.B0.tolist()},\n "B00": {loss.B00!r}\n}}\n'
