"""Compiled counts of pairs that are close in space, or in both space and time.

Coordinates are three rows: x, y and z. In `orders`, case i has the time of case `orders[b, i]`,
and cases are numbered in time order. `reach` is the square of the longest chord.
"""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints


@kernel
def _square(first: Floats, i: int, second: Floats, j: int) -> float:
    x, y, z = first[0, i] - second[0, j], first[1, i] - second[1, j], first[2, i] - second[2, j]
    return float(x * x + y * y + z * z)


@kernel
def search(
    origins: Floats,
    targets: Floats,
    weights: Ints,
    low: Ints,
    high: Ints,
    reach: float,
    found: Array,
) -> tuple[Ints, Ints]:
    """Count and weigh each origin's targets within reach, and list them if `found` has room.

    Origin i's candidates run from `low[i, s]` to `high[i, s]` in each of three strips.
    """
    counts, sums = np.zeros(len(low), np.int64), np.zeros(len(low), np.int64)
    filled = 0
    for i in range(len(low)):
        count = weight = 0
        for strip in range(3):
            for j in range(low[i, strip], high[i, strip]):
                is_near = _square(origins, i, targets, j) <= reach
                if filled + count < len(found):
                    found[filled + count] = j
                count += is_near
                weight += is_near * weights[j]
        counts[i], sums[i] = count, weight
        filled += count
    return counts, sums


@kernel
def count_listed(
    orders: Array, position: Ints, starts: Ints, others: Array, ticks: Array, limit: Array
) -> Ints:
    """Count the listed pairs whose ticks differ by at most `limit[0]`.

    Case i is number `position[i]` in the lists. A pair is judged in all the orders at once, as one
    vector operation.
    """
    dealt = np.empty((orders.shape[1], len(orders)), ticks.dtype)
    for i in range(len(dealt)):
        for b in range(len(orders)):
            dealt[position[i], b] = ticks[np.uint32(orders[b, i])]
    counts, most, narrow = np.zeros(len(orders), np.int32), limit[0], ticks.dtype.type
    for i in range(len(dealt)):
        for link in range(starts[i], starts[i + 1]):
            j = others[link]
            for b in range(len(counts)):
                counts[b] += narrow(abs(narrow(dealt[j, b] - dealt[i, b]))) <= most
    return counts.astype(np.int64)


@kernel
def count_by_site(
    orders: Array, site: Ints, starts: Ints, others: Array, low: Ints, high: Ints
) -> Array:
    """For each time t, count the times from `low[t]` to `high[t]` that were dealt near it.

    A running count at each site makes the cost independent of how crowded the sites are.
    """
    counts = np.zeros(orders.shape, np.int32)
    site_at = np.empty(len(site), np.uint32)
    for b in range(len(orders)):
        for i in range(len(site)):
            site_at[orders[b, i]] = site[i]
        present = np.zeros(len(starts) - 1, np.int32)
        entered = left = 0
        for t in range(len(site)):
            while entered < high[t]:
                present[site_at[entered]] += 1
                entered += 1
            while left < low[t]:
                present[site_at[left]] -= 1
                left += 1
            count = 0
            for link in range(starts[site_at[t]], starts[site_at[t] + 1]):
                count += present[others[link]]
            counts[b, t] = count
    return counts


@kernel
def count_by_time(orders: Array, places: Floats, reach: float, low: Ints, high: Ints) -> Array:
    """Give the counts of `count_by_site` by measuring each pair that is close in time."""
    counts = np.zeros(orders.shape, np.int32)
    place_at = np.empty_like(places)
    for b in range(len(orders)):
        for axis in range(3):
            for i in range(len(low)):
                place_at[axis, orders[b, i]] = places[axis, i]
        for t in range(len(low)):
            count = 0
            for other in range(np.uint64(low[t]), np.uint64(high[t])):
                count += _square(place_at, t, place_at, other) <= reach
            counts[b, t] = count
    return counts


@kernel
def count_overlaps(orders: Array, periods: Floats, giver: Ints, receiver: Ints) -> Ints:
    """Count the listed pairs in which the giver's first period meets the receiver's second."""
    counts = np.zeros(len(orders), np.int64)
    for b in range(len(orders)):
        for pair in range(len(giver)):
            i, j = orders[b, giver[pair]], orders[b, receiver[pair]]
            counts[b] += (periods[i, 0] <= periods[j, 3]) & (periods[j, 2] <= periods[i, 1])
    return counts


@kernel
def tally_gaps(
    orders: Array,
    period: Ints,
    members: Ints,
    bounds: Ints,
    first: Ints,
    second: Ints,
    band: Ints,
    tallies: Ints,
) -> None:
    """Tally, by order, band and gap in periods, the pairs of cases at each listed pair of sites.

    Site s holds `members[bounds[s] : bounds[s + 1]]`.
    """
    dealt = np.empty(len(members), np.int64)
    for b in range(len(orders)):
        for i in range(len(members)):
            dealt[i] = period[orders[b, members[i]]]
        for link in range(len(first)):
            one, other = first[link], second[link]
            for i in range(bounds[one], bounds[one + 1]):
                for j in range(i + 1 if one == other else bounds[other], bounds[other + 1]):
                    tallies[b, band[link], abs(dealt[i] - dealt[j])] += 1
