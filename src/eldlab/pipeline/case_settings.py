"""The settings that load a case again, for stored commands and configs."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.copies import repeated
from eldlab.cases.model import Case
from eldlab.errors import EldlabError

_MOST_TYPED_HOURS = 200  # a longer list would outgrow a Windows command line, and MLflow's tags


def bundled_settings(case: Case) -> dict[str, Any] | None:
    """`case`, and any `demand` and `copies`, if a command line can make this case from a bundled one."""
    name, copies = case.name, 1
    if name not in bundled_names() and (parts := re.fullmatch(r"(.+)x([1-9]\d*)", name)):
        name, copies = parts[1], int(parts[2])
    with suppress(EldlabError):
        original, demand = bundled_case(name), _demand_of_one(case, copies)
        own = original.with_demand(demand)
        if repeated(own, copies).digest == case.digest and case.hours <= _MOST_TYPED_HOURS:
            settings: dict[str, Any] = {"case": name}
            settings |= {} if own.demand == original.demand else {"demand": demand}
            return settings | ({"copies": copies} if copies > 1 else {})
    return None


def with_demand(settings: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """A config's `case`, with the demand in figures. That is one copy's, since loading multiplies it."""
    kept = {key: value for key, value in settings.items() if key != "demand_sheet"}
    return kept | {"demand": _demand_of_one(case, int(settings.get("copies") or 1))}


def _demand_of_one(case: Case, copies: int) -> float | list[float]:
    def share(total: float) -> float:
        """As it was probably typed, where that gives the same product."""
        short = float(f"{total / copies:.15g}")
        return short if short * copies == total else total / copies

    shares = [share(total) for total in case.demands.tolist()]
    return shares if case.is_day else shares[0]
