"""Cuzick and Edwards's test: are the nearest neighbours of cases other cases?"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole, counted, listing
from broadstreet._types import Array, Floats
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas, as_cases
from broadstreet.data.join import locate
from broadstreet.data.nearest import Nearest
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.mantel_moments import MatrixTotals, label_totals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative, holm, minimum_p, normal_pvalue, tail_of
from broadstreet.inference.result import Result
from broadstreet.inference.wording import verdict
from broadstreet.spatial._counts import count_columns
from broadstreet.spatial._cuzick_edwards_kernels import count_pairs
from broadstreet.spatial._labels import Labels
from broadstreet.spatial._methods import Method, choose_method, normal_warnings

_USUAL_MOST_K = 5
_MOST_CELLS_TO_ENUMERATE = 2_000_000  # arrangements times people
_MOST_PEOPLE = 2_000_000_000
_LEAST_BATCH = 64  # replicates side by side, to fill the vector registers
_CLAIMS = {
    "clustering": "cases lie nearer to each other than controls do",
    "dispersion": "cases lie farther from each other than controls do",
    "two-sided": "cases and controls are spread differently",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CuzickEdwardsResult(Result):
    """`table` has a row for each k. `pvalue` allows for having tried them all.

    Attributes:
        k: The k with the smallest p-value, to which `statistic` and its moments belong.
    """

    k: int
    _cases: Cases


def cuzick_edwards(
    points: CasesLike,
    *,
    k: int | Sequence[int] | None = None,
    strata: ColumnNames | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> CuzickEdwardsResult:
    """Test whether cases have other cases, rather than controls, as their nearest neighbours.

    T_k = Σ w_ij δ_i δ_j counts the cases among the k nearest neighbours of each case (Cuzick and
    Edwards, as given in Kafadar and others 2004, section 6.4). With n₁ cases among n people its
    mean is k n₁ (n₁ − 1) / (n − 1), and its variance is Mantel's (1967). When m people tie for
    the last r places, each counts r/m.

    Args:
        points: Cases and controls, told apart by a `case` column of 1 and 0.
        k: How many neighbours to look at. Several give one adjusted p-value; by default 1 to 5.
        strata: Columns that name the matched sets. Labels are permuted only within a set.
        areas: Gives people the position of their area, where they have no coordinates.

    Example:
        >>> import pandas as pd
        >>> homes = pd.DataFrame({"x": [0, 1, 3, 10, 14, 19, 25], "y": 0})
        >>> result = cuzick_edwards(homes.assign(case=[1, 1, 1, 0, 0, 0, 0]), k=2)
        >>> result.statistic, round(result.pvalue, 3)
        (6.0, 0.029)
    """
    tail, plan = tail_of(alternative), MonteCarlo.plan(replicates, seed, workers)
    places = None if areas is None else as_areas(areas)
    people = as_cases(points).of_disease(disease)
    if start is not None or end is not None:
        people = _within(people, start, end)
    people = _check_people(locate(people.require_columns(strata), places))
    orders = _orders(k, int(people.counts.sum()))
    nearest = Nearest.of(people.row_points, orders[-1], people.counts)
    labels = Labels.of(
        people.row_points, nearest.site, people.strata(strata), people.counts, people.is_case
    )
    warnings = _check_strata(labels, method)
    work = labels.log_arrangements() + math.log(labels.people.sum())
    method = choose_method(method, is_cheap=work <= math.log(_MOST_CELLS_TO_ENUMERATE))

    statistics = _statistics(nearest, orders)
    observed, simulated = statistics(labels.observed[:, None])[0], None
    means, variances, doubts = _moments(nearest, labels, orders)
    if method == "normal":
        moments = zip(observed, means, variances, strict=True)
        pvalues = np.array([normal_pvalue(*row, tail) for row in moments])
        adjusted, warnings = holm(pvalues), warnings + doubts
    elif method == "exact":
        pvalues, adjusted = minimum_p(observed, statistics(labels.enumerate()), tail)
    else:
        simulated = plan.run(
            lambda streams: statistics(labels.deal(streams)),
            cost=len(labels.site) + len(nearest.origin),
            batch_size=max(_LEAST_BATCH, 2**20 // len(labels.site)),
            width=len(orders),
        )
        pvalues, adjusted = minimum_p(observed, simulated, tail)

    best = int(np.argmin(pvalues))
    columns = count_columns(observed, means) | {"variance": variances}
    return CuzickEdwardsResult(
        test="cuzick_edwards",
        finding=verdict(adjusted[best], _CLAIMS[alternative]),
        statistic=float(observed[best]),
        expected=float(means[best]),
        variance=None if math.isnan(variances[best]) else float(variances[best]),
        k=orders[best],
        pvalue=float(adjusted[best]),
        method=method,
        alternative=alternative,
        **plan.record(None if simulated is None else simulated[:, best]),
        table=pd.DataFrame(
            columns | {"pvalue": pvalues, "adjusted_pvalue": adjusted}, pd.Index(orders, name="k")
        ),
        warnings=warnings,
        notes=(f"k runs from 1 to {orders[-1]}; change it with --k.",) if k is None else (),
        settings={"k": orders, "strata": column_names(strata) or None}
        | {"disease": disease, "start": start, "end": end},
        inputs=(people.ledger,) if places is None else (people.ledger, places.ledger),
        _cases=people,
    )


def _within(people: Cases, start: Moment | None, end: Moment | None) -> Cases:
    """Cut to the study period. A control often has no date, and then stays."""
    if not people.has("time"):
        people.require_times()
    undated = np.isnan(people.times) & people.is_case
    return people.reject(undated, "the date is blank", "Fill it in.").within(start, end)


def _check_people(people: Cases) -> Cases:
    people, source = people.leave_out(people.counts == 0, "a count of 0"), people.ledger.source
    if people.is_case.all():
        raise InputError(
            f"{source} has no controls, and this test compares cases with controls. Add them, with "
            "a column that is 1 for a case and 0 for a control (--column case=HEADER); its columns "
            f"are {listing(people.original.columns, 20)}. With populations instead, use tango."
        )
    if (cases := int(people.counts[people.is_case].sum())) < 2:
        raise InputError(
            f"{source} has {counted(cases, 'case')}, and this test needs at least 2. "
            "Check that the case column is 1 for a case and 0 for a control."
        )
    if people.counts.sum() > _MOST_PEOPLE:
        raise InputError(f"{source} counts over {_MOST_PEOPLE:,} people. Check the count column.")
    # Dates play no part in this test, so they must play none in the order either.
    return replace(people, table=people.table.drop(columns="time", errors="ignore")).canonical()


def _orders(k: int | Sequence[int] | None, people: int) -> list[int]:
    if k is None:
        return list(range(1, min(_USUAL_MOST_K, people // 2) + 1))
    given: list[object] = list(k) if isinstance(k, Iterable) and not isinstance(k, str) else [k]
    return sorted({check_whole("k", order, 1) for order in given or (k,)})


def _check_strata(labels: Labels, method: Method | None) -> tuple[str, ...]:
    if not labels.is_mixed.any():
        raise InputError(
            "No set in --strata holds both a case and a control, so no label can be permuted. "
            "Give a case and its controls the same value in that column."
        )
    if method == "normal" and len(labels.people) > 1:
        raise InputError("--method normal cannot allow for --strata. Leave out --method.")
    unmixed = int(np.sum(~labels.is_mixed))
    warning = (
        f"Only cases or only controls, whose labels stay fixed, fill {counted(unmixed, 'set')}."
    )
    return (warning,) if unmixed else ()


def _statistics(nearest: Nearest, orders: list[int]) -> Callable[[Array], Floats]:
    """Return the function from columns of cases at each site to rows of T_k.

    Links of one rank weigh the same for every k, so each is visited once however many k there are.
    """
    rank = nearest.nearer * (nearest.tied.max() + 1) + nearest.tied
    order = np.argsort(rank, kind="stable")
    firsts = np.flatnonzero(np.diff(rank[order], prepend=-1))
    weights = [nearest.weights(k)[order[firsts]] for k in orders]
    ends = nearest.origin[order], nearest.target[order]
    bounds = np.r_[firsts, len(order)].astype(np.int64)

    def statistics(cases: Array) -> Floats:
        pairs = count_pairs(np.ascontiguousarray(cases, np.int32), *ends, bounds).T.copy()
        return np.column_stack([(pairs * weight).sum(axis=1) for weight in weights])

    return statistics


def _moments(
    nearest: Nearest, labels: Labels, orders: list[int]
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Return the means, the variances (missing for matched sets) and any doubt of normality."""
    if len(labels.people) > 1:
        means = np.array([labels.mean_pairs(nearest.site_matrix(k)) for k in orders])
        return means, np.full(len(orders), np.nan), ()
    n, cases = int(labels.people[0]), int(labels.cases[0])
    both = label_totals(cases, n)
    near = [MatrixTotals.from_sums(*nearest.sums(k), copies=nearest.copies) for k in orders]
    means, variances = np.array([mantel_moments(totals, both) for totals in near]).T
    kurtosis = n * n / (cases * (n - cases)) - 3
    return means, variances, sum((normal_warnings(totals, kurtosis) for totals in near), ())
