"""Whether a file of units states a day. A list of figures may as well be buses, or demands to try in turn."""

import re
from itertools import pairwise
from statistics import median

from eldlab.cases.model import Demand
from eldlab.errors import EldlabError
from eldlab.readers.hours.load_profiles import HOURS_A_DAY, LoadCandidate

_SAYS_HOURS = re.compile(r"hour|daily|profile|curve", re.IGNORECASE)
# A sheet and a title that name nothing else, such as wind or a price.
_NO_TOPIC = re.compile(
    r"(?:sheet ?\d+|profile|curve|hourly|hours|daily|day|data|[\W_])*(?:power\W*)?[kmg]w\W*", re.IGNORECASE
)


def is_clearly_load_profile(load: LoadCandidate, mark: str | None, least: float, most: float) -> bool:
    """`least` and `most` are what the units can deliver."""
    is_plain = (
        load.has_hour_labels
        and len(load.table.series) == 1
        and _NO_TOPIC.fullmatch(f"{load.owner} {load.series.title}")
    )
    if not (load.has_load_name or is_plain) or len(load.texts) < 2:
        return False
    if load.has_load_name and load.has_hour_labels:
        return True
    values = _try_read(load, mark)
    if not isinstance(values, tuple) or not least <= median(values) <= most:
        return False
    steps = [after - before for before, after in pairwise(values)]
    is_a_days = len(values) % HOURS_A_DAY == 0 and min(steps) < 0 < max(steps)
    return is_a_days or load.has_hour_labels or bool(_SAYS_HOURS.search(load.name + load.series.title))


def _try_read(load: LoadCandidate, mark: str | None) -> Demand | None:
    try:
        return load.read(mark, [])
    except EldlabError:
        return None
