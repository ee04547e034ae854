"""The one search: the best window of each lane, over sequences of growing zones.

A lane is a replicate, or the observed data. Zones are screened in runs against the lowest best of
all lanes; a lane that is flagged is screened against its own best, and then searched exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from broadstreet._compile import bare_helper, bare_kernel
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.scan._likelihood_kernels import (
    STRATIFIED,
    Curves,
    Rules,
    must_exceed,
    window_llr,
)
from broadstreet.scan._screen_kernels import screen, zone_curve


class Sequences(NamedTuple):
    """Sequence `s` adds the sites `order[bounds[s]:bounds[s + 1]]`, one at a time."""

    order: Array  # int32
    closes: Bools  # whether the sites added so far make a zone
    bounds: Ints
    centre: Ints  # of each sequence
    penalty: Floats  # multiplies each sequence's LLRs


class Lanes(NamedTuple):
    """Each site's counts by column and lane, in whichever one of three forms is not empty."""

    narrow: Array  # uint8, sites by (columns × lanes)
    wide: Array  # int32, the same
    events: Array  # uint32: column × lanes + lane for each case; by site, then lane
    event_bounds: Ints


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
    counts: Array  # int32, columns by lanes
    work: Array  # float32, rows by lanes
    lane_counts: Array  # the same two for a single lane
    lane_work: Array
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
) -> None:
    """Raise `best` to the maxima over these sequences. `flat_counts` views `scratch.counts`."""
    small, large, floor, slot = scratch.small, scratch.large, 0.0, -1
    for sequence in range(len(zones.centre)):
        own_slot = zones.centre[sequence] - zones.centre[0] if len(best.score) > 1 else 0
        if own_slot != slot:
            slot = own_slot
            floor = _lowest(best.score[slot])
        for i in range(len(flat_counts)):
            flat_counts[i] = 0
        for t in range(len(large)):
            large[t] = 0.0
        step = counted = zones.bounds[sequence]
        stop = zones.bounds[sequence + 1]
        while step < stop:
            first = step + 1
            while not zones.closes[first - 1]:
                first += 1
            _add_denominators(totals, zones.order[step:first], large)
            for t in range(len(large)):
                small[t] = large[t]
            step = _end_of_run(totals, zones, first, stop, large[-1])
            _add_denominators(totals, zones.order[first:step], large)
            needed = step if rules.sign > 0 else first
            _add_counts(lanes, zones.order[counted:needed], flat_counts)
            counted = needed

            llr = floor / zones.penalty[sequence]
            row = zone_curve(rules, curves, llr, large, totals.cases_by_period)
            if not screen(rules, curves, row, scratch.counts, small, large, scratch.work):
                continue
            floor_rose = False
            for lane in range(best.score.shape[1]):
                if scratch.work[0, lane] > 0:
                    before = best.score[slot, lane]
                    run = (sequence, first, step, slot, lane)
                    _search_run(rules, curves, lanes, totals, zones, best, scratch, run)
                    floor_rose |= before == floor and best.score[slot, lane] > before
            if floor_rose:
                floor = _lowest(best.score[slot])


@bare_helper
def _lowest(values: Floats) -> float:
    lowest = math.inf
    for value in values:
        lowest = min(lowest, value)
    return lowest


@bare_helper
def _end_of_run(totals: Denominators, zones: Sequences, first: int, stop: int, size: float) -> int:
    """Take in further zones while they add only a fraction of a standard deviation."""
    allowance, end = totals.variance * math.sqrt(size), first
    for step in range(first, stop):
        allowance -= totals.by_site[zones.order[step], -1]
        if allowance < 0:
            break
        if zones.closes[step]:
            end = step + 1
    return end


@bare_helper
def _add_denominators(totals: Denominators, sites: Array, zone: Floats) -> None:
    for site in sites:
        row = totals.by_site[site]
        for t in range(len(zone)):
            zone[t] += row[t]


@bare_helper
def _add_counts(lanes: Lanes, sites: Array, counts: Array) -> None:
    if len(lanes.event_bounds):
        for site in sites:
            for event in lanes.events[lanes.event_bounds[site] : lanes.event_bounds[site + 1]]:
                counts[event] += 1
    elif len(lanes.wide):
        for site in sites:
            row = lanes.wide[site]
            for i in range(len(counts)):
                counts[i] += row[i]
    else:
        fours = len(sites) - len(sites) % 4
        for k in range(0, fours, 4):  # Four at a time quarters the traffic through `counts`.
            a, b = lanes.narrow[sites[k]], lanes.narrow[sites[k + 1]]
            c, d = lanes.narrow[sites[k + 2]], lanes.narrow[sites[k + 3]]
            for i in range(len(counts)):
                counts[i] += np.int32(np.uint8(a[i] + b[i] + c[i] + d[i]))
        for site in sites[fours:]:
            row = lanes.narrow[site]
            for i in range(len(counts)):
                counts[i] += row[i]


@bare_helper
def _add_to_lane(lanes: Lanes, site: int, lane: int, width: int, times: int, counts: Array) -> None:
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
    to_beat = best.score[slot, lane] / penalty
    row = zone_curve(rules, curves, to_beat, scratch.large, totals.cases_by_period)
    if width > 1 and not screen(rules, curves, row, counts, scratch.small, scratch.large, work):
        return

    if rules.sign > 0:
        for site in zones.order[first:last]:
            _add_to_lane(lanes, np.int64(site), lane, width, np.int64(-1), counts)
    for t in range(len(zone)):
        zone[t] = scratch.small[t]
    for step in range(first, last + 1):
        if step > first:
            _add_to_lane(lanes, np.int64(zones.order[step - 1]), lane, width, np.int64(1), counts)
            _add_denominators(totals, zones.order[step - 1 : step], zone)
        if not zones.closes[step - 1]:
            continue
        to_beat = best.score[slot, lane] / penalty
        row = zone_curve(rules, curves, to_beat, scratch.large, totals.cases_by_period)
        if last > first and not screen(rules, curves, row, counts, zone, zone, work):
            continue
        llr, start, end = _best_window(rules, curves, row, counts, zone, totals.cases_by_period)
        size, window = step - zones.bounds[sequence], best.window[slot, lane]
        score = best.score[slot, lane]
        if llr * penalty > score or (llr * penalty == score and size < window[1]):
            best.score[slot, lane] = llr * penalty
            window[0], window[1], window[2], window[3] = sequence, size, start, end


@bare_helper
def _best_window(
    rules: Rules, curves: Curves, row: int, counts: Array, zone: Floats, by_period: Floats
) -> tuple[float, int, int]:
    """Return the best of one zone's windows that pass the curve; of equals, the shortest."""
    best, best_start, best_end = 0.0, 0, 0
    for end in range(rules.first_end, rules.last_end + 1):
        whole = rules.whole and end == len(counts)
        earliest, count = 0 if whole else max(rules.first_start, end - rules.longest), 0.0
        for start in range(end - 1, earliest - 1, -1):
            count += counts[start, 0]
            denominator = zone[end] - zone[start]
            if rules.sign * (count * rules.total - denominator * rules.cases) <= 0:
                continue
            if not (rules.shortest <= end - start <= rules.longest or (whole and start == 0)):
                continue
            if rules.sign * count > must_exceed(rules, curves, row, denominator):
                stratified = rules.likelihood == STRATIFIED
                cases = by_period[end] - by_period[start] if stratified else rules.cases
                llr = window_llr(rules, count, denominator, cases)
                if llr > best or (llr == best and end - start < best_end - best_start):
                    best, best_start, best_end = llr, start, end
    return best, best_start, best_end
