"""Measure one entry's rejection rates, and judge them."""

import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import stats

from benchmarks.calibration import catalogue
from benchmarks.calibration.entry import SETTINGS, Entry, Trial
from broadstreet import InputError

LEVELS = (0.05, 0.01)
# About 1,000 rates are judged, so a sound library fails one run in twenty or fewer.
CHANCE_OF_FALSE_FAILURE = 5e-5
# That bar alone would pass a true 6% at 2,000 sets, so a rate this unusual gets more sets.
CHANCE_OF_SECOND_LOOK = 0.01
SECOND_LOOK_FACTOR = 5
LEAST_POWER = 0.2
MOST_UNDEFINED = 0.25
PLANTED_SETS = 50


@dataclass(frozen=True)
class Rates:
    """The outcome of one setting. Rates are among the data sets that gave a p-value."""

    sets: int
    undefined: int  # refused, or with no p-value
    rejected: list[int]  # at each of LEVELS
    unwarned: int  # gave a p-value and no warning about the approximation
    rejected_unwarned: list[int]
    power: float

    @classmethod
    def of(cls, trials: list[tuple[float, bool]], power: float) -> "Rates":
        pvalues, warned = (np.array(column) for column in zip(*trials, strict=True))
        return cls(
            sets=len(trials),
            undefined=int(np.isnan(pvalues).sum()),
            rejected=[int((pvalues <= level).sum()) for level in LEVELS],
            unwarned=int((~warned & ~np.isnan(pvalues)).sum()),
            rejected_unwarned=[int((pvalues[~warned] <= level).sum()) for level in LEVELS],
            power=power,
        )

    @property
    def tested(self) -> int:
        return self.sets - self.undefined

    @property
    def shares(self) -> list[float]:
        return [count / max(self.tested, 1) for count in self.rejected]

    @property
    def holds(self) -> bool:
        return _within(self.rejected, self.tested, CHANCE_OF_FALSE_FAILURE)

    @property
    def holds_or_warns(self) -> bool:
        """Whether the level holds among the data sets that brought no warning."""
        return _within(self.rejected_unwarned, self.unwarned, CHANCE_OF_FALSE_FAILURE)

    @property
    def is_doubtful(self) -> bool:
        return not _within(self.rejected_unwarned, self.unwarned, CHANCE_OF_SECOND_LOOK)


@dataclass(frozen=True)
class Outcome:
    test: str
    method: str | None
    variant: str
    settings: dict[str, Rates]
    milliseconds: float  # of processor time for each call
    methods_used: list[str]

    @property
    def name(self) -> str:
        return catalogue.name(self)

    @property
    def sets(self) -> int:
        return min(rates.sets for rates in self.settings.values())

    def problems(self) -> list[str]:
        found = []
        for setting, rates in self.settings.items():
            if not rates.holds and self.method is None:
                found.append(f"{self.name} rejects too often when {setting}")
            elif not rates.holds_or_warns:
                found.append(f"{self.name} rejects too often when {setting}, with no warning")
            if rates.undefined > MOST_UNDEFINED * rates.sets:
                found.append(f"{self.name} gave no p-value {rates.undefined} times when {setting}")
        if max(rates.power for rates in self.settings.values()) < LEAST_POWER:
            found.append(f"{self.name} misses its planted effect")
        return found

    def __str__(self) -> str:
        cells = (
            f"{setting} {r.shares[0]:.3f} {r.shares[1]:.3f} power {r.power:.2f}"
            for setting, r in self.settings.items()
        )
        return f"{self.name:<52} {' | '.join(cells)} | {self.milliseconds:.1f} ms"


def measure(key: tuple[str, int], sets: int) -> Outcome:
    entry = catalogue.entries(key[0])[key[1]]
    next(_trials(entry, SETTINGS[0], False, set()))  # Compile before timing.
    started, settings, used, calls = time.process_time(), {}, set(), 0
    for setting in SETTINGS:
        planted = list(islice(_trials(entry, setting, True, used), min(PLANTED_SETS, sets)))
        power = float(np.mean([pvalue <= LEVELS[0] for pvalue, _ in planted]))
        trials = _trials(entry, setting, False, used)
        null = list(islice(trials, sets))
        rates = Rates.of(null, power)
        if rates.is_doubtful and rates.holds_or_warns:
            null += islice(trials, (SECOND_LOOK_FACTOR - 1) * sets)
        settings[setting], calls = Rates.of(null, power), calls + len(null) + len(planted)
    each = 1000 * (time.process_time() - started) / calls
    return Outcome(entry.test, entry.method, entry.variant, settings, each, sorted(used))


def _trials(
    entry: Entry, setting: str, planted: bool, used: set[str]
) -> Iterator[tuple[float, bool]]:
    """Yield each p-value and whether it came with a warning; note the methods in `used`."""
    rng = np.random.default_rng(zlib.crc32(f"{catalogue.name(entry)} {setting} {planted}".encode()))
    while True:
        try:
            result = entry.run(Trial(rng, setting, planted))
        except InputError:
            yield np.nan, False
            continue
        used.update([result.method] if result.method and result.pvalue else [])
        warned = any("approximation" in warning for warning in result.warnings)
        yield np.nan if result.pvalue is None else result.pvalue, warned


def _within(rejected: list[int], sets: int, chance: float) -> bool:
    """Whether a sound test would reject this often, at each level, with at least this chance."""
    return bool((stats.binom.sf(np.array(rejected) - 1, sets, LEVELS) >= chance).all())
