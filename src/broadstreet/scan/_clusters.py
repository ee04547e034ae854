"""A selected window, described in the user's terms."""

import math

import numpy as np

from broadstreet._types import Ints
from broadstreet.data.points import Points
from broadstreet.scan._likelihood_kernels import STRATIFIED
from broadstreet.scan._models import Model
from broadstreet.scan._result import Cluster
from broadstreet.scan._selection import Window
from broadstreet.scan._settings import Settings
from broadstreet.scan._significance import FEW_REPLICATES, Replicates
from broadstreet.scan._study import Sample, Study

_Z_95 = 1.959963984540054


def describe(
    window: Window,
    rank: int,
    study: Study,
    model: Model,
    replicates: Replicates,
    settings: Settings,
    zone_name: str | None,
) -> Cluster:
    """`model` is the study's, less any clusters that an iterative scan has taken out."""
    sample, offer, outline = study.sample, window.offer, window.outline
    during = slice(window.periods.start, window.periods.stop)
    observed = model.observed[window.sites].sum(axis=0)
    expected = model.denominators[window.sites].sum(axis=0) * model.rate
    count, mean = int(observed[during].sum()), float(expected[during].sum())
    among = int(model.observed[:, during].sum()) if model.likelihood == STRATIFIED else model.cases
    at_risk = model.denominators[window.sites, during].sum(axis=1)

    members = study.sites.locations(window.sites)
    everywhere = outline.centre is None and zone_name is None
    period = sample.case_period
    inside = np.isin(sample.places.of_case, members) & (sample.case_counts > 0)
    inside &= (period >= during.start) & (period < during.stop)
    if outline.site is not None:
        zone_name = min(sample.places.ids[study.sites.of_location == outline.site])
    start, end = _dates(sample, window.periods)
    pvalue, gumbel, tail = _pvalues(offer.score, replicates, settings)
    return Cluster(
        rank=rank,
        locations=() if everywhere else sample.places.listed(members),
        start=start,
        end=end,
        direction="high" if offer.sign > 0 else "low",
        observed=count,
        expected=mean,
        relative_risk=_odds(count / among) * (among - mean) / mean,
        relative_risk_interval=_risk_interval(count, mean, among),
        population=_population(window, sample, model, members),
        llr=offer.score / offer.penalty,
        score=offer.score,
        pvalue=pvalue,
        gumbel_pvalue=gumbel,
        recurrence_days=_recurrence(tail, sample, settings),
        centre_id=zone_name,
        centre=None if outline.centre is None else _position(outline.centre),
        radius=float(outline.centre.from_chord(outline.radius or 0)) if outline.centre else None,
        axis_ratio=outline.axis_ratio,
        angle=outline.angle,
        _tail_pvalue=tail,
        _members=members,
        _periods=window.periods,
        _case_positions=np.flatnonzero(inside),
        _observed_by_period=observed,
        _expected_by_period=expected,
        _by_site=np.c_[
            model.observed[window.sites, during].sum(axis=1), at_risk * model.rate, at_risk
        ],
        _among=among,
    )


def _pvalues(
    score: float, replicates: Replicates, settings: Settings
) -> tuple[float, float | None, float]:
    """Return the p-value asked for, the Gumbel one, and the one that serves in the far tail."""
    ranked = replicates.pvalue(score)
    gumbel = replicates.gumbel_pvalue(score) if settings.rates == "high" else None
    if gumbel is None:
        return ranked, None, ranked
    tail = gumbel if replicates.reaching(score) < FEW_REPLICATES else ranked
    usual = tail if settings.conventions.gumbel_in_tail else ranked
    return gumbel if settings.method == "gumbel" else usual, gumbel, tail


def _recurrence(pvalue: float, sample: Sample, settings: Settings) -> float | None:
    """Allowing for earlier analyses answers another question, and gives no recurrence interval."""
    periods = sample.periods
    if periods and periods.clock.dated and settings.prospective and not settings.adjust_earlier:
        return min(periods.nominal_length / pvalue, 1e300)
    return None


def _dates(sample: Sample, during: range) -> tuple[str | float | None, str | float | None]:
    if sample.periods:
        return sample.periods.start_of(during.start), sample.periods.end_of(during.stop - 1)
    cases = sample.cases
    if cases.start is None or cases.end is None:
        return None, None
    return cases.clock.label(cases.start), cases.clock.label(cases.end)


def _population(window: Window, sample: Sample, model: Model, members: Ints) -> float | None:
    if model.name == "bernoulli":
        return float(model.denominators[window.sites][:, window.periods].sum())
    return None if sample.population is None else float(sample.population[members].sum())


def _position(centre: Points) -> dict[str, float]:
    first, second, *further = centre.xy[0].tolist()
    position = dict(sorted(zip(centre.axes, (first, second), strict=True)))
    return position | {f"z{number}": value for number, value in enumerate(further, 1)}


def _odds(chance: float) -> float:
    return chance / (1 - chance) if chance < 1 else math.inf


def _risk_interval(count: int, expected: float, cases: int) -> tuple[float, float]:
    """Given the total, the count is binomial: turn the limits of its share into risks."""
    lower = _wilson_limit(count - 0.5, cases, -_Z_95) if count else 0.0
    upper = _wilson_limit(count + 0.5, cases, _Z_95) if count < cases else 1.0
    scale = (cases - expected) / expected
    return _odds(lower) * scale, _odds(upper) * scale


def _wilson_limit(count: float, total: int, z: float) -> float:
    spread = math.sqrt(count * (total - count) / total + z * z / 4)
    return (count + z * z / 2 + z * spread) / (total + z * z)
