"""How records show themselves in a notebook."""

from types import ModuleType


class NotebookDisplay:
    def _repr_html_(self) -> str:
        return str(notebook().as_html(self))


def notebook() -> ModuleType:
    """The one import that points upward. It is made only when a user asks to see something."""
    from eldlab.reporting import jupyter_display

    return jupyter_display
