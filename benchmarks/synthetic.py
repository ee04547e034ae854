"""Line lists of the shape of Colorado's (Kafadar and others 2004), from a seed.

Without planted outbreaks, where a case lives is independent of when it falls ill: seasons and
weekday effects act on the whole map alike, and risk follows the population.

    python -m benchmarks.synthetic FOLDER    writes cases.csv and tracts.geojson
"""

import json
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

WEST, EAST, SOUTH, NORTH = -109.05, -102.05, 37.0, 41.0
# Monday to Sunday: few cases are dated at the weekend.
WEEKDAYS = np.array([1.35, 1.2, 1.15, 1.1, 1.1, 0.6, 0.5])


@dataclass(frozen=True)
class Outbreak:
    """Extra cases, spread evenly at random over some days and neighbouring tracts."""

    disease: int  # 0 is the commonest
    start: str
    days: int = 14
    cases: int = 20
    tracts: int = 5
    centre: int | None = None  # a tract's position; by default drawn by population


@dataclass(frozen=True)
class State:
    """`cases` has 13 columns. `tracts` has area, name, lat, lon, population and its box."""

    cases: pd.DataFrame
    tracts: pd.DataFrame
    planted: tuple[frozenset[str], ...]  # the case ids of each outbreak

    def write(self, folder: Path) -> tuple[Path, Path]:
        """Write cases.csv and tracts.geojson, and return their paths."""
        folder.mkdir(parents=True, exist_ok=True)
        cases, tracts = folder / "cases.csv", folder / "tracts.geojson"
        self.cases.to_csv(cases, index=False)
        features = [_feature(tract) for tract in self.tracts.itertuples()]
        tracts.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return cases, tracts


def disease_name(number: int) -> str:
    return f"Disease {number + 1:02d}"


def generate(
    *,
    cases: int = 40_000,
    points: int = 24_000,
    tracts: int = 1_000,
    years: float = 8,
    diseases: int = 30,
    end: str = "2003-12-31",
    seasonal: bool = True,
    outbreaks: Sequence[Outbreak] = (),
    seed: int = 1,
) -> State:
    """Return `cases` background cases at `points` distinct homes, and the outbreaks' cases."""
    rng = np.random.default_rng(seed)
    areas = _tracts(tracts, rng)
    share = (areas["population"] / areas["population"].sum()).to_numpy()
    homes = _homes(areas, rng.choice(tracts, min(points, cases), p=share), rng)
    at = rng.permutation(np.r_[np.arange(len(homes)), rng.choice(len(homes), cases - len(homes))])
    calendar = pd.date_range(end=end, periods=round(365.25 * years))
    frequency = 1 / np.arange(1, diseases + 1) ** 1.3
    counts = rng.multinomial(cases, frequency / frequency.sum())
    background = homes.iloc[at].assign(
        disease=np.repeat(np.arange(diseases), counts),
        date=np.concatenate([_dates(calendar, count, seasonal, rng) for count in counts]),
        outbreak=-1,
    )
    extra = [_plant(o, areas, share, rng).assign(outbreak=n) for n, o in enumerate(outbreaks)]
    rows = pd.concat([background, *extra]).sort_values("date", kind="stable", ignore_index=True)
    line_list = _line_list(rows, areas, rng)
    ids = line_list["case_id"]
    return State(
        line_list, areas, tuple(frozenset(ids[rows["outbreak"] == n]) for n in range(len(extra)))
    )


def _tracts(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Cut the state into boxes that shrink towards one city."""
    columns = np.array_split(np.arange(count), math.isqrt(count))

    def cuts(low: float, high: float, parts: int) -> np.ndarray:
        widths = (0.02 + np.abs(np.linspace(-1.2, 0.8, parts)) ** 2) * rng.uniform(0.7, 1.3, parts)
        return (low + (high - low) * np.r_[0, np.cumsum(widths)] / widths.sum()).round(5)

    across, boxes = cuts(WEST, EAST, len(columns)), []
    for number, column in enumerate(columns):
        up = cuts(SOUTH, NORTH, len(column))
        boxes += [(*across[number : number + 2], *up[row : row + 2]) for row in range(len(column))]
    frame = pd.DataFrame(boxes, columns=["west", "east", "south", "north"])
    return frame.assign(
        area=[f"08{n // 16 * 2 + 1:03d}{n % 16 + 1:04d}00" for n in range(count)],
        name=[f"Tract {n + 1}" for n in range(count)],
        lat=(frame["south"] + frame["north"]) / 2,
        lon=(frame["west"] + frame["east"]) / 2,
        population=rng.lognormal(math.log(4_000), 0.4, count).astype(int),
    )


def _homes(areas: pd.DataFrame, tract: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    boxes = areas.iloc[tract]

    def between(low: str, high: str) -> np.ndarray:
        inside = rng.uniform(0.02, 0.98, len(tract))
        return (boxes[low] + inside * (boxes[high] - boxes[low])).to_numpy().round(6)

    return pd.DataFrame(
        {"tract": tract, "lat": between("south", "north"), "lon": between("west", "east")}
    )


def _dates(
    calendar: pd.DatetimeIndex, count: int, seasonal: bool, rng: np.random.Generator
) -> np.ndarray:
    weights = np.ones(len(calendar))
    if seasonal:
        angle = 2 * np.pi * (calendar.day_of_year.to_numpy() - rng.uniform(0, 365)) / 365.25
        weights = np.exp(rng.uniform(0.2, 1.0) * np.cos(angle)) * WEEKDAYS[calendar.day_of_week]
    return rng.choice(calendar.to_numpy(), count, p=weights / weights.sum())


def _plant(
    outbreak: Outbreak, areas: pd.DataFrame, share: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    centre = rng.choice(len(areas), p=share) if outbreak.centre is None else outbreak.centre
    lat, lon = areas["lat"].to_numpy(), areas["lon"].to_numpy()
    apart = np.hypot(lat - lat[centre], (lon - lon[centre]) * math.cos(math.radians(lat[centre])))
    near = np.argsort(apart)[: outbreak.tracts]
    tract = rng.choice(near, outbreak.cases, p=share[near] / share[near].sum())
    days = pd.date_range(outbreak.start, periods=outbreak.days).to_numpy()
    return _homes(areas, tract, rng).assign(
        disease=outbreak.disease, date=rng.choice(days, outbreak.cases)
    )


def _line_list(rows: pd.DataFrame, areas: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    count, tract = len(rows), areas["area"].to_numpy()[rows["tract"]]
    return pd.DataFrame(
        {
            "case_id": [f"CO-{n + 1:07d}" for n in range(count)],
            "disease": [disease_name(number) for number in rows["disease"]],
            "date": rows["date"].dt.strftime("%Y-%m-%d"),
            "latitude": rows["lat"],
            "longitude": rows["lon"],
            "area": tract,
            "region": [f"Region {int(code[2:5]) // 16 + 1}" for code in tract],
            "age": rng.integers(0, 90, count),
            "sex": rng.choice(["F", "M"], count),
            "ethnicity": rng.choice(["Hispanic", "Not Hispanic", "Unknown"], count),
            "hospitalised": rng.choice(["no", "yes"], count, p=[0.85, 0.15]),
            "laboratory": rng.choice(["State", "Hospital", "Commercial"], count),
            "delay_days": rng.poisson(4, count),
        }
    )


def _feature(tract) -> dict:
    west, east, south, north = tract.west, tract.east, tract.south, tract.north
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "type": "Feature",
        "properties": {"area": tract.area, "name": tract.name, "population": tract.population},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }


if __name__ == "__main__":
    print(*generate().write(Path(sys.argv[1])), sep="\n")
