"""What a family of methods supplies to the calibration run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from broadstreet import Cases, Result
from broadstreet.data.clock import Clock
from broadstreet.data.ledger import Ledger

SETTINGS = ("small", "tied", "uneven")
# With 199 replicates, p ≤ 0.05 and p ≤ 0.01 both have their exact levels.
REPLICATES = 199


@dataclass(frozen=True)
class Trial:
    """One data set to make and test."""

    rng: np.random.Generator
    setting: str  # one of SETTINGS
    planted: bool  # False for the null; True for an effect that the test should find

    @property
    def simulation(self) -> dict[str, int]:
        """The Monte Carlo keywords for this trial."""
        return {"replicates": REPLICATES, "seed": int(self.rng.integers(2**31)), "workers": 1}


@dataclass(frozen=True)
class Entry:
    """One public test with one way of finding its p-value."""

    test: str  # as in "temporal.dat"
    method: str | None  # the value given to `method=`; None for the default
    run: Callable[[Trial], Result]
    variant: str = ""  # other options, where one test has several entries


def make_cases(dated: bool = False, **columns: object) -> Cases:
    """Skip the reader, which would take most of the time."""
    table = pd.DataFrame(columns | {"count": 1})
    ledger = Ledger("generated cases", len(table))
    return Cases(table=table, original=table, ledger=ledger, clock=Clock(dated=dated))
