"""A finished run, and the figures that its files share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from broadstreet._types import Floats
from broadstreet.data.points import EARTH_RADIUS_KM, Points
from broadstreet.formats.satscan.data import Data
from broadstreet.formats.satscan.numbers import tail_probability
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.settings import aggregation
from broadstreet.formats.satscan.timing import Timing
from broadstreet.scan._result import Cluster, ScanResult
from broadstreet.scan._settings import Settings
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
        is_extra = settings.method != "gumbel" and not settings.conventions.gumbel_in_tail
        is_possible = settings.rates == "high" and settings.kind != "temporal"
        return is_extra and is_possible and self.parameters.switch("ReportGumbel")

    @cached_property
    def populations(self) -> Floats:
        """Of each location, over the whole study period."""
        table = self.result.table
        return np.empty(0) if table is None else table["population"].to_numpy(np.float64)

    def replicates_of(self, cluster: Cluster) -> Floats:
        return self.result._simulated_by_round[cluster.rank - 1 if self.settings.iterative else 0]

    def pvalue(self, cluster: Cluster) -> str:
        return tail_probability(cluster.pvalue, len(str(self.settings.replicates)))

    def gumbel_pvalue(self, cluster: Cluster) -> str:
        return (
            "n/a" if cluster.gumbel_pvalue is None else tail_probability(cluster.gumbel_pvalue, 2)
        )

    def recurrence(self, cluster: Cluster) -> float:
        """In days, or in generic units."""
        periods = self.result._scene.periods
        return (periods.nominal_length if periods else 1.0) / max(cluster.pvalue, 1e-17)

    def time_frame(self, cluster: Cluster) -> tuple[str, str]:
        timing, periods, during = self.timing, self.result._scene.periods, cluster._periods
        if periods is None or self.settings.kind == "spatial":
            return timing.written(timing.start), timing.written(timing.end)
        unit = aggregation(self.parameters)[1] if self.settings.kind == "temporal" else "day"
        first, stop = periods.edges[[during.start, during.stop]]
        return timing.written(first, unit), timing.written(stop - 1, unit)

    def centre(self, cluster: Cluster) -> list[float]:
        """Return its latitude and longitude, or all its Cartesian coordinates."""
        return list((cluster.centre or {}).values())

    def radius(self, cluster: Cluster) -> float:
        return self._on_satscans_globe(cluster.radius or 0.0)

    def span(self, cluster: Cluster) -> float:
        """Return the greatest distance between two members."""
        if self.points is None:
            return math.nan
        members = self.points.embedded[cluster._members]
        # One end of the longest chord is at least half its length from the middle.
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
