"""The ridit approach: are the times between nearby cases shorter than between distant ones?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_between
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_cases
from broadstreet.data.limits import MOST_PERIODS
from broadstreet.data.periods import make_periods, time_step
from broadstreet.data.points import Distance, Points
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.result import Result
from broadstreet.interaction._close import band_labels, several
from broadstreet.interaction._close_kernels import tally_gaps
from broadstreet.interaction._events import FEWEST_CASES, Events, optional_areas, select
from broadstreet.interaction._klauber import CROSS_CLAIMS
from broadstreet.interaction._null import CLAIMS, Fields, Inference, PermutationMethod
from broadstreet.interaction._samples import Samples
from broadstreet.interaction._search import Search
from broadstreet.interaction._shuffles import unchanged


def ridit(
    cases: CasesLike,
    other: CasesLike | None = None,
    *,
    bands: Distance | Sequence[Distance],
    unit: Duration | None = None,
    confidence: float = 0.95,
    areas: AreasLike | None = None,
    disease: str | None = None,
    other_disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: PermutationMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Compare the times between cases in each band of distance with those of distant pairs.

    A band's mean ridit is the chance that one of its pairs is further apart in time than a pair
    beyond the last band, with ties counting half; below 0.5 is clustering (Pinkel, Dowd and Bross
    1963, as given in Mantel 1967). Their interval treats pairs as independent, so trust the
    p-values instead. The result describes the strongest band, allowing for all of them.

    Args:
        cases: A line list with times and places.
        other: A second line list; then only pairs with a case from each are used.
        bands: The upper ends of the bands of distance, as in 250m,500m,1km.
        unit: Group the times into periods of this length; by default they are barely grouped.
        areas: Places for cases that have only an area.
        other_disease: The disease of the second sample, from `other` or else from `cases`.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> ridit(cases, bands=[2, 10]).table["ridit"].round(2).tolist()
        [0.0, 0.02]
    """
    inference = Inference.check(method, PermutationMethod, alternative, replicates, seed, workers)
    confidence = check_between("confidence", confidence, 0, 1)
    places = optional_areas(areas)
    sources = _sources(as_cases(cases), other, disease, other_disease)
    fewest = 2 if sources[1:] else FEWEST_CASES
    parts = [Events.of(select(c, places, name, start, end), places, fewest) for c, name in sources]
    samples = Samples(dict(zip("ab", parts, strict=False)), other is None)
    points, claims = samples.points, CROSS_CLAIMS if parts[1:] else CLAIMS
    ends = sorted({points.parse_distance(band, "bands") for band in several("bands", bands)})
    settings = parts[0].settings(
        bands=ends, unit=unit, confidence=confidence, other_disease=other_disease
    )
    about: Fields = {"test": "ridit", "inputs": samples.inputs, "settings": settings}
    flaws = [part.flaw() for part in parts]
    if all(flaws):
        return Result(**about, **inference.undefined(str(flaws[0]), claims))
    gaps = _Gaps(samples, _periods(parts, unit), ends)
    labels = band_labels([points.describe_distance(length) for length in ends])
    if flaw := gaps.flaw(labels[-1]):
        return Result(**about, **inference.undefined(flaw, claims))

    drawn = inference.null(gaps.mean_ridits, samples.shuffles([True] * len(parts)), gaps.cost)
    filled = gaps.pairs > 0
    pvalues, adjusted = drawn.adjusted(inference.reversed().tail, filled)
    ridits, margins = np.where(filled, drawn.observed, np.nan), gaps.margins(confidence)
    best = int(np.lexsort([-np.abs(ridits - 0.5), pvalues])[0])
    table = {
        "pairs": gaps.pairs,
        "ridit": ridits,
        "lower": np.maximum(ridits - margins, 0),
        "upper": np.minimum(ridits + margins, 1),
        "pvalue": pvalues,
        "adjusted_pvalue": adjusted,
    }
    return Result(
        **about,
        **drawn.fields(best),
        finding=f"{inference.verdict(adjusted[best], claims)} Pairs {labels[best]} apart have a "
        f"mean ridit of {ridits[best]:.3g}; below 0.5 means closer in time than distant pairs.",
        statistic=float(ridits[best]),
        expected=0.5,
        pvalue=float(adjusted[best]),
        alternative=alternative,
        table=pd.DataFrame(table, pd.Index(labels[:-1], name="distance")),
        notes=("The intervals treat pairs as independent, as Pinkel's did; trust the p-values.",),
    )


def _sources(
    cases: Cases, other: CasesLike | None, disease: str | None, other_disease: str | None
) -> list[tuple[Cases, str | None]]:
    if other is not None:
        return [(cases, disease), (as_cases(other), other_disease)]
    if other_disease is None:
        return [(cases, disease)]
    if (
        disease is None
        or {disease.casefold(), "all"} & {other_disease.casefold()}
        or disease == "all"
    ):
        raise InputError("With one file, --disease and --other-disease must name two diseases.")
    return [(cases, disease), (cases, other_disease)]


