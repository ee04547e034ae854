"""A forecast of each period's count from earlier periods only.

The model is negative binomial, with log mean = level + trend + annual waves + weekday. Each
forecast is one period ahead and carries the uncertainty of the fit, so that successive errors are
nearly independent, as a chart assumes. Between full fits, each new count updates the last one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from broadstreet._types import Bools, Floats
from broadstreet.temporal._chart_counts import UsualCounts

YEARS_REMEMBERED = 5
# Prior standard deviations on the log scale. They keep short or sparse histories stable.
_WAVE_SPREADS = (0.8, 0.35, 0.15, 0.08)
_TREND_SPREAD = 0.15  # a year
_WEEKDAY_SPREAD = 0.7
_PRIOR_CASES = 0.5  # Jeffreys's prior for the level, finite even if the history has no case
# A count rarer than this enters the history at that bound, or one outbreak would hide the next.
_RARE = 1e-4
_GRID = np.linspace(0.0, 1.0, 13)


@dataclass(frozen=True)
class Calendar:
    """The regular patterns that a baseline allows for."""

    cycle: float  # periods in a year; 0 where that is not known

    @property
    def waves(self) -> int:
        return min(len(_WAVE_SPREADS), max(int(self.cycle - 0.5) // 2, 0))

    @property
    def has_weekdays(self) -> bool:
        return 364 <= self.cycle <= 366

    def describe(self) -> str:
        present = {"the season": self.waves, "the weekday": self.has_weekdays, "trend": self.cycle}
        return ", ".join(name for name, used in present.items() if used)

    def design(self, periods: int) -> Floats:
        """Return a column for each term: the level, then others scaled to a unit prior."""
        steps = np.arange(periods)
        columns = [np.ones(periods)]
        if self.cycle:
            columns.append(_TREND_SPREAD * steps / self.cycle)
        for order, spread in enumerate(_WAVE_SPREADS[: self.waves], start=1):
            angle = 2 * math.pi * order * steps / self.cycle
            columns += [spread * np.cos(angle), spread * np.sin(angle)]
        if self.has_weekdays:
            columns += [_WEEKDAY_SPREAD * (steps % 7 == day) for day in range(7)]
        return np.column_stack(columns)


def forecast(
    counts: Floats,
    exposure: Floats,
    usable: Bools,
    calendar: Calendar,
    first: int,
    overdispersion: float | None,
) -> UsualCounts:
    """Forecast the periods from `first` on, learning only from those that are `usable`."""
    design, history = calendar.design(len(counts)), counts.copy()
    memory = max(round(YEARS_REMEMBERED * calendar.cycle), first, 20 if calendar.cycle else 1000)
    forecasts, model, refit = [], _Model(design.shape[1], overdispersion), first
    for period in range(first, len(counts)):
        if period == refit:
            known = np.flatnonzero(usable[:period])[-memory:]
            model.fit(design[known], history[known], exposure[known])
            refit += max(2, len(known) // 6)
        mean, spread = model.predict(design[period], exposure[period])
        forecasts.append((mean, spread))
        if usable[period]:
            history[period] = _capped(counts[period], mean, spread)
            model.update(design[period], history[period], exposure[period])
    means, spreads = np.array(forecasts).T
    return UsualCounts(means, spreads)


def _capped(count: float, mean: float, overdispersion: float) -> float:
    if count <= mean + 3 * math.sqrt(mean + overdispersion * mean**2):
        return count
    usual = UsualCounts(np.array([mean]), np.array([overdispersion]))
    return min(count, float(usual.limit(_RARE)[0]))


class _Model:
    """The coefficients, their covariance and the overdispersion, as counts arrive."""

    def __init__(self, terms: int, overdispersion: float | None) -> None:
        self.coefficients = np.zeros(terms)
        self.covariance: Floats = np.eye(terms)
        self.prior = np.diag(np.r_[0.0, np.ones(terms - 1)])
        self.usual_doubt = 0.0  # the mean variance of the fitted log means
        self.is_fitted = False
        self.learns_overdispersion = overdispersion is None
        self.overdispersion = 0.1 if overdispersion is None else overdispersion

    def fit(self, design: Floats, counts: Floats, exposure: Floats) -> None:
        if not self.is_fitted:
            self.coefficients[0] = math.log((counts.sum() + _PRIOR_CASES) / exposure.sum())
        means = self._fit_means(design, counts, exposure)
        if self.learns_overdispersion:
            for _ in range(1 if self.is_fitted else 3):
                self.overdispersion = self._fit_overdispersion(design, counts, means)
                means = self._fit_means(design, counts, exposure)
        doubts = ((design @ self.covariance) * design).sum(axis=1)
        self.usual_doubt = float(np.average(doubts, weights=means))
        self.is_fitted = True

    def predict(self, terms: Floats, exposure: float) -> tuple[float, float]:
        """Return the count's mean, and its overdispersion widened by the doubt about that mean."""
        doubt = float(terms @ self.covariance @ terms)
        # Reaching beyond the data makes the mean's distribution lean upwards from its mode.
        lean = 1 + max(doubt - self.usual_doubt, 0.0) / 2
        mean = exposure * math.exp(terms @ self.coefficients) * lean
        return mean, (1 + self.overdispersion) * (1 + doubt) - 1

    def update(self, terms: Floats, count: float, exposure: float) -> None:
        """Revise this period's mean as a gamma prior would be, and the coefficients with it."""
        mean = exposure * math.exp(terms @ self.coefficients)
        direction = self.covariance @ terms
        doubt = float(terms @ direction)
        weight = doubt / (1 + self.overdispersion * mean)
        change = (1 + weight * count) / (1 + weight * mean)
        information = mean * change / (1 + self.overdispersion * mean * change)
        self.coefficients += direction * (math.log(change) / doubt)
        shrinkage = information / (1 + doubt * information)
        self.covariance -= shrinkage * direction[:, None] * direction

    def _fit_means(self, design: Floats, counts: Floats, exposure: Floats) -> Floats:
        """Find the posterior mode by Newton's method, in steps short enough to be safe."""
        counts = counts + _PRIOR_CASES * exposure / exposure.sum()
        for _ in range(100):
            means = exposure * np.exp(design @ self.coefficients)
            inflation = 1 + self.overdispersion * means
            curvature = means * (1 + self.overdispersion * counts) / inflation**2
            score = design.T @ ((counts - means) / inflation) - self.prior @ self.coefficients
            step = np.linalg.solve((design.T * curvature) @ design + self.prior, score)
            self.coefficients += step / max(1.0, np.abs(design @ step).max())
            if step @ score < 1e-4:
                break
        means = exposure * np.exp(design @ self.coefficients)
        information = self._information(design, means, self.overdispersion)
        self.covariance = np.asarray(np.linalg.inv(information))
        return np.asarray(means)

    def _information(self, design: Floats, means: Floats, overdispersion: float) -> Floats:
        return np.asarray((design.T * (means / (1 + overdispersion * means))) @ design + self.prior)

    def _fit_overdispersion(self, design: Floats, counts: Floats, means: Floats) -> float:
        """Estimate u = log(variance / mean) from the likelihood adjusted for the fitted terms."""
        level = float(means.mean())
        low, high = 1e-6, math.log(4 + 10 * level)
        for _ in range(8):
            grid = low + (high - low) * _GRID
            logs = self._log_likelihoods(design, counts, means, np.expm1(grid) / level)
            plausible = np.flatnonzero(logs > logs.max() - 7)
            if len(plausible) > 5:
                break
            low, high = grid[np.clip([plausible[0] - 1, plausible[-1] + 1], 0, len(grid) - 1)]
        weights = np.exp(logs - logs.max())
        weights[[0, -1]] /= 2
        centre = np.average(grid, weights=weights)
        # Twice the posterior variance widens the far tail as Student's t widens the normal's.
        widened = centre + 2 * np.average((grid - centre) ** 2, weights=weights)
        return math.expm1(min(widened, high)) / level

    def _log_likelihoods(
        self, design: Floats, counts: Floats, means: Floats, candidates: Floats
    ) -> Floats:
        sizes = 1 / candidates[:, None]
        values, repeats = np.unique(counts[counts > 0], return_counts=True)
        logs = -special.betaln(sizes, values) @ repeats - counts.sum() * np.log(sizes[:, 0])
        logs -= ((counts + sizes) * np.log1p(means / sizes)).sum(axis=1)
        information = [self._information(design, means, value) for value in candidates]
        return np.asarray(logs - np.linalg.slogdet(information)[1] / 2)
