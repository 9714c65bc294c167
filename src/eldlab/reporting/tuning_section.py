"""The report's section on studies: what each changed, whether that helped, and where."""

from collections.abc import Iterable, Sequence

from eldlab.descriptions.studies import (
    describe_held_out_cases,
    describe_range_ends,
    describe_speed_verdicts,
    format_parameter,
)
from eldlab.figures.tuning_studies import study_figures
from eldlab.records.parameter_names import TRIAL_COLUMNS
from eldlab.records.reference import joint_unit
from eldlab.records.studies import TUNED_ON, Study, TrackedStudy, range_settings, reference_from_row
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.table import (
    COST_FORMAT,
    P_VALUE_FORMAT,
    PERCENT_FORMAT,
    Cell,
    ReportColumn,
    ReportTable,
    measured_cell,
)
from eldlab.reporting.wording import counted, listed
from eldlab.statistics.pooling import safe_stems
from eldlab.statistics.run_settings import number_duplicates
from eldlab.support.shell import command_line

_MOST_OPEN = 3  # studies; more are each folded away
_METHODS = (
    "Each study searched on one set of seeds, raced its leaders on a second, and compared the winner with "
    "the defaults on a third, by a two-sided Mann-Whitney test on the scores, with Holm's correction over "
    "its cases. A miss scores the logarithm of its gap, and a hit that of the share of the budget that it "
    "needed. Importance is by PED-ANOVA."
)
_CAPTIONS = {
    "tuned_vs_default": "The winner and the defaults, on seeds that chose nothing. Further left is better.",
    "importance": "How much each parameter tells the best trials from the others.",
    "slices": "Each trial's score against each parameter. The others vary too, so this is no grid.",
    "history": "The trials' scores in order.",
}


def build_tuning_section(studies: Sequence[TrackedStudy]) -> ReportSection:
    titles = number_duplicates(
        [f"{one.algorithm} on {listed(_tuned_on(one.study))}" for one in studies], " #"
    )
    stems = safe_stems([f"tuning {title}" for title in titles], "tuning")
    parts = [_study_section(*one) for one in zip(stems, titles, studies, strict=True)]
    for part in parts:
        part.folded = len(parts) > _MOST_OPEN
    overview = [_overview(titles, studies)] if len(parts) > 1 else []
    return ReportSection("tuning", "Tuning", tables=overview, parts=parts, methods=_METHODS)


def _tuned_on(study: Study) -> list[str]:
    return list(study.cases.loc[study.cases["role"] == TUNED_ON, "case"])


def _unit(studies: Iterable[Study]) -> str:
    return joint_unit(reference_from_row(row) for study in studies for row in study.cases.to_dict("records"))


def _overview(titles: Sequence[str], studies: Sequence[TrackedStudy]) -> ReportTable:
    columns = [
        ReportColumn("Study"),
        ReportColumn("Repair"),
        ReportColumn("Evaluations", ",d"),
        ReportColumn("Default gap", ",.6g"),
    ]
    columns += [ReportColumn("Tuned gap", ",.6g"), ReportColumn("p", P_VALUE_FORMAT), ReportColumn("Helped")]
    rows: list[list[Cell]] = []
    for title, one in zip(titles, studies, strict=True):
        verdict = one.study.validation
        figures = [verdict.default_gap, verdict.tuned_gap, verdict.p_value]
        rows.append([title, one.repair, one.evaluations, *figures, "yes" if verdict.improved else "no"])
    unit = _unit(one.study for one in studies)
    caption = (
        f"Median gaps ({unit}) on seeds that chose nothing; over several cases, of their geometric mean."
    )
    return ReportTable("tuning", caption, columns, rows)


def _study_section(stem: str, title: str, tracked: TrackedStudy) -> ReportSection:
    study = tracked.study
    facts = (
        f"Study {study.name}: {counted(len(study.trials), 'trial')}, with {tracked.evaluations:,} "
        f"evaluations for each repeat and the {tracked.repair} repair"
        f"{', without write-back' * (not tracked.write_back)}."
    )
    figures = study_figures(study, tracked.algorithm, tracked.log_scaled)
    return ReportSection(
        stem,
        title,
        list(
            filter(
                None,
                (
                    facts,
                    str(study.validation),
                    describe_held_out_cases(study),
                    describe_speed_verdicts(study),
                ),
            )
        ),
        _cautions(study),
        [_values(stem, title, study), _verdicts(stem, title, study)],
        [
            ReportFigure.render(f"{stem}-{name.replace('_', '-')}", _CAPTIONS[name], figures[name])
            for name in figures
        ],
    )


def _cautions(study: Study) -> list[str]:
    cautions = []
    if lost := [name for name in TRIAL_COLUMNS if name not in study.trials]:
        cautions.append(
            f"When this study was stored, parameters overwrote these columns of its trials: {listed(lost)}. "
            "Results that need those columns are left out. The winner and its validation are correct. To "
            "restore the rest, run the study again with the same settings; its finished trials are reused."
        )
    if wider := command_line(map("=".join, range_settings(study.wider).items())):
        cautions.append(f"{describe_range_ends(study)} To widen, add {wider} to the study's command.")
    return cautions


def _values(stem: str, title: str, study: Study) -> ReportTable:
    columns = [
        ReportColumn("Parameter"),
        ReportColumn("Default", ".4g"),
        ReportColumn("Tuned" if study.validation.improved else "Kept", ".4g"),
        ReportColumn("Importance", PERCENT_FORMAT),
    ]
    rows = [
        [name, *map(_cell, (study.defaults[name], study.best_params[name])), study.importance.get(name)]
        for name in study.tuned_names
    ]
    fixed = [
        f"{name}={format_parameter(value)}"
        for name, value in study.best_params.items()
        if name not in study.tuned_names
    ]
    caption = f"The parameters of {title}." + f" Fixed: {', '.join(fixed)}." * bool(fixed)
    caption += " No gain was shown, so the defaults are kept." * (not study.validation.improved)
    return ReportTable(f"{stem}-parameters", caption, columns, rows)


def _cell(value: float | str) -> float | str:
    """Whole numbers keep every digit."""
    return value if isinstance(value, float) else str(value)


def _verdicts(stem: str, title: str, study: Study) -> ReportTable:
    columns = {
        "case": ReportColumn("Case"),
        "role": ReportColumn("Role"),
        "default_gap": ReportColumn("Default gap", COST_FORMAT),
        "tuned_gap": ReportColumn("Tuned gap", COST_FORMAT),
        "difference_low": ReportColumn("Difference, from", COST_FORMAT),
        "difference_high": ReportColumn("to", COST_FORMAT),
        "default_hit_rate": ReportColumn("Default hits", PERCENT_FORMAT),
        "tuned_hit_rate": ReportColumn("Tuned hits", PERCENT_FORMAT),
        "p_value": ReportColumn("Holm p", P_VALUE_FORMAT),
        "verdict": ReportColumn("Verdict"),
    }
    unproven = list(study.cases.loc[~study.cases["proven"], "case"])
    caption = (
        f"The winner of {title} against the defaults, on {counted(study.validation.repeats, 'new seed')} "
        f"each: median gaps ({_unit([study])}), and the 95% interval of tuned minus default."
    ) + f" Gaps are to a lower bound on {listed(unproven)}." * bool(unproven)
    rows = [
        [
            measured_cell(row[key], reference_from_row(row).measure) if c.spec == COST_FORMAT else row[key]
            for key, c in columns.items()
        ]
        for row in study.cases.to_dict("records")
    ]
    return ReportTable(f"{stem}-validation", caption, list(columns.values()), rows)
