"""task=export: a case as a clean table to start from."""

from eldlab.cases.objectives import COST
from eldlab.cases.units import format_exact
from eldlab.readers.case_export import export_case
from eldlab.support.disk import safe_file_name, user_path
from eldlab.support.shell import command_line
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text

TAKES = AcceptedSettings(CASE_SETTINGS | {"export.out": parse_text})

_KEYS = {"units": "units", "loss": "loss", "load": "demand"}


def run(job: HydraJob) -> None:
    case = job.case
    files = export_case(case, user_path(str(job.config["export"]["out"] or safe_file_name(case.name))))
    settings = {_KEYS[path.stem]: str(path) for path in files}
    settings.setdefault("demand", format_exact(case.demands[0]))
    if case.objective != COST:
        settings["objective"] = case.objective
    if case.given_penalty_factor is not None:
        settings["penalty_factor"] = format_exact(case.given_penalty_factor)
    *first, last = map(str, files)
    terminal.say(f"Wrote {', '.join(first)}{' and ' * bool(first)}{last}. Use them with:")
    terminal.say(f"python run.py case=file {command_line([f'case.{k}={v}' for k, v in settings.items()])}")
