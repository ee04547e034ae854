"""Maps that the spatial tests share."""

from functools import cache

import numpy as np
import pandas as pd

import broadstreet as bs
from broadstreet.data.points import Points
from broadstreet.inference.streams import Streams
from broadstreet.spatial._counts import map_dealer

FAST = {"replicates": 99, "seed": 1}
_COLUMNS = {
    "nc_sids": ("fips", "sids74", "births74"),
    "ny_leukemia": ("tract", "cases", "population"),
}


@cache
def reference(shared, name, count=None):
    """Return a reference data set under the usual headers, in the peers' row order."""
    area, usual, population = _COLUMNS[name]
    raw = pd.read_csv(shared / "data" / f"{name}.csv", dtype={area: str})
    roles = {area: "area", "x_km": "x", "y_km": "y", count or usual: "count"}
    return raw[[*roles, population]].rename(columns=roles | {population: "population"})


def of_record(shared, record):
    count = record["settings"]["columns"].split(",")[2].split()[0]
    return reference(shared, record["data"], count)


def records(peers, method, peer=""):
    found = [r for r in peers if r["method"] == method and peer in r["peer"]]
    assert found
    return found


def neighbours_of(shared, record):
    return bs.read_neighbours(shared / "data" / f"{record['settings']['neighbours']}.csv")


def grid(side=6, seed=0, mean=2.0):
    """Equal distances abound on a grid, and so do equal counts."""
    rng = np.random.default_rng(seed)
    x, y = np.divmod(np.arange(side * side), side)
    population = rng.choice([500, 1000, 2000], len(x))
    count = rng.poisson(mean * population / 1000 * np.where(x + y < 3, 3, 1))
    areas = {"area": [f"a{i:03}" for i in range(len(x))], "x": x * 1.0, "y": y * 1.0}
    return pd.DataFrame(areas | {"population": population, "count": count})


def turned(table, angle=0.7):
    x, y = table.x, table.y
    cos, sin = np.cos(angle), np.sin(angle)
    return table.assign(x=cos * x - sin * y + 1000, y=sin * x + cos * y - 500)


def distances(table):
    xy = table[["x", "y"]].to_numpy(float)
    return np.linalg.norm(xy[:, None] - xy[None], axis=2)


def expected_counts(table):
    return (table.population * table["count"].sum() / table.population.sum()).to_numpy()


def dealt(table, replicates=99):
    """Return the maps that seed 1 simulates, for a table sorted by x and then y."""
    points = Points(table[["x", "y"]].to_numpy(float))
    deal = map_dealer(points, table["count"].to_numpy(float), expected_counts(table))
    return deal(Streams.of(1, range(replicates)))


def close_to_chance(pvalue, truth, replicates):
    """Within four standard errors of simulation."""
    return np.all(
        abs(pvalue - truth) <= 4 * np.sqrt(truth * (1 - truth) / replicates) + 2 / replicates
    )
