"""Random numbers for kernels.

A stream is one 64-bit word (SplitMix64). Each function takes it and returns it, advanced, with
the value drawn, so that it stays in a register. NumPy's generators take longer to set up than
many replicates take to run, and do not promise the same numbers from one version to the next.
"""

import math
from typing import TypeAlias

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints

State: TypeAlias = np.uint64

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_LOW_HALF = np.uint64(0xFFFFFFFF)


@kernel
def next_word(state: State) -> tuple[State, np.uint64]:
    state = state + _STRIDE
    word = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, word ^ (word >> np.uint64(31))


@kernel
def uniform(state: State) -> tuple[State, float]:
    """Draw from the open interval (0, 1)."""
    state, word = next_word(state)
    return state, (float(np.int64(word >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def below(state: State, bound: int) -> tuple[State, int]:
    """Draw from 0 to `bound` - 1, for a bound under 2**32; the bias is under bound / 2**64."""
    state, word = next_word(state)
    size, half = np.uint64(bound), np.uint64(32)
    scaled = (word >> half) * size + (((word & _LOW_HALF) * size) >> half)
    return state, int(np.int64(scaled >> half))


@kernel
def shuffle(state: State, values: Array) -> State:
    for last in range(len(values) - 1, 0, -1):
        state, other = below(state, last + 1)
        values[last], values[other] = values[other], values[last]
    return state


@kernel
def normal(state: State) -> tuple[State, float]:
    state, u = uniform(state)
    state, v = uniform(state)
    return state, math.sqrt(-2.0 * math.log(u)) * math.cos(2.0 * math.pi * v)


@kernel
def gamma(state: State, shape: float) -> tuple[State, float]:
    """Draw with unit scale, by rejection from a cubed normal."""
    boost = 1.0
    if shape < 1.0:
        state, u = uniform(state)
        boost, shape = u ** (1.0 / shape), shape + 1.0
    d = shape - 1.0 / 3.0
    while True:
        state, z = normal(state)
        state, u = uniform(state)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and math.log(u) < 0.5 * z * z + d * (1.0 - v + math.log(v)):
            return state, boost * d * v


@kernel
def _invert(
    state: State,
    origin: int,
    mass: float,
    ratio: tuple[float, float, float, float, float, float],
) -> tuple[State, int]:
    """Invert a distribution outwards from `origin`, whose probability is `mass`.

    P(k+1) / P(k) = (a - b k)(c - d k) / ((k + 1)(e + f k)), which is 0 past either end.
    """
    a, b, c, d, e, f = ratio
    while True:
        state, left = uniform(state)
        left -= mass
        up = down = origin
        up_mass = down_mass = mass
        if left <= 0.0:
            return state, origin
        while up_mass + down_mass > 1e-18:
            up_mass *= (a - b * up) * (c - d * up) / ((up + 1) * (e + f * up))
            up += 1
            left -= up_mass
            if left <= 0.0:
                return state, up
            if down_mass > 0.0:
                down -= 1
                down_mass *= (down + 1) * (e + f * down) / ((a - b * down) * (c - d * down))
                left -= down_mass
                if left <= 0.0:
                    return state, down


@kernel
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1.0) - math.lgamma(k + 1.0) - math.lgamma(n - k + 1.0)


@kernel
def poisson(state: State, mean: float) -> tuple[State, int]:
    origin = 0 if mean < 20.0 else int(mean)
    log_mass = -mean if origin == 0 else origin * math.log(mean) - mean - math.lgamma(origin + 1.0)
    return _invert(state, origin, math.exp(log_mass), (mean, 0.0, 1.0, 0.0, 1.0, 0.0))


@kernel
def binomial(state: State, trials: int, chance: float) -> tuple[State, int]:
    if trials == 0 or chance <= 0.0 or chance >= 1.0:
        return state, trials if chance >= 1.0 else 0
    origin = 0 if trials * chance < 20.0 and chance < 0.5 else int(trials * chance)
    log_mass = (trials - origin) * math.log1p(-chance)
    if origin:
        log_mass += _log_choose(trials, origin) + origin * math.log(chance)
    ratio = (float(trials), 1.0, chance / (1.0 - chance), 0.0, 1.0, 0.0)
    return _invert(state, origin, math.exp(log_mass), ratio)


@kernel
def hypergeometric(state: State, good: int, bad: int, sample: int) -> tuple[State, int]:
    """Draw how many of a sample taken without replacement are good."""
    total = good + bad
    if good == 0 or sample == 0 or bad == 0 or sample == total:
        return state, min(good, sample)
    if good == 1:
        state, u = uniform(state)
        return state, int(u * total < sample)
    origin = int((sample + 1.0) * (good + 1.0) / (total + 2.0))
    origin = min(max(origin, sample - bad), good, sample)
    log_mass = (
        _log_choose(good, origin) + _log_choose(bad, sample - origin) - _log_choose(total, sample)
    )
    ratio = (float(good), 1.0, float(sample), 1.0, bad - sample + 1.0, 1.0)
    return _invert(state, origin, math.exp(log_mass), ratio)


@kernel
def fill_permutations(states: Array, members: Ints, bounds: Ints, out: Ints) -> None:
    """Permute within groups; group `g` is `members[bounds[g]:bounds[g + 1]]`."""
    for row in range(len(states)):
        state, dealt = states[row], members.copy()
        for group in range(len(bounds) - 1):
            state = shuffle(state, dealt[bounds[group] : bounds[group + 1]])
        for i in range(len(members)):
            out[row, members[i]] = dealt[i]
        states[row] = state


@kernel
def fill_multinomial(states: Array, totals: Ints, chances: Floats, out: Ints) -> None:
    """`chances[j]` is cell j's share of the weight of cells j and later."""
    for row in range(len(states)):
        state, left = states[row], totals[row]
        for cell in range(len(chances)):
            state, drawn = binomial(state, left, chances[cell])
            out[row, cell] = drawn
            left -= drawn
        states[row] = state


@kernel
def fill_hypergeometric(states: Array, sizes: Ints, samples: Ints, out: Ints) -> None:
    for row in range(len(states)):
        state, left, others = states[row], samples[row], sizes[row].sum()
        for cell in range(sizes.shape[1]):
            others -= sizes[row, cell]
            state, drawn = hypergeometric(state, sizes[row, cell], others, left)
            out[row, cell] = drawn
            left -= drawn
        states[row] = state


@kernel
def fill_poisson(states: Array, means: Floats, out: Ints) -> None:
    for row in range(len(states)):
        for cell in range(out.shape[1]):
            states[row], out[row, cell] = poisson(states[row], means[row, cell])


@kernel
def fill_gamma(states: Array, shapes: Floats, out: Floats) -> None:
    for row in range(len(states)):
        for cell in range(out.shape[1]):
            states[row], out[row, cell] = gamma(states[row], shapes[row, cell])


@kernel
def fill_uniform(states: Array, out: Floats) -> None:
    for row in range(len(states)):
        for cell in range(out.shape[1]):
            states[row], out[row, cell] = uniform(states[row])
