"""How well each shape recovers a cluster that follows a river.

    python -m benchmarks.river [--sets 200]

The map is 12 by 12 square areas, each expecting 10 cases. The river winds through 8 of them, where
the risk is 2.5 times that elsewhere. The most likely cluster is compared with those 8.
"""

import argparse

import numpy as np
import pandas as pd

import broadstreet as bs
from benchmarks.timing import print_table

SIDE, BASELINE, RELATIVE_RISK = 12, 10, 2.5
RIVER = {(3, 4), (4, 4), (4, 5), (5, 5), (6, 5), (6, 6), (7, 6), (8, 6)}
SHAPES = {
    "circles": {},
    "ellipses": {"shape": "ellipse"},
    "flexible, up to 15 areas": {"shape": "flexible"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    sets, rng = parser.parse_args().sets, np.random.default_rng(1)
    cells = [(x, y) for x in range(SIDE) for y in range(SIDE)]
    areas = pd.DataFrame(cells, columns=["x", "y"]).assign(
        area=list(map(str, cells)), population=1000
    )
    # Centroids are never exactly on a lattice, and ties would hold back every shape.
    areas[["x", "y"]] += rng.normal(0, 0.05, (len(cells), 2))
    touching = bs.Neighbours.from_dict(
        {str(a): [str(b) for b in cells if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1] for a in cells}
    )
    truth = {str(cell) for cell in RIVER}
    means = BASELINE * np.where(areas["area"].isin(truth), RELATIVE_RISK, 1)
    scores: dict[str, list[list[float]]] = {name: [] for name in SHAPES}
    for _ in range(sets):
        counted = bs.read_areas(areas.assign(count=rng.poisson(means)))
        for name, options in SHAPES.items():
            links = {"neighbours": touching} if "flexible" in name else {}
            top = bs.scan.spatial(counted, replicates=19, seed=1, **options, **links).clusters[0]
            found, both = set(top.locations), len(truth & set(top.locations))
            scores[name].append([both / len(truth), both / len(found), both / len(truth | found)])
    rows = [[name, *np.mean(values, axis=0).round(2)] for name, values in scores.items()]
    print_table(
        ["Shape", "Share of the river found", "Share of the cluster on it", "Overlap"], rows
    )


if __name__ == "__main__":
    main()
