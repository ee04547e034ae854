"""A finished run, and the figures that its files share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from broadstreet._types import Floats
from broadstreet.data.person_time import person_time
from broadstreet.data.points import EARTH_RADIUS_KM, Points
from broadstreet.formats.satscan.data import Data
from broadstreet.formats.satscan.numbers import tail_probability
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.settings import PVALUES, aggregation, time_between_analyses
from broadstreet.formats.satscan.timing import Timing
from broadstreet.scan._result import Cluster, ScanResult
from broadstreet.scan._settings import Settings
from broadstreet.scan._time_windows import time_windows
from broadstreet.scan._zoning import SATSCAN_EARTH_RADIUS_KM


@dataclass(frozen=True, eq=False)
class Run:
    parameters: Parameters
    timing: Timing
    settings: Settings
    data: Data
    result: ScanResult

    @property
    def points(self) -> Points | None:
        return self.result._scene.points

    @property
    def is_test_statistic(self) -> bool:
        """Whether clusters are ranked by something other than a true log likelihood ratio."""
        return self.settings.model == "permutation" or self.settings.trend == "stratified"

    @property
    def is_penalised(self) -> bool:
        return self.settings.shape == "ellipse" and self.settings.penalty != "none"

    @property
    def has_population(self) -> bool:
        model = self.settings.model
        return model == "bernoulli" or (model == "poisson" and self.settings.kind != "temporal")

    @property
    def has_recurrence(self) -> bool:
        return self.settings.prospective

    @property
    def has_gumbel(self) -> bool:
        settings = self.settings
        is_extra = self.parameters.choice("PValueReportType", PVALUES) in ("standard", "sequential")
        return is_extra and settings.rates == "high" and self.parameters.switch("ReportGumbel")

    @cached_property
    def populations(self) -> Floats:
        """Of each location, over the whole study period."""
        table = self.result.table
        return np.empty(0) if table is None else table["population"].to_numpy(np.float64)

    @cached_property
    def mean_population(self) -> float:
        """Of the whole map, for the Poisson model; else 0."""
        areas, edges = self.data.areas, np.array([self.timing.start, self.timing.end + 1.0])
        if areas is None or not areas.has("population"):
            return 0.0
        people = person_time(areas, "population", np.zeros(len(areas)), edges)
        return float((people.levels @ people.basis).sum() / people.basis.sum())

    def replicates_of(self, cluster: Cluster) -> Floats:
        return self.result._simulated_by_round[cluster.rank - 1 if self.settings.iterative else 0]

    def pvalue(self, cluster: Cluster) -> str:
        return tail_probability(cluster.pvalue, len(str(self.settings.replicates)))

    def gumbel_pvalue(self, cluster: Cluster) -> str:
        return (
            "n/a" if cluster.gumbel_pvalue is None else tail_probability(cluster.gumbel_pvalue, 2)
        )

    def recurrence(self, cluster: Cluster) -> float:
        """Return how long chance takes to give one such cluster, in days or generic units."""
        chance, periods = max(cluster.pvalue, 1e-17), self.result._scene.periods
        if self.settings.adjust_earlier and chance < 1:
            time = time_windows(self.settings, periods)
            analyses = time.periods - time.first_null_end + 1
            chance = -math.expm1(math.log1p(-chance) / analyses)
        return time_between_analyses(self.parameters) / chance

    def time_frame(self, cluster: Cluster) -> tuple[str, str]:
        timing, periods, during = self.timing, self.result._scene.periods, cluster._periods
        if periods is None or self.settings.kind == "spatial":
            return timing.written(timing.start), timing.written(timing.end)
        unit = aggregation(self.parameters)[1] if not cluster.locations else "day"
        first, stop = periods.edges[[during.start, during.stop]]
        return timing.written(first, unit), timing.written(stop - 1, unit)

    def centre(self, cluster: Cluster) -> list[float]:
        """Return its latitude and longitude, or all its Cartesian coordinates."""
        return list((cluster.centre or {}).values())

    def radius(self, cluster: Cluster) -> float:
        return self._on_satscans_globe(cluster.radius or 0.0)

    def span(self, cluster: Cluster) -> float:
        """Return the greatest distance between two members."""
        if self.points is None or self.points.xy.shape[1] > 2:  # SaTScan gives none there
            return math.nan
        members = self.points.embedded[cluster._members]
        # One end of the longest chord is at least half its length from any middle.
        from_middle = np.linalg.norm(members - members.mean(axis=0), axis=1)
        longest = 0.0
        for one in np.argsort(-from_middle):
            if 2 * from_middle[one] <= longest:
                break
            longest = max(longest, float(np.linalg.norm(members - members[one], axis=1).max()))
        return self._on_satscans_globe(float(self.points.from_chord(longest)))

    def _on_satscans_globe(self, distance: float) -> float:
        geographic = self.points is not None and self.points.geographic
        return distance * SATSCAN_EARTH_RADIUS_KM / EARTH_RADIUS_KM if geographic else distance
