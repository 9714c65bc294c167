"""The ids of sweeps. A sweep is all the jobs of one command or one Python call."""

import uuid
from datetime import UTC, datetime
from pathlib import Path

OUTPUTS = Path("outputs")  # a folder for each sweep of the command line, and pending/


def new_sweep_id() -> str:
    """Return an id for a new sweep. Ids sort by the time at which they were made."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S.%f}"[:-4] + uuid.uuid4().hex[:3]
