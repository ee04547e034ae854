"""From a parameter file to the settings of a scan."""

import math
import os
from typing import Any, get_args

from broadstreet.data.clock import DAYS_PER_UNIT, DAYS_PER_YEAR
from broadstreet.data.limits import MOST_REPLICATES
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.text import to_number
from broadstreet.formats.satscan.timing import UNITS, Timing, read_moment
from broadstreet.scan._settings import Conventions, Overlap, Settings

ANALYSES = {
    1: "purely spatial",
    2: "retrospective purely temporal",
    3: "retrospective space-time",
    4: "prospective space-time",
    6: "prospective purely temporal",
}
PVALUES = {0: "default", 1: "standard", 2: "sequential", 3: "Gumbel"}
_MODELS = {0: "poisson", 1: "bernoulli", 2: "permutation"}
_TRENDS = {0: "none", 2: "given log-linear", 3: "fitted log-linear", 4: "time-stratified"}
_SUFFIXES = {"year": "y", "month": "mo", "day": "d", "generic": ""}
_MOST_ANGLES = 180
_LEAST_FOR_DEFAULT = 99  # replicates, to stop early or fit a Gumbel curve unasked
_FREQUENCIES = {
    0: "each period",
    1: "daily",
    2: "weekly",
    3: "monthly",
    4: "quarterly",
    5: "yearly",
}
_TIMES_A_YEAR = {"daily": DAYS_PER_YEAR, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}

Options = dict[str, Any]


def scan_settings(parameters: Parameters, timing: Timing) -> Settings:
    analysis = parameters.choice("AnalysisType", ANALYSES)
    options: Options = {
        "kind": analysis.split()[-1].replace("-", "_"),
        "prospective": analysis.startswith("prospective"),
        "model": parameters.choice("ModelType", _MODELS),
        "rates": parameters.choice("ScanAreas", {1: "high", 2: "low", 3: "both"}),
        "workers": min(parameters.whole("NumberParallelProcesses", 0), os.cpu_count() or 1) or None,
    }
    conventions: Options = {"satscan": True}
    _restrictions(parameters, options, conventions)
    _inference(parameters, options, conventions)
    if options["kind"] != "temporal":
        _space(parameters, options, conventions)
    if options["kind"] != "spatial":
        _time(parameters, timing, options)
        _adjustments(parameters, options)
    if options["model"] == "poisson" and parameters.switch("AdjustForWeeklyTrends"):
        raise parameters.error(
            "AdjustForWeeklyTrends",
            "is not supported with the Poisson model, as the expected counts would not be "
            "SaTScan's. Switch it off, or use the weekday adjustment of 'broadstreet scan'.",
        )
    return Settings(**options, conventions=Conventions(**conventions))


def aggregation(parameters: Parameters) -> tuple[int, str]:
    """Return the length of a period, and its unit."""
    unit = parameters.choice("TimeAggregationUnits", {k: v for k, v in UNITS.items() if k})
    return parameters.whole("TimeAggregationLength", 1), unit


def time_between_analyses(parameters: Parameters) -> float:
    """In days, or in generic units."""
    frequency = parameters.choice("ProspectiveFrequencyType", _FREQUENCIES)
    if frequency in _TIMES_A_YEAR:
        every = parameters.whole("ProspectiveFrequency", 1)
        return every * DAYS_PER_YEAR / _TIMES_A_YEAR[frequency]
    length, unit = aggregation(parameters)
    return length * DAYS_PER_UNIT.get(unit, 1.0)


def _restrictions(parameters: Parameters, options: Options, conventions: Options) -> None:
    if options["rates"] != "low":
        options["min_cases"] = parameters.whole("MinimumCasesInHighRateClusters", 1)
        if parameters.switch("RiskLimitHighClusters"):
            options["min_risk"] = parameters.number("RiskThresholdHighClusters", 1, 1e9)
    if options["rates"] != "high":
        conventions["min_cases_low"] = parameters.whole("MinimumCasesInLowRateClusters", 0)
        if parameters.switch("RiskLimitLowClusters"):
            options["max_risk"] = parameters.number("RiskThresholdLowClusters", 0, 1, above=True)


def _inference(parameters: Parameters, options: Options, conventions: Options) -> None:
    options["replicates"] = replicates = parameters.whole("MonteCarloReps", 1, MOST_REPLICATES)
    kind = parameters.choice("PValueReportType", PVALUES)
    options["method"] = {"standard": "montecarlo", "Gumbel": "gumbel"}.get(kind, "sequential")
    if kind == "sequential":
        conventions["stop_after"] = parameters.whole("EarlyTerminationThreshold", 1, replicates)
    elif kind == "default" and replicates < _LEAST_FOR_DEFAULT:
        options["method"] = "montecarlo"
    elif kind == "default":
        conventions["stop_after"] = (replicates + 1) // 20
        conventions["gumbel_in_tail"] = options["kind"] != "temporal"
    if parameters.switch("IterativeScan"):
        options["iterative"] = True
        conventions["most_iterations"] = parameters.whole("IterativeScanMaxIterations", 1, 32000)
        conventions["iterate_while"] = parameters.number("IterativeScanMaxPValue", 0, 1)


