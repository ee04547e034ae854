"""The one search: the best window of each lane, over sequences of growing zones.

A lane is a replicate, or the observed data. Zones are screened in runs, all lanes at once, and a
lane that is flagged has that run searched exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from broadstreet._compile import bare_helper, bare_kernel, inlined_helper
from broadstreet._types import Array, Bools, Floats, Ints, Whole
from broadstreet.scan._likelihood_kernels import (
    STRATIFIED,
    Curves,
    Rules,
    curve_row,
    level_below,
    must_exceed,
    window_llr,
)
from broadstreet.scan._screen_kernels import (
    BEST,
    HEIGHTS,
    any_flagged,
    height_of,
    screen_any_end,
    screen_one_column,
    screen_one_end,
    set_levels,
)


class Sequences(NamedTuple):
    """Sequence `s` adds the sites `order[bounds[s]:bounds[s + 1]]`, one at a time."""

    order: Array  # uint32
    closes: Bools  # whether the sites added so far make a zone
    bounds: Ints
    centre: Ints  # of each sequence
    penalty: Floats  # multiplies each sequence's LLRs


class Lanes(NamedTuple):
    """Each site's counts by column and lane, in whichever one of three forms is not empty."""

    narrow: Array  # uint8, sites by (columns × lanes)
    wide: Array  # int32, the same, for counts above 255
    events: Array  # uint32: column × lanes + lane for each case; by site, then lane
    event_bounds: Ints
    tiny: bool  # whether eight narrow counts add up within a byte


class Denominators(NamedTuple):
    """Running totals over the columns, from 0, rounded so that every sum is exact."""

    by_site: Floats
    cases_by_period: Floats
    variance: float  # a zone whose total is d may join a run of variance × √d more


class Best(NamedTuple):
    """Slots by lanes. One slot takes all the sequences, or each centre has its own."""

    score: Floats
    window: Ints  # the sequence, the number of sites, the first column and the end column


class Scratch(NamedTuple):
    """A screen reads and writes whole packs of lanes, so the first four have room past the last."""

    counts: Array  # int32, columns by lanes
    work: Array  # float32, two rows of lanes
    lane_counts: Array  # the same two for a single lane
    lane_work: Array
    lines: Array  # float32, three values for each column
    small: Floats  # running denominators of the first zone of a run,
    large: Floats  # of its last,
    zone: Floats  # and of the zone being searched


@bare_kernel
def search(
    rules: Rules,
    curves: Curves,
    lanes: Lanes,
    totals: Denominators,
    zones: Sequences,
    best: Best,
    scratch: Scratch,
    flat_counts: Array,
    most_steps: int,
) -> None:
    """Raise `best` to the maxima over these sequences. `flat_counts` views `scratch.counts`."""
    by_period, work, width = totals.cases_by_period, scratch.work, best.score.shape[1]
    counts, small, large, lines = scratch.counts, scratch.small, scratch.large, scratch.lines
    floor, level, upper_level, row, upper_row = 0.0, 0, 0, 0, 0
    slot, penalty, has_rows = -1, 0.0, False
    for sequence in range(len(zones.centre)):
        own_slot = zones.centre[sequence] - zones.centre[0] if len(best.score) > 1 else 0
        if own_slot != slot or zones.penalty[sequence] != penalty:
            slot, penalty, has_rows = own_slot, zones.penalty[sequence], False
            floor, level, upper_level = set_levels(best.score[slot], penalty, work)
        for i in range(len(flat_counts)):
            flat_counts[i] = 0
        for t in range(len(large)):
            large[t] = 0.0
        step = counted = zones.bounds[sequence]
        stop = min(zones.bounds[sequence + 1], step + most_steps)
        while stop > step and not zones.closes[stop - 1]:
            stop -= 1

        while step < stop:
            first, step = _next_run(totals, zones, step, stop, small, large)
            needed = step if rules.sign > 0 else first
            _add_counts(lanes, zones.order, counted, needed, flat_counts)
            counted = needed
            if not has_rows:
                row = curve_row(rules, curves, level, large, by_period)
                upper_row = curve_row(rules, curves, upper_level, large, by_period)
                has_rows = rules.likelihood != STRATIFIED
            zone = small if rules.sign > 0 else large
            if len(counts) == 1:
                flagged = screen_one_column(rules, curves, row, upper_row, counts[0], zone[1], work)
            else:
                if rules.first_end == rules.last_end:
                    screen_one_end(rules, curves, (row, upper_row), counts, zone, work, lines)
                else:
                    screen_any_end(
                        rules, curves, (row, upper_row), counts, small, large, work, lines
                    )
                flagged = any_flagged(work, width)

            floor_rose = False
            for lane in range(width if flagged else 0):
                if work[HEIGHTS, lane] > work[BEST, lane]:
                    before = best.score[slot, lane]
                    run = (sequence, first, step, slot, lane)
                    _search_run(rules, curves, lanes, totals, zones, best, scratch, run)
                    after = best.score[slot, lane]
                    work[BEST, lane] = height_of(after / penalty, level, upper_level)
                    floor_rose |= before == floor and after > before
            if floor_rose:
                floor, level, upper_level = set_levels(best.score[slot], penalty, work)
                has_rows = False


