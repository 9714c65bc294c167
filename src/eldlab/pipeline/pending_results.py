"""Keep a run's results on disk until MLflow holds them, so that a crash or a dead server loses no work."""

import shutil
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from eldlab.errors import EldlabError
from eldlab.records.runs import Run
from eldlab.solving.plan import Plan, UncheckedRepeat
from eldlab.support.disk import reporting_disk_errors, require_free_space
from eldlab.support.sweep_ids import OUTPUTS
from eldlab.tracking import artifacts

_CHECKSUM = struct.Struct("<I")


class UnloggedResultFiles:
    """The files in `outputs/pending/` that hold one job's results until they are logged.

    Finished repeats are appended to a binary journal. When all are done, the run's artifacts go to `folder`.
    Use it only under the job's lock. A forced job reuses nothing that was computed without force.
    """

    def __init__(self, key: str, plan: Plan, force: bool) -> None:
        self.folder = OUTPUTS / "pending" / key
        self._force = force
        self._journal = self.folder.with_suffix(".forced" if force else ".repeats")
        self._case = plan.case
        # Three counts, then the objective and two times, the dispatch, and the convergence history
        self._layout = struct.Struct(f"<3q{3 + plan.case.size + len(plan.checkpoints)}d")
        require_free_space(self.folder.parent)

    def save_repeats(self, repeats: Sequence[UncheckedRepeat]) -> None:
        """Append finished repeats to the journal."""
        # A full disk must not end the search: there may be room again when its results are written.
        with suppress(OSError), self._journal.open("ab") as file:
            for repeat in repeats:
                file.write(_with_checksum(self._pack(repeat)))

    def read_repeats(self) -> list[UncheckedRepeat]:
        """Return the repeats in the journal, up to the first that a crash has damaged. Cut off the rest."""
        repeats = []
        record_size = self._layout.size
        entry_size = record_size + _CHECKSUM.size
        with (
            reporting_disk_errors(self._journal),
            suppress(FileNotFoundError),
            self._journal.open("rb+") as file,
        ):
            while len(entry := file.read(entry_size)) == entry_size:
                record = entry[:record_size]
                if entry != _with_checksum(record):
                    break
                repeats.append(self._unpack(record))
            file.truncate(len(repeats) * entry_size)
        return repeats

    def _pack(self, repeat: UncheckedRepeat) -> bytes:
        counts = (repeat.seed, repeat.evaluations, repeat.nan_proposals)
        values = (repeat.objective, repeat.runtime, repeat.cpu_time)
        return self._layout.pack(*counts, *values, *repeat.dispatch.ravel(), *repeat.history)

    def _unpack(self, record: bytes) -> UncheckedRepeat:
        seed, evaluations, nan_proposals, objective, runtime, cpu_time, *rest = self._layout.unpack(record)
        outputs, history = np.split(np.array(rest), [self._case.size])
        dispatch = outputs.reshape(self._case.shape)
        return UncheckedRepeat(
            seed, dispatch, objective, history, evaluations, runtime, cpu_time, nan_proposals
        )

    @contextmanager
    def writing_artifacts(self) -> Iterator[Path]:
        """Yield a draft folder for the run's artifacts, and rename it to `folder` once they are complete."""
        draft = self.folder.with_suffix(".draft")
        with reporting_disk_errors(draft):
            draft.mkdir(exist_ok=True)
            yield draft
            shutil.rmtree(self.folder, ignore_errors=True)
            draft.rename(self.folder)

    def read_run(self) -> Run | None:
        """Return the complete run that waits in `folder` to be logged, or None if there is none to use."""
        if self._force:
            return None
        try:
            return artifacts.read_run(self.folder)
        except EldlabError:
            return None

    def clear(self) -> None:
        """Delete the job's files. A job without force leaves a forced job's journal for the next such job."""
        shutil.rmtree(self.folder, ignore_errors=True)
        for journal in (self._journal, self.folder.with_suffix(".repeats")):
            journal.unlink(missing_ok=True)


def _with_checksum(record: bytes) -> bytes:
    return record + _CHECKSUM.pack(zlib.crc32(record))
