"""Names for an algorithm's parameters that cannot clash with eldlab's own columns and settings."""

from collections.abc import Container

# Some runs lack some of these, but MLflow shows the runs of a case in one table.
RUN_SETTINGS = (
    *("algo", "case", "demand", "hours", "objective", "penalty_factor", "repair", "write_back"),
    *("evaluations", "repeats", "seed", "params"),
)
TRIAL_COLUMNS = ("trial", "state", "score", "repeats")


def unambiguous_name(ours: Container[str], name: str) -> str:
    """Return the parameter's name, or algo.NAME if one of our own columns or settings has that name."""
    return f"algo.{name}" if name in ours else name


def trial_column(name: str) -> str:
    """Return the parameter's column in the table of a study's trials."""
    return unambiguous_name(TRIAL_COLUMNS, name)
