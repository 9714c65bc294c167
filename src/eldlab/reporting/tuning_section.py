"""The report's section on tuning studies: which parameters each changed, and on which cases that helped."""

from collections.abc import Iterable, Sequence

from eldlab.descriptions.studies import (
    describe_held_out_cases,
    describe_range_ends,
    describe_speed_verdicts,
    format_parameter,
)
from eldlab.figures.tuning_studies import study_figures
from eldlab.records.parameter_column_names import TRIAL_COLUMNS
from eldlab.records.reference import joint_unit
from eldlab.records.studies import TUNED_ON, Study, TrackedStudy, range_suggestion, reference_from_row
from eldlab.reporting.result_sentences import listed_briefly
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.table import (
    COST_FORMAT,
    COUNT_FORMAT,
    P_VALUE_FORMAT,
    PERCENT_FORMAT,
    Cell,
    ReportColumn,
    ReportTable,
    measured_cell,
)
from eldlab.statistics.pooling import safe_stems
from eldlab.statistics.run_settings import number_duplicates
from eldlab.support.plurals_and_lists import counted, listed
from eldlab.support.shell import command_line

_MAX_OPEN_STUDIES = 3  # if there are more, the page folds each one away
_METHODS = (
    "Each tuning study searched on one set of seeds and raced its best trials on a second. On a third set, "
    "it compared the winner with the defaults by a two-sided Wilcoxon rank-sum (Mann-Whitney) test on the "
    "scores, with Holm's correction over its cases. The score of an unsuccessful run is the logarithm of its "
    "gap, and the score of a successful run is the logarithm of the share of the budget that it needed. The "
    "importance of the parameters is estimated by PED-ANOVA."
)
_FIGURE_CAPTIONS = {
    "tuned_vs_default": (
        "The gaps of the winning parameters and of the defaults, on seeds that tuning never used. A curve "
        "further to the left is better."
    ),
    "importance": "The importance of each parameter: how much it separates the best trials from the others.",
    "slices": (
        "Each trial's score against each parameter. The other parameters vary too, so this is not a sweep of "
        "one parameter."
    ),
    "history": "The scores of the trials, in the order in which they ran.",
}
_VALIDATION_COLUMNS = {  # by the column of `Study.cases`
    "case": ReportColumn("Case"),
    "role": ReportColumn("Role"),
    "default_gap": ReportColumn("Default gap", COST_FORMAT),
    "tuned_gap": ReportColumn("Tuned gap", COST_FORMAT),
    "difference_low": ReportColumn("Difference (low)", COST_FORMAT, csv_title="Difference, from"),
    "difference_high": ReportColumn("Difference (high)", COST_FORMAT, csv_title="to"),
    "default_hit_rate": ReportColumn("Success rate (default)", PERCENT_FORMAT, csv_title="Default hits"),
    "tuned_hit_rate": ReportColumn("Success rate (tuned)", PERCENT_FORMAT, csv_title="Tuned hits"),
    "p_value": ReportColumn("Holm p", P_VALUE_FORMAT),
    "verdict": ReportColumn("Verdict"),
}


def build_tuning_section(studies: Sequence[TrackedStudy]) -> ReportSection:
    """Return the report's Tuning section, with a subsection for each study."""
    titles = number_duplicates([_study_title(tracked) for tracked in studies], " #")
    stems = safe_stems([f"tuning {title}" for title in titles], "tuning")
    section = ReportSection("tuning", "Tuning", methods=_METHODS)
    for stem, title, tracked in zip(stems, titles, studies, strict=True):
        part = _build_study_section(stem, title, tracked)
        part.folded = len(studies) > _MAX_OPEN_STUDIES
        section.parts.append(part)
    if len(studies) > 1:
        section.tables.append(_overview_table(titles, studies))
    return section


def _study_title(tracked: TrackedStudy) -> str:
    cases = tracked.study.cases
    return f"{tracked.algorithm} on {listed_briefly(cases.loc[cases['role'] == TUNED_ON, 'case'])}"


def _gap_unit(studies: Iterable[Study]) -> str:
    return joint_unit(reference_from_row(row) for study in studies for row in study.cases.to_dict("records"))


