"""Gather the tables, remarks and warnings with which an experiment ends, as a section of a report."""

from collections.abc import Sequence

from eldlab.experiments.convergence_speed import convergence_speed_table
from eldlab.experiments.definition import Experiment
from eldlab.experiments.labelled_runs import LabelledRun
from eldlab.experiments.leaderboard import leaderboard_remarks, leaderboard_table
from eldlab.experiments.paper_tables import compare_with_paper
from eldlab.reporting.random_search_baseline import check_run_against_random_search, random_search_warnings
from eldlab.reporting.section import ReportSection
from eldlab.statistics.run_settings import unequal_write_back_warning


def summarise_experiment(experiment: Experiment, runs: Sequence[LabelledRun]) -> ReportSection:
    """Return the tables and remarks for an experiment's runs, which must share one constraint handling.

    The runs are set beside the results that the experiment's paper prints. Without a paper, they are ranked.
    """
    section = ReportSection(experiment.name, experiment.name)
    if experiment.hybrid_pairs:
        section.tables.append(convergence_speed_table(runs, experiment.hybrid_pairs))
    if experiment.paper:
        tables, remarks = compare_with_paper(runs, experiment.paper)
    else:
        tables, remarks = [leaderboard_table(runs)], leaderboard_remarks(runs)
    section.tables += tables
    section.paragraphs += remarks
    if experiment.note:
        section.paragraphs.append(experiment.note)

    if warning := unequal_write_back_warning((one.label, one.run.result.write_back) for one in runs):
        section.cautions.append(warning)
    section.cautions += random_search_warnings(
        (one.label, f"{one.label} on {one.case_title}", check_run_against_random_search(one.run))
        for one in runs
    )
    return section
