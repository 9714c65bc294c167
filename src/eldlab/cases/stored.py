"""eldlab's own case file: JSON that gives back exactly the case that was written."""

import json
from dataclasses import asdict
from typing import Any

from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Curve, Unit
from eldlab.errors import EldlabError

FORMAT_KEY = "eldlab_case"
FORMAT_VERSION = 1


def case_to_json(case: Case) -> str:
    """One line for each unit and each row of B, so that a person can read and compare the files."""

    def lines(items: list[Any]) -> str:
        return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in items) + "\n ]"

    head = {FORMAT_KEY: FORMAT_VERSION, "name": case.name, "demand": case.demand, "source": case.source}
    head |= {"reconstructed": case.reconstructed, "notes": case.notes}
    parts = {key: json.dumps(value, ensure_ascii=False) for key, value in head.items()}
    parts["units"] = lines([{k: v for k, v in asdict(u).items() if v not in (None, ())} for u in case.units])
    if loss := case.loss:
        parts["loss"] = f'{{"B": {lines(loss.B.tolist())}, "B0": {loss.B0.tolist()}, "B00": {loss.B00!r}}}'
    return "{\n" + ",\n".join(f' "{key}": {value}' for key, value in parts.items()) + "\n}\n"


def case_from_dict(data: dict[str, Any]) -> Case:
    """The case in a parsed case file."""
    if data.get(FORMAT_KEY) != FORMAT_VERSION:
        raise EldlabError(
            f"The case file has format {data.get(FORMAT_KEY)!r}, and this eldlab reads format "
            f"{FORMAT_VERSION}. Upgrade eldlab."
        )
    try:
        given = {key: value for key, value in data.items() if key != FORMAT_KEY}
        given["units"] = tuple(_unit(**unit) for unit in data["units"])
        given["loss"] = Loss.of(**data["loss"]) if data.get("loss") else None
        given["notes"] = tuple(map(str, data.get("notes", ())))
        given["name"], given["source"] = str(data["name"]), str(data.get("source", ""))
        return Case(**given)
    except (KeyError, TypeError, ValueError) as error:
        raise EldlabError(
            f"The case file is damaged ({error}). Restore it, or save the case again."
        ) from None


def _unit(name: str, curves: list[dict[str, float]], zones: Any = (), **ramps: float) -> Unit:
    return Unit(str(name), tuple(Curve(**c) for c in curves), zones=tuple((a, b) for a, b in zones), **ramps)
