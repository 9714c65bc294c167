"""A sweep is the work of one command or one call."""

import uuid
from datetime import UTC, datetime
from pathlib import Path

OUTPUTS = Path("outputs")  # a folder for each sweep of the command line, and pending/


def new_sweep_id() -> str:
    """An id that sorts by time."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S.%f}"[:-4] + uuid.uuid4().hex[:3]
