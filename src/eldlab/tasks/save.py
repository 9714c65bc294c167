"""task=save: save a case as it was read, under a name that `case=` then takes."""

import re
from dataclasses import replace

from eldlab.cases.bundled import bundled_names
from eldlab.cases.case_file import case_to_json
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.readers.case_loading import load_case
from eldlab.support.disk import write_atomically
from eldlab.support.suggested_settings import PreformattedHydraValue, SuggestedCommand
from eldlab.tasks import config_file_lookup, terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text, parse_value

ACCEPTED_SETTINGS = AcceptedSettings(CASE_SETTINGS | {"save.name": parse_text, "force": parse_value})


def run(job: HydraJobConfig) -> None:
    """Write the job's case and a config for it into ./conf/case/. Only `force` replaces another case."""
    name = job.config["save"]["name"]
    _check_case_name(name)
    case = replace(job.case, name=name)
    config_path = config_file_lookup.USER_CONF / "case" / f"{name}.yaml"
    data_path = config_path.with_suffix(".json")
    holds_other_case = (
        _would_lose_data(load_case(data_path), case) if data_path.exists() else config_path.exists()
    )
    if holds_other_case and not job.force:
        raise EldlabError(
            f"{config_path} holds another case. Choose another save.name, or replace it with force=true."
        )
    write_atomically(data_path, case_to_json(case))
    write_atomically(config_path, f"units: {data_path.name}\ndemand: null  # MW; null is the saved one\n")
    command = SuggestedCommand({"case": PreformattedHydraValue(name)})
    terminal.print_line(f"Wrote {config_path} and {data_path}. Use it with: {command}")


def _check_case_name(name: str | None) -> None:
    """Raise an error unless `case=NAME` would find a case that is saved under this name."""
    is_well_formed = re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name or "")
    if not name or not is_well_formed or name.lower() in ("null", "true", "false"):
        raise EldlabError(
            f"save.name is {name!r}, but must be a letter and then letters, digits, _ or -, as in "
            "save.name=plant."
        )
    if name.lower() in (*bundled_names(), "file"):
        raise EldlabError(
            f"save.name is {name}, which the bundled case={name.lower()} would hide. Choose another."
        )


def _would_lose_data(saved: Case, case: Case) -> bool:
    """Return whether saving a case would change a saved one. Adding emission or its unit is no change."""
    changes_emission = saved.has_emission and saved.data_digest != case.data_digest
    return saved.digest != case.digest or changes_emission or saved.emitted not in ("", case.emitted)
