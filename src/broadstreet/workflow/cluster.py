"""Spreading work over this computer's cores, or over a Dask cluster.

Jobs, such as a disease or a replayed day, always stay on local threads, because they hold ids and
other columns. Only their scans' batches of replicates travel, as counts and coordinates.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any, TypeVar

from broadstreet._errors import InputError, listing
from broadstreet._version import __version__
from broadstreet.inference.parallel import run_tasks, worker_count

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

PATIENCE_SECONDS = 15.0
# Each job in flight holds its tables in memory. A cluster needs more of them to stay busy.
_MOST_LOCAL_JOBS = 4
_MOST_CLUSTER_JOBS = 8


def run_jobs(
    work: Callable[[Job, int], Outcome],
    jobs: Sequence[Job],
    *,
    workers: int | None,
    executor: Executor | None,
    label: str,
) -> list[Outcome]:
    """Return `work(job, workers)` for each job, in order, with several in flight.

    `work` runs on a local thread. It should give its scans the `workers` that it receives, and
    the executor.
    """
    cores = worker_count(workers)
    most = _MOST_CLUSTER_JOBS if executor else min(cores, _MOST_LOCAL_JOBS)
    in_flight = max(1, min(len(jobs), most))
    # Twice a fair share, so that cores do not idle while the last and largest job finishes.
    share = cores if executor else min(cores, 2 * math.ceil(cores / in_flight))
    return run_tasks(lambda job: work(job, share), jobs, workers=in_flight, label=label)


@contextmanager
def connect(address: str | None, patience: float = PATIENCE_SECONDS) -> Iterator[Executor | None]:
    """Yield an executor on the Dask scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    with _client(address, patience) as client:
        from distributed import KilledWorker

        _check_workers(client, address, patience)
        try:
            # Pure tasks would be told apart by hashing their arguments, and share their futures.
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker):
            raise InputError(
                f"The cluster at {address} dropped the work: its scheduler stopped, or its workers "
                "kept dying, perhaps for lack of memory. Check it, or leave out --scheduler."
            ) from None


def _client(address: str, patience: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: python -m pip install "dask[distributed]"'
        ) from None
    example = "Give its address as in --scheduler tcp://HOST:8786"
    if not address.strip():
        raise InputError(f"--scheduler is empty. {example}")
    try:
        return Client(address.strip(), timeout=patience, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = "" if isinstance(error, OSError) else f" ({error})"
        raise InputError(
            f"No Dask scheduler answers at {address}{cause}. Check that it is running. {example}"
        ) from None


def _check_workers(client: Any, address: str, patience: float) -> None:
    """Without workers a run would wait for ever; with another release it could differ."""

    # Being local, this is sent whole, so it runs where broadstreet is not installed.
    def installed() -> str:
        try:
            import broadstreet
        except ImportError:
            return "none"
        return broadstreet.__version__

    try:
        client.wait_for_workers(1, timeout=patience)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
        ) from None
    others = [f"{at} has {has}" for at, has in client.run(installed).items() if has != __version__]
    if others:
        raise InputError(
            f"Every worker needs broadstreet {__version__}, but {listing(others)}. "
            "Install that version there."
        )
