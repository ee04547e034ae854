"""Measure one entry's rejection rates, and judge them."""

import time
import zlib
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.calibration import catalogue
from benchmarks.calibration.entry import SETTINGS, Entry, Trial
from broadstreet import InputError

LEVELS = (0.05, 0.01)
# About 1,000 rates are judged, so a sound library fails one run in twenty or fewer.
CHANCE_OF_FALSE_FAILURE = 5e-5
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

    @property
    def shares(self) -> list[float]:
        return [count / max(self.sets - self.undefined, 1) for count in self.rejected]

    @property
    def holds(self) -> bool:
        return _within_error(self.rejected, self.sets - self.undefined)

    @property
    def holds_or_warns(self) -> bool:
        return _within_error(self.rejected_unwarned, self.sets - self.undefined)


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
    _pvalues(entry, SETTINGS[0], False, 1, set())  # Compile before timing.
    started, settings, used = time.process_time(), {}, set()
    for setting in SETTINGS:
        null, warned = _pvalues(entry, setting, False, sets, used)
        planted, _ = _pvalues(entry, setting, True, min(PLANTED_SETS, sets), used)
        settings[setting] = Rates(
            sets=sets,
            undefined=int(np.isnan(null).sum()),
            rejected=[int((null <= level).sum()) for level in LEVELS],
            unwarned=int((~warned & ~np.isnan(null)).sum()),
            rejected_unwarned=[int((null[~warned] <= level).sum()) for level in LEVELS],
            power=float((planted <= LEVELS[0]).mean()),
        )
    calls = len(SETTINGS) * (sets + min(PLANTED_SETS, sets))
    each = 1000 * (time.process_time() - started) / calls
    return Outcome(entry.test, entry.method, entry.variant, settings, each, sorted(used))


def _pvalues(entry: Entry, setting: str, planted: bool, sets: int, used: set[str]):
    """Return the p-values and which of them came with a warning; note the methods in `used`."""
    rng = np.random.default_rng(zlib.crc32(f"{catalogue.name(entry)} {setting} {planted}".encode()))
    pvalues, warned = np.full(sets, np.nan), np.zeros(sets, dtype=bool)
    for number in range(sets):
        try:
            result = entry.run(Trial(rng, setting, planted))
        except InputError:
            continue
        used.update([result.method] if result.method and result.pvalue else [])
        pvalues[number] = np.nan if result.pvalue is None else result.pvalue
        warned[number] = any("approximation" in warning for warning in result.warnings)
    return pvalues, warned


def _within_error(rejected: list[int], sets: int) -> bool:
    limits = stats.binom.isf(CHANCE_OF_FALSE_FAILURE, sets, LEVELS)
    return bool((np.array(rejected) <= limits).all())
