"""The local Knox test: which cases have more neighbours in space and time than chance gives."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import check_between, check_choice, counted
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.inference.pvalues import Alternative, false_discovery, holm, pick_tail, tail_of
from broadstreet.inference.ratios import ratios
from broadstreet.inference.result import Result
from broadstreet.inference.wording import verdict
from broadstreet.interaction import _hypergeometric
from broadstreet.interaction._close import Neighbourhood, TimeWindow
from broadstreet.interaction._events import load
from broadstreet.interaction._links import Links, partners
from broadstreet.interaction._null import Fields, undefined

LocalMethod: TypeAlias = Literal["exact", "rogerson"]
Correction: TypeAlias = Literal["holm", "false-discovery"]
_CLAIMS = {
    "clustering": "some case has more neighbours in both space and time than chance gives",
    "dispersion": "some case has fewer neighbours in both space and time than chance gives",
    "two-sided": "some case has an unusual number of neighbours in both space and time",
}
_ROWS_AT_ONCE = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalKnoxResult(Result):
    """`table` has a row for each case, in time order; the other fields describe the strongest.

    Attributes:
        significant: How many cases have an adjusted p-value of at most `alpha`.
    """

    significant: int | None = None
    _links: Links | None = None

    def _printed_table(self) -> pd.DataFrame | None:
        if self.table is None:
            return None
        shown = self.table.drop(columns=["variance", "space_neighbours", "time_neighbours"])
        return shown.sort_values("pvalue", kind="stable")


def local_knox(
    cases: CasesLike,
    *,
    distance: Distance,
    time: Duration,
    correction: Correction = "holm",
    alpha: float = 0.05,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: LocalMethod | None = None,
    alternative: Alternative = "clustering",
) -> LocalKnoxResult:
    """Test each case for more neighbours in both space and time than chance gives.

    A case with n_s neighbours in space and n_t in time has Hypergeometric(n − 1, n_t, n_s) in
    both, if it keeps its own time and the others are shuffled. The result's p-value is the
    smallest after adjustment for testing every case.

    Args:
        cases: A line list with times and places.
        distance: Cases this far apart or less are close, as in 5km.
        time: Cases this long apart or less are close, as in 30d.
        correction: Whether adjusted p-values limit the chance of any false alarm (`holm`) or
            the share of alarms that are false (`false-discovery`).
        areas: Places for cases that have only an area.
        method: `exact` keeps each case's own time. `rogerson` mixes over every time that the case
            might have had (Rogerson 2001, as given in Kafadar and others 2004).

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 2, 11, 12, 30, 50]}
        >>> local_knox(cases, distance=2, time=3).table["pvalue"].round(2).tolist()
        [0.2, 0.2, 0.2, 0.2, 1.0, 1.0]
    """
    method, tail = "exact" if method is None else method, tail_of(alternative)
    check_choice("method", method, get_args(LocalMethod))
    check_choice("correction", correction, get_args(Correction))
    alpha = check_between("alpha", alpha, 0, 1)
    events = load(cases, areas, disease, start, end)
    space, window = Neighbourhood.parse(events, distance), TimeWindow.parse(events, time)
    about: Fields = {
        "test": "local_knox",
        "inputs": events.inputs,
        "settings": events.settings(
            distance=space.distance, time=window.lag, correction=correction, alpha=alpha
        ),
    }
    if flaw := events.flaw() or space.flaw() or window.flaw():
        return LocalKnoxResult(**about, **undefined(flaw, alternative, _CLAIMS))

    observed, mixed = partners(space, window), method == "rogerson"
    moments = _mixture_moments if mixed else conditional_moments
    expected, variance = moments(len(events) - 1, space.degrees, window.degrees)
    pvalues = pick_tail(*_tails(observed, space.degrees, window.degrees, mixed), tail)
    adjusted = (holm if correction == "holm" else false_discovery)(pvalues)
    best, significant = int(np.argmin(pvalues)), int((adjusted <= alpha).sum())
    table = {
        **events.time_column(),
        "observed": observed,
        "expected": expected,
        "ratio": ratios(observed, expected),
        "pvalue": pvalues,
        "adjusted_pvalue": adjusted,
        "variance": variance,
        "space_neighbours": space.degrees,
        "time_neighbours": window.degrees,
    }
    return LocalKnoxResult(
        **about,
        finding=f"{verdict(adjusted[best], _CLAIMS[alternative])} Allowing for all "
        f"{len(events):,} tests, {counted(significant, 'case stands', 'cases stand')} out.",
        statistic=float(observed[best]),
        expected=float(expected[best]),
        variance=float(variance[best]),
        pvalue=float(adjusted[best]),
        method=method,
        alternative=alternative,
        significant=significant,
        table=pd.DataFrame(table, pd.Index(events.ids, name="id")),
        _links=Links(events, space.distance, window.lag),
    )


def conditional_moments(others: int | Ints, near: Array, recent: Array) -> tuple[Floats, Floats]:
    """Return the hypergeometric mean and variance of the neighbours in both."""
    share = recent / np.maximum(others, 1)
    return near * share, near * share * (1 - share) * (others - near) / np.maximum(others - 1, 1)


def _mixture_moments(others: int, near: Ints, recent: Ints) -> tuple[Floats, Floats]:
    """The variance is the mean of the variances plus the variance of the means."""
    shares = recent / others
    within = near * np.mean(shares * (1 - shares)) * (others - near) / (others - 1)
    return near * shares.mean(), within + near**2.0 * shares.var()


def _tails(observed: Ints, near: Ints, recent: Ints, mixed: bool) -> tuple[Floats, Floats]:
    """Return both tails for each case, working once for each number of neighbours in space."""
    size = len(observed)
    tails = np.zeros((2, size))
    every, frequency = np.unique(recent, return_counts=True)
    order = np.argsort(near, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(near[order])) + 1):
        values, column = np.unique(observed[group], return_inverse=True)
        marked = every if mixed else np.unique(recent[group])
        for first in range(0, len(marked), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            both = np.array(_hypergeometric.tails(size - 1, marked[part], near[group[0]], values))
            if mixed:
                tails[:, group] += (frequency[part] @ both / size)[:, column]
            else:
                here = np.isin(recent[group], marked[part])
                row = np.searchsorted(marked[part], recent[group[here]])
                tails[:, group[here]] = both[:, row, column[here]]
    return tails[0], tails[1]
