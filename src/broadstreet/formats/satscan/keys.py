"""Every key of a parameter file that is known, by what is done with it."""

import re

DATA_FILES = ("CaseFile", "ControlFile", "PopulationFile", "CoordinatesFile", "GridFile")
_SOURCE_DEFAULTS = {
    "Type": "",
    "FieldMap": "",
    "Delimiter": "",
    "Grouper": '"',
    "Skip": "0",
    "FirstRowHeader": "n",
    "LinelistFieldMap": "",
}

# The keys that are obeyed, and what a missing one means.
DEFAULTS = {
    **dict.fromkeys(DATA_FILES, ""),
    **{f"{file}-Source{k}": v for file in DATA_FILES for k, v in _SOURCE_DEFAULTS.items()},
    "UseGridFile": "n",
    "PrecisionCaseTimes": "1",
    "StartDate": "2000/1/1",
    "EndDate": "2000/12/31",
    "CoordinatesType": "1",
    "AnalysisType": "1",
    "ModelType": "0",
    "ScanAreas": "1",
    "TimeAggregationUnits": "1",
    "TimeAggregationLength": "1",
    "StudyPeriodCheckType": "0",
    "GeographicalCoordinatesCheckType": "0",
    "MaxSpatialSizeInPopulationAtRisk": "50",
    "UseDistanceFromCenterOption": "n",
    "MaxSpatialSizeInDistanceFromCenter": "1",
    "IncludePurelyTemporal": "n",
    "SpatialWindowShapeType": "0",
    "NonCompactnessPenalty": "1",
    "EllipseShapes": "",
    "EllipseAngles": "",
    "MinimumTemporalClusterSize": "1",
    "MaxTemporalSizeInterpretation": "0",
    "MaxTemporalSize": "50",
    "IncludePurelySpatial": "n",
    "IncludeClusters": "0",
    "RiskLimitHighClusters": "n",
    "RiskThresholdHighClusters": "1",
    "RiskLimitLowClusters": "n",
    "RiskThresholdLowClusters": "1",
    "MinimumCasesInLowRateClusters": "0",
    "MinimumCasesInHighRateClusters": "2",
    "TimeTrendAdjustmentType": "0",
    "TimeTrendPercentage": "0",
    "AdjustForWeeklyTrends": "n",
    "PValueReportType": "0",
    "EarlyTerminationThreshold": "50",
    "ReportGumbel": "n",
    "MonteCarloReps": "999",
    "AdjustForEarlierAnalyses": "n",
    "ProspectiveStartDate": "2000/12/31",
    "ProspectiveFrequencyType": "0",
    "ProspectiveFrequency": "1",
    "IterativeScan": "n",
    "IterativeScanMaxIterations": "10",
    "IterativeScanMaxPValue": "0.05",
    "ReportHierarchicalClusters": "y",
    "ReportGiniClusters": "n",
    "CriteriaForReportingSecondaryClusters": "0",
    "ResultsFile": "",
    "ResultsTitle": "",
    "MostLikelyClusterEachCentroidASCII": "n",
    "CensusAreasReportedClustersASCII": "n",
    "IncludeRelativeRisksCensusAreasASCII": "n",
    "SaveSimLLRsASCII": "n",
    "PrintAsciiColumnHeaders": "n",
    "ReportClusterRank": "n",
    "CriticalValue": "n",
    "NumberParallelProcesses": "0",
}

# Switched on, each of these would change the answer.
REFUSED = {
    "UseLocationsNetworkFile": "distances along a network",
    "UseNeighborsFile": "neighbours listed in a file",
    "UseMetaLocationsFile": "meta locations",
    "MultipleCoordinatesType": "several coordinates for one location",
    "UseMaxCirclePopulationFileOption": "a size limit from a second population",
    "IsotonicScan": "the isotonic scan",
    "SpatialAdjustmentType": "an adjustment for purely spatial clusters",
    "UseAdjustmentsByRRFile": "an adjustment for known relative risks",
    "UseReportOnlySmallerClusters": "a second size limit on the clusters reported",
    "PerformPowerEvaluation": "a power evaluation (see 'broadstreet power')",
    "SimulatedDataMethodType": "replicates that are not drawn under the null",
    "EarlySimulationTermination": "the early stopping of old versions",
}
FURTHER_DATA_SET = re.compile(r"(case|control|population)file\d+", re.IGNORECASE)

# Switched on, each of these asks for something more, and changes nothing else.
NOT_WRITTEN = {
    "OutputGoogleEarthKML": "a KML file",
    "OutputShapefiles": "shapefiles",
    "OutputCartesianGraph": "a Cartesian map",
    "OutputGoogleMaps": "a Google map",
    "OutputTemporalGraphHTML": "a graph over time",
    "MostLikelyClusterEachCentroidDBase": "a dBase table",
    "MostLikelyClusterCaseInfoEachCentroidASCII": "the stratified cluster table (.sci)",
    "MostLikelyClusterCaseInfoEachCentroidDBase": "a dBase table",
    "CensusAreasReportedClustersDBase": "a dBase table",
    "IncludeRelativeRisksCensusAreasDBase": "a dBase table",
    "SaveSimLLRsDBase": "a dBase table",
    "PrintSimulatedDataToFile": "the simulated data",
    "PerformStandardDrilldown": "further analyses inside each cluster",
    "PerformBernoulliDrilldown": "further analyses inside each cluster",
    "CalculateOliveira": "Oliveira's F",
    "CaseFile-SourceLinelistFieldMap": "a line list",
}
MAIL = ("EmailAlwaysSummary", "EmailCutoffSummary", "EmailResultsToRecipients")

# These only tune something that is refused or not written, or concern SaTScan's own running.
IGNORED = re.compile(
    r"""
    Version | ExecutionType | SuppressWarnings | LogRunToHistoryFile | ValidateParameters
    | RandomSeed | RandomlyGenerateSeed | MultipleDataSetsPurposeType | DataSet\d+-Name
    | (Case|Control|Population)File\d+-Source\w+
    | (LocationsNetworkFilename | MultipleLocationsFile | MaxCirclePopulationFile
        | AdjustmentsByKnownRelativeRisksFilename | AlternativeHypothesisFilename)(-Source\w+)?
    | PurposeLocationsNetworkFile | NeighborsFilename | MetaLocationsFilename
    | MaxSpatialSizeInMaxCirclePopulationFile | \w+_Reported | Interval(Start|End)Range
    | TimeTrendType | TimeStratifiedAdjLength | Polygon\d+
    | Drilldown\w+ | NumBootstrapReplications | OliveiraPvalueCutoff
    | PowerEvaluation\w+ | PowerEstimationType | NumberPowerReplications
    | ReportPowerEvaluationSimulationData | CriticalValue(Type|05|01|001)
    | SimulatedData(In|Out)putFilename | Launch(Map|KML)Viewer | CompressKMLtoKMZ
    | IncludeClusterLocationsKML | ThresholdLocationsSeparateKML | SpatialMaxima | GiniIndex\w+
    | ReportGiniIndexCoefficents | TemporalGraph\w+ | CutoffClusterLinelistCSV
    | LineListIndividualCache | Email\w+ | CustomEmail\w*
    """,
    re.IGNORECASE | re.VERBOSE,
)
