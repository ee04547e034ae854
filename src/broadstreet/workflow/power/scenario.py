"""The user's own geography with an outbreak planted in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Clock, Duration, Moment
from broadstreet.data.inputs import as_areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.one_place import Place, is_far, locate_place
from broadstreet.data.periods import Periods
from broadstreet.data.points import Distance, Points
from broadstreet.inference.streams import Streams
from broadstreet.scan._study import Study


@dataclass(frozen=True, eq=False)
class Scenario:
    """Tables are sites by periods. Without an outbreak in time there is one period."""

    points: Points
    baseline: Floats  # expected cases with no outbreak
    has_population: bool
    sites: Ints  # of the outbreak, nearest its centre first
    periods: range
    centre: Floats  # in the order of `points.xy`

    @cached_property
    def cases(self) -> int:
        return round(float(self.baseline.sum()))

    @cached_property
    def inside(self) -> Bools:
        inside = np.zeros(self.baseline.shape, dtype=bool)
        inside[self.sites, self.periods.start : self.periods.stop] = True
        return inside

    @cached_property
    def expected(self) -> float:
        return float(self.baseline[self.inside].sum())

    @cached_property
    def radius(self) -> float:
        return float(self.points.distances_from(self.centre)[self.sites].max())

    def weights(self, relative_risk: float) -> Floats:
        return self.baseline * np.where(self.inside, relative_risk, 1.0)

    def excess(self, relative_risk: float) -> float:
        """Return the mean number of cases in the outbreak beyond those at the rate outside it."""
        extra = (relative_risk - 1) * self.expected
        return self.cases * extra / (self.cases + extra)

    def draw(self, streams: Streams, relative_risk: float) -> Ints:
        """Deal the same total of cases as the user has, a table for each stream."""
        return streams.multinomial(self.cases, self.weights(relative_risk))

    @cached_property
    def _plain_areas(self) -> Areas:
        columns = dict(zip(self.points.axes, self.points.xy.T, strict=True))
        expected = self.baseline.sum(axis=1)
        areas = as_areas({"area": np.arange(len(expected)), **columns, "population": expected})
        return replace(areas, xy_unit=self.points.planar_unit)

    def as_areas(self, table: Ints) -> Areas:
        """Return a drawn table's totals as areas with counts."""
        areas = self._plain_areas
        return replace(areas, table=areas.table.assign(count=table.sum(axis=1).astype(np.float64)))

    def as_cases(self, table: Ints) -> Cases:
        """Return a drawn table as cases, timed by the number of their period."""
        site, period = np.nonzero(table)
        columns = dict(zip(self.points.axes, self.points.xy[site].T, strict=True))
        frame = pd.DataFrame({"time": period * 1.0, **columns, "count": table[site, period]})
        return Cases(
            table=frame,
            original=frame,
            ledger=Ledger("the simulated cases", len(frame)),
            clock=Clock(dated=False),
            start=0,
            end=table.shape[1] - 1,
        )


def plant(
    study: Study,
    *,
    place: Place,
    radius: Distance | None,
    size: int | None,
    duration: Duration | None,
    onset: Moment | None,
    total_cases: int | None,
) -> Scenario:
    """Put the outbreak on the map and the calendar of a study."""
    points, model = study.sites.points, study.model
    assert points is not None
    baseline = model.denominators * model.rate
    if total_cases is not None:
        baseline = baseline * check_whole("total_cases", total_cases, 2, 10**8) / model.cases
    if duration is None or study.sample.periods is None:
        baseline, during = baseline.sum(axis=1, keepdims=True), range(1)
    else:
        during = _during(study.sample.periods, duration, onset)
    centre = _centre(place, study, points)
    scenario = Scenario(
        points,
        baseline,
        model.name != "permutation",
        _sites(points, centre, radius, size),
        during,
        centre,
    )
    if not 0 < scenario.expected < scenario.cases * (1 - 1e-9):
        raise InputError(
            f"The outbreak covers {'none' if scenario.expected == 0 else 'all'} of those at risk, "
            "so nothing could find it. Change --place, --radius, --size or --duration."
        )
    return scenario


def _centre(place: Place, study: Study, points: Points) -> Floats:
    places = study.sample.places
    cases = study.sample.cases
    if not places.are_areas and cases.has("area") and str(place) in set(cases.table["area"]):
        raise InputError(
            f"--place is '{place}', but nothing says where that area is. Give the areas' places "
            "with --areas FILE, or give --place as coordinates."
        )
    located = points.take(study.sites.of_location)
    centre = locate_place(place, "place", located, places.ids, places.names)
    if is_far(centre, points):
        raise InputError(f"--place {place} is far outside the map. Check its coordinates.")
    return centre


def _sites(points: Points, centre: Floats, radius: Distance | None, size: int | None) -> Ints:
    if radius is not None and size is not None:
        raise InputError("--radius and --size both say how far the outbreak reaches. Give one.")
    distances = points.distances_from(centre)
    order = np.argsort(distances, kind="stable")
    if radius is None:
        reach = distances[
            order[check_whole("size", 1 if size is None else size, 1, len(order)) - 1]
        ]
    else:
        reach = points.parse_distance(radius, "radius")
    return np.asarray(order[distances[order] <= reach + points.tolerance])


def _during(periods: Periods, duration: Duration, onset: Moment | None) -> range:
    length = round(periods.clock.parse_duration(duration, "duration") / periods.nominal_length)
    first = len(periods) - length
    if onset is not None:
        first = int(periods.index(np.array([periods.clock.parse_moment(onset, "onset")]))[0])
    if length < 1 or first < 0 or first + length > len(periods):
        raise InputError(
            f"The outbreak must last at least one period ({periods.unit}) and lie within "
            f"{periods.start_of(0)} to {periods.end_of(len(periods) - 1)}. "
            "Change --duration, --onset or --unit."
        )
    return range(first, first + length)