@inlined_helper
def _next_run(
    totals: Denominators, zones: Sequences, step: int, stop: int, small: Floats, large: Floats
) -> tuple[int, int]:
    """Grow to the next zone, and on while that adds only a fraction of a standard deviation.

    Returns the steps at which the first and last zone end; their denominators are left in `small`
    and `large`.
    """
    table, last = totals.by_site, np.uint64(len(large) - 1)
    first, size = step, large[last]
    while first == step or not zones.closes[np.uint64(first - 1)]:
        size += table[zones.order[np.uint64(first)], last]
        first += 1
    allowance, end, grown, end_size = totals.variance * math.sqrt(size), first, size, size
    for further in range(np.uint64(first), np.uint64(stop)):
        grown += table[zones.order[further], last]
        if grown - size > allowance:
            break
        if zones.closes[further]:
            end, end_size = int(np.int64(further)) + 1, grown
    if last == 1:
        small[1], large[1] = size, end_size
    else:
        _add_denominators(table, zones.order, step, first, large)
        for t in range(len(large)):
            small[t] = large[t]
        _add_denominators(table, zones.order, first, end, large)
    return first, end


@bare_helper
def _add_denominators(table: Floats, order: Array, start: int, stop: int, zone: Floats) -> None:
    for step in range(start, stop):
        row = table[order[step]]
        for t in range(len(zone)):
            zone[t] += row[t]


@inlined_helper
def _add_counts(lanes: Lanes, order: Array, start: int, stop: int, counts: Array) -> None:
    if len(lanes.event_bounds):
        for step in range(start, stop):
            site = order[step]
            for k in range(lanes.event_bounds[site], lanes.event_bounds[site + 1]):
                counts[lanes.events[np.uint64(k)]] += 1
    elif len(lanes.wide):
        for step in range(start, stop):
            row = lanes.wide[order[step]]
            for i in range(len(counts)):
                counts[i] += row[i]
    else:
        # Summing several rows first, in narrow integers, spares most of the work on `counts`.
        rows = lanes.narrow
        while lanes.tiny and stop - start >= 8:
            s = order[start : start + 8]
            a, b, c, d = rows[s[0]], rows[s[1]], rows[s[2]], rows[s[3]]
            e, f, g, h = rows[s[4]], rows[s[5]], rows[s[6]], rows[s[7]]
            for i in range(len(counts)):
                counts[i] += np.uint8(a[i] + b[i] + c[i] + d[i] + e[i] + f[i] + g[i] + h[i])
            start += 8
        while stop - start >= 3:
            a, b, c = rows[order[start]], rows[order[start + 1]], rows[order[start + 2]]
            for i in range(len(counts)):
                counts[i] += np.uint16(a[i] + b[i] + c[i])
            start += 3
        for step in range(start, stop):
            a = rows[order[step]]
            for i in range(len(counts)):
                counts[i] += a[i]


