"""Lloyd and Roberts's test: more close pairs among cases than among people like them."""

from typing import Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError, counted
from broadstreet._types import Array, Bools, Floats
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_cases
from broadstreet.data.join import locate
from broadstreet.data.points import Distance
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.mantel_moments import label_totals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative, poisson_pvalues
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction._close import Neighbourhood, TimeWindow
from broadstreet.interaction._events import Events, optional_areas
from broadstreet.interaction._labels import label_flaw
from broadstreet.interaction._null import Fields, Inference, Statistic
from broadstreet.interaction._shuffles import Shuffles, unchanged

LloydMethod: TypeAlias = Literal["exact", "montecarlo", "poisson"]
_POISSON_DOUBT = (
    "The Poisson approximation is unreliable here: the true variance is {:.2g} times the one that "
    "it assumes, or close pairs often share a case. Leave out --method to be safe."
)


def lloyd_roberts(
    cases: CasesLike,
    *,
    distance: Distance | None = None,
    time: Duration | None = None,
    strata: ColumnNames | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: LloydMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Count close pairs of cases, in space or in time, against sets drawn with the controls.

    The null is that any set of as many people, from the cases and controls together, was as
    likely to be the cases (Lloyd and Roberts 1973, as given in Ingram 1983).

    Args:
        cases: Cases and controls, told apart by a `case` column.
        distance: People this far apart or less are close, as in 500m.
        time: People this long apart or less are close, as in 30d. Give this or the distance.
        strata: Columns whose combinations are matched sets; labels move only within a set.
        areas: Places for people that have only an area.

    Example:
        >>> people = {"x": [0, 1, 2, 10, 20, 30], "y": [0] * 6, "case": [1, 1, 1, 0, 0, 0]}
        >>> result = lloyd_roberts(people, distance=2)
        >>> result.statistic, result.pvalue
        (3.0, 0.05)
    """
    inference = Inference.check(method, LloydMethod, alternative, replicates, seed, workers)
    if (distance is None) == (time is None):
        raise InputError("Give either --distance or --time: this test looks at one of them.")
    if method == "poisson" and column_names(strata):
        raise InputError("--method poisson cannot allow for --strata. Leave it out.")
    people, places = as_cases(cases).of_disease(disease), optional_areas(areas)
    if not people.has("case"):
        raise InputError(
            f"{people.ledger.source} has no controls, and this test needs them. Name the column "
            "that holds 1 for a case and 0 for a control with --column case=HEADER."
        )
    if time is not None or start is not None or end is not None:
        people = people.require_times().within(start, end)
    people = people.require_columns(strata)
    events = Events.of(people if distance is None else locate(people, places), places)
    events, stratum = events.stratified(strata)
    is_case = events.cases.is_case[events.rows]
    close: Neighbourhood | TimeWindow
    if distance is not None:
        close = Neighbourhood.parse(events, distance)
        where, threshold = "space", {"distance": close.distance}
    else:
        close = TimeWindow.parse(events, time or 0)
        where, threshold = "time", {"time": close.lag}
    claims = {
        "clustering": f"the cases are closer together in {where} than the controls",
        "dispersion": f"the cases are further apart in {where} than the controls",
        "two-sided": f"the cases and the controls are spaced differently in {where}",
    }
    settings = events.settings(**threshold, strata=column_names(strata) or None)
    about: Fields = {"test": "lloyd_roberts", "inputs": events.inputs, "settings": settings}
    shuffles = Shuffles(len(events), stratum, is_case)
    if flaw := label_flaw(is_case, shuffles) or close.flaw("people"):
        return Result(**about, **inference.undefined(flaw, claims))

    count, cost = _counter(close, is_case)
    mean, variance = mantel_moments(close.totals, label_totals(int(is_case.sum()), len(is_case)))
    moments = mean / 2, variance / 4
    if method == "poisson":
        outcome = _poisson(int(count(unchanged(len(events)))[0]), *moments, inference)
    else:
        outcome = inference.refer(count, shuffles, moments if stratum is None else None, cost=cost)
    return Result(
        **about,
        **outcome,
        finding=f"{inference.verdict(outcome['pvalue'], claims)} "
        f"{counted(outcome['statistic'], 'pair of cases is', 'pairs of cases are')} within "
        f"{close.label}, against {format_number(outcome['expected'])} expected.",
    )


def _counter(close: Neighbourhood | TimeWindow, is_case: Bools) -> tuple[Statistic, float]:
    """Return the count of close pairs of cases, and its cost for each order."""
    size, cases = len(is_case), int(is_case.sum())
    if isinstance(close, TimeWindow):

        def in_time(orders: Array) -> Floats:
            labels = is_case[orders]
            before: Array = np.cumsum(labels, axis=1) - labels
            return np.asarray(((before - before[:, close.low]) * labels).sum(axis=1))

        return in_time, 5.0 * size
    # With the cases' labels as the first times, those are the pairs close in a window of them.
    slot = np.argsort(np.argsort(~is_case, kind="stable")).astype(np.int32)
    high = np.minimum(np.arange(size), cases - 1)
    low = np.where(np.arange(size) < cases, 0, cases - 1)

    def in_space(orders: Array) -> Floats:
        return np.asarray(close.count_around(slot[orders], low, high).sum(axis=1, dtype=np.int64))

    return in_space, 25.0 * size + min(cases**2 / 2, 4 * close.pairs)


def _poisson(observed: int, mean: float, variance: float, inference: Inference) -> Fields:
    ratio = variance / mean
    return {
        "statistic": float(observed),
        "expected": mean,
        "variance": variance,
        "pvalue": float(poisson_pvalues(observed, mean, inference.tail)),
        "method": "poisson",
        "alternative": inference.alternative,
        "warnings": () if 0.9 <= ratio <= 1.05 else (_POISSON_DOUBT.format(ratio),),
    }
