"""Runs back out of the store."""

import tempfile
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from unicodedata import normalize

import pandas as pd
from mlflow.utils.file_utils import local_file_uri_to_path

from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError, UnavailableError, unknown_name_error
from eldlab.records.runs import FailedRun, Run
from eldlab.statistics.repeats_dataframe import repeats_frame
from eldlab.support import limits
from eldlab.support.suggestions import FIRST_COMMAND
from eldlab.tracking.artifacts import DATA_FILES, read_run
from eldlab.tracking.live_run import ERROR_TAG
from eldlab.tracking.migrations import upgrade_run
from eldlab.tracking.runs import SOLVE, tagged_version
from eldlab.tracking.store import JOB_TAG, KIND_TAG, MlflowRun, MlflowStore
from eldlab.tracking.studies import CASES_TAG

NameFilter = str | Sequence[str] | None


def load_runs(
    cases: NameFilter = None, algorithms: NameFilter = None, sweep: str | None = None
) -> pd.DataFrame:
    """The tracked repeats, a row each: all, or those of some cases, algorithms or one sweep (or "last")."""
    store = MlflowStore(for_writing=False)
    return repeats_frame(read_runs(store, select_entries(store, [SOLVE], cases, algorithms, sweep))[0])


def select_entries(
    store: MlflowStore, kinds: Sequence[str], cases: NameFilter, algorithms: NameFilter, sweep: str | None,
    write_back: bool | None = None,
) -> list[MlflowRun]:  # fmt: skip
    """The ended runs of these kinds, each oldest first. The "last" sweep is that of the first kind found."""
    found = [
        entry
        for kind in kinds
        for entry in store.search(f"tags.`{KIND_TAG}` = '{kind}' AND attributes.status != 'RUNNING'")[::-1]
    ]
    if sweep and found:
        members = [(entry, store.sweeps_of(entry)) for entry in found]
        sweeps = {own for _, of_entry in members for own in of_entry}
        if sweep == "last":
            sweep = max(
                own for entry, of_entry in members if _kind(entry) == _kind(found[0]) for own in of_entry
            )
        elif sweep not in sweeps:
            raise unknown_name_error("sweep", sweep, ["last", *sorted(sweeps)[-10:]])
        found = [entry for entry, own in members if sweep in own]
    for kind, key, names in (("tracked case", "case", cases), ("tracked algorithm", "algo", algorithms)):
        if names and found:
            wanted = _among(kind, names, {name for entry in found for name in _names(entry, key)})
            found = [entry for entry in found if wanted & _names(entry, key)]
    if write_back is not None and found:
        wanted = {str(limits.true_or_false("write_back", write_back))}
        found = [entry for entry in found if entry.data.params.get("write_back", "True") in wanted]
        if not found:
            raise EldlabError(
                f"None of these runs has write_back={str(write_back).lower()}. Leave that filter out."
            )
    return found


def _kind(entry: MlflowRun) -> str:
    return str(entry.data.tags[KIND_TAG])


def _names(entry: MlflowRun, key: str) -> set[str]:
    """A study goes by each of the cases that it was tuned on."""
    if key == "case" and CASES_TAG in entry.data.tags:
        return set(entry.data.tags[CASES_TAG].split("\n"))
    return {entry.data.params[key]} if key in entry.data.params else set()


def read_runs(
    store: MlflowStore, chosen: Sequence[MlflowRun], required: bool = True
) -> tuple[list[Run], list[FailedRun]]:
    """Tuning runs are left out, and so is a failure that a later run has made good."""
    found = [entry for entry in chosen if _kind(entry) == SOLVE]
    runs: list[Run] = []
    failures: dict[str, FailedRun] = {}
    for entry in found:
        job, reason = entry.data.tags[JOB_TAG], entry.data.tags.get(ERROR_TAG)
        if entry.info.status == "FINISHED":
            try:
                runs.append(fetch_run(store, entry))
                failures.pop(job, None)
            except UnavailableError:
                raise
            except EldlabError as error:
                reason = str(error)
        if reason:
            failures[job] = as_failed_run(entry, entry.data.params.get("algo", ""), reason)
    if required and not runs:
        raise EldlabError(
            f"The store has no finished run{f' ({len(failures)} failed)' if failures else ''}. "
            f"Make some with: {FIRST_COMMAND}"
        )
    return runs, list(failures.values())


def as_failed_run(entry: MlflowRun, work: str, reason: str) -> FailedRun:
    case, objective = entry.data.params.get("case", ""), entry.data.params.get("objective", COST)
    return FailedRun(entry.info.run_id, work, case + f" ({objective})" * (objective != COST), reason)


def _among(kind: str, names: NameFilter, present: set[str]) -> set[str]:
    """The tracked names meant. One text may list several, as in [a,b], unless it is itself a name."""
    by_letters = defaultdict(set)
    for name in present:  # macOS spells the ü of a file's name with two characters
        by_letters[normalize("NFC", name)].add(name)
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    wanted = [normalize("NFC", str(name)) for name in listed]
    if isinstance(names, str) and wanted[0] not in by_letters:
        wanted = _split(wanted[0].removeprefix("[").removesuffix("]"), by_letters)
    for name in wanted:
        if name not in by_letters:
            raise unknown_name_error(kind, name, present)
    return {name for letters in wanted for name in by_letters[letters]} if wanted else present


def _split(text: str, known: Container[str]) -> list[str]:
    """At the commas, but not at those inside a known name."""
    parts, names = text.split(",") if text.strip() else [], []
    while parts:
        tries = [(n, ",".join(parts[:n]).strip()) for n in range(len(parts), 0, -1)]
        tries = [(n, name if name in known else name.strip("'\"")) for n, name in tries]
        count, name = next((attempt for attempt in tries if attempt[1] in known), tries[-1])
        names.append(name)
        del parts[:count]
    return names


def fetch_run(store: MlflowStore, entry: MlflowRun) -> Run:
    with local_artifacts(store, entry, DATA_FILES) as folder:
        return upgrade_run(read_run(folder, entry.info.run_id), tagged_version(entry))


@contextmanager
def local_artifacts(store: MlflowStore, entry: MlflowRun, names: Iterable[str]) -> Iterator[Path]:
    """A folder with those of these files that the run has."""
    run_id, place = entry.info.run_id, entry.info.artifact_uri
    if place.startswith("file:"):
        yield Path(local_file_uri_to_path(place))
        return
    with tempfile.TemporaryDirectory() as folder:
        with store.translating_errors():
            for name in {file.path for file in store.client.list_artifacts(run_id)}.intersection(names):
                store.client.download_artifacts(run_id, name, folder)
        yield Path(folder)
