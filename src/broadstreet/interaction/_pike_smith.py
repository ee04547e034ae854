"""Pike and Smith's test: pairs in which one case could have infected the other."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError, counted, flag
from broadstreet._types import Floats, Ints
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Clock, Duration, Moment
from broadstreet.data.dates import parse_dates
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.ordering import position_ranks, tied_ranks
from broadstreet.data.points import Distance, Points
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.mantel_moments import MatrixTotals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction._close_kernels import count_overlaps
from broadstreet.interaction._events import Events, optional_areas, select
from broadstreet.interaction._null import Fields, Inference
from broadstreet.interaction._search import Search
from broadstreet.interaction._shuffles import Shuffles

PikeMethod: TypeAlias = Literal["exact", "montecarlo", "normal"]
_CLAIMS = {
    "clustering": "cases were near infective cases while susceptible more often than by chance",
    "dispersion": "cases were near infective cases while susceptible less often than by chance",
    "two-sided": "the places and the periods of the cases are related",
}
_OFFSET = re.compile(r"\s*([-+−]?)\s*([\d.]+(?:e[-+]?\d+)?\s*[a-z]*)\s*", re.IGNORECASE)
_VALUES_PER_BLOCK = 2_000_000


def pike_smith(
    cases: CasesLike,
    *,
    infective: Sequence[Duration],
    susceptible: Sequence[Duration],
    distance: Distance,
    infective_place: ColumnNames | None = None,
    susceptible_place: ColumnNames | None = None,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: PikeMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Count the ordered pairs in which one case was infective while another was susceptible nearby.

    This is Knox's test for a disease with a latent period (Pike and Smith 1968, as given in
    Ingram 1983). Each case's two periods are shuffled together.

    Args:
        cases: A line list with times of onset and places.
        infective: The first and last time at which a case could infect others: offsets from
            onset, as in -4d,4d, or the names of two columns.
        susceptible: The same for when it could have been infected, as in -14d,-8d.
        distance: Infection can pass over this distance or less.
        infective_place: Two columns, lat,lon or x,y, for where the case was while infective; by
            default its own place.
        susceptible_place: The same for where it was while susceptible.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 1, 9, 10, 20, 30], "y": [0] * 6, "time": [1, 11, 30, 40, 60, 90]}
        >>> pike_smith(cases, infective=(0, 2), susceptible=(-12, -8), distance=2).statistic
        2.0
    """
    inference = Inference.check(method, PikeMethod, alternative, replicates, seed, workers)
    places = optional_areas(areas)
    chosen = select(cases, places, disease, start, end)
    ends = _ends("infective", infective, chosen.clock) + _ends(
        "susceptible", susceptible, chosen.clock
    )
    located = {"infective_place": infective_place, "susceptible_place": susceptible_place}
    chosen = _complete(chosen, ends, [n for names in located.values() for n in column_names(names)])
    events = Events.of(chosen, places)
    periods = _periods(events.cases, ends)[events.rows]
    spots = [_places(events, keyword, column_names(names)) for keyword, names in located.items()]
    order = _canonical_order(periods, spots)
    periods, spots = periods[order], [points.take(order) for points in spots]
    periods[:, 1::2] += 1e-13 * np.abs(periods).max()
    length = events.points.parse_distance(distance, "distance")
    settings = events.settings(infective=ends[:2], susceptible=ends[2:], distance=length, **located)
    about: Fields = {"test": "pike_smith", "inputs": events.inputs, "settings": settings}

    size = len(events)
    giver, receiver = Search(spots[1], events.points.reach(length), spots[0]).pairs()
    giver, receiver = giver[giver != receiver], receiver[giver != receiver]
    mutual = np.isin(giver * size + receiver, receiver * size + giver, assume_unique=True).sum()
    sums = np.bincount(giver, minlength=size), np.bincount(receiver, minlength=size)
    space, time = MatrixTotals.from_sums(*sums, len(giver), mutual), _overlap_totals(periods)
    if flaw := _flaw(space, time, events.points.describe_distance(length)):
        return Result(**about, **inference.undefined(flaw, _CLAIMS))
    outcome = inference.refer(
        lambda orders: count_overlaps(orders, periods, giver, receiver),
        Shuffles(size),
        mantel_moments(space, time),
        cost=3.0 * len(giver),
    )
    return Result(
        **about,
        **outcome,
        finding=f"{inference.verdict(outcome['pvalue'], _CLAIMS)} Infection could have passed in "
        f"{counted(outcome['statistic'], 'pair')}, against {format_number(outcome['expected'])} "
        "expected.",
    )


