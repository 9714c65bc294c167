"""task=save: a case as it was read, under a name that `case=` takes."""

import re
from dataclasses import replace

from eldlab.cases.bundled import bundled_names
from eldlab.cases.case_file import case_to_json
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.readers.case_loading import load_case
from eldlab.support.disk import write_atomically
from eldlab.tasks import config_files, terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import CASE_SETTINGS, AcceptedSettings, parse_text, parse_value

TAKES = AcceptedSettings(CASE_SETTINGS | {"save.name": parse_text, "force": parse_value})


def run(job: HydraJob) -> None:
    name = job.config["save"]["name"]
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name or "") or name.lower() in (
        "null",
        "true",
        "false",
    ):
        raise EldlabError(
            f"save.name is {name!r}, but must be a letter and then letters, digits, _ or -: plant"
        )
    if name.lower() in (*bundled_names(), "file"):
        raise EldlabError(
            f"save.name is {name}, which the bundled case={name.lower()} would hide. Choose another."
        )
    case = replace(job.case, name=name)
    config = config_files.USER_CONF / "case" / f"{name}.yaml"
    data = config.with_suffix(".json")
    differs = _differs(load_case(data), case) if data.exists() else config.exists()
    if differs and not job.force:
        raise EldlabError(
            f"{config} holds another case. Choose another save.name, or replace it with force=true."
        )
    write_atomically(data, case_to_json(case))
    write_atomically(config, f"units: {data.name}\ndemand: null  # MW; null is the saved one\n")
    terminal.say(f"Wrote {config} and {data}. Use it with: python run.py case={name}")


def _differs(saved: Case, case: Case) -> bool:
    """Emission, or its unit, may be added to a case that was saved without."""
    loses_emission = saved.has_emission and saved.data_digest != case.data_digest
    return saved.digest != case.digest or loses_emission or saved.emitted not in ("", case.emitted)
