"""Focused tests: is there an excess of cases around a place that was chosen beforehand?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from broadstreet._errors import InputError, check_choice
from broadstreet._types import Array, Floats
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Moment
from broadstreet.data.expected import AreaCounts
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas
from broadstreet.data.one_place import Place, is_far, locate_place
from broadstreet.data.ordering import tied_ranks
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative, normal_pvalue, simulated_pvalue, tail_of
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import verdict
from broadstreet.spatial._counts import (
    MapResult,
    Selection,
    area_table,
    count_columns,
    dealer,
    fraction_warnings,
    whole_total,
)
from broadstreet.spatial._exposure import (
    Fall,
    exposure_by_cell,
    exposure_by_distance,
    given_exposure,
    varies_by_year,
)
from broadstreet.spatial._methods import NORMAL_WARNING
from broadstreet.spatial._values import Numbers

Method: TypeAlias = Literal["montecarlo", "normal"]

_MOST_SKEWNESS = 0.1
_VERBS = {"clustering": "rises", "dispersion": "falls", "two-sided": "changes"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FocusedResult(MapResult):
    """`statistic` and `pvalue` are the score test's. `table` has each area's exposure and ratio.

    Attributes:
        z: The score in standard deviations, by which sources can be compared.
        stone_statistic: The largest ratio of observed to expected in a zone of the most exposed.
        stone_pvalue: Its Monte Carlo p-value, always for an excess.
        stone_radius: How far that zone reaches from the source.
    """

    z: float
    stone_statistic: float
    stone_pvalue: float | None
    stone_radius: float | None
    _source: Floats | None


@dataclass(frozen=True, eq=False)
class _Exposed:
    """Arrays are by area and period, like those of the counts."""

    counts: AreaCounts
    exposure: Floats
    remoteness: Floats  # the order in which Stone's zones grow
    tolerance: float = 0.0  # within which remoteness ties
    source: Floats | None = None


def focused(
    areas: AreasLike,
    *,
    source: Place | None = None,
    decay: Fall = "inverse",
    scale: Distance | None = None,
    offset: Distance | None = None,
    exposure: str | Numbers | None = None,
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> FocusedResult:
    """Test for an excess of cases around a source, or with an exposure, chosen beforehand.

    The score is U = Σ g_i (o_i − e_i) for exposure g, with variance Σ e_i (g_i − ḡ)² given the
    total of the cases. Beside it stands Stone's test, the largest ratio of observed to expected
    in any circle round the source, which assumes no particular fall with distance.

    Args:
        areas: Areas with a population or expected count.
        source: An area's id or name, or coordinates such as x=520,y=180 or lat=51.513,lon=-0.137.
        decay: How exposure falls with distance d: inverse, 1 / (d + offset); exponential,
            exp(−d / scale); or gaussian, exp(−4 d² / scale²).
        scale: The reach of exponential or gaussian decay, such as 2km.
        offset: Added to each distance before inverting it; needed if an area lies at the source.
        exposure: Instead of a source, a column of exposures. If it changes from year to year,
            areas are compared within each year.
        cases: A line list to count, where the areas carry no counts.

    Example:
        >>> import pandas as pd
        >>> towns = pd.DataFrame({"area": list("abcd"), "x": [1, 2, 4, 8], "y": 0})
        >>> towns = towns.assign(population=1000, count=[9, 4, 2, 1])
        >>> focused(towns, source=(0, 0), seed=1).statistic
        4.125
    """
    method = "montecarlo" if method is None else method
    check_choice("method", method, get_args(Method))
    check_choice("decay", decay, ("inverse", "exponential", "gaussian"))
    tail, plan = tail_of(alternative), MonteCarlo.plan(replicates, seed, workers)
    selection = Selection(cases, disease, start, end, adjust)
    if source is not None and exposure is None:
        exposed = _around(selection.count(areas), source, decay, scale, offset)
    elif exposure is not None and source is None and (decay, scale, offset) == _NO_DECAY:
        exposed = _as_given(as_areas(areas), exposure, selection)
    else:
        raise InputError(
            "Give either --source, the place suspected, with any --decay, --scale and --offset; "
            "or else --exposure, a column of exposures."
        )
    counts, observed = exposed.counts, exposed.counts.observed
    expected, centred = _within_periods(exposed)
    variance = float(np.sum(expected * centred**2))
    stone_ratios, zone_ends = _stone_zones(exposed, expected)

    def statistics(maps: Array) -> Floats:
        flat = maps.reshape(len(maps), -1)
        return np.column_stack(
            [(flat * centred.ravel()).sum(axis=1), stone_ratios(flat).max(axis=1)]
        )

    score, stone = statistics(observed[None])[0].tolist()
    warnings = counts.warnings + fraction_warnings(observed) + _source_warnings(exposed)
    if method == "normal":
        pvalue, stone_pvalue, simulated = normal_pvalue(score, 0.0, variance, tail), None, None
        skewness = np.sum(expected * np.abs(centred) ** 3) / variance**1.5
        warnings += (NORMAL_WARNING,) if skewness > _MOST_SKEWNESS else ()
    else:
        deal = _dealer(exposed, expected)
        simulated, stones = plan.run(
            lambda streams: statistics(deal(streams)), cost=4 * expected.size, width=2
        ).T
        pvalue = simulated_pvalue(score, simulated, tail)
        stone_pvalue = simulated_pvalue(stone, stones)
    reach = float(zone_ends[stone_ratios(observed.reshape(1, -1)).argmax()])
    cause = "with exposure" if source is None else "towards the source"
    return FocusedResult(
        test="focused",
        finding=verdict(pvalue, f"risk {_VERBS[alternative]} {cause}"),
        statistic=score,
        expected=0.0,
        variance=variance,
        z=score / math.sqrt(variance),
        stone_statistic=stone,
        stone_pvalue=stone_pvalue,
        stone_radius=None if source is None else reach,
        pvalue=pvalue,
        method=method,
        alternative=alternative,
        **plan.record(simulated),
        table=area_table(counts.areas, _columns(exposed, expected)),
        warnings=warnings,
        notes=counts.notes + _notes(exposed),
        settings=_settings(exposed, exposure, decay, scale, offset) | selection.settings,
        inputs=counts.inputs,
        _areas=counts.areas,
        _source=exposed.source,
    )


_NO_DECAY = ("inverse", None, None)


def _around(
    counts: AreaCounts, source: Place, decay: Fall, scale: Distance | None, offset: Distance | None
) -> _Exposed:
    areas, points = counts.areas, counts.areas.points
    position = locate_place(source, "source", points, areas.ids, areas.names)
    distances = points.distances_from(position)
    exposure = exposure_by_distance(distances, areas, decay, scale, offset)
    return _Exposed(counts, exposure[:, None], distances[:, None], points.tolerance, position)


def _as_given(areas: Areas, exposure: str | Numbers, selection: Selection) -> _Exposed:
    by_row = given_exposure(exposure, areas)
    unit = "year" if varies_by_year(by_row, areas) else None
    counts, years = selection.count_by_period(areas, unit)
    kept = areas.table.index.get_indexer(counts.areas.table.index)
    grid = exposure_by_cell(by_row[kept], counts.areas, years)
    return _Exposed(counts, grid, -grid)


def _within_periods(exposed: _Exposed) -> tuple[Floats, Floats]:
    """Return expected counts that sum to each period's cases, and exposures less their mean."""
    expected, exposure = exposed.counts.expected, exposed.exposure
    totals = expected.sum(axis=0)
    shares = np.divide(expected, totals, out=np.zeros_like(expected), where=totals > 0)
    expected = shares * exposed.counts.observed.sum(axis=0)
    centred = exposure - (shares * exposure).sum(axis=0)
    if np.abs(centred[expected > 0]).max() <= 1e-12 * np.abs(exposure[expected > 0]).max():
        raise InputError(
            "The exposure is constant over the areas where people live, so there is nothing to "
            "compare. Include areas that are less exposed, or use sir for one place."
        )
    return expected, centred


