"""The methods of an investigation. Each either runs and says why, or raises `UnsuitableError`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from broadstreet import interaction, scan, spatial, temporal
from broadstreet._errors import InputError
from broadstreet.data.areas import Areas
from broadstreet.data.periods import Periods
from broadstreet.data.series import TOTAL, CountSeries
from broadstreet.data.series_periods import exposure_of
from broadstreet.inference.result import Result
from broadstreet.scan._result import ScanResult
from broadstreet.scan._run import run_scan
from broadstreet.scan._settings import Settings
from broadstreet.workflow.investigate import rules
from broadstreet.workflow.investigate.caseload import Caseload
from broadstreet.workflow.investigate.rules import Layout, Options

Outcome: TypeAlias = tuple[Result, str]

SEASON_UNKNOWN = "Without two years of dates it cannot tell a season or a trend from an outbreak."
_MOST_CLOSE_PAIRS = 5_000_000
_MOST_TANGO_AREAS = 1_500
_MOST_NEIGHBOUR_ROWS = 50_000
_LEAST_HISTORY = 8
_LEAST_JUDGED = 4
_YEARS_OF_LIMITS = 5


class UnsuitableError(Exception):
    """The data cannot support a method. The message says why, and holds no count of cases."""


@dataclass(frozen=True)
class Method:
    test: str
    title: str
    about: str
    run: Callable[[Caseload, Options], Outcome]


def _periods(load: Caseload) -> Periods:
    if load.periods is None:
        one_period = load.rows.has("time")
        raise UnsuitableError(
            "All dates are in one period." if one_period else "There are no dates."
        )
    return load.periods


def _need_places(load: Caseload) -> None:
    if not load.has_places:
        raise UnsuitableError(
            "Nothing says where the areas are; --areas can give their coordinates or polygons."
            if load.rows.has("area")
            else "The cases have no places."
        )


def _populations(load: Caseload) -> Areas:
    if load.areas is None or not load.has_population:
        raise UnsuitableError("It needs the areas' populations, which --areas can give.")
    return load.areas


def _too_large(what: str, name: str) -> UnsuitableError:
    return UnsuitableError(
        f"There are too many {what} for a quick answer; 'test {name}' runs it alone."
    )


def _scan_options(options: Options) -> dict[str, Any]:
    return {"max_radius": options.max_radius, "executor": options.executor, **options.simulation}


def _with_surroundings(result: ScanResult, load: Caseload, layout: Layout) -> ScanResult:
    """Give the map of a scan of points the areas, and the cases' places before any grouping."""
    scene = result._scene
    if layout.areas is not None or scene.cases is None:
        return result
    cases = replace(scene.cases, table=load.rows.table.loc[scene.cases.table.index])
    areas = load.areas if load.areas and load.areas.has("lat") == cases.has("lat") else None
    return replace(result, _scene=replace(scene, cases=cases, areas=areas))


def _space_time_scan(load: Caseload, options: Options) -> Outcome:
    periods = _periods(load)
    _need_places(load)
    layout = rules.lay_out(load, load.cases, len(periods), options)
    result = scan.space_time(
        layout.rows,
        layout.areas,
        model="permutation",
        unit=periods.unit,
        max_share=layout.max_share,
        max_duration=rules.longest_cluster(periods, options),
        adjust=options.adjust,
        **_scan_options(options),
    )
    reason = "There are dates and places. It allows for seasons, trends and places always high."
    return _with_surroundings(result, load, layout), f"{reason} {layout.reason}"


def _temporal_scan(load: Caseload, options: Options) -> Outcome:
    periods = _periods(load)
    settings = Settings(
        kind="temporal",
        unit=periods.unit,
        max_duration=rules.longest_cluster(periods, options),
        weekday=periods.clock.dated and periods.nominal_length == 1 and len(periods) >= 28,
        seasonal=load.knows_seasons,
        trend="log-linear" if load.knows_seasons else None,
        executor=options.executor,
        **options.simulation,
    )
    seasons = "Each period is set against the same season of other years, after a steady trend."
    reason = f"There are dates. {seasons if load.knows_seasons else SEASON_UNKNOWN}"
    return run_scan(load.cases, None, settings), reason


def _series(load: Caseload) -> CountSeries:
    periods, curve = _periods(load), load.curve
    assert curve is not None
    return CountSeries(
        counts=curve.astype(np.int64)[None],
        ids=(TOTAL,),
        labels=tuple(periods.labels()),
        exposure=exposure_of(periods),
        ledger=load.rows.ledger,
        periods=periods,
    )


