"""`investigate`: the methods that suit these data, for every disease."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from broadstreet._errors import InputError, listing
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import holm
from broadstreet.report.investigation.findings import DiseaseFinding
from broadstreet.scan._result import ScanResult
from broadstreet.workflow.cluster import run_jobs
from broadstreet.workflow.investigate import wording
from broadstreet.workflow.investigate.caseload import Caseload, gather
from broadstreet.workflow.investigate.examine import Examined, examine
from broadstreet.workflow.investigate.methods import (
    SPACE_TIME_SCAN,
    SPATIAL_SCAN,
    TEMPORAL_SCAN,
    Method,
    primary_method,
)
from broadstreet.workflow.investigate.result import Investigation
from broadstreet.workflow.investigate.rules import FEWEST_CASES, Options, Places, longest_cluster

_PRIMARY_NOTES = {
    SPACE_TIME_SCAN: "There are dates and places, so the primary test is the space-time "
    "permutation scan. It does not announce a season, a trend or a place that is always high, nor "
    "an outbreak that covers the whole map evenly: the supporting tests look for those. People "
    "moving, or a change in one place's reporting, can pass for a cluster.",
    TEMPORAL_SCAN: "There are dates but no places to compare, so the primary test is the temporal "
    "scan. A season that is worse than in other years, or a change in reporting, counts as a rise.",
    SPATIAL_SCAN: "There are places but no periods to compare, so the primary test is the spatial "
    "scan.",
}
_SUPPORT_NOTE = (
    "The other tests are supporting evidence. Their p-values are not adjusted for the number of "
    "tests or diseases, so some will be small by chance."
)


def investigate(
    cases: CasesLike | Areas | None = None,
    areas: AreasLike | None = None,
    *,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    unit: Duration | None = None,
    places: Places | None = None,
    max_share: float | None = None,
    max_radius: Distance | None = None,
    max_duration: Duration | None = None,
    distance: Distance | None = None,
    time: Duration | None = None,
    adjust: ColumnNames | None = None,
    alpha: float = 0.05,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Investigation:
    """Run the methods that suit these data, for every disease, and gather them in one report.

    The headline rests on one scan for each disease, chosen from the columns alone, with Holm's
    adjustment across diseases. The other tests are supporting evidence, and each says why it was
    run or skipped. A threshold that is not given follows a fixed rule, never the result.

    Args:
        cases: The cases, and any controls; or areas that carry their own counts.
        areas: The areas' places or polygons, and their populations or expected counts.
        disease: Investigate only this disease, or 'all' pooled. By default, each one apart.
        unit: The period: day, week, mmwr-week, month, year, or a length such as 7d. By default
            the finest that gives 200 periods or fewer.
        places: Scan the cases at their own points, or by area. By default points, unless there
            are too many or some are blank. Only a scan by area has a map in a public report.
        max_share: The largest share of the cases, or of those at risk, in a zone. By default 0.5,
            or 0.25 or 0.1 where there are many places and periods.
        max_radius: The largest radius of a zone, such as 20km.
        max_duration: The longest cluster, such as 30d. By default 12 periods, and at most half of
            the study period.
        distance: For Knox's test, cases this far apart are close. By default a tenth of the
            root-mean-square distance between cases.
        time: The same for time. By default a fiftieth of the study period.
        adjust: Columns, such as age group and sex, that the tests of place allow for.
        alpha: The accepted chance that the headline announces a cluster when there is none.
        executor: A concurrent.futures executor, such as a Dask client's, for the scans' replicates.

    Example:
        >>> areas = dict(x=[0, 1, 5, 9], y=[0] * 4, population=[100] * 4, count=[12, 9, 1, 2])
        >>> investigate(areas, seed=1).diseases[0].status
        'cluster'
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    whole = gather(cases, areas, disease=disease, start=start, end=end, unit=unit, adjust=adjust)
    primary = primary_method(whole)
    options = Options(
        places=places,
        max_share=max_share,
        max_radius=max_radius,
        max_duration=max_duration,
        distance=distance,
        time=time,
        adjust=adjust,
        alpha=alpha,
        replicates=plan.replicates,
        seed=plan.seed,
        workers=plan.workers,
        executor=executor,
    )
    options.check(whole)
    loads = whole.by_disease()
    testable = sum(load.total >= FEWEST_CASES for load in loads)
    examined = run_jobs(
        lambda load, share: examine(load, primary, replace(options, workers=share), testable),
        loads,
        workers=workers,
        executor=executor,
        label="Investigating",
    )
    failures = [each.evidence[0].reason for each in examined if each.evidence[0].status == "failed"]
    if failures and len(failures) == testable:
        raise InputError(failures[0])
    noun = wording.subject(primary, whole)
    diseases = _weigh(examined, noun, alpha)
    return Investigation(
        finding=wording.headline(diseases, noun),
        primary_test=primary.test,
        diseases=diseases,
        settings=_settings(whole, options),
        notes=tuple(_notes(whole, primary, testable)),
        warnings=tuple(dict.fromkeys(_warnings(whole, primary, diseases, alpha))),
        inputs=whole.inputs,
        _periods=whole.periods,
        _noun=noun,
    )


