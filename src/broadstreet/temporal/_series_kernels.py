"""Kernels for the tests whose null hypothesis is not the multinomial."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints
from broadstreet.inference.random_kernels import binomial, uniform


@kernel
def larsen_chances(cells: int, occupied: int) -> Floats:
    """Return the chance of each K. The step past c occupied cells adds min(c, occupied − c)."""
    most = (cells - 1) * (occupied // 2)
    table = np.zeros((occupied + 1, most + 1))
    table[0, 0] = 1.0
    for cell in range(cells):
        new = np.zeros(table.shape)
        for seen in range(max(0, occupied - cells + cell), min(cell, occupied) + 1):
            chance = (occupied - seen) / (cells - cell)
            old = table[seen, : cell * min(seen, occupied // 2) + 1]
            for now in range(seen, min(seen + 1, occupied) + 1):
                factor = chance if now > seen else 1.0 - chance
                out = new[now, min(now, occupied - now) :]
                for k in range(min(len(old), len(out))):
                    out[k] += factor * old[k]
        table = new
    chances: Floats = table[occupied].copy()
    return chances


@kernel
def fill_compositions(states: Array, cases: int, out: Ints) -> None:
    """Draw all compositions with equal chance: a multinomial whose shares are uniform."""
    cells = out.shape[1]
    for row in range(len(states)):
        state, left = states[row], cases
        for cell in range(cells - 1):
            state, u = uniform(state)
            state, drawn = binomial(state, left, 1.0 - u ** (1.0 / (cells - 1 - cell)))
            out[row, cell] = drawn
            left -= drawn
        out[row, cells - 1] = left
        states[row] = state
