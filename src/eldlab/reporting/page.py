"""Write the report: one HTML page that needs no other file, with its tables and figures as exports."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from eldlab.errors import EldlabError
from eldlab.figures import style
from eldlab.records.case_settings import objective_label, objective_settings
from eldlab.records.fronts import Front
from eldlab.records.runs import FailedRun, Run
from eldlab.records.studies import TrackedStudy
from eldlab.reporting import latex, result_tables
from eldlab.reporting.case_section import build_case_section
from eldlab.reporting.focus_section import build_focus_section
from eldlab.reporting.methods_text import describe_methods
from eldlab.reporting.output_folder import replace_report
from eldlab.reporting.pareto_section import build_pareto_sections
from eldlab.reporting.ranking_section import build_ranking_section
from eldlab.reporting.result_sentences import join_sentences, with_program_name
from eldlab.reporting.section import ReportSection
from eldlab.reporting.sweep_sensitivity_section import build_sensitivity_section
from eldlab.reporting.tuning_section import build_tuning_section
from eldlab.statistics.focus_algorithm import select_focus_and_rivals
from eldlab.statistics.pooling import CaseComparison, file_stems, pool_runs
from eldlab.statistics.repeats_dataframe import pooled_frame
from eldlab.statistics.sweep_representatives import analyse_sweeps
from eldlab.support.plurals_and_lists import counted
from eldlab.support.shell import script_line
from eldlab.support.suggested_settings import FIRST_COMMAND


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

    Args:
        published: The table of published results of each case, by the case's digest.
        command: The command that writes this report again.
        focus: An algorithm or a variant to compare with each of the others.
        fronts: The Pareto fronts to show, each with the command that computes it.
    """
    fronts = fronts or {}
    if not (runs or failed or studies or fronts):
        raise EldlabError(f"There are no runs to report. Make some first, as in: {FIRST_COMMAND}")
    if focus is not None and not runs:
        raise EldlabError(f"The focus is {focus}, but there are no runs to set it against. Leave it out.")
    comparisons = pool_runs(runs)
    repeats = pooled_frame(comparisons)

    sections = []
    with style.styled():
        if comparisons:
            sections += _build_result_sections(comparisons, published, focus)
        sections += build_pareto_sections(list(fronts), comparisons)
        if studies:
            sections.append(build_tuning_section(studies))
    if failed:
        sections.append(ReportSection("failed", "Failed runs", tables=[result_tables.failure_table(failed)]))

    methods = join_sentences(*(section.methods for section in sections))
    if comparisons:
        sections.append(ReportSection("cases", "Cases", tables=[result_tables.case_table(comparisons)]))
        methods = join_sentences(describe_methods(comparisons), methods)
    elif not (studies or fronts):
        methods = f"No run has finished. Try: {with_program_name(FIRST_COMMAND.stored)}"

    commands = _reproduction_commands(runs, studies, fronts, command)
    page = _load_template().render(
        scope=_describe_scope(len(runs), len(comparisons), len(repeats), len(studies), len(fronts)),
        failed=counted(len(failed), "failed run") if failed else "",
        sections=sections,
        methods=methods,
        commands=commands,
    )
    texts = {
        "index.html": page,
        "repeats.csv": result_tables.frame_table("repeats", "", repeats).csv(),
        "commands.txt": "\n".join([*commands, ""]),
        **_table_files(sections, methods),
    }
    text_files = {name: text.encode(errors="replace") for name, text in texts.items()}
    replace_report(out, text_files | _figure_files(sections))
    return out / "index.html"


def _build_result_sections(
    comparisons: Sequence[CaseComparison], published: Mapping[str, pd.DataFrame], focus: str | None
) -> list[ReportSection]:
    analysis = analyse_sweeps(comparisons)
    focus_sections = []
    if focus is not None:  # first, so that a wrong name is refused before the slow drawing
        focus_sections.append(build_focus_section(select_focus_and_rivals(focus, analysis)))
    all_cases = [
        build_case_section(stem, comparison, analysis, published.get(comparison.case.digest))
        for stem, comparison in zip(file_stems(comparisons), comparisons, strict=True)
    ]
    cases = [section for section in all_cases if not section.folded]
    sweep_only_cases = [section for section in all_cases if section.folded]
    sensitivity = [build_sensitivity_section(analysis, sweep_only_cases)] if analysis.sweeps else []
    ranking = build_ranking_section(analysis)
    if len(cases) == 1:  # a ranking over one case says little, so the case comes before it
        return [*focus_sections, *sensitivity, *cases, ranking]
    return [*focus_sections, ranking, *sensitivity, *cases]


def _describe_scope(runs: int, cases: int, repeats: int, studies: int, fronts: int) -> str:
    """Return the counts under the page's title, as in "2 MLflow runs, 1 case, 60 independent runs"."""
    counts = []
    if runs or not (studies or fronts):
        counts += [counted(runs, "MLflow run"), counted(cases, "case"), counted(repeats, "independent run")]
    if studies:
        counts.append(counted(studies, "tuning study", "tuning studies"))
    if fronts:
        counts.append(counted(fronts, "Pareto front"))
    return ", ".join(counts)


def _reproduction_commands(
    runs: Sequence[Run], studies: Sequence[TrackedStudy], fronts: Mapping[Front, str], report_command: str
) -> list[str]:
    """Return the commands that make the studies, the runs, the Pareto fronts and the report again."""
    study_commands = [study.command for study in studies]
    commands = dict.fromkeys([*study_commands, *map(_run_command, runs), *fronts.values()])
    return [script_line(with_program_name(command)) for command in (*commands, report_command)]


def _run_command(run: Run) -> str:
    """Return a run's command. A call from Python is stored as a comment, to which the objective is added."""
    case = run.result.case
    if run.command.startswith("#") and objective_settings(case):
        return f"{run.command}  # objective: {objective_label(case)}"
    return run.command


def _load_template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files("eldlab.reporting") / "page.html.j2").read_text(encoding="utf-8"))


def _table_files(sections: Sequence[ReportSection], methods: str) -> dict[str, str]:
    """Return each table as CSV and as LaTeX, and a LaTeX document that holds them all, by file name."""
    texts, outline = {}, []
    for section in sections:
        for table in section.all_tables:
            texts[f"tables/{table.name}.csv"] = table.csv()
            texts[f"tables/{table.name}.tex"] = latex.table_source(table)
        if section.all_tables:
            outline.append((section.title, [f"tables/{table.name}.tex" for table in section.all_tables]))
    return {"tables.tex": latex.document_source(methods, outline), **texts}


def _figure_files(sections: Sequence[ReportSection]) -> dict[str, bytes]:
    """Return each figure as PNG and as PDF, by file name."""
    images = {}
    for section in sections:
        for picture in section.all_pictures:
            images[f"figures/{picture.name}.png"] = picture.png
            images[f"figures/{picture.name}.pdf"] = picture.pdf
    return images