def _periods(parts: list[Events], unit: Duration | None) -> Ints:
    """Number the period of each case, in `unit` or else in the finest that the times suggest."""
    clock = parts[0].cases.clock
    times = np.concatenate([part.cases.times[part.rows] for part in parts])
    step = time_step(times)
    if unit is None and clock.dated and clock.precision != "day":
        unit = clock.precision
    if unit is None:
        width = step * np.ceil(np.ptp(times) / step / MOST_PERIODS)
        return np.asarray(np.floor((times - times.min()) / width + 1e-9), dtype=np.int64)
    spans = np.array([part.cases.study_period() for part in parts])
    first, last = (np.floor(time / step + 1e-9) * step for time in (spans.min(), spans.max()))
    return make_periods(first, last, clock, unit, step=step).index(times)


class _Gaps:
    """The gaps in time between pairs, by band. Pairs of sites are listed, but not of cases."""

    def __init__(self, samples: Samples, period: Ints, ends: list[float]) -> None:
        points, crossed = samples.points, len(samples.spans) > 1
        sample = np.arange(len(points)) >= samples.spans[0].stop
        marked, site = Points(np.column_stack([points.xy, sample])).distinct()
        sites = Points(marked.xy[:, :2], points.geographic)
        reaches = [points.reach(length) for length in ends]
        first, second = Search(sites, reaches[-1]).pairs()
        wanted = marked.xy[first, 2] < marked.xy[second, 2] if crossed else first <= second
        first, second = first[wanted], second[wanted]
        lengths = np.linalg.norm(sites.embedded[first] - sites.embedded[second], axis=1)
        band = np.minimum(np.searchsorted(reaches, lengths), len(ends) - 1)
        copies = np.bincount(site)
        sizes = copies[first] * (copies[second] - (first == second)) // (1 + (first == second))
        self.pairs = np.bincount(band, sizes, len(ends)).astype(np.int64)
        self._period = period
        self._sites = np.argsort(site, kind="stable"), np.r_[0, np.cumsum(copies)]
        self._links = first[sizes > 0], second[sizes > 0], band[sizes > 0]
        self._all = _all_gaps(period, sample if crossed else None)
        self.cost = 3.0 * self.pairs.sum() + 4.0 * len(ends) * len(self._all)

    def flaw(self, beyond: str) -> str | None:
        if not self.pairs.any():
            return "No pair falls in any band; try longer --bands."
        if self.pairs.sum() == self._all.sum():
            return f"No pair is {beyond} apart, to serve as the reference; try shorter --bands."
        if np.count_nonzero(self._all) == 1:
            return "Every pair is equally far apart in time; try a shorter --unit."
        return None

    def mean_ridits(self, orders: Array) -> Floats:
        tallies, ridits = self._tally(orders)
        return np.asarray(np.einsum("obg,og->ob", tallies, ridits) / np.maximum(self.pairs, 1))

    def margins(self, confidence: float) -> Floats:
        """Return the half-widths of the intervals, from the variance of each band's ridits."""
        from scipy import special

        tallies, ridits = (values[0] for values in self._tally(unchanged(len(self._period))))
        pairs = np.where(self.pairs > 1, self.pairs, np.nan)
        deviations = ridits - (tallies @ ridits / pairs)[:, None]
        variances = (tallies * deviations**2).sum(axis=1) / (pairs - 1)
        return np.asarray(special.ndtri((1 + confidence) / 2) * np.sqrt(variances / pairs))

    def _tally(self, orders: Array) -> tuple[Ints, Floats]:
        """Return each band's pairs by gap, and each gap's ridit among the distant pairs."""
        tallies = np.zeros((len(orders), len(self.pairs), len(self._all)), dtype=np.int64)
        tally_gaps(orders, self._period, *self._sites, *self._links, tallies)
        distant = self._all - tallies.sum(axis=1)
        return tallies, (np.cumsum(distant, axis=1) - distant / 2) / distant[0].sum()


def _all_gaps(period: Ints, is_second: Array | None) -> Ints:
    """Count all pairs, or all cross pairs, by their gap; no shuffle changes this."""
    length = int(period.max()) + 1
    sides = (period, period) if is_second is None else (period[~is_second], period[is_second])
    first, second = (np.bincount(side, minlength=length).astype(np.float64) for side in sides)
    signed = np.correlate(first, second, "full").astype(np.int64)
    gaps = signed[length - 1 :].copy()
    if is_second is None:
        gaps[0] = (gaps[0] - len(period)) // 2
    else:
        gaps[1:] += signed[: length - 1][::-1]
    return gaps
