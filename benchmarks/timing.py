"""Clocks, memory and the table that every speed benchmark prints."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


def seconds(work: Callable[[], object], *, repeats: int = 3, warm_up: bool = True) -> float:
    """Return the median wall time of `work`."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # peak resident memory
    output: str


# A small parent, because on Linux a child's peak starts at the size of the process that forked it.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - started, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
sys.exit(status)
"""


def run_command(command: Sequence[object]) -> Usage:
    """Run a whole command and return its wall time, peak memory and output. Needs Unix."""
    words = [sys.executable, "-c", _MEASURE, *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    output, _, figures = done.stdout.rstrip("\n").rpartition("\n")
    wall, megabytes = map(float, figures.split()[-2:])
    return Usage(wall, megabytes, output)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
