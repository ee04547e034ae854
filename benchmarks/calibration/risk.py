"""Null and planted case-control studies."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.entry import Entry, Trial
from broadstreet import Result, risk

# The cases, the controls and the controls' shares by level.
_DESIGNS = {
    "small": (30, 30, np.array([0.4, 0.3, 0.3])),
    "tied": (40, 40, np.array([0.5, 0.5])),
    "uneven": (60, 240, np.array([0.5, 0.2, 0.15, 0.1, 0.05])),
}
_PLANTED = 8.0  # the relative risk at the first level
_KNOWN = 3.0  # the same for a factor that carries risk under the null too


def _case_shares(p, ratio):
    q = p * np.r_[ratio, np.ones(len(p) - 1)]
    return q / q.sum()


def _draw(trial: Trial, ratio: float):
    m, n, p = _DESIGNS[trial.setting]
    return trial.rng.multinomial(m, _case_shares(p, ratio)), trial.rng.multinomial(n, p)


def _table(trial: Trial):
    return _draw(trial, _PLANTED if trial.planted else 1.0)


def _log_k2(trial: Trial, ratio: float) -> float:
    p = _DESIGNS[trial.setting][2]
    return math.log((_case_shares(p, ratio) ** 2 / p).sum())


def _people(trial: Trial, ratio: float, *, symmetric: bool = False) -> pd.DataFrame:
    """Two dependent factors. Risk rests on the first, or on both alike."""
    m, n, p = _DESIGNS[trial.setting]
    p = np.r_[p[0], 1 - p[0]]
    joint = 0.7 * np.outer(p, p) + 0.3 * np.diag(p)
    risks = np.array([ratio, 1.0])
    cases = (joint * np.outer(risks, risks if symmetric else [1, 1])).ravel()
    counts = {
        "cases": trial.rng.multinomial(m, cases / cases.sum()),
        "controls": trial.rng.multinomial(n, joint.ravel()),
    }
    return pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], **counts})


def _simulating(test, method, trial: Trial) -> Result:
    x, y = _table(trial)
    if method == "exact" and len(x) > 3:  # Listing the tables of five levels is slow.
        x, y = (np.add.reduceat(counts, [0, 1, 4]) for counts in (x, y))
    return test(x, y, method=method, **trial.simulation)


def _ratio(test, method, trial: Trial, **options) -> Result:
    x, y = _table(trial)
    return test(x[::-1], y[::-1], method=method, **options)


def _stratified(test, method, trial: Trial) -> Result:
    """The strata differ in both exposure and share of cases, so pooling them would mislead."""
    m, n, p = _DESIGNS[trial.setting]
    x, y = [], []
    for shares, weight in ((p, 1), (_case_shares(p, 3.0), 2)):
        q = _case_shares(shares, _PLANTED if trial.planted else 1.0)
        x.append(trial.rng.multinomial(m * weight // 3, q)[::-1])
        y.append(trial.rng.multinomial(n * 2 // 3, shares)[::-1])
    y = np.array(y)
    y[y[:, -1] == 0, -1] = 1  # Attributable risk refuses a baseline without controls.
    return test(x, y, method=method)


def _homogeneity(trial: Trial) -> Result:
    """Two strata share an odds ratio; when planted, the second has its reverse."""
    ratios = (_KNOWN, 1 / _KNOWN if trial.planted else _KNOWN)
    x, y = np.array([_draw(trial, ratio) for ratio in ratios]).transpose(1, 0, 2)
    x, y = (np.add.reduceat(counts, [0, 1], axis=1) for counts in (x, y))
    result = risk.mantel_haenszel(x, y, method="normal")
    return replace(result, pvalue=result.homogeneity_pvalue, warnings=())


def _no_risk(method, trial: Trial) -> Result:
    return risk.combine([_table(trial) for _ in range(3)], method=method, **trial.simulation)


def _no_risk_dependent(trial: Trial) -> Result:
    return risk.combine(_people(trial, _PLANTED if trial.planted else 1.0), **trial.simulation)


def _none_left(method, trial: Trial) -> Result:
    sir = math.exp(2 * _log_k2(trial, _KNOWN)) * (3.0 if trial.planted else 1.0)
    factors = [_draw(trial, _KNOWN) for _ in range(2)]
    return risk.combine(factors, sir=sir, method=method, **trial.simulation)


def _compare(method, trial: Trial) -> Result:
    ratios = (50.0, 1.0) if trial.planted else (_KNOWN, _KNOWN)
    a, b = (_draw(trial, ratio) for ratio in ratios)
    return risk.compare(a, b, method=method, **trial.simulation)


def _compare_dependent(trial: Trial) -> Result:
    people = _people(trial, 50.0) if trial.planted else _people(trial, _KNOWN, symmetric=True)
    return risk.compare(people, **trial.simulation)


def _entries(name, run, methods, variant=""):
    return [Entry(f"risk.{name}", m, partial(run, m), variant) for m in (None, *methods)]


_FOURFOLD = ("exact", "normal")
ENTRIES = [
    *_entries("k2", partial(_simulating, risk.k2), ("exact", "montecarlo", "gamma")),
    *_entries("chi_square", partial(_simulating, risk.chi_square), ("exact", "montecarlo", "chi2")),
    *_entries("odds_ratio", partial(_ratio, risk.odds_ratio), _FOURFOLD),
    *_entries("relative_risk", partial(_ratio, risk.relative_risk, design="cohort"), _FOURFOLD),
    *_entries("mantel_haenszel", partial(_stratified, risk.mantel_haenszel), _FOURFOLD),
    Entry("risk.mantel_haenszel", None, _homogeneity, "homogeneity"),
    *_entries("attributable_risk", partial(_stratified, risk.attributable_risk), _FOURFOLD),
    *_entries("combine", _no_risk, ("montecarlo", "shepherd")),
    *_entries("combine", _none_left, ("bootstrap", "shepherd"), "against a registry"),
    Entry("risk.combine", None, _no_risk_dependent, "dependent factors"),
    *_entries("compare", _compare, ("t", "bootstrap", "normal", "shepherd")),
    Entry("risk.compare", None, _compare_dependent, "dependent factors"),
]

NO_PVALUE = {
    "risk.power": "plans a study",
    "risk.sample_size": "plans a study",
}
