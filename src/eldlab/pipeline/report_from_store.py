"""Read runs, studies and Pareto fronts from MLflow, and write the report on them."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from eldlab.algorithms import Algorithm
from eldlab.auditing.published_claims import judge_claims
from eldlab.cases.model import Case
from eldlab.pipeline.legacy_study_summary import rebuild_study_summary
from eldlab.records.fronts import Front
from eldlab.records.gaps import with_gaps_from
from eldlab.records.runs import FailedRun, Run
from eldlab.records.studies import TrackedStudy
from eldlab.support.plurals_and_lists import counted, listed
from eldlab.tracking.fronts import fetch_front, front_entries
from eldlab.tracking.proofs import with_best_stored_schedule
from eldlab.tracking.read_runs import NameFilter, as_failed_run, kind_of, read_runs, select_entries
from eldlab.tracking.store import MlflowRun, MlflowStore
from eldlab.tracking.store_errors import UnreadableRunError
from eldlab.tracking.study_files import fetch_study, study_entries
from eldlab.tracking.tags import COMMAND_TAG, DATA_TAG, FRONT, SOLVE, STUDY


class WrittenReport(NamedTuple):
    """The path of a report's page, and what it covers, as in "8 runs and 2 tuning studies"."""

    page: Path
    scope: str


def write_tracked_report(
    out: Path,
    cases: NameFilter,
    algorithms: NameFilter,
    sweep: str | None,
    write_back: bool | None,
    command: str,
    *,
    focus: str | Algorithm | None = None,
) -> WrittenReport:
    """Write the report on the tracked jobs that pass the filters into the folder `out`.

    Args:
        command: The command that writes this report again. The report lists it.
        focus: An algorithm that gets a table against each of the others.
    """
    store = MlflowStore(for_writing=False)
    entries = select_entries(store, (SOLVE, STUDY, FRONT), cases, algorithms, sweep, write_back)
    has_study_or_front = any(entry.info.status == "FINISHED" and kind_of(entry) != SOLVE for entry in entries)
    runs, failed_runs = read_runs(store, entries, required=not has_study_or_front)
    runs = _with_best_stored_schedules(store, runs)
    fronts, unreadable_fronts = _read_fronts(store, front_entries(store, entries, runs))
    studies, unreadable_studies = _read_studies(store, study_entries(store, entries, runs))

    from eldlab.reporting.page import write_report

    if isinstance(focus, Algorithm):
        focus = focus.name
    page = write_report(
        runs,
        [*failed_runs, *unreadable_fronts, *unreadable_studies],
        out,
        published=_published_tables(runs),
        command=command,
        focus=None if focus is None else str(focus),
        studies=studies,
        fronts=fronts,
    )
    scope = []
    if runs:
        scope.append(counted(len(runs), "run"))
    if studies:
        scope.append(counted(len(studies), "tuning study", "tuning studies"))
    if fronts:
        scope.append(counted(len(fronts), "Pareto front"))
    return WrittenReport(page, listed(scope) or "0 runs")


def _with_best_stored_schedules(store: MlflowStore, runs: list[Run]) -> list[Run]:
    """Give the last run of each case the store's best schedule, if that run has a proof of its own.

    The best schedule may belong to a run that the filters leave out. One run is enough to carry it along.
    """
    last_index_by_case = {run.result.case.digest: index for index, run in enumerate(runs)}
    updated = list(runs)
    for index in last_index_by_case.values():
        result = runs[index].result
        if result.proof:
            proof = with_best_stored_schedule(store, result.case, result.proof)
            updated[index] = with_gaps_from(proof, runs[index])
    return updated


def _read_fronts(store: MlflowStore, entries: list[MlflowRun]) -> tuple[dict[Front, str], list[FailedRun]]:
    """Return each system's first readable front with its command, and a failure for each system without."""
    fronts: dict[str, Front] = {}
    commands: dict[str, str] = {}
    failures: dict[str, FailedRun] = {}
    for entry in entries:
        system = entry.data.tags[DATA_TAG]
        if system in fronts:
            continue
        try:
            fronts[system] = fetch_front(store, entry)
        except UnreadableRunError as error:
            failures[system] = as_failed_run(entry, FRONT, str(error))
        else:
            commands[system] = entry.data.tags[COMMAND_TAG]
            failures.pop(system, None)
    systems = sorted(fronts, key=lambda system: (len(fronts[system].case.units), fronts[system].case.demand))
    return {fronts[system]: commands[system] for system in systems}, list(failures.values())


def _read_studies(store: MlflowStore, entries: list[MlflowRun]) -> tuple[list[TrackedStudy], list[FailedRun]]:
    studies, failures = [], []
    for entry in entries:
        try:
            studies.append(fetch_study(store, entry, rebuild_study_summary))
        except UnreadableRunError as error:
            failures.append(as_failed_run(entry, f"tuning {entry.data.params['algo']}", str(error)))
    return studies, failures


def _published_tables(runs: list[Run]) -> dict[str, pd.DataFrame]:
    """Return a table of the published results for each of the runs' cases that has any, by its digest."""
    cases = {run.result.case.digest: run.result.case for run in runs}
    tables = {digest: _published_table(case) for digest, case in cases.items()}
    return {digest: table for digest, table in tables.items() if len(table)}


def _published_table(case: Case) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Paper": verdict.paper.capitalize(),
            "Table": verdict.table,
            "Method": verdict.method,
            f"Printed cost ({case.cost_unit})": float(verdict.printed_cost),
            f"Re-priced cost ({case.cost_unit})": verdict.cost,
            "Verdict": verdict.verdict + case.data_mark,
        }
        for verdict in judge_claims(case)
    )
