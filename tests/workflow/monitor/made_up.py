"""A small line list whose outbreaks are known by construction."""

import numpy as np
import pandas as pd

import broadstreet as bs

LAST = "2024-06-30"
AREAS = pd.DataFrame(
    {"area": [f"A{n:02d}" for n in range(16)], "x": np.arange(16) % 4 * 10.0}
).assign(y=np.arange(16) // 4 * 10.0, population=1000, name=[f"Ward {n}" for n in range(16)])
# Six cases by the 21st, and one more on the 22nd.
OUTBREAK = ["2024-06-19"] * 2 + ["2024-06-20"] * 2 + ["2024-06-21"] * 2 + ["2024-06-22"]


def background(disease):
    """A case a day, visiting the areas in turn, which is too even to cluster."""
    days = pd.date_range(end=LAST, periods=400).strftime("%Y-%m-%d")
    places = AREAS.iloc[np.arange(400) * 7 % 16][["area", "x", "y"]].reset_index(drop=True)
    ids = [f"PT-{disease[:2]}{n:03d}" for n in range(400)]
    return places.assign(id=ids, date=days, disease=disease)


def burst(disease, dates=OUTBREAK, x=4.125, y=3.875, area="A00", tag="OB"):
    ids = [f"PT-{tag}{n}" for n in range(len(dates))]
    return pd.DataFrame(dict(area=area, x=x, y=y, id=ids, date=dates, disease=disease))


def line_list(*more, ill="Measles"):
    parts = [background(ill), background("Flu"), burst(ill), *more]
    return pd.concat(parts, ignore_index=True).assign(surname="Snow")


def run(folder, day, cases=None, *, settings=(), **options):
    config = {"cases": line_list() if cases is None else cases, "out": folder, **dict(settings)}
    return bs.monitor(config, as_of=day, workers=options.pop("workers", 1), **options)


def statuses(result):
    return [(signal.disease, signal.status) for signal in result.signals]
