"""The title of a case, and the settings that load it again in stored commands and configs."""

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

_MAX_TYPED_HOURS = 200  # a longer list would outgrow a Windows command line, and MLflow's tags


def case_title(case: Case) -> str:
    """Return the case's name with its objective, as in "ieee40" or "ieee40 (combined, penalty factor 40)"."""
    return case.name + objective_suffix(case)


def objective_suffix(case: Case) -> str:
    """Return the objective in brackets, to follow a case's name. It is empty if the objective is the cost."""
    return "" if case.objective == COST else f" ({objective_label(case)})"


def objective_label(case: Case) -> str:
    """Return the name of the case's objective, with the price penalty factor if the user gave one."""
    given = case.given_penalty_factor
    return case.objective + ("" if given is None else f", penalty factor {given:.10g}")


def objective_formula(case: Case) -> str:
    """Return what the case minimises, as in "emission" or "cost + 44.788 $/kg x emission"."""
    if case.penalty_factor is None:
        return case.objective
    return f"cost + {case.penalty_factor:.6g} $/{case.emitted or 'unit'} x emission"


def objective_settings(case: Case) -> dict[str, Any]:
    """Return the settings `objective` and `penalty_factor` of a case, without those at their defaults."""
    settings = {"objective": case.objective, "penalty_factor": case.given_penalty_factor}
    return {key: value for key, value in settings.items() if value not in (COST, None)}


def bundled_settings(case: Case) -> dict[str, Any] | None:
    """Return the settings that make this case from a bundled one, or None if no command line can.

    Settings at their defaults are left out.
    """
    made = matching_bundled_case(case)
    if not made or case.hours > _MAX_TYPED_HOURS:
        return None
    name, copies = _name_and_copies(case)
    demand = _demand_per_copy(case, copies)
    settings: dict[str, Any] = {"case": name}
    if not np.array_equal(demand, bundled_case(name).demand):
        settings["demand"] = demand
    if copies > 1:
        settings["copies"] = copies
    is_same = not case.has_emission or (case.data_digest, case.emitted) == (made.data_digest, made.emitted)
    return settings | objective_settings(case) if is_same else None


def matching_bundled_case(case: Case) -> Case | None:
    """Return this case as it is made from the bundled case of its name, or None if the data differ.

    The bundled case gets the same demand, number of copies and objective, and then the digests are compared.
    """
    name, copies = _name_and_copies(case)
    with suppress(EldlabError):
        made, demand = bundled_case(name), _demand_per_copy(case, copies)
        if not np.array_equal(demand, made.demand):
            made = made.with_demand(demand)
        made = replicate_case(made, copies).with_objective(case.objective, case.given_penalty_factor)
        return made if made.digest == case.digest else None
    return None


def _name_and_copies(case: Case) -> tuple[str, int]:
    if case.name not in bundled_names() and (parts := re.fullmatch(r"(.+)x([1-9]\d*)", case.name)):
        return parts[1], int(parts[2])
    return case.name, 1


def with_explicit_demand(settings: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """Return a config's case settings with the demand as numbers, in place of a file or a default.

    It is the demand of one copy, because loading multiplies it by `copies`.
    """
    kept = {key: value for key, value in settings.items() if key != "demand_sheet"}
    return kept | {"demand": _demand_per_copy(case, int(settings.get("copies") or 1))}


def _demand_per_copy(case: Case, copies: int) -> float | list[float]:
    def share(total: float) -> float:
        """Return one copy's share of a demand, with few digits if those give the same total."""
        short = float(f"{total / copies:.15g}")
        return short if short * copies == total else total / copies

    shares = [share(total) for total in case.demands.tolist()]
    demand: float | list[float] = np.reshape(shares, np.shape(case.demand)).tolist()
    return demand
