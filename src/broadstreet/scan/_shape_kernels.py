"""The order in which sites join a growing circle or ellipse, and the connected sets of areas."""

import math

import numpy as np

from broadstreet._compile import bare_helper, bare_kernel
from broadstreet._types import Array, Bools, Floats, Ints

RADIX_BITS = 11
_RADIX = 1 << RADIX_BITS
_FEW = 48  # sites that insertion alone sorts faster


@bare_kernel
def measure(coordinates: Floats, origin: Floats, axes: Floats, ratio: float, out: Floats) -> None:
    """Find each site's chord from `origin`; for an ellipse, the shorter semi-axis that reaches it.

    `coordinates` has a row for each dimension. `axes` holds unit vectors along the ellipse's
    long and short axes, tangent to the globe if there is one.
    """
    for site in range(len(out)):
        out[site] = 0.0
    for dimension in range(len(origin)):
        row, at = coordinates[dimension], origin[dimension]
        for site in range(len(out)):
            out[site] += (row[site] - at) * (row[site] - at)
    if ratio != 1.0:
        squeeze = 1.0 / (ratio * ratio)
        for site in range(len(out)):
            along = across = 0.0
            for dimension in range(len(origin)):
                offset = coordinates[dimension, site] - origin[dimension]
                along += offset * axes[0, dimension]
                across += offset * axes[1, dimension]
            along, across = along * along, across * across
            if along + across > 0:
                out[site] *= (along * squeeze + across) / (along + across)
    for site in range(len(out)):
        out[site] = math.sqrt(out[site])


@bare_helper
def _sort_within(distances: Floats, reach: float, keys: Array, tally: Array) -> int:
    """Radix-sort the sites within reach, to 22 bits of distance, into the low half of `keys[0]`."""
    scale, count = (_RADIX * _RADIX - 1) / reach if reach > 0 else 0.0, 0
    for digit in range(2 * _RADIX):
        tally[digit] = 0
    for site in range(len(distances)):
        if distances[site] <= reach:
            key = int(distances[site] * scale)
            keys[0, np.uint64(count)] = (key << 32) | site
            tally[np.uint64(key & (_RADIX - 1))] += 1
            tally[np.uint64(_RADIX + (key >> RADIX_BITS))] += 1
            count += 1
    for turn in range(2 if count > _FEW else 0):
        source, target, shift = keys[turn, :count], keys[1 - turn], 32 + turn * RADIX_BITS
        places, before = tally[turn * _RADIX :], 0
        for digit in range(_RADIX):
            before, places[digit] = before + places[digit], before
        for key in source:
            bucket = np.uint64((key >> shift) & (_RADIX - 1))
            target[places[bucket]] = key
            places[bucket] += 1
    return count


@bare_kernel
def grow(
    coordinates: Floats,
    origins: Floats,
    axes: Floats,
    ratios: Floats,
    sizes: Floats,
    limits: tuple[float, float, float, bool],
    scratch: tuple[Floats, Array, Array],
    order: Array,
    closes: Bools,
    bounds: Ints,
) -> None:
    """Write a sequence for each origin: sites by distance, until a limit would be passed.

    `limits` is the greatest total size, a finite reach, the tolerance within which distances are
    equal, and whether equidistant sites enter together rather than in the order of their numbers.
    """
    cap, reach, tolerance, together = limits
    distances, keys, tally = scratch
    for sequence in range(len(origins)):
        measure(coordinates, origins[sequence], axes[sequence], ratios[sequence], distances)
        count = _sort_within(distances, reach, keys, tally)
        sites, ends = order[bounds[sequence] :], closes[bounds[sequence] :]
        # Insertion settles what 22 bits could not, and goes on only as far as the cap needs.
        placed, size, beyond = 0, 0.0, math.inf
        while placed < count and (keys[0, placed] >> 32 <= beyond or count <= _FEW):
            site = np.uint32(keys[0, placed] & 0xFFFFFFFF)
            at, distance = placed, distances[site]
            while at > 0:
                gap = distances[sites[at - 1]] - distance
                if gap < -tolerance or (gap <= tolerance and sites[at - 1] < site):
                    break
                sites[at] = sites[at - 1]
                at -= 1
            sites[at] = site
            size += sizes[site]
            if size > cap and beyond == math.inf:
                beyond = (keys[0, placed] >> 32) + 2.0
            placed += 1

        length, size = 0, 0.0
        for step in range(placed):
            size += sizes[sites[step]]
            if size > cap:
                break
            ends[step] = (
                not together
                or step + 1 == placed
                or distances[sites[step + 1]] - distances[sites[step]] > tolerance
            )
            if ends[step]:
                length = step + 1
        bounds[sequence + 1] = bounds[sequence] + length


@bare_kernel
def connected_sets(
    touching: Ints,
    sizes: Floats,
    cap: float,
    stack: Ints,
    order: Array,
    closes: Bools,
    bounds: Ints,
) -> int:
    """List every connected set that holds site 0, each once, and return how many sequences it took.

    `touching[i]` has a bit for each neighbour of site i. The search goes depth first; each descent
    is a sequence that replays the path so far. `stack` is scratch: three rows, as long as `sizes`.
    """
    path, frontier, seen = stack[0], stack[1], stack[2]
    path[0], frontier[0], seen[0] = 0, touching[0] & ~1, touching[0] | 1
    order[0], closes[0], bounds[0] = 0, True, 0
    depth, written, sequences, descending = 0, 1, 1, True
    while depth >= 0:
        if frontier[depth] == 0:
            depth, descending = depth - 1, False
            continue
        site = 0
        while not (frontier[depth] >> site) & 1:
            site += 1
        frontier[depth] ^= 1 << site
        size = sizes[site]
        for level in range(depth + 1):
            size += sizes[path[level]]
        if size > cap:
            continue
        if not descending:
            bounds[sequences] = written
            sequences, descending = sequences + 1, True
            for level in range(depth + 1):
                order[written], closes[written] = path[level], False
                written += 1
        order[written], closes[written] = site, True
        written, depth = written + 1, depth + 1
        path[depth] = site
        frontier[depth] = frontier[depth - 1] | (touching[site] & ~seen[depth - 1])
        seen[depth] = seen[depth - 1] | touching[site]
    bounds[sequences] = written
    return sequences
