"""task=export: write a case as clean tables, from which the user can start a system of their own."""

from eldlab.cases.units import format_exact
from eldlab.readers.case_export import export_case
from eldlab.records.case_settings import objective_settings
from eldlab.support.disk import safe_file_name, user_path
from eldlab.support.plurals_and_lists import listed
from eldlab.support.suggested_settings import PreformattedHydraValue, SuggestedCommand
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text

ACCEPTED_SETTINGS = AcceptedSettings(CASE_SETTINGS | {"export.out": parse_text})

_SETTING_FOR_FILE = {"units": "case.units", "loss": "case.loss", "load": "case.demand"}


def run(job: HydraJobConfig) -> None:
    """Write the job's case into a folder, and print the command that reads the same case from those files."""
    case = job.case
    files = export_case(case, user_path(str(job.config["export"]["out"] or safe_file_name(case.name))))
    settings = {"case": "file"} | {_SETTING_FOR_FILE[path.stem]: str(path) for path in files}
    settings.setdefault("case.demand", format_exact(case.demands[0]))
    for key, value in objective_settings(case).items():
        settings[f"case.{key}"] = value if isinstance(value, str) else format_exact(value)
    terminal.print_line(f"Wrote {listed(map(str, files))}. Use them with:")
    # The command line takes a path as it is typed, so none needs Hydra's quotes.
    terminal.print_line(
        str(SuggestedCommand({key: PreformattedHydraValue(value) for key, value in settings.items()}))
    )
