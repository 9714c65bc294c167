"""task=export: a case as a clean table to start from."""

from eldlab.cases.objectives import COST
from eldlab.cases.units import typed
from eldlab.readers.export import export_case
from eldlab.support.disk import file_name, user_path
from eldlab.support.shell import command_line
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import CASE, Takes, text

TAKES = Takes(CASE | {"export.out": text})

_KEYS = {"units": "units", "loss": "loss", "load": "demand"}


def run(job: Job) -> None:
    case = job.case
    files = export_case(case, user_path(str(job.config["export"]["out"] or file_name(case.name))))
    settings = {_KEYS[path.stem]: str(path) for path in files}
    settings.setdefault("demand", typed(case.demands[0]))
    if case.objective != COST:
        settings["objective"] = case.objective
    if case.given_penalty_factor is not None:
        settings["penalty_factor"] = typed(case.given_penalty_factor)
    *first, last = map(str, files)
    terminal.say(f"Wrote {', '.join(first)}{' and ' * bool(first)}{last}. Use them with:")
    terminal.say(f"python run.py case=file {command_line([f'case.{k}={v}' for k, v in settings.items()])}")
