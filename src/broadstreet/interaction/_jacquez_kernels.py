"""The compiled count of nearest neighbours in both space and time."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints


@kernel
def _weight(ranks: Array, link: int, k: int) -> float:
    """`ranks[link]` holds how many cases are nearer than the link's target, and how many tie."""
    return float(min(max((k - ranks[link, 0]) / ranks[link, 1], 0.0), 1.0))


@kernel
def count_nearest(
    orders: Array,
    site: Array,
    bounds: Array,
    space: tuple[Array, Array, Array],
    time: tuple[Array, Array, Array],
    ks: Ints,
) -> Floats:
    """Return J_k for each order and each of `ks`, at a cost that ties do not square.

    The cases from `bounds[u]` to `bounds[u + 1]` share the distinct time u. Each set of links is
    (starts, targets, ranks), between distinct sites or distinct times. For each time, the sites
    of its neighbours are stamped, and weighed only if one of them proves to be near in space too.
    """
    space_starts, space_targets, space_ranks = space
    time_starts, time_targets, time_ranks = time
    counts = np.zeros((len(orders), len(ks)))
    site_at = np.empty(len(site), np.uint32)
    load = np.empty((len(space_starts) - 1, len(ks)))
    own = np.empty(len(ks))
    for b in range(len(orders)):
        for i in range(len(site)):
            site_at[orders[b, i]] = site[i]
        stamp = np.full(len(load), -1, np.int32)
        for u in range(len(bounds) - 1):
            for link in range(time_starts[u], time_starts[u + 1]):
                for t in range(bounds[time_targets[link]], bounds[time_targets[link] + 1]):
                    stamp[site_at[t]] = u
            is_weighed = False
            for t in range(bounds[u], bounds[u + 1]):
                home = site_at[t]
                for link in range(space_starts[home], space_starts[home + 1]):
                    target = space_targets[link]
                    if stamp[target] != u:
                        continue
                    if not is_weighed:
                        _weigh(
                            u, site_at, bounds, time_starts, time_targets, time_ranks, ks, load, own
                        )
                        is_weighed = True
                    for k in range(len(ks)):
                        others = load[target, k] - (own[k] if target == home else 0.0)
                        counts[b, k] += _weight(space_ranks, link, ks[k]) * others
    return counts


@kernel
def _weigh(
    u: int,
    site_at: Array,
    bounds: Array,
    starts: Array,
    targets: Array,
    ranks: Array,
    ks: Ints,
    load: Floats,
    own: Floats,
) -> None:
    """Sum, at each stamped site, the weights that time u gives; `own` is what it gives itself."""
    for k in range(len(ks)):
        own[k] = 0.0
        for link in range(starts[u], starts[u + 1]):
            for t in range(bounds[targets[link]], bounds[targets[link] + 1]):
                load[site_at[t], k] = 0.0
        for link in range(starts[u], starts[u + 1]):
            weight = _weight(ranks, link, ks[k])
            own[k] += weight if targets[link] == u else 0.0
            for t in range(bounds[targets[link]], bounds[targets[link] + 1]):
                load[site_at[t], k] += weight