@bare_helper
def _add_to_lane(
    lanes: Lanes, site: Whole, lane: int, width: int, times: Whole, counts: Array
) -> None:
    """Add a multiple of one site's counts in one lane to a single column of counts."""
    if not len(lanes.event_bounds):
        for t in range(len(counts)):
            cell = t * width + lane
            count = lanes.wide[site, cell] if len(lanes.wide) else lanes.narrow[site, cell]
            counts[t, 0] += times * np.int64(count)
        return
    low, high = lanes.event_bounds[site], lanes.event_bounds[site + 1]
    stop, lanes_across = high, np.uint32(width)
    while low < high:
        middle = (low + high) >> 1
        if np.int64(lanes.events[middle] % lanes_across) < lane:
            low = middle + 1
        else:
            high = middle
    while low < stop and np.int64(lanes.events[low] % lanes_across) == lane:
        counts[lanes.events[low] // lanes_across, 0] += times
        low += 1


@bare_helper
def _search_run(
    rules: Rules,
    curves: Curves,
    lanes: Lanes,
    totals: Denominators,
    zones: Sequences,
    best: Best,
    scratch: Scratch,
    run: tuple[int, int, int, int, int],
) -> None:
    """Search one lane's zones that end at steps `first` to `last`, smallest first."""
    sequence, first, last, slot, lane = run
    counts, work, zone = scratch.lane_counts, scratch.lane_work, scratch.zone
    penalty, width = zones.penalty[sequence], best.score.shape[1]
    for t in range(len(counts)):
        counts[t, 0] = scratch.counts[t, lane]
    for t in range(len(zone)):
        zone[t] = scratch.small[t]
    if rules.sign > 0:  # The counts are those of the last zone.
        for step in range(first, last):
            _add_to_lane(lanes, np.int64(zones.order[step]), lane, width, np.int64(-1), counts)

    by_period, row = totals.cases_by_period, -1
    # With few cases, searching around them takes less than screening.
    expected = scratch.large[-1] * rules.cases / rules.total
    is_thin = rules.sign > 0 and rules.shortest == 1 and expected * rules.longest < 4 * len(counts)
    for step in range(first, last + 1):
        if step > first:
            _add_to_lane(lanes, np.int64(zones.order[step - 1]), lane, width, np.int64(1), counts)
            _add_denominators(totals.by_site, zones.order, step - 1, step, zone)
        if not zones.closes[step - 1]:
            continue
        score = best.score[slot, lane]
        if row < 0:
            row = curve_row(rules, curves, level_below(score / penalty), scratch.large, by_period)
        if rules.first_end < rules.last_end and not is_thin:
            screen_any_end(rules, curves, (row, row), counts, zone, zone, work, scratch.lines)
            if work[HEIGHTS, 0] <= 0:
                continue
        llr, start, end = _best_window(rules, curves, row, counts, zone, by_period)
        size, window = step - zones.bounds[sequence], best.window[slot, lane]
        if llr * penalty > score or (llr * penalty == score and size < window[1]):
            best.score[slot, lane], row = llr * penalty, -1
            window[0], window[1], window[2], window[3] = sequence, size, start, end


@inlined_helper
def _best_window(
    rules: Rules, curves: Curves, row: int, counts: Array, zone: Floats, by_period: Floats
) -> tuple[float, int, int]:
    """Return the best of one zone's windows that pass the curve; of equals, the shortest."""
    best, best_start, best_end = 0.0, 0, 0
    for end in range(rules.first_end, rules.last_end + 1):
        whole = rules.whole and end == len(counts)
        # A high-rate window never loses by shedding a column without cases, where it may.
        sheds = rules.sign > 0 and rules.shortest == 1 and not whole
        if sheds and end > rules.first_end and counts[end - 1, 0] == 0:
            continue
        earliest, count = 0 if whole else max(rules.first_start, end - rules.longest), 0.0
        for start in range(end - 1, earliest - 1, -1):
            count += counts[start, 0]
            if sheds and (counts[start, 0] == 0 or count < rules.min_cases):
                continue
            denominator = zone[end] - zone[start]
            if rules.sign * (count * rules.total - denominator * rules.cases) <= 0:
                continue
            if not (rules.shortest <= end - start <= rules.longest or (whole and start == 0)):
                continue
            if rules.sign * count > must_exceed(rules, curves, row, row, denominator)[0]:
                stratified = rules.likelihood == STRATIFIED
                cases = by_period[end] - by_period[start] if stratified else rules.cases
                llr = window_llr(rules, count, denominator, cases)
                if llr > best or (llr == best and end - start < best_end - best_start):
                    best, best_start, best_end = llr, start, end
    return best, best_start, best_end
