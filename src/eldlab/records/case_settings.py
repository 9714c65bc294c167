"""The settings that load a case again, for stored commands and configs, and the title that lists it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.cases.replication import replicate_case
from eldlab.errors import EldlabError

_MOST_TYPED_HOURS = 200  # a longer list would outgrow a Windows command line, and MLflow's tags


def case_title(case: Case) -> str:
    """As in "ieee40", "ieee40 (emission)" or "ieee40 (combined, penalty factor 40)"."""
    return case.name + objective_suffix(case)


def objective_suffix(case: Case) -> str:
    """To follow a name. Cost needs none."""
    return "" if case.objective == COST else f" ({objective_label(case)})"


def objective_label(case: Case) -> str:
    given = case.given_penalty_factor
    return case.objective + ("" if given is None else f", penalty factor {given:.10g}")


def objective_formula(case: Case) -> str:
    """As in "emission" or "cost + 44.788 $/kg x emission"."""
    if case.penalty_factor is None:
        return case.objective
    return f"cost + {case.penalty_factor:.6g} $/{case.emitted or 'unit'} x emission"


def objective_settings(case: Case) -> dict[str, Any]:
    """For commands, names and winners, which leave the usual out."""
    settings = {"objective": case.objective, "penalty_factor": case.given_penalty_factor}
    return {key: value for key, value in settings.items() if value not in (COST, None)}


def bundled_settings(case: Case) -> dict[str, Any] | None:
    """`case`, and what else is not as usual, if a command line can make this case from a bundled one."""
    made = matching_bundled_case(case)
    if not made or case.hours > _MOST_TYPED_HOURS:
        return None
    name, copies = _name_and_copies(case)
    demand = _demand_per_copy(case, copies)
    settings: dict[str, Any] = {"case": name}
    settings |= {} if np.array_equal(demand, bundled_case(name).demand) else {"demand": demand}
    settings |= {"copies": copies} if copies > 1 else {}
    is_same = not case.has_emission or (case.data_digest, case.emitted) == (made.data_digest, made.emitted)
    return settings | objective_settings(case) if is_same else None


def matching_bundled_case(case: Case) -> Case | None:
    """The bundled case of its name, at its demand and size and with its objective, if it is the same job."""
    name, copies = _name_and_copies(case)
    with suppress(EldlabError):
        made, demand = bundled_case(name), _demand_per_copy(case, copies)
        made = replicate_case(
            made if np.array_equal(demand, made.demand) else made.with_demand(demand), copies
        )
        made = made.with_objective(case.objective, case.given_penalty_factor)
        return made if made.digest == case.digest else None
    return None


def _name_and_copies(case: Case) -> tuple[str, int]:
    if case.name not in bundled_names() and (parts := re.fullmatch(r"(.+)x([1-9]\d*)", case.name)):
        return parts[1], int(parts[2])
    return case.name, 1


def with_explicit_demand(settings: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """A config's `case`, with the demand in figures. That is one copy's, since loading multiplies it."""
    kept = {key: value for key, value in settings.items() if key != "demand_sheet"}
    return kept | {"demand": _demand_per_copy(case, int(settings.get("copies") or 1))}


def _demand_per_copy(case: Case, copies: int) -> float | list[float]:
    def share(total: float) -> float:
        """As it was probably typed, where that gives the same product."""
        short = float(f"{total / copies:.15g}")
        return short if short * copies == total else total / copies

    demand = case.demand_setting
    return [share(total) for total in demand] if isinstance(demand, list) else share(demand)
