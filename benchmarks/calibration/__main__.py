"""Run every public test on null and planted data, and publish how often it rejects.

    python -m benchmarks.calibration [--family NAME] [--match TEXT] [--sets 2000] [--resume]

It fails when a public test or one of its methods has no entry, when a default rejects too often,
when an approximation does so without a warning, or when a test misses its planted effect. A full
run takes hours, so each entry is published as it ends, and --resume skips those that have as
many sets already.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import replace

from benchmarks.calibration import catalogue, table
from benchmarks.calibration.entry import Entry
from benchmarks.calibration.measure import Outcome, measure


def run(
    entries: dict[tuple[str, int], Entry], known: dict[str, Outcome], pool: Executor, sets: int
) -> Iterator[Outcome]:
    """Measure the entries that are not yet known, in their order."""
    futures = []
    for key, entry in entries.items():
        if catalogue.name(entry) in known:
            continue
        default = known.get(catalogue.name(replace(entry, method=None)))
        if default and default.methods_used == [entry.method]:
            # The default was this very method on every data set, so it has been measured.
            yield replace(default, method=entry.method)
        else:
            futures.append(pool.submit(measure, key, sets))
    yield from (future.result() for future in as_completed(futures))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", action="append", choices=catalogue.FAMILIES)
    parser.add_argument("--match", default="", help="only entries whose name holds this text")
    parser.add_argument("--sets", type=int, default=table.FULL_SETS, help="for each setting")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--resume", action="store_true")
    options = parser.parse_args()

    entries = {
        (family, position): entry
        for family in options.family or catalogue.FAMILIES
        for position, entry in enumerate(catalogue.entries(family))
        if options.match in catalogue.name(entry)
    }
    earlier = table.stored() if options.resume else {}
    known = {name: outcome for name, outcome in earlier.items() if outcome.sets >= options.sets}
    with ProcessPoolExecutor(options.processes) as pool:
        for stage in catalogue.stages(entries):
            for outcome in run(stage, known, pool, options.sets):
                print(outcome, *outcome.problems(), sep="\n  FAILED: ", flush=True)
                known[outcome.name] = outcome
                if options.sets >= table.FULL_SETS:
                    table.publish([outcome])
    problems = catalogue.gaps()
    problems += [p for entry in entries.values() for p in known[catalogue.name(entry)].problems()]
    print("\n".join(f"FAILED: {problem}" for problem in problems) or "Every entry holds.")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
