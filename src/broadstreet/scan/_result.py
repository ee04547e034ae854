"""What a scan returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from broadstreet._types import Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.periods import Periods
from broadstreet.data.points import Points
from broadstreet.inference.jsonable import jsonable, public_fields
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number, format_pvalue, recurrence_text


@dataclass(frozen=True, eq=False, kw_only=True)
class Cluster:
    """One cluster of a scan.

    Attributes:
        rank: 1 for the most likely cluster.
        locations: The ids of its areas, nearest the centre first. For cases at points of their
            own these are case ids, or coordinates if there are no ids. Empty for a cluster that
            covers the whole map.
        start: Its first day, as an ISO date, or its first time; None without times.
        end: Its last day or time.
        direction: 'high' or 'low'.
        observed: The cases in it.
        expected: The cases expected in it under the null.
        relative_risk: Observed over expected inside, divided by the same outside.
        relative_risk_interval: A 95% interval that takes the window as given. The scan chose the
            window for being extreme, so the estimate and the interval overstate the risk.
        population: The people in it, averaged over time; None for the permutation model.
        llr: The log likelihood ratio.
        score: What clusters are ranked by: the LLR, less any penalty on a long ellipse.
        pvalue: The Monte Carlo p-value, which allows for every window having been tried.
        gumbel_pvalue: The same from a Gumbel curve fitted to the replicates, for the far tail.
        recurrence_days: How long one would monitor, on average, to see this once by chance.
        centre_id: The location at its centre, if one is; the zone's name for a listed zone.
        centre: Its centre, as `lat` and `lon` or as `x` and `y`.
        radius: The distance from the centre to the farthest member, in km or the unit of x and
            y; for an ellipse, the shorter semi-axis.
        axis_ratio: An ellipse's long axis over its short one; 1 for other shapes.
        angle: Degrees anticlockwise from east to an ellipse's long axis.
    """

    rank: int
    locations: tuple[str, ...]
    start: str | float | None
    end: str | float | None
    direction: str
    observed: int
    expected: float
    relative_risk: float
    relative_risk_interval: tuple[float, float]
    population: float | None
    llr: float
    score: float
    pvalue: float
    gumbel_pvalue: float | None
    recurrence_days: float | None
    centre_id: str | None
    centre: Mapping[str, float] | None
    radius: float | None
    axis_ratio: float = 1.0
    angle: float = 0.0
    _tail_pvalue: float  # the Gumbel p-value once fewer than ten replicates reach the score
    _members: Ints  # positions in the scene's locations
    _periods: range
    _case_positions: Ints  # positions in the scene's cases; controls are not among them
    _observed_by_period: Ints  # in the cluster's locations, over the whole study period
    _expected_by_period: Floats
    _by_site: Floats | None = (
        None  # in its periods: observed, expected and denominator of each site
    )
    _among: int = 0  # the cases that its relative risk compares it with, its own included

    def to_dict(self) -> dict[str, Any]:
        """Return the cluster as it appears in JSON."""
        fields: dict[str, Any] = jsonable(public_fields(self))
        return fields

    def __repr__(self) -> str:
        when = "" if self.start is None else f", {self.start} to {self.end}"
        return (
            f"<Cluster {self.rank}: {len(self.locations) or 'all'} locations{when}, "
            f"{self.observed} observed, {format_number(self.expected)} expected, "
            f"p = {format_pvalue(self.pvalue)}>"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """What the figures of a scan draw on. Locations stand as in the result's table."""

    points: Points | None  # None for a temporal scan
    periods: Periods | None  # None for data without times
    cases: Cases | None  # the rows used; None when the areas carried the counts
    case_location: Ints  # each row's position among the locations
    areas: Areas | None
    locations_are_areas: bool  # otherwise they are people's own addresses


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(Result):
    """A scan's clusters. Its statistic and p-value are those of the first.

    `table` has a row for each location: coordinates, `observed`, `expected`, their `ratio`, and
    the rank of the first `cluster` that holds it.

    Attributes:
        clusters: The clusters, most likely first.
        model: 'poisson', 'bernoulli' or 'permutation'.
        total_cases: The cases analysed.
    """

    clusters: tuple[Cluster, ...]
    model: str
    total_cases: int
    _scene: Scene
    _simulated_by_round: tuple[Floats, ...] = ()  # an iterative scan has several

    def _figures(self) -> list[tuple[str, str]]:
        return [("model", self.model), *super()._figures()]

    def _printed_table(self) -> pd.DataFrame:
        rows = [
            {
                "cluster": cluster.rank,
                "locations": len(cluster.locations) or "all",
                "start": cluster.start,
                "end": cluster.end,
                "observed": cluster.observed,
                "expected": cluster.expected,
                "relative risk": cluster.relative_risk,
                "LLR": cluster.llr,
                "p": format_pvalue(cluster.pvalue),
                "recurrence": cluster.recurrence_days and recurrence_text(cluster.recurrence_days),
            }
            for cluster in self.clusters
        ]
        return pd.DataFrame(rows).dropna(axis="columns", how="all")