def _weigh(examined: Sequence[Examined], noun: str, alpha: float) -> tuple[DiseaseFinding, ...]:
    """Adjust across the diseases, and put the strongest evidence first."""
    pvalues = np.array([each.evidence[0].pvalue for each in examined], dtype=np.float64)
    tested = int(np.isfinite(pvalues).sum())
    found = [
        _finding(each, float(adjusted), noun, alpha, tested)
        for each, adjusted in zip(examined, holm(pvalues), strict=True)
    ]
    return tuple(sorted(found, key=lambda each: (each.pvalue or 2, each.name)))


def _finding(
    examined: Examined, adjusted: float, noun: str, alpha: float, tested: int
) -> DiseaseFinding:
    load, primary, scan = examined.load, examined.evidence[0], examined.scan
    found = DiseaseFinding(
        disease=load.disease,
        status="failed" if primary.status == "failed" else "not tested",
        cases=load.total,
        finding=f"The primary test {'failed' if primary.status == 'failed' else 'was not run'}. "
        + primary.reason,
        tests=tuple(each for each in examined.evidence if each.status == "run"),
        skipped=tuple(each for each in examined.evidence if each.status != "run"),
        _curve=load.curve,
    )
    if scan is None:
        return found
    # Further clusters are held to Holm's strictest level.
    further = np.cumprod([pvalue * tested <= alpha for pvalue, _ in examined.tails[1:]]).sum()
    found = replace(
        found,
        status="cluster" if adjusted <= alpha else "no cluster",
        pvalue=primary.pvalue,
        method=examined.tails[0][1] if examined.tails else "montecarlo",
        adjusted_pvalue=adjusted,
        significant_clusters=1 + int(further) if adjusted <= alpha else 0,
        clusters=scan.clusters,
        _scan=scan,
    )
    return replace(found, finding=wording.disease_finding(found, noun, tested))


def _settings(whole: Caseload, options: Options) -> dict[str, Any]:
    settings = {name: v for name, v in vars(options).items() if name not in ("workers", "executor")}
    if periods := whole.periods:
        span = {"start": periods.start_of(0), "end": periods.end_of(len(periods) - 1)}
        settings["max_duration"] = longest_cluster(periods, options)
        return span | {"unit": periods.unit} | settings
    return settings


def _notes(whole: Caseload, primary: Method, testable: int) -> Iterator[str]:
    yield _PRIMARY_NOTES[primary]
    if testable > 1:
        yield "The headline allows for the number of diseases tested, by Holm's method."
    yield _SUPPORT_NOTE
    yield from whole.notes


def _warnings(
    whole: Caseload, primary: Method, diseases: Sequence[DiseaseFinding], alpha: float
) -> Iterator[str]:
    yield from (warning for ledger in whole.inputs for warning in ledger.warnings)
    for found in diseases:
        name = "" if found.disease is None else f"{found.disease}: "
        yield from (name + text for test in found.tests if test.primary for text in test.warnings)
        failed = (test for test in found.skipped if test.status == "failed")
        yield from (f"{name}{test.title} failed. {test.reason}" for test in failed)
    if primary is not SPACE_TIME_SCAN:
        return
    if risen := [found.name for found in diseases if _has_unseen_rise(found, len(diseases), alpha)]:
        yield (
            f"{listing(risen, 8)}: the whole map's total rose sharply for a time. The primary test "
            "cannot see an outbreak that is everywhere, or that holds most of the cases, so look "
            "at the epidemic curve." + " It may be a season." * (not whole.knows_seasons)
        )
    areas = whole.areas
    if areas and areas.has("census") and areas.table["census"].nunique() > 1:
        yield (
            "The primary test does not use the populations, so an area that grew faster than the "
            "rest can pass for a cluster. Check with: scan --model poisson --trend stratified"
        )


def _has_unseen_rise(found: DiseaseFinding, diseases: int, alpha: float) -> bool:
    scan = found.result_of("scan.temporal")
    if found.announced or not isinstance(scan, ScanResult) or not scan.clusters:
        return False
    return scan.clusters[0]._tail_pvalue * diseases <= alpha / 5
