"""task=tune: one study, its winner in tuned/, and a parent run in MLflow."""

import time
from dataclasses import replace
from pathlib import Path

from eldlab.cases.model import Case
from eldlab.descriptions.studies import describe_range_ends, describe_speed_verdicts, format_parameter
from eldlab.errors import EldlabError
from eldlab.pipeline.study_job import study_label, tracked_study
from eldlab.records.studies import Study, range_settings
from eldlab.support import console
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob, shared_store
from eldlab.tasks.setting_parsers import (
    CASE_SETTINGS,
    SEARCH_SETTINGS,
    AcceptedSettings,
    parse_range,
    parse_text,
    parse_value,
)
from eldlab.tuning.tuner import Tuner

TAKES = AcceptedSettings(
    CASE_SETTINGS
    | SEARCH_SETTINGS
    | {"algo": parse_value, "tune": parse_value, "tune.storage": parse_text}
    | dict.fromkeys(("tune.space", "tune.cases", "tune.held_out"), parse_range),
    instead={"repeats": "Use tune.repeats.", "force": "Another seed starts a new study."},
)


def run(job: HydraJob) -> None:
    config, settings, started = job.config, job.config["tune"], time.time()
    tuner = Tuner(
        _cases(job),
        job.algorithm,
        space=job.explicit_params | settings["space"],
        repair=config["repair"]["name"],
        evaluations=config["evaluations"],
        trials=settings["trials"],
        repeats=settings["repeats"],
        sampler=settings["sampler"],
        seed=config["seed"],
        write_back=job.write_back,
        held_out=job.listed_cases("tune.held_out", settings.get("held_out") or []),
    )
    origin, terms = job.origin({}, kept=("",)), job.terms
    job.compile_ahead(tuner.plan.case)
    store = shared_store()
    with job.executor() as executor:
        study, winner = tracked_study(tuner, settings["storage"], origin, terms, executor, store)
    _show(study, winner)
    if ranges := range_settings(study.wider):
        others = [o for o in job.overrides if o.lstrip("+").partition("=")[0] not in ranges]
        wider = replace(job, overrides=[*others, *map("=".join, ranges.items())])
        terminal.say()
        terminal.paragraph(describe_range_ends(study))
        terminal.say(f"To widen: {wider.command({}, kept=('',))}")
    terminal.cautions(dict.fromkeys(warning for case in tuner.family.cases for warning in case.warnings))
    seconds, searching = time.time() - started, tuner.scorer.search_seconds
    console.status(f"{study_label(tuner)}: {seconds:.1f} s, {searching:.1f} s of it searching")


def _cases(job: HydraJob) -> list[Case]:
    if (listed := job.config["tune"].get("cases")) is None:
        return [job.case]
    for override in job.overrides:
        if override.lstrip("+").startswith(("case=", "case.")):
            raise EldlabError(
                f"tune.cases lists all of a study's cases, so {override.lstrip('+')} has no effect. "
                'Drop it, or put it in the list, as in "tune.cases=[ieee13,{case:ieee40,demand:9000}]".'
            )
    return job.listed_cases("tune.cases", listed)


def _show(study: Study, winner: Path | None) -> None:
    states = study.trials["state"].value_counts()
    terminal.say(f"\nStudy {study.name}")
    terminal.say(f"{len(study.trials)} trials: {', '.join(f'{n} {state}' for state, n in states.items())}\n")
    rows = [
        (name, format_parameter(study.defaults[name]), format_parameter(study.best_params[name]))
        for name in study.tuned_names
    ]
    terminal.table(("parameter", "default", "kept"), rows, "<>>")
    terminal.say()
    terminal.paragraph(str(study.validation))
    if len(study.cases) > 1:
        header = ("case", "role", "median gap, default", "tuned", "Holm p", "verdict")
        cases = [
            (
                one.case,
                one.role,
                f"{one.default_gap:.4g}",
                f"{one.tuned_gap:.4g}",
                f"{one.p_value:.2g}".replace("nan", "-"),
                one.verdict,
            )
            for one in study.cases.itertuples()
        ]
        terminal.say()
        terminal.table(header, cases, "<<>>><")
        terminal.say()
        if describe_speed_verdicts(study):
            terminal.paragraph(describe_speed_verdicts(study))
    if winner:
        terminal.say(f"Written to {winner}; params=tuned uses it.")