def _space(parameters: Parameters, options: Options, conventions: Options) -> None:
    percent = parameters.number("MaxSpatialSizeInPopulationAtRisk", 0, 100, above=True)
    options["max_share"] = percent / 100
    if parameters.switch("UseDistanceFromCenterOption"):
        key = "MaxSpatialSizeInDistanceFromCenter"
        options["max_radius"] = parameters.number(key, 0, 1e15, above=True)
    options["shape"] = parameters.choice("SpatialWindowShapeType", {0: "circle", 1: "ellipse"})
    if options["shape"] == "ellipse":
        penalties = {0: "none", 1: "medium", 2: "strong"}
        options["penalty"] = parameters.choice("NonCompactnessPenalty", penalties)
        conventions["ellipses"] = _ellipses(parameters)
    if not parameters.switch("ReportHierarchicalClusters"):
        if options["kind"] == "spatial" and parameters.switch("ReportGiniClusters"):
            problem = "is not supported. Set it to n, and ReportHierarchicalClusters to y."
            raise parameters.error("ReportGiniClusters", problem)
        conventions["list_from"] = math.inf  # which leaves the most likely cluster alone
    elif not options.get("iterative"):
        overlaps = dict(enumerate(get_args(Overlap)))
        options["overlap"] = parameters.choice("CriteriaForReportingSecondaryClusters", overlaps)


def _ellipses(parameters: Parameters) -> tuple[tuple[float, int], ...]:
    ratios, angles = (
        [to_number(part) for part in parameters.text(key).replace(",", " ").split()]
        for key in ("EllipseShapes", "EllipseAngles")
    )
    if not 1 <= len(ratios) <= 10 or not all(1 <= ratio <= 1000 for ratio in ratios):
        raise parameters.error("EllipseShapes", "must list up to ten axis ratios, as in 1.5,2,3.")
    if len(angles) != len(ratios) or not all(n in range(1, _MOST_ANGLES + 1) for n in angles):
        problem = f"must give each of EllipseShapes a whole number from 1 to {_MOST_ANGLES}."
        raise parameters.error("EllipseAngles", problem)
    return tuple(zip(ratios, map(int, angles), strict=True))


def _time(parameters: Parameters, timing: Timing, options: Options) -> None:
    if timing.precision == "none":
        raise parameters.error("PrecisionCaseTimes", "gives no times, and AnalysisType needs them.")
    length, unit = aggregation(parameters)
    order = list(_SUFFIXES)
    if (unit == "generic") == timing.clock.dated or order.index(unit) > order.index(
        timing.precision
    ):
        problem = f"({unit}) does not suit PrecisionCaseTimes ({timing.precision})."
        raise parameters.error("TimeAggregationUnits", problem)
    timing.check_edge(parameters, "EndDate", unit, "TimeAggregationUnits")
    shortest, longest = _durations(parameters, timing.length(unit), length)
    options |= {
        keyword: f"{periods * length}{_SUFFIXES[unit]}"
        for keyword, periods in {
            "unit": 1,
            "min_duration": shortest,
            "max_duration": longest,
        }.items()
    }
    if not options["prospective"]:
        parameters.choice("IncludeClusters", {0: "all windows"})
    elif parameters.switch("AdjustForEarlierAnalyses"):
        if parameters.whole("MaxTemporalSizeInterpretation", 0) == 0:
            problem = "is not supported with MaxTemporalSize as a percent. Give that as a time."
            raise parameters.error("AdjustForEarlierAnalyses", problem)
        first = read_moment(parameters, "ProspectiveStartDate", timing.precision, last=True)
        options |= {"adjust_earlier": True, "earlier_from": timing.clock.label(first)}
    if options["kind"] == "space_time":
        options["include_spatial"] = parameters.switch("IncludePurelySpatial")
        options["include_temporal"] = parameters.switch("IncludePurelyTemporal")


def _durations(parameters: Parameters, study: float, length: int) -> tuple[int, int]:
    """Return the shortest and longest windows in periods, given the others in units of time."""
    if parameters.choice("MaxTemporalSizeInterpretation", {0: "percent", 1: "time"}) == "percent":
        most = study * parameters.number("MaxTemporalSize", 0, 100, above=True) / 100
    else:
        most = parameters.number("MaxTemporalSize", 0, study, above=True)
    if (longest := math.floor(most) // length) < 1:
        raise parameters.error("MaxTemporalSize", "is less than one TimeAggregationLength.")
    shortest = math.ceil(parameters.whole("MinimumTemporalClusterSize", 1) / length)
    if shortest > longest:
        raise parameters.error("MinimumTemporalClusterSize", "is more than MaxTemporalSize allows.")
    return shortest, longest


def _adjustments(parameters: Parameters, options: Options) -> None:
    options["weekday"] = parameters.switch("AdjustForWeeklyTrends")
    trend = parameters.choice("TimeTrendAdjustmentType", _TRENDS)
    if trend == "given log-linear":
        options["trend_percent"] = parameters.number("TimeTrendPercentage", -100, 1e6, above=True)
    elif trend == "fitted log-linear":
        options["trend"] = "log-linear"
    elif trend == "time-stratified":
        options["trend"] = "stratified"
