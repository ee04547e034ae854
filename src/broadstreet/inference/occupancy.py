"""The occupancy engine: exact laws of statistics of cases dealt at random into cells."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TypeAlias

import numpy as np
from scipy import special

from broadstreet._types import Array, Floats, Ints
from broadstreet.inference import occupancy_kernels as kernels
from broadstreet.inference.occupancy_laws import Law, Plan, Tails, Task, distinct_levels

_Table: TypeAlias = tuple[Floats, float]

_NEVER = 2**60
_MOST_CASES = 10_000_000
_MOST_ENTRIES = 12_000_000  # of one table, so about 100 MB
_MOST_UNEVEN_LEVELS = 400
# Multinomial cells are negatively associated, so the chance that any is extreme lies between
# S - S²/2 and S, where S adds their separate chances. Under this S, it is S to eleven digits.
_UNION_IS_EXACT = 1e-11


@dataclass(frozen=True, eq=False)
class Occupancy:
    """`cases` cases, each falling independently into cell j with chance `shares[j]`."""

    cases: int
    shares: Floats

    def count_law(self, cuts: Ints, floor: float, *, below: bool = False) -> Plan[Law] | None:
        """Plan the law of how many cells reach their cuts or, with `below`, fall short."""
        if self.cases > _MOST_CASES:
            return None
        # Counting the rarer kind of cell keeps the table small.
        cells, certain = len(cuts), int((cuts <= 0).sum())
        cap = min(cells - certain, self._span[2])
        task = self._count_task(np.where(cuts <= 0, _NEVER, cuts), False, cap, floor)

        def finish(outputs: list[_Table]) -> Law:
            weights, error = self._column(outputs[0])
            if below:
                return Law.of_counts(weights[::-1], cells - certain - cap, error)
            return Law.of_counts(weights, certain, error)

        return Plan([task], finish)

    def pair_law(self, lag: int) -> Plan[Law] | None:
        """Plan the law of the pairs of cases that are `lag` cells apart; 0 means in one cell."""
        n, cells = float(self.cases), len(self.shares)
        entries, steps = (n**4 / 4, n**5 / 15) if lag else (n**3 / 2, n**4 / 12)
        if entries > _MOST_ENTRIES:
            return None
        order = np.argsort(np.arange(cells) % max(lag, 1), kind="stable")
        linked = (order >= lag).astype(np.int64)
        run = partial(kernels.pair_chances, n * self.shares[order], linked, lag == 0, self.cases)
        key = ("pairs", self.cases, self._key, lag)
        task = Task(key, cells * (steps + 10 * entries + 20 * n**3), run)
        return Plan([task], lambda outputs: Law.of_counts(outputs[0]))

    @cached_property
    def _key(self) -> bytes:
        return self.shares.tobytes()

    @cached_property
    def _span(self) -> tuple[int, int, int]:
        """Nearby totals share one table: return its Poisson mean, least total and greatest."""
        root = 2 * max((math.isqrt(self.cases) + 1) // 2, 1)
        return root**2, 0 if root == 2 else (root - 1) ** 2, (root + 1) ** 2 - 1

    def _column(self, output: _Table) -> tuple[Floats, float]:
        """Condition a table on this total, and return it with a bound on its error."""
        table, lost = output
        column = table[:, self.cases - self._span[1]]
        total = float(column.sum())
        return column / total, lost * (kernels.SCALE / total)

    def _count_task(self, cuts: Ints, below: bool, cap: int, floor: float) -> Task:
        mean, least, top = self._span
        states = cap + 1.0
        if cap > 1:
            short = special.pdtr(np.clip(cuts - 1, 0, 2 * top), mean * self.shares)
            spread, depth = float(short @ (1 - short)) + 1e-300, -math.log(floor)
            reach = 2 * math.sqrt(2 * depth * spread) + depth / math.log(math.e + depth / spread)
            states = min(states, len(cuts) / 2 + 1, reach + 1)
        support, width = _widths(mean, top, len(self.shares), floor)
        cost = len(cuts) * (states * (support + 20) * width + 20 * cap + top)

        def run() -> _Table:
            table, lost = kernels.count_table(mean * self.shares, cuts, below, cap, top, floor)
            return table[:, least:].copy(), lost

        key = ("count", mean, self._key, cuts.tobytes(), below, cap, floor)
        return Task(key, cost if (cap + 1) * top <= _MOST_ENTRIES else math.inf, run)

    def any_task(self, cuts: Ints, below: bool, window: int, floor: float) -> Task:
        """Find the chances that no window of cells is marked, and that some window is."""
        if window == 1:
            return self._count_task(cuts, below, 1, floor)
        mean, least, top = self._span
        base = int(min(cuts[cuts < _NEVER].max(initial=1), top)) + 1
        cost = math.inf
        if (window - 1) * math.log(base) + math.log(top) <= math.log(_MOST_ENTRIES):
            support, width = _widths(mean, top, len(self.shares), floor)
            cost = (
                len(self.shares) * base ** (window - 2) * (7 * support + 24 * base) * (width + 30)
            )
        ends = np.r_[np.full(window - 1, 0 if below else _NEVER), cuts]

        def run() -> _Table:
            means = mean * self.shares
            table, lost = kernels.window_table(means, ends, below, window, base, top, floor)
            return table[:, least:].copy(), lost

        return Task(("window", mean, self._key, ends.tobytes(), below, window, floor), cost, run)


@lru_cache(maxsize=1024)
def _widths(mean: int, top: int, cells: int, floor: float) -> tuple[float, float]:
    """Estimate how many values of one count, and of a running total, lie above the floor."""
    depth = -math.log(floor)

    def width(average: float) -> float:
        reach = math.sqrt(2 * depth * average)
        skew = depth / (2 + math.log1p(depth / (average + 1e-9)))
        return min(min(reach, average) + reach + skew, top) + 4

    return width(mean / cells), 0.8 * width(mean / 2)


def window_sums(values: Array, window: int) -> Array:
    """Add each run of `window` neighbours along the last axis."""
    if window == 1:
        return values
    if values.dtype.kind == "f":  # Differences of running totals would not keep a zero exact.
        return np.asarray(np.lib.stride_tricks.sliding_window_view(values, window, -1).sum(-1))
    running = np.cumsum(values, axis=-1)
    sums = running[..., window - 1 :].copy()
    sums[..., 1:] -= running[..., :-window]
    return sums


@dataclass(frozen=True, eq=False)
class Extreme:
    """The largest or smallest sum over a window of cells, as it is or as (n − e) / √e.

    Inside, a smallest value is negated, so that a higher level is always more extreme.
    """

    cells: Occupancy
    window: int = 1
    smallest: bool = False
    standardised: bool = False

    def window_scores(self, counts: Ints) -> Floats:
        """Score each window, with the least extreme score for one that can hold no case."""
        centres, scales = self._scaling
        scores = (window_sums(counts, self.window) - centres) / scales
        if not self._open.all():
            scores[..., ~self._open] = np.inf if self.smallest else -np.inf
        return np.asarray(scores)

    def score(self, counts: Ints) -> Floats:
        scores = self.window_scores(counts)
        return np.asarray(scores.min(axis=-1) if self.smallest else scores.max(axis=-1))

    def tails(self, observed: float, floor: float) -> Plan[Tails] | None:
        """Plan the two tails at one value, which is far less work than the whole law."""
        if self.cells.cases > _MOST_CASES:
            return None
        level = -observed if self.smallest else observed
        plan = self._reaching(np.array([level, level + 1e-7]), floor)

        def finish(found: tuple[Floats, Floats, Floats]) -> Tails:
            none, some, errors = found
            mild, extreme = (float(none[1]), float(errors[1])), (float(some[0]), float(errors[0]))
            (lower, low_error), (upper, high_error) = (
                (extreme, mild) if self.smallest else (mild, extreme)
            )
            return Tails(lower, upper, (low_error, high_error))

        return plan.then(finish)

    def law(self, floor: float) -> Plan[Law] | None:
        levels = self._levels(1e-290 if self.window == 1 else floor)
        if levels is None:
            return None

        def finish(found: tuple[Floats, Floats, Floats]) -> Law:
            none, some, errors = found
            # Take differences of whichever tail is the smaller.
            by_some, by_none = -np.diff(some, append=0.0), np.diff(none, append=1.0)
            chances = np.maximum(np.where(some < 0.5, by_some, by_none), 0.0)
            mild = float(errors.max())
            extreme = 0.0 if self.window == 1 else mild + floor * len(self._shares)
            if self.smallest:
                return Law(-levels[::-1] + 0.0, chances[::-1], (extreme, mild))
            return Law(levels, chances, (mild, extreme))

        return self._reaching(levels, floor).then(finish)

    @cached_property
    def _shares(self) -> Floats:
        return np.minimum(window_sums(self.cells.shares, self.window), 1.0)

    @cached_property
    def _open(self) -> Array:
        return self._shares > 0

    @cached_property
    def _scaling(self) -> tuple[Floats, Floats]:
        if not self.standardised:
            return np.zeros(len(self._shares)), np.ones(len(self._shares))
        expected = self.cells.cases * self._shares
        return expected, np.sqrt(np.where(expected > 0, expected, 1.0))

    @cached_property
    def _kinds(self) -> tuple[Array, Array]:
        """The first window with each distinct share, and how many windows have that share."""
        shares, first, copies = np.unique(self._shares, return_index=True, return_counts=True)
        return first[shares > 0], copies[shares > 0]

    def _cuts(self, levels: Floats, windows: Array | slice) -> Ints:
        """For each level, the count that a window must reach, or stay under, to attain it."""
        centres, scales = (part[windows] for part in self._scaling)
        if self.smallest:
            cuts = np.floor(centres - np.outer(levels - 1e-9, scales)) + 1
        else:
            cuts = np.ceil(centres + np.outer(levels - 1e-9, scales))
        whole = np.clip(cuts, 0, self.cells.cases + 1).astype(np.int64)
        return np.where(self._open[windows], whole, 0 if self.smallest else _NEVER)

    def _union_bound(self, levels: Floats) -> Floats:
        """Add up the windows' separate chances of attaining each level."""
        windows, copies = self._kinds
        cuts, n = self._cuts(levels, windows), self.cells.cases
        if self.smallest:
            chances = special.bdtr(np.maximum(cuts - 1, 0), n, self._shares[windows]) * (cuts > 0)
        else:
            chances = special.bdtrc(cuts - 1, n, self._shares[windows])
        return np.asarray(chances @ copies)

    def _levels(self, floor: float) -> Floats | None:
        """List the values that the statistic can take, as far as chances of `floor`."""
        n, windows = self.cells.cases, self._kinds[0]
        means, depth = n * self._shares[windows], -math.log(floor)
        if self.smallest:
            starts = np.maximum(means - np.sqrt(2 * depth * means), 0)
            stops = np.minimum(2 * means, n) if self.window > 1 else means
        else:
            starts = means / 2 if self.window > 1 else means
            stops = np.minimum(means + np.sqrt(2 * depth * means) + depth, n)
        if self.standardised and self.window > 1:
            starts, stops = (
                (starts, np.full(len(means), n)) if self.smallest else (0 * means, stops)
            )
        size = float((stops - starts).sum())
        if n > _MOST_CASES or size * len(self._shares) > 2e6:
            return None
        if len(windows) > 1 and size > _MOST_UNEVEN_LEVELS:
            return None
        centres, scales = self._scaling
        scores = [
            (np.arange(math.floor(start), min(math.ceil(stop), n) + 1) - centres[j]) / scales[j]
            for j, start, stop in zip(windows, starts, stops, strict=True)
        ]
        levels = distinct_levels(np.concatenate(scores) * (-1 if self.smallest else 1))
        return levels[self._union_bound(levels) >= floor]

    def _reaching(self, levels: Floats, floor: float) -> Plan[tuple[Floats, Floats, Floats]]:
        """Plan, for each level, the chances that no window attains it and that some does."""
        bound = self._union_bound(levels)
        hard = np.flatnonzero(bound > (_UNION_IS_EXACT if self.window == 1 else 0.0))
        tasks = [
            self.cells.any_task(cuts, self.smallest, self.window, floor)
            for cuts in self._cuts(levels[hard], slice(None))
        ]

        def finish(outputs: list[_Table]) -> tuple[Floats, Floats, Floats]:
            none, some, errors = 1 - bound, bound.copy(), np.zeros(len(levels))
            for place, output in zip(hard, outputs, strict=True):
                (none[place], some[place]), errors[place] = self.cells._column(output)
            return none, some, errors

        return Plan(tasks, finish)
