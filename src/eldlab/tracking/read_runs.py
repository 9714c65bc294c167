"""Select runs in the MLflow store by case, algorithm or sweep, and read them back."""

import tempfile
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from unicodedata import normalize

import pandas as pd

from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError, ResourceUnavailableError, unknown_name_error
from eldlab.exact.reference_optimum import reference_proof
from eldlab.legacy.stored_runs import upgrade_run, version_in_old_tag, with_missing_params
from eldlab.records.runs import FailedRun, Run
from eldlab.statistics.repeats_dataframe import repeats_frame
from eldlab.support import input_limits
from eldlab.support.suggested_settings import FIRST_COMMAND, setting
from eldlab.tracking.artifacts import RUN_FILES, read_run
from eldlab.tracking.mlflow_internals import path_of_file_uri
from eldlab.tracking.store import MlflowRun, MlflowStore
from eldlab.tracking.store_errors import UnreadableRunError
from eldlab.tracking.tags import CASES_TAG, ERROR_TAG, JOB_TAG, KIND_TAG, SOLVE, VERSION_TAG

NameFilter = str | Sequence[str] | None  # one name, several, or None for all

_MOST_SWEEPS_OFFERED = 10


def load_runs(
    cases: NameFilter = None, algorithms: NameFilter = None, sweep: str | None = None
) -> pd.DataFrame:
    """Return a table with a row for each repeat of the runs that are tracked in MLflow.

    It covers all runs, or only those of some `cases`, some `algorithms`, or one `sweep` (an id, or "last").
    """
    store = MlflowStore(for_writing=False)
    runs, _ = read_runs(store, select_entries(store, [SOLVE], cases, algorithms, sweep))
    return repeats_frame(runs)


def select_entries(
    store: MlflowStore,
    kinds: Sequence[str],
    cases: NameFilter,
    algorithms: NameFilter,
    sweep: str | None,
    write_back: bool | None = None,
) -> list[MlflowRun]:
    """Return the ended MLflow runs that pass the filters, kind by kind and oldest first.

    The sweep "last" is the newest sweep that has a run of the first kind that is in the store.
    """
    entries: list[MlflowRun] = []
    for kind in kinds:
        entries += reversed(store.search(f"tags.`{KIND_TAG}` = '{kind}' AND attributes.status != 'RUNNING'"))
    if sweep and entries:
        entries = _filter_by_sweep(store, entries, sweep)
    if cases and entries:
        entries = _filter_by_name(entries, "case", cases, "tracked case")
    if algorithms and entries:
        entries = _filter_by_name(entries, "algo", algorithms, "tracked algorithm")
    if write_back is not None and entries:
        entries = _filter_by_write_back(entries, write_back)
    return entries


def kind_of(entry: MlflowRun) -> str:
    """Return which kind of job an MLflow run holds: a search, a study, a trial, a front or a proof."""
    return str(entry.data.tags[KIND_TAG])


def _filter_by_sweep(store: MlflowStore, entries: list[MlflowRun], sweep: str) -> list[MlflowRun]:
    memberships = [(entry, store.sweeps_of(entry)) for entry in entries]
    if sweep == "last":
        first_kind = kind_of(entries[0])
        sweep = max(name for entry, sweeps in memberships if kind_of(entry) == first_kind for name in sweeps)
    selected = [entry for entry, sweeps in memberships if sweep in sweeps]
    if not selected:
        all_sweeps = sorted({name for _, sweeps in memberships for name in sweeps})
        raise unknown_name_error("sweep", sweep, ["last", *all_sweeps[-_MOST_SWEEPS_OFFERED:]])
    return selected


def _filter_by_name(entries: list[MlflowRun], param: str, names: NameFilter, noun: str) -> list[MlflowRun]:
    tracked = {name for entry in entries for name in _names_in(entry, param)}
    wanted = _match_tracked_names(names, tracked, noun)
    return [entry for entry in entries if wanted & _names_in(entry, param)]


def _filter_by_write_back(entries: list[MlflowRun], write_back: bool) -> list[MlflowRun]:
    wanted = str(input_limits.true_or_false("write_back", write_back))
    selected = [entry for entry in entries if with_missing_params(entry.data.params)["write_back"] == wanted]
    if not selected:
        raise EldlabError(
            f"None of these runs has {setting('write_back', write_back)}. Leave that filter out."
        )
    return selected


def _names_in(entry: MlflowRun, param: str) -> set[str]:
    """Return the run's value of the param "case" or "algo". A study has each of its training cases."""
    if param == "case" and CASES_TAG in entry.data.tags:
        return set(entry.data.tags[CASES_TAG].split("\n"))
    return {entry.data.params[param]} if param in entry.data.params else set()