def _stone_zones(exposed: _Exposed, expected: Floats) -> tuple[Callable[[Array], Floats], Floats]:
    """Return the function from maps to the ratios of ever wider zones, and where each zone ends."""
    order = np.argsort(exposed.remoteness, axis=None, kind="stable")
    remoteness, running = exposed.remoteness.ravel()[order], np.cumsum(expected.ravel()[order])
    last = np.flatnonzero((np.diff(remoteness, append=np.inf) > exposed.tolerance) & (running > 0))
    return lambda maps: np.cumsum(maps[:, order], axis=1)[:, last] / running[last], remoteness[last]


def _dealer(exposed: _Exposed, expected: Floats) -> Callable[[Streams], Array]:
    """Deal each period's cases from the most exposed area outwards, whatever the ids or axes."""
    periods = [
        dealer(whole_total(means), means, tied_ranks(remoteness, exposed.tolerance))
        for means, remoteness in zip(expected.T, exposed.remoteness.T, strict=True)
    ]
    return lambda streams: np.stack([deal(streams) for deal in periods], axis=2)


def _columns(exposed: _Exposed, expected: Floats) -> dict[str, Array]:
    """Sum over periods; an exposure that changes is averaged over the expected cases."""
    weights = expected + (expected.sum(axis=1, keepdims=True) == 0)
    columns = {} if exposed.source is None else {"distance": exposed.remoteness[:, 0]}
    columns["exposure"] = (weights / weights.sum(axis=1, keepdims=True) * exposed.exposure).sum(1)
    return columns | count_columns(exposed.counts.observed.sum(axis=1), expected.sum(axis=1))


def _source_warnings(exposed: _Exposed) -> tuple[str, ...]:
    if exposed.source is None or not is_far(exposed.source, points := exposed.counts.areas.points):
        return ()
    gap = points.describe_distance(exposed.remoteness.min())
    return (f"The source is {gap} from the nearest area, far off the map. Check --source.",)


def _notes(exposed: _Exposed) -> tuple[str, ...]:
    notes = ["The p-value holds only if the suspect was chosen before the cases were mapped."]
    if exposed.source is not None:
        axes = zip(exposed.counts.areas.points.axes, exposed.source, strict=True)
        notes.append(f"The source is at {', '.join(f'{a} = {v:.10g}' for a, v in axes)}.")
    if exposed.exposure.shape[1] > 1:
        notes.append("Exposure changes from year to year, so areas are compared within each year.")
    return tuple(notes)


def _settings(
    exposed: _Exposed,
    exposure: object,
    decay: Fall,
    scale: Distance | None,
    offset: Distance | None,
) -> dict[str, object]:
    if exposed.source is None:
        return {"exposure": exposure if isinstance(exposure, str) else "as given"}
    place = dict(zip(exposed.counts.areas.points.axes, exposed.source.tolist(), strict=True))
    return {"source": place, "decay": decay, "scale": scale, "offset": offset}
