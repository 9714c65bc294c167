"""Writing and reading eldlab's own case file, a JSON that gives back exactly the case that was written."""

import json
from dataclasses import fields
from typing import Any

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.objectives import COMBINED
from eldlab.cases.stored_notes import diagnostic_from_note
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError

FORMAT_KEY = "eldlab_case"
FORMAT_VERSION = 1


def case_to_json(case: Case) -> str:
    """Return the text of a case file. Each unit and each row of B has a line, so that files compare well."""

    def lines(items: list[Any]) -> str:
        return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in items) + "\n ]"

    head = {FORMAT_KEY: FORMAT_VERSION, "name": case.name, "demand": case.demand, "source": case.source}
    head |= {"reconstructed": case.reconstructed, "notes": [one.stored for one in case.diagnostics]}
    if case.has_emission:
        head |= {"emitted": case.emitted, "objective": case.objective}
    if case.objective == COMBINED:
        head["penalty_factor"] = case.given_penalty_factor
    parts = {key: json.dumps(value, ensure_ascii=False) for key, value in head.items()}
    parts["units"] = lines(list(map(_unit_record, case.units)))
    if loss := case.loss:
        parts["loss"] = f'{{"B": {lines(loss.B.tolist())}, "B0": {loss.B0.tolist()}, "B00": {loss.B00!r}}}'
    return "{\n" + ",\n".join(f' "{key}": {value}' for key, value in parts.items()) + "\n}\n"


def _unit_record(unit: Unit) -> dict[str, Any]:
    record = {field.name: getattr(unit, field.name) for field in fields(unit)}
    record["curves"] = [c.cost_parameters | (c.emission._asdict() if c.emission else {}) for c in unit.curves]
    return {key: value for key, value in record.items() if value not in (None, ())}


def case_from_dict(data: dict[str, Any]) -> Case:
    """Return the case that the parsed JSON of a case file describes."""
    if data.get(FORMAT_KEY) != FORMAT_VERSION:
        raise EldlabError(
            f"The case file has format {data.get(FORMAT_KEY)!r}, and this eldlab reads format "
            f"{FORMAT_VERSION}. Upgrade eldlab."
        )
    try:
        given = {key: value for key, value in data.items() if key != FORMAT_KEY}
        given["units"] = tuple(_unit(**unit) for unit in data["units"])
        given["loss"] = Loss.of(**data["loss"]) if data.get("loss") else None
        given["diagnostics"] = tuple(diagnostic_from_note(str(line)) for line in given.pop("notes", ()))
        given["name"], given["source"] = str(data["name"]), str(data.get("source", ""))
        given["emitted"] = str(data.get("emitted", ""))
        given["given_penalty_factor"] = given.pop("penalty_factor", None)
        return Case(**given)
    except (KeyError, TypeError, ValueError) as error:
        raise EldlabError(
            f"The case file is damaged ({error}). Restore it, or save the case again."
        ) from None


def _unit(name: str, curves: list[dict[str, float]], zones: Any = (), **ramps: float) -> Unit:
    return Unit(str(name), tuple(map(_curve, curves)), zones=tuple((a, b) for a, b in zones), **ramps)


def _curve(record: dict[str, Any]) -> FuelCurve:
    emission = {key: record[key] for key in record if key in EmissionCoefficients._fields}
    costs = {key: record[key] for key in record if key not in emission}
    return FuelCurve(**costs, emission=EmissionCoefficients(**emission) if emission else None)
