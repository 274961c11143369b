"""Where a survey's points run: on threads here, or on the workers of a Dask scheduler."""

import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from spectro_coop.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10.0
# On Windows Ctrl-C does not end a wait that has no timeout.
_POLL_S = 0.5
_log = logging.getLogger(__name__)


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Threads suffice, since the kernels release the interpreter lock."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def dask_pool(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "spectro-coop[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address!r} ({error})") from None
    try:
        if not client.nthreads():
            _log.warning("The scheduler has no workers yet; waiting for one.")
        yield client.get_executor(pure=False)
    except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError) as error:
        raise InputError(
            f"--scheduler: the cluster at {address!r} failed ({type(error).__name__}). Its workers need this version "
            "of spectro-coop. Finished points are kept; run the same command again to go on"
        ) from None
    finally:
        client.close()


def as_finished(pool: Executor, work: Callable[[Job], Result], jobs: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
    """Each job's name and result, as soon as it is there."""
    running = {pool.submit(work, job): name for name, job in jobs.items()}
    while running:
        done = wait(running, _POLL_S, FIRST_COMPLETED).done
        # A failure comes last, so that it loses no finished work.
        for future in sorted(done, key=lambda one: one.cancelled() or one.exception() is not None):
            yield running.pop(future), future.result()