def _chart(chart: Callable[..., Result], purpose: str, load: Caseload, options: Options) -> Outcome:
    periods = _periods(load)
    history = max(len(periods) // 3, _LEAST_HISTORY)
    if load.knows_seasons:
        history = max(math.ceil(len(periods) / load.years - 0.5), _LEAST_HISTORY)
    if len(periods) < history + _LEAST_JUDGED:
        raise UnsuitableError(
            f"It needs {history + _LEAST_JUDGED} periods, to learn what is usual."
        )
    simulation = {} if chart is temporal.shewhart else options.simulation
    seasons = "Its baseline follows the season and trend." if load.knows_seasons else SEASON_UNKNOWN
    result = chart(_series(load), history=history, **simulation)
    return result, f"It watches the whole map for {purpose}. {seasons}"


def _historical_limits(load: Caseload, options: Options) -> Outcome:
    if _periods(load).nominal_length > 31 or load.years < _YEARS_OF_LIMITS + 0.25:
        raise UnsuitableError("It needs over five years of dates, by the month or finer.")
    reason = "There are five earlier years whose same season the latest weeks can be set against."
    limits = temporal.historical_limits(_series(load), years=_YEARS_OF_LIMITS, run_length=100)
    return limits, reason


def _knox(load: Caseload, options: Options) -> Outcome:
    periods = _periods(load)
    _need_places(load)
    cases = rules.located(load)
    time = rules.close_time(periods) if options.time is None else options.time
    share = periods.clock.parse_duration(time, "time") / float(np.ptp(periods.edges))
    if load.total**2 * min(share, 0.5) > _MOST_CLOSE_PAIRS:
        raise _too_large("pairs of cases", "knox")
    distance = rules.close_distance(cases) if options.distance is None else options.distance
    result = interaction.knox(
        cases, distance=distance, time=time, strata=options.adjust, **options.simulation
    )
    return result, "There are dates and places. It asks if cases come in close pairs, anywhere."


def _spatial_scan(load: Caseload, options: Options) -> Outcome:
    _need_places(load)
    if load.has_population and load.has_mapped_areas:
        result = scan.spatial(
            load.cases,
            load.areas,
            max_share=options.max_share or 0.5,
            adjust=options.adjust,
            **_scan_options(options),
        )
        return result, "The areas have populations. It finds places that are high throughout."
    if not load.has_controls:
        raise UnsuitableError("It needs controls, or mapped areas with populations from --areas.")
    layout = rules.lay_out(load, load.rows, 1, options)
    result = scan.spatial(
        layout.rows,
        layout.areas,
        model="bernoulli",
        max_share=layout.max_share,
        adjust=options.adjust,
        **_scan_options(options),
    )
    reason = f"There are controls. It finds places that are high throughout. {layout.reason}"
    return _with_surroundings(result, load, layout), reason


def _tango(load: Caseload, options: Options) -> Outcome:
    areas = _populations(load)
    if not areas.has_coordinates:
        raise UnsuitableError("It needs the areas' coordinates or polygons.")
    if len(areas.ids) > _MOST_TANGO_AREAS:
        raise _too_large("areas", "tango")
    result = spatial.tango(areas, cases=load.cases, adjust=options.adjust, **options.simulation)
    return result, "The areas have populations. It asks if high rates lie together, anywhere."


def _sir(load: Caseload, options: Options) -> Outcome:
    result = spatial.sir(_populations(load), cases=load.cases, adjust=options.adjust)
    return result, "The areas have populations. It asks if any one area is high."


def _cuzick_edwards(load: Caseload, options: Options) -> Outcome:
    if not load.has_controls:
        raise UnsuitableError("It needs controls.")
    if not load.has_points:
        raise UnsuitableError("It needs coordinates for every case and control.")
    if load.rows.counts.sum() > _MOST_NEIGHBOUR_ROWS:
        raise _too_large("people", "cuzick-edwards")
    result = spatial.cuzick_edwards(load.rows, strata=options.adjust, **options.simulation)
    return result, "There are controls. It asks if cases have other cases as neighbours."


SPACE_TIME_SCAN = Method("scan.space_time", "Space-time scan", "space and time", _space_time_scan)
TEMPORAL_SCAN = Method("scan.temporal", "Temporal scan", "time", _temporal_scan)
SPATIAL_SCAN = Method("scan.spatial", "Spatial scan", "space", _spatial_scan)
METHODS = (
    SPACE_TIME_SCAN,
    Method("interaction.knox", "Knox's test", "space and time", _knox),
    TEMPORAL_SCAN,
    Method("temporal.cusum", "CUSUM", "time", partial(_chart, temporal.cusum, "a sustained rise")),
    Method(
        "temporal.shewhart", "Shewhart", "time", partial(_chart, temporal.shewhart, "a sudden jump")
    ),
    Method("temporal.historical_limits", "Historical limits", "time", _historical_limits),
    SPATIAL_SCAN,
    Method("spatial.tango", "Tango's test", "space", _tango),
    Method("spatial.sir", "Incidence ratios", "space", _sir),
    Method("spatial.cuzick_edwards", "Cuzick and Edwards's test", "space", _cuzick_edwards),
)


def primary_method(load: Caseload) -> Method:
    """Choose the one test of the headline, from which columns there are."""
    if load.periods is not None:
        has_map = load.has_places and np.ptp(rules.located(load).row_points.xy, axis=0).any()
        return SPACE_TIME_SCAN if has_map else TEMPORAL_SCAN
    if load.has_places and (load.has_controls or (load.has_population and load.has_mapped_areas)):
        return SPATIAL_SCAN
    source = load.rows.ledger.source
    timing = "all its dates in one period" if load.rows.has("time") else "no dates"
    remedy = "Choose a shorter --unit" if load.rows.has("time") else "Add --column date=HEADER"
    if load.has_controls:
        raise InputError(
            f"{source} has cases and controls, but {timing} and no mapped places, so there is no "
            "cluster to look for. To test an exposure, use: broadstreet test odds-ratio"
        )
    raise InputError(
        f"There is nothing to compare the cases with: {source} has {timing}, and no places with "
        f"populations or controls. {remedy}, or give mapped areas and their populations with "
        "--areas FILE, or name the column of cases and controls with --column case=HEADER."
    )
