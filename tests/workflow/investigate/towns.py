"""Made-up line lists for sixteen towns, whose truth is known by construction."""

import numpy as np
import pandas as pd

import broadstreet as bs

DAYS = pd.date_range("2018-01-01", "2021-12-31")
IDS = np.array([f"T{number:02d}" for number in range(16)])
TOWNS = pd.DataFrame({"area": IDS, "x": np.arange(16) % 4 * 10.0, "y": np.arange(16) // 4 * 10.0})
TOWNS["population"] = 1000


def background(count, disease="flu", *, seed=0, season=1.5, growth=0.0, high=1.0):
    """Cases whose place is independent of their date; town T00 has `high` times the risk."""
    rng = np.random.default_rng(seed)
    years = np.arange(len(DAYS)) / 365.25
    when = np.exp(season * np.cos(2 * np.pi * years) + growth * years)
    where = np.r_[high, np.ones(15)]
    days = rng.choice(DAYS, count, p=when / when.sum())
    return _rows(disease, days, rng.choice(16, count, p=where / where.sum()), rng)


def outbreak(count, disease="flu", *, town=5, month="2020-07"):
    rng = np.random.default_rng(count)
    days = rng.choice(pd.date_range(f"{month}-01", periods=28), count)
    return _rows(disease, days, np.full(count, town), rng)


def _rows(disease, days, town, rng):
    homes = TOWNS[["x", "y"]].to_numpy()[town] + rng.uniform(-4, 4, (len(town), 2)).round(5)
    columns = {"disease": disease, "date": days, "area": IDS[town]}
    return pd.DataFrame(columns | {"x": homes[:, 0], "y": homes[:, 1]})


def line_list(*parts):
    cases = pd.concat(parts, ignore_index=True)
    return cases.assign(id=[f"PATIENT{number}" for number in range(len(cases))])


def investigate(cases, areas=TOWNS, **options):
    usual = {"replicates": 99, "seed": 1, "unit": "month", "start": "2018", "end": "2021"}
    return bs.investigate(cases, areas, **usual | options)
