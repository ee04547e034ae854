"""Run every public test on null and planted data, and publish how often it rejects.

    python -m benchmarks.calibration [--family NAME] [--match TEXT] [--sets 2000]

It fails when a public test or one of its methods has no entry, when a default rejects too often,
when an approximation does so without a warning, or when a default misses its planted effect.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.calibration import catalogue, table
from benchmarks.calibration.measure import measure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", action="append", choices=catalogue.FAMILIES)
    parser.add_argument("--match", default="", help="only entries whose name holds this text")
    parser.add_argument("--sets", type=int, default=table.PUBLISHED_SETS, help="for each setting")
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()

    problems = [] if options.family else catalogue.gaps()
    keys = [
        (family, position)
        for family in options.family or catalogue.FAMILIES
        for position, entry in enumerate(catalogue.entries(family))
        if options.match in catalogue.name(entry)
    ]
    outcomes = []
    with ProcessPoolExecutor(options.processes) as pool:
        for outcome in pool.map(partial(measure, sets=options.sets), keys):
            print(outcome, flush=True)
            problems += outcome.problems()
            outcomes.append(outcome)
    if options.sets >= table.PUBLISHED_SETS:
        table.publish(outcomes)
    for problem in problems:
        print(f"FAILED: {problem}")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
