"""The power of each method against four kinds of outbreak.

    python -m benchmarks.power_table [--sets 200] [--processes 2]

Each data set has 200 cases in 50 areas of uneven population over 52 weeks, on a square of side 100.
Thresholds are fixed beforehand, the same for every kind.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import broadstreet as bs
from benchmarks.timing import print_table

AREAS, WEEKS, CASES = 50, 52, 200
KINDS = ("no outbreak", "hot spot", "contagion", "slow rise", "sudden spike")


def draw(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    xy, population = rng.uniform(0, 100, (AREAS, 2)), np.ceil(rng.lognormal(8, 0.5, AREAS))
    near = np.argsort(np.hypot(*(xy - xy[0]).T))[:5]
    weights = np.outer(population, np.ones(WEEKS))
    if kind == "hot spot":  # five areas at 2.2 times the risk all year
        weights[near] *= 2.2
    elif kind == "slow rise":  # the rate doubles over the year, everywhere
        weights *= np.linspace(1, 2, WEEKS)
    elif kind == "sudden spike":  # five areas at 12 times the risk in the last two weeks
        weights[near, -2:] *= 12
    cells = rng.choice(weights.size, CASES, p=(weights / weights.sum()).ravel())
    area, week = np.divmod(cells, WEEKS)
    if kind == "contagion":  # 30 cases each follow another in its area, within two weeks
        area[:30], week[:30] = area[30:60], (week[30:60] + rng.integers(0, 3, 30)) % WEEKS
    areas = pd.DataFrame({"area": range(AREAS), "x": xy[:, 0], "y": xy[:, 1]})
    counts = np.bincount(area, minlength=AREAS)
    return pd.DataFrame({"area": area, "time": week}), areas.assign(
        population=population, count=counts
    )


def pvalues(kind: str, seed: int) -> dict[str, float]:
    table, places = draw(kind, np.random.default_rng([KINDS.index(kind), seed]))
    cases, areas = bs.read_cases(table, start=0, end=WEEKS - 1), bs.read_areas(places)
    weekly = np.bincount(table["time"], minlength=WEEKS)
    fourweekly = weekly.reshape(-1, 4).sum(axis=1)
    scan = partial(bs.scan.space_time, cases, areas)
    prospective = partial(scan, prospective=True, max_duration=4)
    tests = {
        "`scan.spatial`": partial(bs.scan.spatial, areas),
        "`tango`": partial(bs.spatial.tango, areas),
        "`besag_newell`, k = 20": partial(bs.spatial.besag_newell, areas, k=20),
        "`moran`, 5 nearest": partial(bs.spatial.moran, areas, "knn:5"),
        "`scan.space_time`, Poisson": scan,
        "`scan.space_time`, permutation": partial(scan, model="permutation"),
        "prospective scan, Poisson, up to 4 weeks": prospective,
        "prospective scan, permutation, up to 4 weeks": partial(prospective, model="permutation"),
        "`knox`, within 10 and 2 weeks": partial(
            bs.interaction.knox, cases, areas=areas, distance=10, time=2
        ),
        "`mantel`": partial(bs.interaction.mantel, cases, areas=areas),
        "`jacquez`": partial(bs.interaction.jacquez, cases, areas=areas),
        "`scan.temporal`": partial(bs.scan.temporal, cases),
        "`emm`, weeks": partial(bs.temporal.emm, weekly),
        "`dat`, four-week periods": partial(bs.temporal.dat, fourweekly),
        "`bailar`, four-week periods": partial(bs.temporal.bailar, fourweekly, method="montecarlo"),
        "`cusum`, judging the second half": partial(bs.temporal.cusum, weekly, history=WEEKS // 2),
    }
    found = {name: test(replicates=199, seed=seed, workers=1) for name, test in tests.items()}
    found["`shewhart`, judging the second half"] = bs.temporal.shewhart(weekly, history=WEEKS // 2)
    return {name: result.pvalue for name, result in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    power = {}
    with ProcessPoolExecutor(options.processes) as pool:
        for kind in KINDS:
            found = pool.map(partial(pvalues, kind), range(options.sets), chunksize=10)
            power[kind] = (100 * (pd.DataFrame(list(found)) <= 0.05).mean()).round().astype(int)
    rows = pd.DataFrame(power).reset_index().to_numpy().tolist()
    print_table(["Method", *map(str.capitalize, KINDS)], rows)


if __name__ == "__main__":
    main()
