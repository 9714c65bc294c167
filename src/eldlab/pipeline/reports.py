"""The tracked runs, studies and curves as a report, beside the published figures of their cases."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eldlab.algorithms import RESERVED
from eldlab.algorithms.parameters import Algorithm
from eldlab.auditing.published_claims import judge_claims
from eldlab.cases.model import Case
from eldlab.errors import EldlabError, UnavailableError
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.fronts import Front
from eldlab.records.gaps import with_gaps_from
from eldlab.records.parameter_names import trial_column
from eldlab.records.runs import FailedRun, Run
from eldlab.tracking.artifacts import read_case
from eldlab.tracking.fronts import DATA_TAG, FRONT, fetch_front, front_runs
from eldlab.tracking.proofs import with_best_stored_schedule
from eldlab.tracking.read_runs import NameFilter, as_failed_run, read_runs, select_entries
from eldlab.tracking.runs import COMMAND_TAG, SOLVE
from eldlab.tracking.store import KIND_TAG, MlflowRun, MlflowStore
from eldlab.tracking.studies import STUDY
from eldlab.tracking.study_files import fetch_study, study_runs


class WrittenReport(NamedTuple):
    page: Path
    scope: str  # as in "8 runs, 2 tuning runs and 1 curve"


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
    store = MlflowStore(for_writing=False)
    chosen = select_entries(store, (SOLVE, STUDY, FRONT), cases, algorithms, sweep, write_back)
    has_other = any(e.info.status == "FINISHED" and e.data.tags[KIND_TAG] != SOLVE for e in chosen)
    runs, failed = read_runs(store, chosen, required=not has_other)
    runs = _knowing_the_best(store, runs)
    fronts = _fullest_fronts(store, front_runs(store, chosen, runs), failed)
    studies = []
    for entry in study_runs(store, chosen, runs):
        try:
            studies.append(fetch_study(store, entry, _completed))
        except UnavailableError:
            raise
        except EldlabError as error:
            failed.append(as_failed_run(entry, f"tuning {entry.data.params['algo']}", str(error)))

    from eldlab.reporting.page import write_report
    from eldlab.reporting.wording import counted, listed

    by_digest = {run.result.case.digest: run.result.case for run in runs}
    published = {digest: table for digest, case in by_digest.items() if len(table := _published(case))}
    name = focus.name if isinstance(focus, Algorithm) else None if focus is None else str(focus)
    page = write_report(
        runs, failed, out, published=published, command=command, focus=name, studies=studies, fronts=fronts
    )
    counts = {"run": len(runs), "tuning run": len(studies), "curve": len(fronts)}
    return WrittenReport(
        page, listed(counted(count, noun) for noun, count in counts.items() if count) or "0 runs"
    )


def _fullest_fronts(
    store: MlflowStore, entries: list[MlflowRun], failed: list[FailedRun]
) -> dict[Front, str]:
    """One for each system, with its command. One that cannot be read joins `failed` if no other stands in."""
    fronts: dict[str, tuple[Front, str]] = {}
    unread: dict[str, FailedRun] = {}
    for entry in entries:
        if (data := entry.data.tags[DATA_TAG]) not in fronts:
            try:
                fronts[data] = fetch_front(store, entry), entry.data.tags[COMMAND_TAG]
            except UnavailableError:
                raise
            except EldlabError as error:
                unread[data] = as_failed_run(entry, FRONT, str(error))
    failed += [failure for data, failure in unread.items() if data not in fronts]
    return dict(sorted(fronts.values(), key=lambda one: (len(one[0].case.units), one[0].case.demand)))


def _knowing_the_best(store: MlflowStore, runs: list[Run]) -> list[Run]:
    """A day's best schedule may be that of a run which the filters leave out. One run carries it along."""
    last = {run.result.case.digest: run for run in runs}
    return [
        with_gaps_from(with_best_stored_schedule(store, run.result.case, run.result.proof), run)
        if run.result.proof and run is last[run.result.case.digest]
        else run
        for run in runs
    ]


def _completed(
    folder: Path, winner: dict[str, Any], trials: pd.DataFrame, held_out: pd.DataFrame
) -> dict[str, Any]:
    """The study.json of a study that was tracked without one, and so is of one case."""
    from eldlab.tuning.trial_history import parameter_importance, ranges_seen
    from eldlab.tuning.validation import summarise_validation

    case = read_case(folder)
    names = [name for name in winner["values"] if trial_column(name) in trials]
    known = RESERVED[winner["algo"]].parameters if winner["algo"] in RESERVED else {}
    first = trials.to_dict("records")[0]  # it has the defaults, if the ranges hold them
    defaults = {name: first[trial_column(name)] for name in names}
    defaults |= {name: known[name].default for name in names if name in known}
    return {
        "defaults": winner["values"] | defaults,
        "importance": parameter_importance(trials, ranges_seen(trials, names)),
        "log_scaled": [name for name in names if getattr(known.get(name), "log", False)],
        "cases": summarise_validation(held_out, {str(winner["case"]): reference_proof(case).reference}, ())[
            1
        ],
        "wider": {},
    }


def _published(case: Case) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Paper": verdict.paper.capitalize(),
            "Table": verdict.table,
            "Method": verdict.method,
            f"Printed cost ({case.cost_unit})": float(verdict.printed_cost),
            f"Re-priced cost ({case.cost_unit})": verdict.cost,
            "Verdict": verdict.verdict + " (reconstructed data)" * case.reconstructed,
        }
        for verdict in judge_claims(case)
    )
