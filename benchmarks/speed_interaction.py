"""Speed and memory of Knox, Mantel and Jacquez, beside the peers: warm, one core, 999 replicates.

    python -m benchmarks.speed_interaction [--no-peer] [--scale 1.0] [--match TEXT]

Each job runs in a process of its own, whose peak memory includes the interpreter and libraries.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.timing import print_table, run_command

DAYS = 3650


def scattered(size: int) -> dict[str, np.ndarray]:
    """One case to each unit of area, over ten years."""
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, size**0.5, (2, size))
    return {"x": x, "y": y, "time": rng.uniform(0, DAYS, size)}


def at_centroids(size: int) -> dict[str, np.ndarray]:
    """Sixty counties of uneven size, and whole days."""
    rng = np.random.default_rng(1)
    shares = rng.lognormal(size=60)
    x, y = rng.uniform(0, 30, (2, 60))[:, rng.choice(60, size, p=shares / shares.sum())]
    return {"x": x, "y": y, "time": rng.integers(0, DAYS, size)}


REACH = (20 / np.pi) ** 0.5  # which holds 20 of the scattered cases


def ours(test: str, **options: object) -> Callable[..., float]:
    def run(cases: dict[str, np.ndarray], replicates: int) -> float:
        from broadstreet import interaction

        result = getattr(interaction, test)(
            cases, **options, replicates=replicates, seed=1, workers=1
        )
        return result.correlation if test == "mantel" else result.statistic

    return run


def _arrays(cases: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.column_stack([cases["x"], cases["y"]]), cases["time"][:, None]


def pointpats_knox(cases: dict[str, np.ndarray], replicates: int) -> float:
    from pointpats import knox

    return knox(*_arrays(cases), delta=REACH, tau=30, permutations=replicates)["stat"]


def pointpats_jacquez(cases: dict[str, np.ndarray], replicates: int) -> float:
    from pointpats import jacquez

    return jacquez(*_arrays(cases), k=5, permutations=replicates)["stat"]


def skbio_mantel(cases: dict[str, np.ndarray], replicates: int) -> float:
    from scipy.spatial.distance import pdist
    from skbio.stats.distance import DistanceMatrix, mantel

    matrices = (
        DistanceMatrix(1 / (pdist(a) + c)) for a, c in zip(_arrays(cases), (1, 30), strict=True)
    )
    return mantel(*matrices, permutations=replicates, alternative="greater")[0]


@dataclass(frozen=True)
class Job:
    name: str
    size: int
    target: str
    ours: Callable[..., float]
    peer: Callable[..., float] | None = None
    data: Callable[[int], dict[str, np.ndarray]] = scattered
    replicates: int = 999


_KNOX = ours("knox", distance=REACH, time=30)
_MANTEL = ours("mantel", space_constant=1, time_constant=30)
JOBS = [
    Job("Knox, 20 neighbours each", 100_000, "50 times", _KNOX, pointpats_knox),
    Job("Mantel, reciprocal", 5_000, "10 times, 300 MB", _MANTEL, skbio_mantel),
    Job("Jacquez, k = 5", 20_000, "100 times", ours("jacquez", k=5), pointpats_jacquez),
    Job("Knox, a million", 1_000_000, "2 GB", _KNOX),
    Job("Knox, 60 centroids", 100_000, "no list of pairs", _KNOX, data=at_centroids),
    # Memory stops growing at one batch of replicates, so more would only take longer.
    Job("Mantel, large", 50_000, "linear memory", _MANTEL, replicates=64),
]


def measure(job: Job, side: str, size: int) -> None:
    """Print the seconds, processor seconds and statistic of one run, after a smaller one."""
    run = getattr(job, side)
    run(job.data(min(size, 1500 if job.data is scattered else 20_000)), 3)
    cases = job.data(size)
    started = time.perf_counter(), time.process_time()
    statistic = run(cases, job.replicates)
    print(time.perf_counter() - started[0], time.process_time() - started[1], float(statistic))


def in_process(number: int, side: str, size: int) -> tuple[float, float, float, float]:
    command = [sys.executable, "-m", __spec__.name, "--run", number, side, size]
    usage = run_command(command)
    return (*map(float, usage.output.split()[-3:]), usage.megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of cases")
    parser.add_argument("--match", default="", help="only jobs whose name holds this text")
    parser.add_argument("--run", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        return measure(JOBS[int(options.run[0])], options.run[1], int(options.run[2]))

    os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    in_process(1, "ours", 1000)  # A first run would count the compiler's memory.
    rows = []
    for number, job in enumerate(JOBS):
        if options.match not in job.name:
            continue
        size = round(job.size * options.scale)
        wall, processor, statistic, megabytes = in_process(number, "ours", size)
        against = ["-"] * 4
        if job.peer and not options.no_peer:
            peer_wall, _, peer_statistic, peer_megabytes = in_process(number, "peer", size)
            agrees = "yes" if np.isclose(statistic, peer_statistic, rtol=1e-7) else "NO"
            against = [peer_wall, round(peer_megabytes), peer_wall / wall, agrees]
        work = [job.name, f"{size:,}", job.replicates]
        rows.append([*work, wall, processor, round(megabytes), *against, job.target])
    header = ["Work", "Cases", "Replicates", "Seconds", "CPU seconds", "MB"]
    print_table(
        [*header, "Peer seconds", "Peer MB", "Times faster", "Same statistic", "Target"], rows
    )
    return None


if __name__ == "__main__":
    main()
