"""SaTScan's reference runs, restated as DataFrames and keywords of the public functions."""

import json

import pandas as pd

OVERLAPS = ["none", "no-centres", "new-centre", "no-likelier-centre", "no-mutual-centres", "any"]


def answers(shared):
    return json.loads((shared / "reference/satscan/answers.json").read_text())["runs"]


def iso(text):
    return pd.Timestamp(text).date().isoformat()


def read(folder, name, columns):
    table = pd.read_csv(folder / name, sep=r"\s+", header=None, dtype=str)
    extras = [f"group{k}" for k in range(table.shape[1] - len(columns))]
    return table.set_axis([*columns, *extras], axis=1), extras


def restate(shared, run):
    """Return the function's name, the cases, the areas and the keywords of one run."""
    folder, s = shared / "reference/satscan", run["settings"]
    columns = ["area", "count", "date"][: 3 if s["PrecisionCaseTimes"] != "0" else 2]
    cases, covariates = read(folder, s["CaseFile"], columns)
    axes = ["lat", "lon"] if s["CoordinatesType"] == "1" else ["x", "y"]
    areas, _ = read(folder, s["CoordinatesFile"], ["area", *axes])
    if s["ModelType"] == "0":
        people, _ = read(folder, s["PopulationFile"], ["area", "year", "population"])
        people["year"] = people["year"].map(census_date)
        areas = areas.merge(people)
    elif s["ModelType"] == "1":
        controls, _ = read(folder, s["ControlFile"], columns)
        cases = pd.concat([cases.assign(case=1), controls.assign(case=0)], ignore_index=True)

    kind = {"1": "spatial", "2": "temporal", "6": "temporal"}.get(s["AnalysisType"], "space_time")
    options = {
        "start": iso(s["StartDate"]),
        "end": iso(s["EndDate"]),
        "rates": {"1": "high", "2": "low", "3": "both"}[s["ScanAreas"]],
        "min_cases": int(s["MinimumCasesInHighRateClusters"]),
        "iterative": s["IterativeScan"] == "y",
        "adjust": covariates or None,
    }
    if kind != "temporal":
        options |= space_options(s)
        if s["UseGridFile"] == "y":
            options["grid"] = read(folder, s["GridFile"], axes)[0]
    if kind != "spatial":
        options |= time_options(s)
    return kind, cases, areas, options


def census_date(text):
    year, _, month = text.partition("/")
    year = "19" + year if len(year) == 2 else year
    return f"{year}-{month}-15" if month else f"{year}-07-01"


def space_options(s):
    limited = s["UseDistanceFromCenterOption"] == "y"
    return {
        "max_share": float(s["MaxSpatialSizeInPopulationAtRisk"]) / 100,
        "max_radius": float(s["MaxSpatialSizeInDistanceFromCenter"]) if limited else None,
        "shape": "ellipse" if s["SpatialWindowShapeType"] == "1" else "circle",
        "overlap": OVERLAPS[int(s["CriteriaForReportingSecondaryClusters"])],
    }


def time_options(s):
    unit = {"1": "y", "3": "d"}[s["TimeAggregationUnits"]]
    in_percent = s["MaxTemporalSizeInterpretation"] == "0"
    return {
        "unit": s["TimeAggregationLength"] + unit,
        "prospective": s["AnalysisType"] in ("4", "6"),
        "min_duration": s["MinimumTemporalClusterSize"] + unit,
        "max_duration": s["MaxTemporalSize"] + ("%" if in_percent else unit),
        "weekday": s["AdjustForWeeklyTrends"] == "y",
        "trend": {"0": None, "3": "log-linear", "4": "stratified"}[s["TimeTrendAdjustmentType"]],
    }
