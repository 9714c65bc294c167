"""task=tune: tune an algorithm's parameters in an Optuna study, track it, and write the winner to tuned/."""

import math
import time
from dataclasses import replace
from pathlib import Path

from eldlab.cases.model import Case
from eldlab.descriptions.studies import describe_range_ends, describe_speed_verdicts, format_parameter
from eldlab.errors import EldlabError
from eldlab.pipeline.cached_studies import study_label, tracked_study
from eldlab.records.studies import Study, range_suggestion
from eldlab.support import console
from eldlab.support.suggested_settings import for_this_user
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig, shared_store
from eldlab.tasks.setting_parsers import (
    CASE_SETTINGS,
    SEARCH_SETTINGS,
    AcceptedSettings,
    parse_range,
    parse_text,
    parse_value,
)
from eldlab.tuning.tuner import Tuner

ACCEPTED_SETTINGS = AcceptedSettings(
    CASE_SETTINGS
    | SEARCH_SETTINGS
    | {"algo": parse_value, "tune": parse_value, "tune.storage": parse_text}
    | dict.fromkeys(("tune.space", "tune.cases", "tune.held_out"), parse_range),
    advice={"repeats": "Use tune.repeats.", "force": "Another seed starts a new study."},
)

_ALL_TYPED_SETTINGS = ("",)  # the prefix that every setting has


def run(job: HydraJobConfig) -> None:
    """Run or resume the job's tuning study, and print the chosen parameters with their validation."""
    config, settings, started = job.config, job.config["tune"], time.time()
    tuner = Tuner(
        _load_training_cases(job),
        job.algorithm,
        space=job.explicit_params | settings["space"],
        repair=job.repair,
        evaluations=config["evaluations"],
        trials=settings["trials"],
        repeats=settings["repeats"],
        sampler=settings["sampler"],
        seed=config["seed"],
        write_back=job.write_back,
        held_out=job.load_listed_cases("tune.held_out", settings.get("held_out") or []),
    )
    provenance, options = job.provenance({}, keep_typed=_ALL_TYPED_SETTINGS), job.run_options
    job.precompile(tuner.plan.case, job.choices["algo"])
    store = shared_store()
    with job.executor() as executor:
        study, winner_path = tracked_study(tuner, settings["storage"], provenance, options, executor, store)
    _show_study(study, winner_path)
    if study.wider:
        _suggest_wider_ranges(job, study)
    terminal.print_warnings(dict.fromkeys(warning for case in tuner.cases.all for warning in case.warnings))
    seconds, search_seconds = time.time() - started, tuner.scorer.search_seconds
    console.status(f"{study_label(tuner)}: {seconds:.1f} s, {search_seconds:.1f} s of it searching")


def _load_training_cases(job: HydraJobConfig) -> list[Case]:
    listed = job.config["tune"].get("cases")
    if listed is None:
        return [job.case]
    if conflicting := job.typed_settings("case=", "case."):
        raise EldlabError(
            f"tune.cases lists all of a study's cases, so {conflicting[0]} has no effect. "
            'Drop it, or put it in the list, as in "tune.cases=[ieee13,{case:ieee40,demand:9000}]".'
        )
    return job.load_listed_cases("tune.cases", listed)


def _show_study(study: Study, winner_path: Path | None) -> None:
    states = ", ".join(f"{count} {state}" for state, count in study.trials["state"].value_counts().items())
    terminal.print_line(f"\nStudy {study.name}\n{len(study.trials)} trials: {states}\n")
    rows = [
        (name, format_parameter(study.defaults[name]), format_parameter(study.best_params[name]))
        for name in study.tuned_names
    ]
    terminal.print_table(("parameter", "default", "kept"), rows, "<>>")
    terminal.print_line()
    terminal.print_paragraph(str(study.validation))
    if len(study.cases) > 1:
        _show_results_by_case(study)
    if winner_path:
        terminal.print_line(f"Written to {winner_path}; params=tuned uses it.")


def _show_results_by_case(study: Study) -> None:
    rows = [
        (
            row.case,
            row.role,
            f"{row.default_gap:.4g}",
            f"{row.tuned_gap:.4g}",
            "-" if math.isnan(row.p_value) else f"{row.p_value:.2g}",
            row.verdict,
        )
        for row in study.cases.itertuples()
    ]
    terminal.print_line()
    terminal.print_table(
        ("case", "role", "median gap, default", "tuned", "Holm p", "verdict"), rows, "<<>>><"
    )
    terminal.print_line()
    if speed_verdicts := describe_speed_verdicts(study):
        terminal.print_paragraph(speed_verdicts)


def _suggest_wider_ranges(job: HydraJobConfig, study: Study) -> None:
    """Print the command that tunes again with wider ranges for the parameters that ended at a range's end."""
    ranges = range_suggestion(study.wider)
    others = [o for o in job.overrides if o.lstrip("+").partition("=")[0] not in ranges.values]
    command = replace(job, overrides=[*others, *ranges.overrides]).command({}, _ALL_TYPED_SETTINGS)
    terminal.print_line()
    terminal.print_paragraph(describe_range_ends(study))
    terminal.print_line(f"To widen: {for_this_user(command)}")