def _ends(keyword: str, given: Sequence[Duration], clock: Clock) -> list[float | str]:
    """Return the two ends of a period, each an offset from onset or the name of a column."""
    parts = given.split(",") if isinstance(given, str) else np.ravel(np.array(given, object))
    if len(parts) != 2:
        raise InputError(
            f"{flag(keyword)} needs a first and a last time: two offsets from onset, as in "
            f"{flag(keyword)}=-14d,-8d, or the names of two columns."
        )
    ends: list[float | str] = []
    for part in map(str, parts):
        match = _OFFSET.fullmatch(part)
        sign = -1 if match and match[1] in ("-", "−") else 1
        ends.append(sign * clock.parse_duration(match[2], keyword) if match else part.strip())
    first, last = ends
    if isinstance(first, float) and isinstance(last, float) and first > last:
        raise InputError(f"{flag(keyword)} ends before it starts. Give the earlier offset first.")
    return ends


def _periods(cases: Cases, ends: list[float | str]) -> Floats:
    return np.column_stack(
        [cases.times + end if isinstance(end, float) else _times(cases, end) for end in ends]
    )


def _times(cases: Cases, name: str) -> Floats:
    if not cases.clock.dated:
        return cases.numbers(name)
    try:
        return parse_dates(cases.column(name), source=cases.ledger.source).days
    except InputError as error:
        cases.column(name)  # a missing column has its own message
        raise InputError(
            f"{cases.ledger.source}: the order of day and month in '{name}' is not clear. Write "
            "those dates year first, as in 2024-03-31."
        ) from error


def _complete(cases: Cases, ends: list[float | str], coordinates: list[str]) -> Cases:
    """Reject the rows whose periods or places cannot be used."""
    for name in (end for end in ends if isinstance(end, str)):
        kind = "date" if cases.clock.dated else "number"
        bad = ~np.isfinite(_times(cases, name))
        cases = cases.reject(bad, f"'{name}' is blank or not a {kind}", "Correct it.")
    for name in coordinates:
        bad = ~np.isfinite(cases.numbers(name))
        cases = cases.reject(bad, f"'{name}' is blank or not a number", "Correct it.")
    periods = _periods(cases, ends)
    backwards = np.asarray((periods[:, ::2] > periods[:, 1::2]).any(axis=1))
    return cases.reject(backwards, "a period ends before it starts", "Correct it.")


def _places(events: Events, keyword: str, names: list[str]) -> Points:
    own = events.points
    if not names:
        return own
    wanted = "latitude and then longitude, in degrees" if own.geographic else "x and then y"
    problem = InputError(f"{flag(keyword)} must name two columns: {wanted}, as the cases have.")
    if len(names) != 2:
        raise problem
    xy = np.column_stack([events.cases.numbers(name) for name in names])[events.rows]
    xy = xy[:, ::-1] if own.geographic else xy
    centre, own_centre = np.median(xy, axis=0), np.median(own.xy, axis=0)
    astray = np.abs(centre - own_centre).sum()
    is_swapped = astray > np.abs(centre[::-1] - own_centre).sum() + 2 * np.ptp(own.xy, axis=0).sum()
    if is_swapped or (own.geographic and (np.abs(xy) > (360, 90)).any()):
        raise problem
    return replace(own, xy=xy)


def _canonical_order(periods: Floats, spots: list[Points]) -> Ints:
    """Sort by the periods, and then by the places in a way that turning the map does not change."""
    weightings = np.ones(len(periods)), tied_ranks(periods[:, 0])
    ranks = [position_ranks(points, *weightings) for points in spots]
    return np.lexsort([*spots[1].xy.T, *spots[0].xy.T, *ranks, *periods.T[::-1]])


def _overlap_totals(periods: Floats) -> MatrixTotals:
    """Y_ij is 1 where i's infective period meets j's susceptible one."""
    distinct, copies = np.unique(periods, axis=0, return_counts=True)
    first, last, opens, closes = distinct.T
    rows, columns, mutual = np.zeros(len(copies)), np.zeros(len(copies)), 0.0
    weights, step = copies.astype(np.float64), max(1, _VALUES_PER_BLOCK // len(copies))
    for low in range(0, len(copies), step):
        part = slice(low, low + step)
        gives = (first[part, None] <= closes) & (opens <= last[part, None])
        takes = (first <= closes[part, None]) & (opens[part, None] <= last)
        rows[part], columns[part] = gives @ weights, takes @ weights
        mutual += weights[part] @ (gives & takes) @ weights
    itself = (first <= closes) & (opens <= last)
    rows, columns = rows - itself, columns - itself
    cross = mutual - weights @ itself
    return MatrixTotals.from_sums(rows, columns, weights @ rows, cross, copies=copies)


def _flaw(space: MatrixTotals, time: MatrixTotals, distance: str) -> str | None:
    if space.squares == 0 and space.total:
        return f"Every two cases are within {distance}; try a shorter --distance."
    if space.squares == 0:
        return f"No two cases are within {distance}; try a longer --distance."
    if time.squares == 0:
        return (
            f"{'Every' if time.total else 'No'} case was infective while "
            f"{'every other' if time.total else 'another'} was susceptible; check the dates, "
            "--infective and --susceptible."
        )
    return None
