"""Decides whether a list of numbers in a file of units is an hourly load profile.

Such a list could just as well be the loads of buses, or demands to try one after the other.
"""

import re
from itertools import pairwise
from statistics import median

from eldlab.cases.model import Demand
from eldlab.errors import EldlabError
from eldlab.readers.hours.load_profiles import HOURS_IN_DAY, LoadProfileCandidate

_MENTIONS_HOURS = re.compile(r"hour|daily|profile|curve", re.IGNORECASE)
# The name of a sheet and a title that mention no other subject, such as wind or a tariff.
_GENERIC_NAME = re.compile(
    r"(?:sheet ?\d+|profile|curve|hourly|hours|daily|day|data|[\W_])*(?:power\W*)?[kmg]w\W*", re.IGNORECASE
)


def is_clearly_load_profile(
    load: LoadProfileCandidate, decimal_mark: str | None, least: float, most: float
) -> bool:
    """Return whether a series in a file of units is clearly an hourly load profile.

    `least` and `most` are the limits of what the units can deliver, in MW.
    """
    is_generic = (
        load.has_hour_labels
        and len(load.table.series) == 1
        and _GENERIC_NAME.fullmatch(f"{load.owner} {load.series.title}")
    )
    if not (load.has_load_name or is_generic) or len(load.texts) < 2:
        return False
    if load.has_load_name and load.has_hour_labels:
        return True
    values = _try_read(load, decimal_mark)
    if not isinstance(values, tuple) or not least <= median(values) <= most:
        return False
    steps = [after - before for before, after in pairwise(values)]
    has_daily_shape = len(values) % HOURS_IN_DAY == 0 and min(steps) < 0 < max(steps)
    return (
        has_daily_shape or load.has_hour_labels or bool(_MENTIONS_HOURS.search(load.name + load.series.title))
    )


def _try_read(load: LoadProfileCandidate, decimal_mark: str | None) -> Demand | None:
    try:
        return load.read(decimal_mark, [])
    except EldlabError:
        return None
