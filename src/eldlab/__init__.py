"""A laboratory for economic load dispatch.

The names below are the whole public interface; every submodule is private. Each is imported on first use,
so that `import eldlab` is quick and `solve` loads none of Hydra, MLflow, Optuna or matplotlib.
"""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from eldlab.errors import EldlabError
from eldlab.records.display_hook import register_presenter

if TYPE_CHECKING:
    from eldlab.auditing import audit
    from eldlab.exact import certify
    from eldlab.pipeline.api import front, report, run, tune
    from eldlab.readers.case_loading import load_case
    from eldlab.solving import solve
    from eldlab.tracking.read_runs import load_runs

__version__ = "0.1.0"
__all__ = [
    "EldlabError",
    "audit",
    "certify",
    "front",
    "load_case",
    "load_runs",
    "report",
    "run",
    "solve",
    "tune",
]

_HOMES = {
    "audit": "auditing",
    "certify": "exact",
    "front": "pipeline.api",
    "load_case": "readers.case_loading",
    "load_runs": "tracking.read_runs",
    "report": "pipeline.api",
    "run": "pipeline.api",
    "solve": "solving",
    "tune": "pipeline.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eldlab' has no attribute {name!r}")
    return getattr(import_module(f"eldlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


def _import_and_call(module: str, function: str, *arguments: object) -> Any:
    return getattr(import_module(f"eldlab.{module}"), function)(*arguments)


# Records lie below the code that shows them, so they are connected to it here, above all layers.
_PRESENTERS = {
    "table": ("reporting.jupyter_display", "as_html"),
    "result figure": ("reporting.jupyter_display", "plot"),
    "front figure": ("reporting.jupyter_display", "plot_front"),
    "validation text": ("descriptions.studies", "describe_validation"),
}
for _name, _home in _PRESENTERS.items():
    register_presenter(_name, partial(_import_and_call, *_home))
