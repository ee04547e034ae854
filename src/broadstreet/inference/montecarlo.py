"""The one Monte Carlo driver."""

import math
import secrets
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from broadstreet._errors import check_whole
from broadstreet._types import Array
from broadstreet.data.limits import MOST_REPLICATES, check_memory
from broadstreet.inference.parallel import run_tasks, worker_count
from broadstreet.inference.streams import Streams

DEFAULT_REPLICATES = 999
# About 30 MB of 8-byte values, or some tens of milliseconds, for each batch.
_BATCH_COST = 4_000_000
_COST_NOT_WORTH_A_THREAD = 200_000


@dataclass(frozen=True)
class MonteCarlo:
    """A simulation's checked settings. Neither workers nor batching can change its outcome."""

    replicates: int
    seed: int
    workers: int
    executor: Executor | None = None

    @classmethod
    def plan(
        cls,
        replicates: int,
        seed: int | None,
        workers: int | None,
        executor: Executor | None = None,
    ) -> Self:
        """Check the user's options, and draw a seed if none was given."""
        return cls(
            check_whole("replicates", replicates, 1, MOST_REPLICATES),
            secrets.randbits(31) if seed is None else check_whole("seed", seed, 0),
            worker_count(workers),
            executor,
        )

    def record(self, simulated: Array | None) -> dict[str, Any]:
        """Return what a result keeps of these replicates' statistics; nothing if there are none."""
        if simulated is None:
            return {}
        return {"replicates": self.replicates, "seed": self.seed, "_simulated": simulated}

    def run(
        self,
        simulate: Callable[[Streams], Array],
        *,
        cost: float,
        batch_size: int | None = None,
        numbers: range | None = None,
        purpose: int = 0,
        width: int = 1,
    ) -> Array:
        """Return the statistics of all replicates, stacked along the first axis.

        Args:
            simulate: Given a batch's streams, returns a value or a row for each. It runs on
                several threads at once.
            cost: Roughly the elements that one replicate touches; this sizes the batches.
            batch_size: Overrides that size.
            numbers: The replicates to run, when not all of them.
            purpose: Tells apart independent simulations that share a seed.
            width: How many values a replicate returns, for the memory check.
        """
        numbers = range(self.replicates) if numbers is None else numbers
        check_memory(
            24.0 * len(numbers) * width, f"{len(numbers):,} replicates", "Lower --replicates."
        )
        work = partial(_run_batch, simulate, self.seed, purpose)
        if self.executor is None and cost * len(numbers) <= _COST_NOT_WORTH_A_THREAD:
            return work(numbers)
        share = math.ceil(len(numbers) / self.workers)
        size = batch_size or max(1, min(share, int(_BATCH_COST / max(cost, 1))))
        size = max(size, math.ceil(len(numbers) / 100_000))
        batches = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        return np.concatenate(
            run_tasks(
                work, batches, workers=self.workers, label="Simulating", executor=self.executor
            )
        )


def _run_batch(
    simulate: Callable[[Streams], Array], seed: int, purpose: int, numbers: range
) -> Array:
    return np.asarray(simulate(Streams.of(seed, numbers, purpose)))
