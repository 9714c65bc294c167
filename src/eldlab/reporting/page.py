"""`write_report`: one HTML page that needs no other file, with its tables and figures as exports."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.figures import algorithm_comparisons, style
from eldlab.records.case_settings import objective_label
from eldlab.records.fronts import Front
from eldlab.records.runs import FailedRun, Run
from eldlab.records.studies import TrackedStudy
from eldlab.reporting import best_schedules, latex, result_tables, sensitivity_section, wording
from eldlab.reporting.focus_section import build_focus_section
from eldlab.reporting.output_folder import replace_report
from eldlab.reporting.pairwise_tests import compare_all_pairs, describe_best_variant
from eldlab.reporting.pareto_section import build_pareto_sections
from eldlab.reporting.section import ReportFigure, ReportSection
from eldlab.reporting.tuning_section import build_tuning_section
from eldlab.statistics import sweep_representatives
from eldlab.statistics.focus_algorithm import select_focus_and_rivals
from eldlab.statistics.pooling import MAX_SHOWN, CaseComparison, file_stems, pool_runs
from eldlab.statistics.rank_tests import ALPHA
from eldlab.statistics.ranking import rank_algorithms
from eldlab.statistics.repeats_dataframe import pooled_frame
from eldlab.statistics.sweep_representatives import SweepAnalysis
from eldlab.support.shell import script_line
from eldlab.support.suggestions import FIRST_COMMAND


def write_report(
    runs: Sequence[Run],
    failed: Sequence[FailedRun],
    out: Path,
    *,
    published: Mapping[str, pd.DataFrame],
    command: str,
    focus: str | None = None,
    studies: Sequence[TrackedStudy] = (),
    fronts: Mapping[Front, str] | None = None,
) -> Path:
    """Write the report into the folder `out`, and return the path of its page.

    `published` maps a case's digest to its table of published figures; `command` writes this report again.
    `focus` names an algorithm or a variant to set against each of the others. `fronts` map to their commands.
    """
    fronts = fronts or {}
    if not (runs or failed or studies or fronts):
        raise EldlabError(f"There are no runs to report. Make some first, as in: {FIRST_COMMAND}")
    if focus is not None and not runs:
        raise EldlabError(f"The focus is {focus}, but there are no runs to set it against. Leave it out.")
    contests = pool_runs(runs)
    with style.styled():
        sections = _result_sections(contests, published, focus) if contests else []
        sections += build_pareto_sections(list(fronts), contests)
        sections += [build_tuning_section(studies)] if studies else []
    if failed:
        sections.append(ReportSection("failed", "Failed runs", tables=[result_tables.failure_table(failed)]))
    others = [(noun, len(found)) for noun, found in (("tuning run", studies), ("curve", fronts)) if found]
    methods = (
        wording.methods(contests)
        if runs
        else f"No run has finished. Try: {wording.with_program_name(FIRST_COMMAND.stored)}" * (not others)
    )
    methods = " ".join([methods, *(section.methods for section in sections if section.methods)]).strip()
    if contests:
        sections.append(ReportSection("cases", "Cases", tables=[result_tables.case_table(contests)]))
    commands = _reproduction_commands(runs, studies, fronts, command)
    frame = pooled_frame(contests)
    counts = [("run", len(runs)), ("case", len(contests)), ("distinct repeat", len(frame))]
    counts = counts * bool(runs or not others) + others
    page = _template().render(
        scope=", ".join(wording.counted(count, noun) for noun, count in counts),
        failed=wording.counted(len(failed), "failed run") if failed else "",
        sections=sections,
        methods=methods,
        commands=commands,
    )
    texts = {
        "index.html": page,
        "repeats.csv": result_tables.frame_table("repeats", "", frame).csv(),
        "commands.txt": "\n".join([*commands, ""]),
        "tables.tex": latex.document_source(
            methods,
            [(s.title, [f"tables/{t.name}.tex" for t in s.all_tables]) for s in sections if s.all_tables],
        ),
    }
    images: dict[str, bytes] = {}
    for section in sections:
        for table in section.all_tables:
            texts[f"tables/{table.name}.csv"] = table.csv()
            texts[f"tables/{table.name}.tex"] = latex.table_source(table)
        for picture in section.all_pictures:
            images |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    replace_report(out, {name: text.encode(errors="replace") for name, text in texts.items()} | images)
    return out / "index.html"


def _reproduction_commands(
    runs: Sequence[Run], studies: Sequence[TrackedStudy], fronts: Mapping[Front, str], last: str
) -> list[str]:
    """As this user starts the program. A stored call from Python does not name its objective."""

    def of(run: Run) -> str:
        case = run.result.case
        is_unsaid = run.command.startswith("#") and case.objective != COST
        return run.command + f"  # objective: {objective_label(case)}" * is_unsaid

    made = dict.fromkeys([*(one.command for one in studies), *map(of, runs), *fronts.values()])
    return [script_line(wording.with_program_name(command)) for command in (*made, last)]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files("eldlab.reporting") / "page.html.j2").read_text(encoding="utf-8"))


def _result_sections(
    contests: Sequence[CaseComparison], published: Mapping[str, pd.DataFrame], focus: str | None
) -> list[ReportSection]:
    survey = sweep_representatives.analyse_sweeps(contests)
    # First, so that a wrong name is refused before the slow drawing.
    focused = [] if focus is None else [build_focus_section(select_focus_and_rivals(focus, survey))]
    every_case = [
        _case_section(stem, contest, survey, published.get(contest.case.digest))
        for stem, contest in zip(file_stems(contests), contests, strict=True)
    ]
    cases, folded = [s for s in every_case if not s.folded], [s for s in every_case if s.folded]
    swept = [sensitivity_section.build_sensitivity_section(survey, folded)] if survey.sweeps else []
    league = _league_section(survey)
    if len(cases) == 1:  # with one case, that case is the news
        return [*focused, *swept, *cases, league]
    return [*focused, league, *swept, *cases]


def _league_section(survey: SweepAnalysis) -> ReportSection:
    league = rank_algorithms(survey.compared)
    section = ReportSection(
        "across",
        "Across cases",
        [wording.ranking_verdict(league), *sensitivity_section.league_note(survey)],
        wording.ranking_cautions(league, survey.compared),
    )
    if len(league.algorithms) > 1 and len(league.comparisons) > 1:
        section.tables.append(result_tables.rank_table(league))
        section.details["Median gaps"] = result_tables.median_gap_table(league)
    if test := league.friedman:
        diagram = algorithm_comparisons.critical_difference_figure(league, test)
        section.pictures.append(
            ReportFigure.render("critical-difference", wording.CRITICAL_DIFFERENCE_CAPTION, diagram)
        )
        if test.p < ALPHA and len(league.algorithms) <= MAX_SHOWN:
            section.details["Pairs across cases"] = result_tables.nemenyi_table(league)
    section.pictures.append(
        ReportFigure.render(
            "targets", wording.targets_caption(league), algorithm_comparisons.targets_figure(league)
        )
    )
    return section


def _case_section(
    stem: str, whole: CaseComparison, survey: SweepAnalysis, published: pd.DataFrame | None
) -> ReportSection:
    """A case that is only a step of a sweep keeps its tables, but has no figures and no tests."""
    contest = survey.reduced_comparisons[whole]
    section = ReportSection(
        f"case-{stem}",
        contest.title,
        [wording.case_facts(contest)],
        wording.case_cautions(contest),
        [result_tables.summary_table(stem, contest)],
        folded=whole in survey.sweep_only_cases,
    )
    if not section.folded:
        pairs = compare_all_pairs(contest)
        section.paragraphs.append(describe_best_variant(contest, pairs))
        convergence, final_gaps = (
            algorithm_comparisons.convergence_figure(contest),
            algorithm_comparisons.final_gap_figure(contest),
        )
        section.pictures.append(
            ReportFigure.render(f"{stem}-convergence", wording.CONVERGENCE_CAPTION, convergence)
        )
        section.pictures.append(
            ReportFigure.render(f"{stem}-final-gaps", wording.final_gap_caption(contest), final_gaps)
        )
        if contest.case.is_multi_period:
            section.pictures += best_schedules.schedule_pictures(stem, contest)
        if pairs:
            section.details["Pairwise tests"] = result_tables.pairwise_test_table(stem, contest, pairs)
    section.paragraphs += sensitivity_section.case_note(whole, survey)
    heading = "Totals of the best schedules" if contest.case.is_multi_period else "Best dispatches"
    section.details[heading] = result_tables.dispatch_table(stem, contest)
    if contest.case.is_multi_period:
        section.details |= best_schedules.schedule_tables(stem, contest)
    if published is not None and len(published):
        caption = f"Published figures for {contest.title}, with the audit's verdicts."
        section.details["Published figures"] = result_tables.frame_table(
            f"{stem}-published", caption, published
        )
    section.details["Settings"] = result_tables.settings_table(stem, whole)
    return section
