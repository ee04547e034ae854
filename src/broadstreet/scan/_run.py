"""A scan from start to finish."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import TIE_TOLERANCE
from broadstreet.inference.ratios import ratios
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.scan._clusters import describe
from broadstreet.scan._finding import finding
from broadstreet.scan._result import Cluster, ScanResult, Scene
from broadstreet.scan._search import Search
from broadstreet.scan._selection import Window, select
from broadstreet.scan._settings import Settings
from broadstreet.scan._shapes import Listed, Shape
from broadstreet.scan._significance import Replicates, simulate
from broadstreet.scan._study import Study, prepare
from broadstreet.scan._time_windows import time_windows
from broadstreet.scan._zoning import window_shape

_ALTERNATIVES = {"high": "clustering", "low": "low rates", "both": "two-sided"}


def run_scan(
    cases: CasesLike | AreasLike | None, areas: AreasLike | None, settings: Settings
) -> ScanResult:
    plan = MonteCarlo.plan(settings.replicates, settings.seed, settings.workers, settings.executor)
    study = prepare(cases, areas, settings)
    sample, model = study.sample, study.model
    if not model.can_vary:
        raise InputError(f"No control is left in {sample.cases.ledger.source}. Check the options.")
    shape, zone_names = window_shape(study, settings)
    rounds = list(_rounds(study, shape, zone_names, plan, settings))
    clusters = tuple(cluster for _, found in rounds for cluster in found)
    replicates, top = rounds[0][0], clusters[0] if clusters else None
    return ScanResult(
        test=settings.kind,
        finding=finding(clusters, sample, settings),
        statistic=top.score if top else 0.0,
        pvalue=top.pvalue if top else 1.0,
        method=_method_used(top, settings),
        alternative=_ALTERNATIVES[settings.rates],
        replicates=len(replicates.maxima),
        seed=plan.seed,
        table=_location_table(study, clusters, settings),
        warnings=(*sample.warnings, *_warnings(study, shape, zone_names, replicates, settings)),
        notes=sample.notes,
        settings=_recorded(study, settings),
        inputs=sample.inputs,
        clusters=clusters,
        model=model.name,
        total_cases=model.cases,
        _simulated=replicates.maxima,
        _simulated_by_round=tuple(each.maxima for each, _ in rounds),
        _scene=Scene(
            points=sample.places.points,
            periods=sample.periods,
            cases=None if sample.counts_from_areas else sample.cases,
            case_location=sample.places.of_case,
            areas=sample.areas,
            locations_are_areas=sample.places.are_areas,
        ),
    )


def _method_used(top: Cluster | None, settings: Settings) -> str:
    """A Gumbel curve may be asked for and not fit, or stand in for the far tail of a rank."""
    is_curve = top is not None and top.pvalue == top.gumbel_pvalue
    if settings.method == "gumbel":
        return "gumbel" if is_curve else "montecarlo"
    # A rank and the curve also agree when both are 1.
    return "gumbel" if is_curve and top is not None and top.pvalue < 1 else settings.method


def _rounds(
    study: Study, shape: Shape | None, zone_names: list[str], plan: MonteCarlo, settings: Settings
) -> Iterator[tuple[Replicates, list[Cluster]]]:
    """Scan once; or, if iterative, again without the last cluster while that was significant."""
    model, conventions = study.model, settings.conventions
    time = time_windows(settings, study.sample.periods)
    is_gone = np.zeros(study.sites.count, dtype=bool)
    for iteration in range(conventions.most_iterations if settings.iterative else 1):
        search = Search.of(model, time, shape, settings)
        replicates = simulate(search, plan, settings, iteration)
        windows = _windows(search, study, replicates, plan, settings)
        windows = [replace(w, sites=w.sites[~is_gone[w.sites]]) for w in windows]
        names = dict(enumerate(zone_names))
        clusters = [
            describe(
                window, rank, study, model, replicates, settings, names.get(window.offer.centre)
            )
            for rank, window in enumerate(windows, iteration + 1)
        ]
        yield replicates, clusters
        if not settings.iterative or not clusters or clusters[0].pvalue > conventions.iterate_while:
            return
        model = model.without(windows[0].sites, windows[0].periods)
        if conventions.satscan and (settings.kind == "spatial" or model.name == "permutation"):
            is_gone[windows[0].sites] = True  # and so not listed in a later cluster
        if not model.can_vary:
            return


def _windows(
    search: Search, study: Study, replicates: Replicates, plan: MonteCarlo, settings: Settings
) -> list[Window]:
    """List the windows that beat some replicate, or failing that the best one."""
    site_ids = _site_ids(study) if settings.conventions.satscan else np.empty(0)
    floor = settings.conventions.list_from
    if floor is None:
        floor = float(replicates.maxima.min()) * (1 + TIE_TOLERANCE)
    if windows := select(search, settings, floor, plan.workers, site_ids):
        return windows
    top = search.observed_maximum()
    return select(search, settings, top * (1 - TIE_TOLERANCE), plan.workers, site_ids)[:1]


def _site_ids(study: Study) -> Array:
    ids = pd.Series(study.sample.places.ids, dtype=object)
    return ids.groupby(study.sites.of_location).min().to_numpy()


def _location_table(
    study: Study, clusters: tuple[Cluster, ...], settings: Settings
) -> pd.DataFrame | None:
    if settings.kind == "temporal":
        return None
    sample, sites, places = study.sample, study.sites, study.sample.places
    observed = sample.by_location(sample.case_counts)
    # Locations at one site share its expected cases in proportion to their own.
    own = observed if sample.population is None else sample.population
    own = own if sample.expected is None else sample.expected.sum(axis=1)
    of_site = sites.total(own)[sites.of_location]
    expected = study.model.denominators.sum(axis=1)[sites.of_location] * study.model.rate
    expected *= np.divide(own, of_site, out=np.zeros(len(own)), where=of_site > 0)
    first_cluster = np.zeros(len(own), dtype=np.int64)
    for cluster in reversed(clusters):
        if cluster.locations:
            first_cluster[cluster._members] = cluster.rank

    columns: dict[str, Any] = {} if places.names is None else {"name": places.names}
    if places.points is not None:
        columns |= sorted(zip(places.points.axes, places.points.xy.T, strict=False))
    if sample.population is not None:
        columns["population"] = sample.population
    columns |= {
        "observed": observed.astype(np.int64),
        "expected": expected,
        "ratio": ratios(observed, expected),
        "cluster": pd.arrays.IntegerArray(first_cluster, first_cluster == 0),
    }
    return pd.DataFrame(columns, index=pd.Index(places.ids, name="location"))


def _warnings(
    study: Study,
    shape: Shape | None,
    zone_names: list[str],
    replicates: Replicates,
    settings: Settings,
) -> Iterator[str]:
    sizes = study.model.denominators.sum(axis=1)
    cap, places = settings.max_share * sizes.sum() * (1 + 1e-9), study.sample.places
    if isinstance(shape, Listed):
        names = [
            n for n, zone in zip(zone_names, shape.zones, strict=True) if sizes[zone].sum() > cap
        ]
    else:
        names = list(places.ids[sizes[study.sites.of_location] > cap]) if shape else []
    if names:
        which = listing(names) if places.are_areas or zone_names else "One place"
        yield (
            f"{which}: more than {settings.max_share:.0%} of those at risk are here, so no window "
            "can include it. Raise --max-share to scan it."
        )
    if settings.kind != "spatial" and study.model.observed.shape[1] == 1:
        yield "The study period holds only one period, so nothing can be said about time."
    if settings.method == "gumbel":
        if len(np.unique(replicates.maxima.round(6))) < len(replicates.maxima) / 2:
            yield (
                "These data allow few distinct scores, so the Gumbel approximation may not hold. "
                "Use --method montecarlo."
            )
    elif 1 / (settings.replicates + 1) > SIGNIFICANCE:
        yield f"With {settings.replicates} replicates no p-value can reach 0.05. Use 999 or more."


def _recorded(study: Study, settings: Settings) -> dict[str, Any]:
    recorded = {"model": study.model.name, **settings.recorded()}
    if len(diseases := study.sample.cases.diseases) == 1:
        recorded["disease"] = diseases[0]
    if periods := study.sample.periods:
        recorded |= {"start": periods.start_of(0), "end": periods.end_of(len(periods) - 1)}
        if settings.kind != "spatial":
            recorded["unit"] = periods.unit
    return recorded
