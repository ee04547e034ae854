"""One scan's search, set up once and run on the observed data and on batches of replicates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from broadstreet._types import Array, Floats
from broadstreet.data.limits import check_memory
from broadstreet.inference.parallel import checkpoint
from broadstreet.inference.streams import Streams
from broadstreet.scan import _likelihood_kernels as likelihoods
from broadstreet.scan._lanes import bytes_per_lane, is_sparse, lay_out
from broadstreet.scan._likelihood_kernels import Curves, Rules
from broadstreet.scan._models import Model
from broadstreet.scan._nulls import Null
from broadstreet.scan._pack_kernels import PACK
from broadstreet.scan._search_kernels import Best, Denominators, Lanes, Scratch, Sequences, search
from broadstreet.scan._settings import Settings
from broadstreet.scan._shapes import Shape
from broadstreet.scan._time_windows import TimeWindows
from broadstreet.scan._zones import Zones

_MOST_LANES = 512
_SMALL_ZONE = 16
_BATCH_BYTES = 100e6
_CELLS_DRAWN_AT_ONCE = 2_000_000
# The standard deviations by which the zones screened together may differ. It affects only speed.
RUN_LOOSENESS = 0.4


class Offer(NamedTuple):
    """A centre's best window. `start` and `stop` are columns of the search."""

    score: float
    centre: int
    variant: int  # which of the centre's sequences
    size: int
    start: int
    stop: int
    sign: float
    penalty: float


