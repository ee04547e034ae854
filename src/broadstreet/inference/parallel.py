"""Running tasks on threads or an executor, with progress and a prompt stop on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Executor, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import TypeVar

from broadstreet._errors import check_whole
from broadstreet.inference.progress import ProgressBar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Waiting in short spells lets Windows deliver Ctrl-C.
_POLL_SECONDS = 0.1
_MOST_WORKERS = 1024
_reporter: ContextVar[Callable[[float | None], None] | None] = ContextVar("reporter", default=None)


def worker_count(workers: int | None) -> int:
    """Check --workers; by default, every core that this process may use."""
    if workers is not None:
        return check_whole("workers", workers, 1, _MOST_WORKERS)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def checkpoint(fraction: float | None = None) -> None:
    """From inside a long task, say how far it is, and stop if the run was abandoned."""
    if report := _reporter.get():
        report(fraction)


def run_tasks(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    *,
    workers: int,
    label: str,
    executor: Executor | None = None,
) -> list[Outcome]:
    """Return `work(task)` for each task, in order. An executor needs both to be picklable."""
    abandoned = threading.Event()
    done = [0.0] * len(tasks)

    def run_locally(position: int) -> Outcome:
        def report(fraction: float | None) -> None:
            if abandoned.is_set():
                raise CancelledError
            done[position] = done[position] if fraction is None else fraction

        _reporter.set(report)
        return work(tasks[position])

    with ProgressBar(label) as bar, ThreadPoolExecutor(workers) as threads:
        futures = []
        try:
            for position, task in enumerate(tasks):
                futures.append(
                    executor.submit(work, task)
                    if executor
                    else threads.submit(run_locally, position)
                )
            while True:
                finished, pending = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if not pending:
                    return [future.result() for future in futures]
                checkpoint()
                partial = sum(done[i] for i, future in enumerate(futures) if future in pending)
                bar.show((len(finished) + partial) / len(tasks))
        finally:
            abandoned.set()
            for future in futures:
                future.cancel()
