"""Time the spatial tests, warm and on one core, beside esda and pygeoda.

python -m benchmarks.speed_spatial [--no-peer] [--areas 100000]
"""

import argparse
import math
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import broadstreet as bs
from benchmarks.timing import print_table, seconds

SIMULATION = {"replicates": 999, "seed": 1, "workers": 1}


def scattered(size, rng):
    x, y = rng.uniform(0, math.sqrt(size), (2, size))
    return pd.DataFrame({"area": np.arange(size).astype(str), "x": x, "y": y})


def peer_calls(neighbours, values):
    """Give each peer the same neighbours, built beforehand as ours are."""
    import esda
    import pygeoda
    from libpysal.weights import WSP
    from scipy import sparse

    weights = WSP(sparse.csr_matrix(neighbours.matrix)).to_W(silence_warnings=True)
    weights.transform = "r"
    geoda = pygeoda_weights(neighbours)
    return {
        ("moran", "esda"): partial(esda.Moran, values, weights, permutations=999),
        ("local_moran", "esda"): partial(
            esda.Moran_Local, values, weights, permutations=999, n_jobs=1, keep_simulations=False
        ),
        ("local_moran", "pygeoda"): partial(
            pygeoda.local_moran,
            geoda,
            values.tolist(),
            permutations=999,
            permutation_method="lookup-table",  # its fast method
            cpu_threads=1,
        ),
    }


def pygeoda_weights(neighbours):
    import tempfile
    from pathlib import Path

    import pygeoda

    rows = np.split(neighbours.matrix.indices, neighbours.matrix.indptr[1:-1])
    lines = (f"{area} {len(row)}\n{' '.join(map(str, row))}\n" for area, row in enumerate(rows))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "neighbours.gal")
        path.write_text(f"0 {len(rows)} map id\n{''.join(lines)}")
        return pygeoda.read_gal(str(path), neighbours.ids.tolist())


def megabytes(work):
    """Return the peak of NumPy's and Python's allocations."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def autocorrelation(size, with_peers):
    rng = np.random.default_rng(1)
    areas, noise = scattered(size, rng), rng.normal(size=size)
    patches = noise + np.sin(areas.x / 5).to_numpy() * np.sin(areas.y / 5).to_numpy()
    x, y = np.divmod(np.arange(size), math.isqrt(size))
    maps = {
        "grid, 4 neighbours, noise": (bs.Neighbours.within(areas.assign(x=x, y=y), 1), noise),
        "scattered, 6 neighbours, patches": (bs.Neighbours.nearest(areas, 6), patches),
    }
    rows = []
    for pattern, (neighbours, values) in maps.items():
        peers = peer_calls(neighbours, values) if with_peers else {}
        for test in (bs.spatial.moran, bs.spatial.local_moran):
            ours = seconds(partial(test, values, neighbours, **SIMULATION))
            theirs = {
                p: seconds(call, repeats=1)
                for (name, p), call in peers.items()
                if name == test.__name__
            }
            against = theirs.items() or [("-", math.nan)]
            rows += [(test.__name__, pattern, ours, peer, t, t / ours) for peer, t in against]
    print(f"\n{size:,} areas, 999 permutations\n")
    print_table(["test", "map", "seconds", "peer", "peer's seconds", "times faster"], rows)


def other_tests():
    rng = np.random.default_rng(2)
    people = scattered(20_000, rng).drop(columns="area").assign(case=rng.random(20_000) < 0.3)
    crowded = people.assign(x=people.x // 30, y=people.y // 30)
    areas = scattered(3000, rng).assign(population=rng.integers(1000, 8000, 3000))
    areas = areas.assign(count=rng.poisson(areas.population / 2000))
    nearest = partial(bs.spatial.cuzick_edwards, k=5, **SIMULATION)
    circles = partial(bs.spatial.besag_newell, areas, k=20, **SIMULATION)
    calls = {
        "cuzick_edwards, 20,000 points, k = 5": partial(nearest, people),
        "cuzick_edwards, 20,000 points, k = 1 to 10": partial(nearest, people, k=range(1, 11)),
        "cuzick_edwards, 20,000 points at 25 centroids": partial(nearest, crowded),
        "besag_newell, 3,000 areas, local tests": partial(circles, local_only=True),
        "besag_newell, 3,000 areas, with the global test": circles,
    }
    print()
    print_table(["test", "seconds"], [(name, seconds(call)) for name, call in calls.items()])


def memory(size):
    rng, rows = np.random.default_rng(3), []
    for areas, k in [(size // 4, 6), (size, 6), (size, 24)]:
        neighbours, values = bs.Neighbours.nearest(scattered(areas, rng), k), rng.normal(size=areas)
        tests = bs.spatial.moran, bs.spatial.local_moran
        peaks = [megabytes(partial(test, values, neighbours, **SIMULATION)) for test in tests]
        rows.append((f"{areas:,}", f"{areas * k:,}", *peaks))
    print()
    print_table(["areas", "links", "moran, MB", "local_moran, MB"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--areas", type=int, default=100_000)
    options = parser.parse_args()
    autocorrelation(options.areas, not options.no_peer)
    other_tests()
    memory(options.areas)


if __name__ == "__main__":
    main()
