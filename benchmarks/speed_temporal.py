"""How long the exact tests on count series take, warm. No other package offers them.

python -m benchmarks.speed_temporal [--cpu]
"""

import argparse
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import print_table, seconds
from broadstreet import temporal

OCCUPANCY = (temporal.dat, temporal.emm, temporal.empty_cells)


def spread(cases: int, periods: int) -> list[int]:
    return [cases // periods + (period < cases % periods) for period in range(periods)]


def jobs() -> Iterator[tuple[str, partial, float]]:
    """Yield each job's name, the job, and its target in seconds."""
    rng = np.random.default_rng(1)
    seasons = 1 + 0.3 * np.sin(np.arange(52) * 2 * np.pi / 52)
    random, seasonal = (rng.multinomial(5200, w / w.sum()) for w in (np.ones(52), seasons))
    far = {
        temporal.dat: [151] + [99] * 51,
        temporal.emm: [400, *spread(4800, 51)],
        temporal.empty_cells: [0, 0, 0, *spread(5200, 49)],
    }
    for test in OCCUPANCY:
        name = f"`{test.__name__}`, 52 periods, 5,200 cases"
        yield name, partial(test, random), 1
        yield f"{name}, far tail", partial(test, far[test]), 1
        yield f"{name}, seasonal `expected`", partial(test, seasonal, expected=seasons), 1

    levels = {
        "5 a period": 5,
        "100 a period": 100,
        "sizes as of counties": rng.lognormal(1, 1.3, (3000, 1)),
    }
    days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    for test in OCCUPANCY:
        name = f"`{test.__name__}`, 3,000 series of 12 periods"
        for label, level in levels.items():
            yield f"{name}, {label}", partial(test, rng.poisson(level, (3000, 12)), seed=1), 5
        months = rng.poisson(np.array(days) / 6, (3000, 12))
        yield f"{name}, unequal months", partial(test, months, expected=days, seed=1), 5

    a, b = [18, 6, 11, 7, 8], [16, 9, 10, 5, 10]
    yield "`concordance`, 50 and 50 cases, 5 periods", partial(temporal.concordance, a, b), 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="one run each, in processor time")
    parser.add_argument("--no-peer", action="store_true", help="accepted; there is no peer")
    options, rows = parser.parse_args(), []
    for test in OCCUPANCY:
        test([[3, 0, 1], [1, 1, 4]])
        test([[3, 0, 1], [1, 1, 4]], method="montecarlo")
    temporal.concordance([3, 0, 1], [1, 1, 4])
    for name, job, target in jobs():
        started = time.process_time()
        result = job()
        taken = time.process_time() - started if options.cpu else seconds(job, warm_up=False)
        rows.append([name, result.method, result.pvalue, taken, target])
    print_table(["Job", "Method", "p", "Seconds", "Target"], rows)


if __name__ == "__main__":
    main()
