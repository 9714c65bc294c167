"""The hook through which a record shows itself as a table, a figure or a sentence.

The code that draws and words records lies in higher layers, which records may not import. So the package
`eldlab` registers each presenter here, and a record calls it by its name.
"""

from collections.abc import Callable
from typing import Any

_presenters: dict[str, Callable[..., Any]] = {}


def register_presenter(name: str, presenter: Callable[..., Any]) -> None:
    """Make `presenter` the function that `present` calls for this name."""
    _presenters[name] = presenter


def present(name: str, record: object, *options: object) -> Any:
    """Return what the presenter of this name makes of the record."""
    return _presenters[name](record, *options)


class NotebookDisplayMixin:
    """A base class for records that Jupyter shows as a short table."""

    def _repr_html_(self) -> str:
        return str(present("table", self))
