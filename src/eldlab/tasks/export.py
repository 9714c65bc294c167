"""task=export: a case as a clean table to start from."""

from eldlab.readers.export import export_case
from eldlab.support.disk import file_name, user_path
from eldlab.support.shell import command_line
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import CASE, Takes, text

TAKES = Takes(CASE | {"export.out": text})


def run(job: Job) -> None:
    case = job.case
    files = export_case(case, user_path(str(job.config["export"]["out"] or file_name(case.name))))
    settings = [f"case.{key}={path}" for key, path in zip(("units", "loss"), files, strict=False)]
    terminal.say(f"Wrote {' and '.join(map(str, files))}. Use them with:")
    terminal.say(f"python run.py case=file {command_line(settings)} case.demand={case.demand:.15g}")
