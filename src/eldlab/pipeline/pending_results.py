"""What a job has computed and the store does not hold yet: first its finished repeats, then its artifacts."""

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


class PendingResults:
    """Use it only under the job's lock. A forced job takes up nothing that was computed without force."""

    def __init__(self, key: str, plan: Plan, force: bool) -> None:
        self.folder, self._force = OUTPUTS / "pending" / key, force
        self._journal = self.folder.with_suffix(".forced" if force else ".repeats")
        self._case = plan.case
        self._record = struct.Struct(f"<3q{3 + plan.case.size + len(plan.checkpoints)}d")
        require_free_space(self.folder.parent)

    def repeats(self) -> list[UncheckedRepeat]:
        """Those that were kept, up to the first that a crash has damaged."""
        kept, size = [], self._record.size
        with (
            reporting_disk_errors(self._journal),
            suppress(FileNotFoundError),
            self._journal.open("rb+") as file,
        ):
            while len(entry := file.read(size + _CHECKSUM.size)) > size and entry == _sealed(entry[:size]):
                seed, evaluations, with_nan, cost, runtime, cpu_time, *figures = self._record.unpack_from(
                    entry
                )
                outputs, history = np.split(np.array(figures), [self._case.size])
                dispatch = outputs.reshape(self._case.shape)
                kept.append(
                    UncheckedRepeat(seed, dispatch, cost, history, evaluations, runtime, cpu_time, with_nan)
                )
            file.truncate(len(kept) * (size + _CHECKSUM.size))
        return kept

    def keep(self, repeats: Sequence[UncheckedRepeat]) -> None:
        # A full disk must not end the search: there may be room again when its results are written.
        with suppress(OSError), self._journal.open("ab") as file:
            for r in repeats:
                figures = (r.objective, r.runtime, r.cpu_time, *r.dispatch.ravel(), *r.history)
                file.write(_sealed(self._record.pack(r.seed, r.evaluations, r.nan_proposals, *figures)))

    def run(self) -> Run | None:
        with suppress(EldlabError):
            return None if self._force else artifacts.read_run(self.folder)
        return None

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """A folder for the artifacts, which becomes `folder` once they are whole."""
        draft = self.folder.with_suffix(".draft")
        with reporting_disk_errors(draft):
            draft.mkdir(exist_ok=True)
            yield draft
            shutil.rmtree(self.folder, ignore_errors=True)
            draft.rename(self.folder)

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        # What a forced job has kept is for the next forced one.
        for journal in (self._journal, self.folder.with_suffix(".repeats")):
            journal.unlink(missing_ok=True)


def _sealed(record: bytes) -> bytes:
    return record + _CHECKSUM.pack(zlib.crc32(record))
