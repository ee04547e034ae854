"""The three public scans."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.scan._arguments import with_arguments
from broadstreet.scan._result import ScanResult
from broadstreet.scan._run import run_scan
from broadstreet.scan._settings import (
    DEFAULT_FLEXIBLE_AREAS,
    GridLike,
    Kind,
    Method,
    ModelName,
    Overlap,
    Penalty,
    Rates,
    Settings,
    ShapeName,
    Trend,
    ZonesLike,
)


@with_arguments
def spatial(
    cases: CasesLike | Areas | None = None,
    areas: AreasLike | None = None,
    *,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    model: ModelName | None = None,
    rates: Rates = "high",
    max_share: float = 0.5,
    max_radius: Distance | None = None,
    adjust: ColumnNames | None = None,
    shape: ShapeName = "circle",
    penalty: Penalty = "medium",
    size: str | Sequence[Distance] | None = None,
    max_areas: int = DEFAULT_FLEXIBLE_AREAS,
    neighbours: Neighbours | None = None,
    grid: GridLike | None = None,
    zones: ZonesLike | None = None,
    min_cases: int = 2,
    min_risk: float | None = None,
    max_risk: float | None = None,
    overlap: Overlap = "none",
    iterative: bool = False,
    method: Method = "montecarlo",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> ScanResult:
    """Find where the rate of cases is unusually high or low (Kulldorff's spatial scan).

    A window with c of the C cases, where E are expected, scores
    c ln(c/E) + (C−c) ln((C−c)/(C−E)); with controls, the same for them is added. The best score is
    ranked among the best scores of data simulated under the null. As given in Kafadar and others
    (2004), section 7.2.

    Example:
        >>> areas = dict(x=[0, 1, 5, 9], y=[0] * 4, population=[100] * 4, count=[12, 9, 1, 2])
        >>> spatial(areas, seed=1).clusters[0].observed
        21
    """
    return _scan("spatial", **locals())


@with_arguments
def temporal(
    cases: CasesLike | Areas | None = None,
    areas: AreasLike | None = None,
    *,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    unit: Duration | None = None,
    model: ModelName | None = None,
    prospective: bool = False,
    rates: Rates = "high",
    min_duration: Duration | None = None,
    max_duration: Duration = "50%",
    adjust: ColumnNames | None = None,
    weekday: bool = False,
    trend: Trend | None = None,
    trend_percent: float | None = None,
    min_cases: int = 2,
    min_risk: float | None = None,
    max_risk: float | None = None,
    iterative: bool = False,
    adjust_earlier: bool = False,
    earlier_from: Moment | None = None,
    method: Method = "montecarlo",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> ScanResult:
    """Find when the rate of cases is unusually high or low (the temporal scan).

    Each stretch of time is scored as in `spatial`. Without populations or controls, cases are
    expected in proportion to the length of each period.

    Example:
        >>> cluster = temporal({"time": [1, 4, 7, 7, 7, 8, 8, 8, 12]}, seed=1).clusters[0]
        >>> cluster.start, cluster.end
        (7, 8)
    """
    return _scan("temporal", **locals())


@with_arguments
def space_time(
    cases: CasesLike | Areas | None = None,
    areas: AreasLike | None = None,
    *,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    unit: Duration | None = None,
    model: ModelName | None = None,
    prospective: bool = False,
    rates: Rates = "high",
    max_share: float = 0.5,
    max_radius: Distance | None = None,
    min_duration: Duration | None = None,
    max_duration: Duration = "50%",
    adjust: ColumnNames | None = None,
    weekday: bool = False,
    trend: Trend | None = None,
    trend_percent: float | None = None,
    shape: ShapeName = "circle",
    penalty: Penalty = "medium",
    size: str | Sequence[Distance] | None = None,
    max_areas: int = DEFAULT_FLEXIBLE_AREAS,
    neighbours: Neighbours | None = None,
    grid: GridLike | None = None,
    zones: ZonesLike | None = None,
    include_spatial: bool = False,
    include_temporal: bool = False,
    min_cases: int = 2,
    min_risk: float | None = None,
    max_risk: float | None = None,
    overlap: Overlap = "none",
    iterative: bool = False,
    adjust_earlier: bool = False,
    earlier_from: Moment | None = None,
    method: Method = "montecarlo",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> ScanResult:
    """Find where and when cases cluster (Kulldorff's space-time scan).

    Each zone is tried with each stretch of time, and scored as in `spatial`. With cases alone, a
    place and period expect the place's total times the period's share, and the null shuffles dates.

    Example:
        >>> cases = {"x": [0, 0, 0, 5, 6, 7, 8], "y": [0] * 7, "time": [3, 3, 3, 1, 6, 1, 6]}
        >>> space_time(cases, seed=1).clusters[0].observed
        3
    """
    return _scan("space_time", **locals())


def _scan(
    kind: Kind, cases: CasesLike | Areas | None, areas: AreasLike | None, **options: Any
) -> ScanResult:
    return run_scan(cases, areas, Settings(kind=kind, **options))
