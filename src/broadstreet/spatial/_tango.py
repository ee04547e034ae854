"""Tango's excess events test: do excesses of cases lie close together?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_choice
from broadstreet._types import Floats
from broadstreet.data.clock import Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance, Points
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.parallel import checkpoint
from broadstreet.inference.pvalues import minimum_p
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.spatial._counts import (
    MapResult,
    Selection,
    area_table,
    count_columns,
    fraction_warnings,
    map_dealer,
    require_places,
    whole_total,
)
from broadstreet.spatial._decay import LEAST_EXPONENT, Decay, closeness, exponent, read_scale

MOST_PLACES = 20_000

_USUAL_SCALES = 8
_TILE = 256
_CELLS_IN_A_BATCH = 4_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TangoResult(MapResult):
    """`pvalue` allows for every scale tried. `table` has each area's `contribution` to the sum.

    Attributes:
        scale: The scale with the smallest p-value, to which `statistic` belongs.
        scales: The statistic, its `expected` value and its p-values at each scale.
    """

    scale: float
    scales: pd.DataFrame

    def _printed_table(self) -> pd.DataFrame:
        return self.scales.rename(index=lambda scale: f"{scale:.6g}")


def tango(
    areas: AreasLike,
    *,
    scale: Distance | Sequence[Distance] | None = None,
    decay: Decay = "gaussian",
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> TangoResult:
    """Test whether excesses of cases lie close together, at any scale, by Tango's test.

    The statistic is Σ exp(−4 d_ij² / λ²) (o_i − e_i)(o_j − e_j), over all i and j, against cases
    dealt to areas at random. With several scales λ it is the maximised test: the smallest
    p-value is ranked among the smallest p-values of the simulated maps.

    Args:
        areas: Areas with coordinates, and a population or expected count.
        scale: The size of cluster sought, λ, such as 20km; or several. By default eight, from
            the usual gap between areas to the radius of the map.
        decay: Closeness as above, or exponential: exp(−d / λ).
        cases: A line list to count, where the areas carry no counts.

    Example:
        >>> import pandas as pd
        >>> towns = pd.DataFrame({"area": list("abcdef"), "x": [0, 1, 3, 6, 10, 15], "y": 0})
        >>> towns = towns.assign(population=1000, count=[9, 8, 0, 1, 0, 0])
        >>> tango(towns, seed=1).pvalue < 0.01
        True
    """
    check_choice("decay", decay, get_args(Decay))
    plan = MonteCarlo.plan(replicates, seed, workers)
    selection = Selection(cases, disease, start, end, adjust)
    counts = selection.count(areas)
    require_places(counts)
    points, site = counts.areas.points.distinct()
    if len(points) > MOST_PLACES:
        raise InputError(
            f"Tango's test compares every pair of places, and takes at most {MOST_PLACES:,}; "
            f"{counts.areas.ledger.source} has {len(points):,}. Use larger areas, or moran."
        )
    scales, total = _scales(points, scale), whole_total(counts.observed[:, 0])
    found, expected = (
        np.bincount(site, a[:, 0]).astype(float) for a in (counts.observed, counts.expected)
    )
    shares, deal = expected / expected.sum(), map_dealer(points, found, expected)
    area_excess = (counts.observed - counts.expected)[:, 0]
    excess = np.bincount(site, area_excess).astype(np.float64)

    observed, overlap = _quadratic_forms(np.vstack([excess, shares]), points, scales, decay)
    simulated = plan.run(
        lambda streams: _quadratic_forms(deal(streams) - total * shares, points, scales, decay),
        cost=len(points) * max(1, len(points) * len(scales) / 100),
        batch_size=max(1, _CELLS_IN_A_BATCH // len(points)),
        width=len(scales),
    )
    pvalues, adjusted = minimum_p(observed, simulated)
    means = counts.observed.sum() * (1 - overlap)
    # Among scales that tie at the smallest p-value, name the one farthest above its mean.
    height = (observed - means) / np.maximum(simulated.std(axis=0), 1e-100)
    best = int(np.lexsort((-height, pvalues))[0])
    contribution = area_excess * _smoothed(excess, points, scales[best], decay)[site]
    return TangoResult(
        test="tango",
        finding=_finding(float(adjusted[best]), points, scales, best),
        statistic=float(observed[best]),
        expected=float(means[best]),
        scale=scales[best],
        scales=pd.DataFrame(
            {"statistic": observed, "expected": means}
            | {"pvalue": pvalues, "adjusted_pvalue": adjusted},
            pd.Index(scales, name="scale"),
        ),
        pvalue=float(adjusted[best]),
        method="montecarlo",
        alternative="clustering",
        **plan.record(simulated[:, best]),
        table=area_table(
            counts.areas,
            count_columns(counts.observed[:, 0], counts.expected[:, 0])
            | {"contribution": contribution},
        ),
        warnings=counts.warnings + fraction_warnings(counts.observed),
        notes=counts.notes + ((_SCALES_NOTE,) if scale is None else ()),
        settings={"scale": scales, "decay": decay, **selection.settings},
        inputs=counts.inputs,
        _areas=counts.areas,
    )


_SCALES_NOTE = "The scales were taken from the spacing of the areas; change them with --scale."


def _scales(points: Points, scale: Distance | Sequence[Distance] | None) -> list[float]:
    from scipy.spatial import KDTree

    if scale is not None:
        given = scale.split(",") if isinstance(scale, str) else scale
        lengths = list(given) if isinstance(given, Iterable) else [given]
        return sorted({read_scale(points, length) for length in lengths or [""]})
    coordinates = points.embedded
    gap = np.median(KDTree(coordinates).query(coordinates, 2)[0][:, 1])
    radius = np.linalg.norm(coordinates - coordinates.mean(axis=0), axis=1).max()
    shortest, longest = points.from_chord([max(gap, 1e-6 * radius), radius])
    grid = np.geomspace(shortest, longest, _USUAL_SCALES)
    return sorted({float(f"{length:.3g}") for length in grid})


def _tiles(points: Points) -> Iterator[tuple[slice, slice, Floats]]:
    """Yield the upper triangle of the distance matrix in tiles, so that it is never held whole."""
    from scipy.spatial.distance import cdist

    spans = [slice(first, first + _TILE) for first in range(0, len(points), _TILE)]
    for position, rows in enumerate(spans):
        checkpoint(1 - (1 - position / len(spans)) ** 2)
        for columns in spans[position:]:
            chords = cdist(points.embedded[rows], points.embedded[columns])
            yield rows, columns, points.from_chord(chords)


def _quadratic_forms(vectors: Floats, points: Points, scales: list[float], decay: Decay) -> Floats:
    """Return v′Av for each row v and each scale's matrix A."""
    forms = np.zeros((len(vectors), len(scales)))
    for rows, columns, distances in _tiles(points):
        for position, scale in enumerate(scales):
            if exponent(distances.min(), scale, decay) > LEAST_EXPONENT:
                weighed = vectors[:, rows] @ closeness(distances, scale, decay)
                part = np.einsum("ij,ij->i", weighed, vectors[:, columns])
                forms[:, position] += part if rows == columns else 2 * part
    return forms


def _smoothed(vector: Floats, points: Points, scale: float, decay: Decay) -> Floats:
    """Return Av."""
    smoothed = np.zeros(len(vector))
    for rows, columns, distances in _tiles(points):
        weights = closeness(distances, scale, decay)
        smoothed[rows] += weights @ vector[columns]
        if rows != columns:
            smoothed[columns] += vector[rows] @ weights
    return smoothed


def _finding(pvalue: float, points: Points, scales: list[float], best: int) -> str:
    finding = verdict(pvalue, "the cases cluster in space")
    if len(scales) == 1 or pvalue > SIGNIFICANCE:
        return finding
    return (
        f"{finding} The excess is greatest at a scale of {points.describe_distance(scales[best])}."
    )
