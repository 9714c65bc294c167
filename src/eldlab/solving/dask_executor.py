"""Run repeats in batches on the workers of a Dask cluster. Dask runs a lost worker's batches again."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError

from eldlab.errors import EldlabError, ResourceUnavailableError
from eldlab.solving.plan import Plan, UncheckedRepeat, pack_plan
from eldlab.solving.thread_executor import SaveRepeats, in_seed_order
from eldlab.support.console import Progress
from eldlab.support.shell import install_command

_BATCHES_PER_THREAD = 2
_POLL_SECONDS = 0.01


class DaskExecutor:
    """An executor that runs repeats on the Dask cluster whose scheduler is at `address`."""

    def __init__(self, address: str, timeout: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise EldlabError(
                f"executor=dask needs Dask. Install it: {install_command('distributed')}"
            ) from None
        if "@" in address:  # Dask's own error would quote the password
            raise EldlabError(
                "executor.address holds a user or password, and Dask takes none. Leave them out."
            )
        self._address, self._timeout = address, timeout
        try:
            self._client = Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ResourceUnavailableError(
                f"No Dask scheduler answers at {address} ({error}). Start one, or correct executor.address."
            ) from None
        self.workers = self._wait_for_workers()

    def close(self) -> None:
        """Close the connection to the scheduler."""
        self._client.close()

    def warm_up(self, plan: Plan) -> None:
        """Do nothing, because each Dask worker compiles for itself."""

    def run(
        self,
        plan: Plan,
        seeds: Sequence[int],
        progress: Progress | None = None,
        keep: SaveRepeats | None = None,
    ) -> list[UncheckedRepeat]:
        """Run one repeat for each seed on the cluster, and return the repeats in the order of the seeds."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        packed_plan = pack_plan(plan)
        size = max(math.ceil(len(seeds) / (self.workers * _BATCHES_PER_THREAD)), 1)
        batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
        futures = [
            self._client.submit(_make_batch_function(), packed_plan, batch, pure=False) for batch in batches
        ]
        try:
            last_check, waiting, done = time.monotonic(), set(futures), []
            while waiting:
                time.sleep(_POLL_SECONDS)
                for future in [future for future in waiting if future.done()]:
                    waiting.remove(future)
                    if (batch := future.result()) is None:
                        raise ResourceUnavailableError(
                            f"A worker of the Dask cluster at {self._address} cannot import eldlab. Install "
                            "this version on every worker; the scheduler does not need it."
                        )
                    done += batch
                    if keep:
                        keep(batch)
                if progress:
                    progress(len(done) / len(seeds))
                if waiting and time.monotonic() - last_check > 1:
                    self._wait_for_workers()
                    last_check = time.monotonic()
            return in_seed_order(done, seeds)
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise ResourceUnavailableError(
                f"The Dask cluster at {self._address} lost a batch of repeats ({type(error).__name__}). "
                "Check its workers' logs, and run the same command again."
            ) from None
        finally:
            for future in futures:
                future.release()

    def _wait_for_workers(self) -> int:
        """Wait until the cluster has a worker, and return the number of its threads."""
        try:
            self._client.wait_for_workers(1, timeout=self._timeout)
            return max(sum(self._client.nthreads().values()), 1)
        except (OSError, RuntimeError, AttributeError) as error:
            raise ResourceUnavailableError(
                f"The Dask cluster at {self._address} had no worker for {self._timeout:g} s ({error}). Start "
                "workers or raise executor.timeout, and run the same command again."
            ) from None


def _make_batch_function() -> Callable[[bytes, Sequence[int]], list[UncheckedRepeat] | None]:
    """Return the function that runs a batch on a Dask worker, or gives None if the worker lacks eldlab.

    The scheduler unpickles each task. A nested function is pickled as its code, so the scheduler does not
    need eldlab.
    """

    def eldlab_batch(packed_plan: bytes, seeds: Sequence[int]) -> list[UncheckedRepeat] | None:
        try:
            from eldlab.solving.plan import run_packed_plan
        except ImportError:
            return None
        return run_packed_plan(packed_plan, seeds)

    eldlab_batch.__annotations__ = {}  # they would make the scheduler import eldlab's classes
    return eldlab_batch
