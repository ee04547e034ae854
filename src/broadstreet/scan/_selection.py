"""Which windows are reported: each centre's best, most likely first, without undue overlap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from broadstreet._types import Array
from broadstreet.data.points import Points
from broadstreet.inference.parallel import run_tasks
from broadstreet.scan._search import Offer, Search, Searcher
from broadstreet.scan._search_kernels import Sequences
from broadstreet.scan._settings import Settings
from broadstreet.scan._shapes import Outline

# A centre offers further windows, before and after its best, only above this score.
_LEAST_FURTHER_SCORE = 1.0
# Whether a window is dropped, given: its centre is in the likelier one; the likelier's is in it.
_CENTRE_RULES: dict[str, Callable[[bool, bool], bool]] = {
    "no-centres": lambda inside, holds: inside or holds,
    "new-centre": lambda inside, holds: inside,
    "no-likelier-centre": lambda inside, holds: holds,
    "no-mutual-centres": lambda inside, holds: inside and holds,
    "any": lambda inside, holds: False,
}


@dataclass(frozen=True, eq=False)
class Window:
    offer: Offer
    sites: Array
    periods: range
    outline: Outline


def select(
    search: Search, settings: Settings, floor: float, workers: int, site_ids: Array
) -> list[Window]:
    """Return the windows to report, among those that score above `floor`."""
    work = partial(_offers_of_block, search, settings, floor)
    blocks = search.zones.blocks
    if len(blocks) == 1:
        offers = work(blocks[0])
    else:
        parts = run_tasks(work, blocks, workers=workers, label="Finding clusters")
        offers = [offer for part in parts for offer in part]
    kept: list[Window] = []
    taken = np.zeros(len(search.observed), dtype=bool)
    for window in _ranked(search, offers, settings, site_ids):
        is_clear = settings.overlap == "none" and not taken[window.sites].any()
        if is_clear or not any(_clashes(window, other, settings) for other in kept):
            kept.append(window)
            taken[window.sites] = True
            if settings.iterative:
                break
    return kept


def _offers_of_block(
    search: Search, settings: Settings, floor: float, centres: range
) -> list[Offer]:
    searchers = search.searchers()
    offers = _best_offers(searchers, search.zones.block(centres), floor, None)
    if settings.kind == "spatial" or settings.prospective or settings.iterative:
        return offers
    is_temporal = settings.kind == "temporal"
    gap, columns = _gap(settings), search.observed.shape[1]
    last = columns - (settings.conventions.satscan and not is_temporal)
    floor = floor if is_temporal else max(floor, _LEAST_FURTHER_SCORE)
    pending = [(offer, range(last)) for offer in offers]
    while pending:
        offer, span = pending.pop()
        sequences = search.zones.around(offer.centre)
        for side in (range(span.start, offer.start - gap), range(offer.stop + gap, span.stop)):
            further = _best_offers(searchers, sequences, floor, side)
            offers += further
            pending += [(each, side) for each in further]
    return offers


def _best_offers(
    searchers: list[Searcher], sequences: Sequences, floor: float, within: range | None
) -> list[Offer]:
    """Return each centre's best over the directions."""
    offers = [offer for each in searchers for offer in each.offers(sequences, floor, within)]
    return list({offer.centre: offer for offer in sorted(offers)}.values())


def _gap(settings: Settings) -> int:
    """The periods that must separate two clusters in one place."""
    return int(settings.kind != "temporal")


def _ranked(
    search: Search, offers: list[Offer], settings: Settings, site_ids: Array
) -> Iterator[Window]:
    """Yield windows by score. Of equals, the one with fewer sites comes first, then the tighter."""
    offers = sorted(offers, reverse=True)
    scores = np.array([offer.score for offer in offers])
    tie = np.cumsum(np.diff(scores, prepend=scores[:1]) < -1e-9)
    for _, equals in groupby(zip(tie, offers, strict=True), key=lambda pair: pair[0]):
        windows = [_window(search, offer) for _, offer in equals]
        if settings.conventions.satscan:
            windows.sort(key=lambda w: (w.offer.size, site_ids[_centre_site(w)], w.periods.start))
        else:
            windows.sort(key=_tightness)
            # Two centres may offer the very same window.
            same = {(np.sort(w.sites).tobytes(), w.periods): w for w in reversed(windows)}
            windows = [window for window in windows if window in same.values()]
        yield from windows


def _tightness(window: Window) -> tuple[float, ...]:
    offer, radius = window.offer, float(f"{window.outline.radius or 0:.8g}")
    return offer.size, radius, len(window.periods), offer.centre, offer.start


def _window(search: Search, offer: Offer) -> Window:
    sites = search.zones.members(offer.centre, offer.variant, offer.size)
    outline = search.zones.outline(offer.centre, offer.variant, sites)
    return Window(offer, sites, search.periods_of(offer), outline)


def _clashes(window: Window, likelier: Window, settings: Settings) -> bool:
    gap = _gap(settings)
    one_is_whole_map = (window.outline.centre is None) != (likelier.outline.centre is None)
    if settings.conventions.satscan and one_is_whole_map:
        return False
    if (
        window.periods.start >= likelier.periods.stop + gap
        or likelier.periods.start >= window.periods.stop + gap
    ):
        return False
    if settings.overlap == "none":
        return bool(np.isin(window.sites, likelier.sites).any())
    return _CENTRE_RULES[settings.overlap](
        _holds_centre(likelier, window), _holds_centre(window, likelier)
    )


def _holds_centre(window: Window, other: Window) -> bool:
    own, theirs = window.outline, other.outline
    if own.is_disc and own.centre and theirs.centre and own.radius is not None:
        return _chord(own.centre, theirs.centre) <= own.radius + own.centre.tolerance
    return _centre_site(other) in window.sites


def _chord(one: Points, other: Points) -> float:
    return float(np.linalg.norm(one.embedded - other.embedded))


def _centre_site(window: Window) -> int:
    return int(window.sites[0]) if window.outline.site is None else window.outline.site