def _overview_table(titles: Sequence[str], studies: Sequence[TrackedStudy]) -> ReportTable:
    records: list[dict[ReportColumn, Cell]] = []
    for title, tracked in zip(titles, studies, strict=True):
        validation = tracked.study.validation
        records.append(
            {
                ReportColumn("Study"): title,
                ReportColumn("Repair"): tracked.repair,
                ReportColumn("Evaluations", COUNT_FORMAT): tracked.evaluations,
                ReportColumn("Default gap", ",.6g"): validation.default_gap,
                ReportColumn("Tuned gap", ",.6g"): validation.tuned_gap,
                ReportColumn("p", P_VALUE_FORMAT): validation.p_value,
                ReportColumn("Helped"): "yes" if validation.improved else "no",
            }
        )
    caption = (
        f"Median gaps ({_gap_unit(tracked.study for tracked in studies)}) on seeds that tuning never used. "
        "In a study of several cases, a seed's gap is the geometric mean of its gaps on them."
    )
    return ReportTable.from_records("tuning", caption, records)


def _build_study_section(stem: str, title: str, tracked: TrackedStudy) -> ReportSection:
    study = tracked.study
    facts = (
        f"Study {study.name} has {counted(len(study.trials), 'trial')}, with {tracked.evaluations:,} "
        f"evaluations for each independent run and the {tracked.repair} repair"
    )
    if not tracked.write_back:
        facts += ", without write-back"
    paragraphs = [
        f"{facts}.",
        str(study.validation),
        describe_held_out_cases(study),
        describe_speed_verdicts(study),
    ]
    return ReportSection(
        stem,
        title,
        paragraphs=[paragraph for paragraph in paragraphs if paragraph],
        cautions=_study_cautions(study),
        tables=[_parameter_table(stem, title, study), _validation_table(stem, title, study)],
        pictures=[
            ReportFigure.render(f"{stem}-{name.replace('_', '-')}", _FIGURE_CAPTIONS[name], figure)
            for name, figure in study_figures(study, tracked.algorithm, tracked.log_scaled).items()
        ],
    )


def _study_cautions(study: Study) -> list[str]:
    cautions = []
    if lost := [name for name in TRIAL_COLUMNS if name not in study.trials]:
        cautions.append(
            f"When this study was stored, parameters overwrote these columns of its trials: {listed(lost)}. "
            "Results that need those columns are left out. The winner and its validation are correct. To "
            "restore the rest, run the study again with the same settings; its finished trials are reused."
        )
    if study.wider:
        settings = command_line(range_suggestion(study.wider).overrides)
        cautions.append(f"{describe_range_ends(study)} To widen, add {settings} to the study's command.")
    return cautions


def _parameter_table(stem: str, title: str, study: Study) -> ReportTable:
    columns = [
        ReportColumn("Parameter"),
        ReportColumn("Default", ".4g"),
        ReportColumn("Tuned" if study.validation.improved else "Kept", ".4g"),
        ReportColumn("Importance", PERCENT_FORMAT),
    ]
    rows = []
    for name in study.tuned_names:
        default, kept = _parameter_cell(study.defaults[name]), _parameter_cell(study.best_params[name])
        rows.append([name, default, kept, study.importance.get(name)])
    fixed = [
        f"{name}={format_parameter(value)}"
        for name, value in study.best_params.items()
        if name not in study.tuned_names
    ]
    caption = f"The parameters of {title}."
    if fixed:
        caption += f" Fixed: {', '.join(fixed)}."
    if not study.validation.improved:
        caption += " No gain was shown, so the defaults are kept."
    return ReportTable(f"{stem}-parameters", caption, columns, rows)


def _parameter_cell(value: float | str) -> Cell:
    """Return a parameter's value as a table cell. A whole number becomes text, to keep every digit."""
    return value if isinstance(value, float) else str(value)


def _validation_table(stem: str, title: str, study: Study) -> ReportTable:
    records = []
    for row in study.cases.to_dict("records"):
        measure = reference_from_row(row).measure
        records.append(
            {
                column: measured_cell(row[key], measure) if column.spec == COST_FORMAT else row[key]
                for key, column in _VALIDATION_COLUMNS.items()
            }
        )
    caption = (
        f"The winner of {title} against the defaults, on {counted(study.validation.repeats, 'new seed')} "
        f"each. The gaps are medians ({_gap_unit([study])}). The difference is tuned minus default, given as "
        "its 95% confidence interval."
    )
    if unproven := list(study.cases.loc[~study.cases["proven"], "case"]):
        caption += f" Gaps are measured from a lower bound on {listed_briefly(unproven)}."
    return ReportTable.from_records(f"{stem}-validation", caption, records)