@dataclass(frozen=True, eq=False)
class Search:
    """Holds counts and coordinates only, since it may be sent to other machines."""

    zones: Zones
    time: TimeWindows
    observed: Array  # sites by the columns that are searched
    totals: Denominators
    rules: tuple[Rules, ...]  # for the observed data, one for each direction
    null: Null

    @classmethod
    def of(cls, model: Model, time: TimeWindows, shape: Shape | None, settings: Settings) -> Self:
        denominators = _exactly_summable(time.pool(model.denominators))
        sizes, skipped = denominators.sum(axis=1), _skipped_columns(time)
        total, searched = float(sizes.sum()), denominators[:, skipped:]
        observed = np.ascontiguousarray(time.pool(model.observed)[:, skipped:], dtype=np.int32)
        smallest = float(searched.min(where=searched > 0, initial=total))
        rules = tuple(
            _rules(model, time, settings, sign, total, smallest) for sign in settings.signs
        )

        # A run may add RUN_LOOSENESS standard deviations to the longest window's count.
        longest_share = 1.0 if time.whole else time.longest / searched.shape[1]
        spread = 1 - model.rate if model.likelihood == likelihoods.BERNOULLI else 1.0
        totals = Denominators(
            _running(searched),
            _running(observed.sum(axis=0, dtype=np.float64)),
            RUN_LOOSENESS * math.sqrt(spread / (model.rate * longest_share)),
        )
        cap = settings.max_share * total * (1 + 1e-11)
        zones = Zones(shape, settings.include_temporal, sizes, cap, searched.shape[1])
        return cls(zones, time, observed, totals, rules, model.null(time))

    def periods_of(self, offer: Offer) -> range:
        shift = self.time.periods - self.observed.shape[1]
        is_whole = self.time.whole and offer.start == 0
        return range(0 if is_whole else offer.start + shift, offer.stop + shift)

    def batch_size(self, replicates: int, workers: int) -> int:
        """Keep a batch's running counts in the fastest cache, and the workers equally busy."""
        lane_bytes = bytes_per_lane(self.observed)
        check_memory(
            workers * (PACK * lane_bytes + 16.0 * len(self.observed) * self.time.columns),
            "Simulating {:,} places by {:,} periods".format(*self.observed.shape),
            "Choose a longer --unit, a shorter study period or fewer --workers.",
        )
        most = min(_MOST_LANES, max(128, 8192 / self.observed.shape[1]), _BATCH_BYTES / lane_bytes)
        batches = workers * math.ceil(replicates / (workers * max(most, PACK)))
        return PACK * math.ceil(replicates / (batches * PACK))

    def replicate_maxima(self, streams: Streams) -> Floats:
        """Return the best score of each replicate."""
        width = PACK * math.ceil(len(streams) / PACK)
        padded = Streams(np.resize(streams.states, width))
        lanes = lay_out(self.draw(padded), (width, *self.observed.shape), sparse=self._is_sparse)
        earlier = self.time.first_end - self.time.first_null_end
        rules = [each._replace(first_end=each.first_end - earlier) for each in self.rules]
        # Batches start at different blocks, so that each finds some already made.
        start = int(streams.states[0]) % len(self.zones.blocks)
        return self._maxima(lanes, width, rules, start)[: len(streams)]

    def observed_maximum(self) -> float:
        return float(self._maxima(self._observed_lanes, 1, list(self.rules), 0)[0])

    def draw(self, streams: Streams) -> Iterator[Array]:
        """Yield the replicates, a few at a time, as lanes by sites by searched columns."""
        sites, columns = len(self.observed), self.time.columns
        step = max(1, _CELLS_DRAWN_AT_ONCE // (sites * columns))
        for first in range(0, len(streams), step):
            checkpoint()
            some = Streams(streams.states[first : first + step])
            tables = np.zeros((len(some), sites * columns), dtype=np.int32)
            self.null.draw(some, tables)
            yield tables.reshape(-1, sites, columns)[:, :, _skipped_columns(self.time) :]

    def searchers(self) -> list["Searcher"]:
        """Return a searcher of the observed data for each direction, for use on one thread."""
        return [Searcher(rules, self._observed_lanes, 1, self.totals) for rules in self.rules]

    @cached_property
    def _is_sparse(self) -> bool:
        return is_sparse(self.observed)

    @cached_property
    def _observed_lanes(self) -> Lanes:
        return lay_out([self.observed[None]], (1, *self.observed.shape), sparse=self._is_sparse)

    def _maxima(self, lanes: Lanes, width: int, rules: list[Rules], start: int) -> Floats:
        searchers = [Searcher(each, lanes, width, self.totals) for each in rules]
        best = Best(np.zeros((1, width)), np.zeros((1, width, 4), dtype=np.int64))
        # Most maxima lie in small zones, and the higher the best so far, the more a screen clears.
        for done, sequences in self.zones.for_maxima(start):
            if len(self.observed) <= 8 * _SMALL_ZONE or done >= self.zones.share_kept:
                break
            checkpoint()
            for searcher in searchers:
                searcher.improve(best, sequences, most_steps=_SMALL_ZONE)
        for done, sequences in self.zones.for_maxima(start):
            checkpoint(done)
            for searcher in searchers:
                searcher.improve(best, sequences)
        maxima: Floats = best.score[0]
        return maxima


class Searcher:
    """The search kernel with its working memory, for one direction."""

    def __init__(self, rules: Rules, lanes: Lanes, width: int, totals: Denominators) -> None:
        columns = rules.last_end
        self.rules, self._lanes, self._totals = rules, lanes, totals
        self._curves = _empty_curves(rules)
        self._scratch = Scratch(
            *_lane_arrays(columns, width),
            *_lane_arrays(columns, 1),
            np.zeros((columns, 3), np.float32),
            *np.zeros((3, columns + 1)),
        )

    def improve(
        self, best: Best, sequences: Sequences, within: range | None = None, most_steps: int = 2**31
    ) -> None:
        """Raise `best`, by windows `within` these columns and zones of at most `most_steps`."""
        rules, scratch = self.rules, self._scratch
        if within is not None:
            first_end = max(rules.first_end, within.start + rules.shortest)
            if first_end > within.stop:
                return
            rules = rules._replace(
                first_start=within.start, first_end=first_end, last_end=within.stop, whole=False
            )
        data = self._curves, self._lanes, self._totals, sequences
        search(rules, *data, best, scratch, scratch.counts.reshape(-1), most_steps)

    def offers(self, sequences: Sequences, floor: float, within: range | None) -> list[Offer]:
        """Return the best window of each centre that has one above `floor`."""
        first = int(sequences.centre[0])
        slots = int(sequences.centre[-1]) - first + 1
        best = Best(np.full((slots, 1), floor), np.zeros((slots, 1, 4), dtype=np.int64))
        self.improve(best, sequences, within)
        offers = []
        for slot in np.flatnonzero(best.window[:, 0, 1]).tolist():
            sequence, size, start, stop = best.window[slot, 0].tolist()
            variant = sequence - int(np.searchsorted(sequences.centre, first + slot))
            score, penalty = float(best.score[slot, 0]), float(sequences.penalty[sequence])
            offers.append(
                Offer(score, first + slot, variant, size, start, stop, self.rules.sign, penalty)
            )
        return offers


def _lane_arrays(columns: int, width: int) -> tuple[Array, Array]:
    """Return the running counts, aligned to a cache line, and the two rows of heights."""
    room = np.zeros(columns * width + 2 * PACK, np.int32)
    counts = room[-room.ctypes.data % 64 // 4 :][: columns * width].reshape(columns, width)
    return counts, np.zeros((2, max(width, PACK)), np.float32)


def _skipped_columns(time: TimeWindows) -> int:
    """The pooled column is searched only as part of the whole study period."""
    return int(time.first_kept > 0 and not time.whole)


def _exactly_summable(table: Floats) -> Floats:
    """Round to a grid on which no sum rounds, so a zone's LLR is the same however it was built."""
    quantum = 2.0 ** (math.frexp(table.sum())[1] - 52)
    return np.where(table > 0, np.maximum(np.round(table / quantum), 1) * quantum, 0.0)


def _running(table: Floats) -> Floats:
    running = np.zeros((*table.shape[:-1], table.shape[-1] + 1))
    np.cumsum(table, axis=-1, out=running[..., 1:])
    return running


def _rules(
    model: Model, time: TimeWindows, settings: Settings, sign: float, total: float, smallest: float
) -> Rules:
    columns = time.columns - _skipped_columns(time)
    return Rules(
        likelihood=model.likelihood,
        sign=sign,
        cases=float(model.cases),
        total=total,
        min_cases=float(settings.min_cases if sign > 0 else settings.conventions.min_cases_low),
        risk=float((settings.min_risk if sign > 0 else settings.max_risk) or 1.0),
        shortest=time.shortest,
        longest=time.longest,
        first_start=0,
        first_end=time.first_end - (time.periods - columns),
        last_end=columns,
        whole=bool(time.whole),
        smallest=smallest,
        first_node=_node_of(smallest / total) - 1,
    )


def _node_of(share: float) -> int:
    return int(np.float64(share).view(np.int64)) >> likelihoods.NODE_SHIFT


def _empty_curves(rules: Rules) -> Curves:
    """Allocate the curves, and fill in the last: the count that gives the threshold risk."""
    stratified = rules.likelihood == likelihoods.STRATIFIED
    rows = likelihoods.LEVELS * (likelihoods.SHARE_CLASSES if stratified else 1) + 1
    nodes = np.arange(rules.first_node, _node_of(1.0) + 2, dtype=np.int64)
    shares = np.minimum((nodes << likelihoods.NODE_SHIFT).view(np.float64), 1.0)
    curves = Curves(np.empty((rows, len(nodes))), np.full(rows, np.nan))
    risk = 1.0 if stratified else rules.risk
    curves.signed_counts[-1] = rules.sign * rules.cases * risk * shares / (1 + (risk - 1) * shares)
    return curves