def _match_tracked_names(names: NameFilter, tracked: set[str], noun: str) -> set[str]:
    """Return the tracked names that a filter means, and raise an error for a name that is not tracked.

    One text may list several names, as in [a,b], unless the whole text is itself a name.
    """
    spellings = defaultdict(set)
    for name in tracked:  # macOS spells the ü of a file's name with two characters
        spellings[normalize("NFC", name)].add(name)
    given = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    wanted = [normalize("NFC", str(name)) for name in given]
    if isinstance(names, str) and wanted[0] not in spellings:
        wanted = _split_names(wanted[0].removeprefix("[").removesuffix("]"), spellings)
    if not wanted:
        return tracked
    if unknown := [name for name in wanted if name not in spellings]:
        raise unknown_name_error(noun, unknown[0], tracked)
    return {spelling for name in wanted for spelling in spellings[name]}


def _split_names(text: str, known: Container[str]) -> list[str]:
    """Split a list of names at its commas, except at a comma that is inside a known name."""
    parts = text.split(",") if text.strip() else []
    names = []
    while parts:
        for count in range(len(parts), 0, -1):  # the longest known name wins, or else one part is a name
            name = ",".join(parts[:count]).strip()
            if name not in known:
                name = name.strip("'\"")
            if name in known:
                break
        names.append(name)
        del parts[:count]
    return names


def read_runs(
    store: MlflowStore, entries: Sequence[MlflowRun], required: bool = True
) -> tuple[list[Run], list[FailedRun]]:
    """Read the searches among these MLflow runs, and return those that finished and those that failed.

    A failure is left out if the same job finished later. If `required`, at least one must have finished.
    """
    runs: list[Run] = []
    failures: dict[str, FailedRun] = {}
    for entry in entries:
        if kind_of(entry) != SOLVE:
            continue
        key, reason = entry.data.tags[JOB_TAG], entry.data.tags.get(ERROR_TAG)
        if entry.info.status == "FINISHED":
            try:
                runs.append(fetch_run(store, entry))
                failures.pop(key, None)
            except UnreadableRunError as error:
                reason = str(error)
        if reason:
            failures[key] = as_failed_run(entry, entry.data.params.get("algo", ""), reason)
    if required and not runs:
        failed = f" ({len(failures)} failed)" if failures else ""
        raise EldlabError(f"The store has no finished run{failed}. Make some with: {FIRST_COMMAND}")
    return runs, list(failures.values())


def as_failed_run(entry: MlflowRun, work: str, reason: str) -> FailedRun:
    """Return the record by which a report lists a failed MLflow run. `work` names its algorithm or task."""
    case = entry.data.params.get("case", "")
    objective = entry.data.params.get("objective", COST)
    if objective != COST:
        case += f" ({objective})"
    return FailedRun(entry.info.run_id, work, case, reason)


def tagged_version(entry: MlflowRun) -> str:
    """Return the version of a run's user-defined algorithm from its tags, or "" if no tag holds it."""
    return str(entry.data.tags.get(VERSION_TAG) or version_in_old_tag(entry.data.tags))


def fetch_run(store: MlflowStore, entry: MlflowRun) -> Run:
    """Read a finished search from its artifacts. Raise `UnreadableRunError` if they cannot be used."""
    with reading_artifacts(store, entry, RUN_FILES) as folder:
        return upgrade_run(read_run(folder, entry.info.run_id), reference_proof, tagged_version(entry))


@contextmanager
def reading_artifacts(store: MlflowStore, entry: MlflowRun, names: Iterable[str]) -> Iterator[Path]:
    """Yield a local folder that holds those of the named artifacts that an MLflow run has.

    A refusal inside the block concerns only this run, so it becomes an `UnreadableRunError`, after which a
    caller can skip the run. A failure of the store itself stays a `ResourceUnavailableError`.
    """
    run_id, location = entry.info.run_id, entry.info.artifact_uri
    try:
        if location.startswith("file:"):
            yield path_of_file_uri(location)
        else:
            with tempfile.TemporaryDirectory() as folder:
                _download_artifacts(store, run_id, names, folder)
                yield Path(folder)
    except ResourceUnavailableError:
        raise
    except EldlabError as error:
        raise UnreadableRunError(str(error)) from None


def _download_artifacts(store: MlflowStore, run_id: str, names: Iterable[str], folder: str) -> None:
    with store.translating_errors():
        stored_names = {file.path for file in store.client.list_artifacts(run_id)}
        for name in stored_names.intersection(names):
            store.client.download_artifacts(run_id, name, folder)
