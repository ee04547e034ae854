"""The main results file. Its headings and labels are SaTScan's, since scripts look for them."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np

from broadstreet._version import __version__
from broadstreet.data.clock import DAYS_PER_YEAR
from broadstreet.formats.satscan.keys import DEFAULTS
from broadstreet.formats.satscan.numbers import coordinate, figure, ratio
from broadstreet.formats.satscan.run import Run
from broadstreet.formats.satscan.settings import ANALYSES
from broadstreet.scan._result import Cluster

Lines = Iterator[tuple[str, str]]

_RULE = "_" * 95
_DAYS_IN_RATES = 365.2425
_MODELS = {
    "poisson": "Discrete Poisson",
    "bernoulli": "Bernoulli",
    "permutation": "Space-Time Permutation",
}


def results_text(run: Run) -> str:
    parts = [
        _heading(run),
        "SUMMARY OF DATA\n\n" + "\n".join(f"{k:.<35}: {v}" for k, v in _summary(run)),
        _clusters(run),
        _critical_values(run),
        _remarks(run),
        _parameters(run),
    ]
    return f"\n{_RULE}\n\n".join(filter(None, parts)) + "\n"


def _heading(run: Run) -> str:
    settings = run.settings
    lines = [
        f"broadstreet {__version__}, from {run.parameters.path.name}",
        run.parameters.text("ResultsTitle"),
        f"Analysis: {run.parameters.choice('AnalysisType', ANALYSES)}",
        f"Model: {_MODELS[run.result.model]}",
        f"Rates sought: {'high and low' if settings.rates == 'both' else settings.rates}",
        f"Replicates run: {run.result.replicates}, with seed {run.result.seed}",
    ]
    return "\n".join(filter(None, lines))


def _summary(run: Run) -> Lines:
    timing, cases = run.timing, run.result.total_cases
    yield "Study period", f"{timing.written(timing.start)} to {timing.written(timing.end)}"
    if run.settings.kind != "temporal":
        yield "Number of locations", str(run.data.locations)
    if run.settings.model == "bernoulli":
        people = int(run.data.cases.counts.sum())
        yield "Total population", str(people)
        yield "Total number of cases", str(cases)
        yield "Percent cases", figure(100 * cases / people, 1)
        return
    if run.mean_population:
        yield "Population, averaged over time", f"{run.mean_population:.0f}"
    yield "Total number of cases", str(cases)
    if run.mean_population:
        yield "Annual cases / 100000", figure(_annual_rate(run), 1)


def _annual_rate(run: Run) -> float:
    years = run.timing.length("day") / _DAYS_IN_RATES
    return 1e5 * run.result.total_cases / (run.mean_population * years)


def _clusters(run: Run) -> str:
    if not run.result.clusters:
        return "No clusters were found."
    blocks = ["CLUSTERS DETECTED"]
    for cluster in run.result.clusters:
        margin = f"{cluster.rank}."
        lines: list[str] = []
        for label, text in _cluster(run, cluster):
            start = f"{' ' * len(margin) if lines else margin}{label:.<22}: "
            lines.append(_wrapped(start, text) if not lines else start + text)
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _wrapped(start: str, text: str) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _cluster(run: Run, cluster: Cluster) -> Lines:
    yield "Location IDs included", ", ".join(cluster.locations) or "All"
    if cluster.locations:
        yield from _place(run, cluster)
    if run.settings.kind != "spatial":
        yield "Time frame", " to ".join(run.time_frame(cluster))
    if cluster.population is not None and (cluster.locations or run.settings.model == "bernoulli"):
        yield "Population", f"{cluster.population:.0f}"
    excess, model = ratio(cluster.observed, cluster.expected), run.settings.model
    yield "Number of cases", str(cluster.observed)
    yield "Expected cases", figure(cluster.expected)
    if run.mean_population:
        yield "Annual cases / 100000", figure(_annual_rate(run) * excess, 1)
    yield "Observed / expected", figure(excess)
    if model != "permutation":
        yield "Relative risk", figure(cluster.relative_risk)
    if model == "bernoulli" and cluster.population:
        yield "Percent cases in area", figure(100 * cluster.observed / cluster.population, 1)
    yield from _significance(run, cluster)


def _place(run: Run, cluster: Cluster) -> Lines:
    geographic = run.points is not None and run.points.geographic
    position, radius, unit = run.centre(cluster), run.radius(cluster), " km" * geographic
    if geographic:
        sides = zip(position, ("NS", "EW"), strict=True)
        centre = ", ".join(f"{abs(degrees):f} {side[degrees < 0]}" for degrees, side in sides)
    else:
        centre = ",".join(coordinate(value, False) for value in position)
    if run.settings.shape == "ellipse":
        yield "Coordinates", f"({centre})"
        yield "Semiminor axis", figure(radius) + unit
        yield "Semimajor axis", figure(radius * cluster.axis_ratio) + unit
        yield "Angle (degrees)", figure(cluster.angle)
        yield "Shape", figure(cluster.axis_ratio)
    else:
        yield "Coordinates / radius", f"({centre}) / {figure(radius)}{unit}"
    if not math.isnan(span := run.span(cluster)):
        yield "Span", figure(span) + unit


def _significance(run: Run, cluster: Cluster) -> Lines:
    if not run.is_test_statistic:
        yield "Log likelihood ratio", figure(cluster.llr, 6)
    if run.is_test_statistic or run.settings.shape == "ellipse":
        yield "Test statistic", figure(cluster.score, 6)
    maxima = run.replicates_of(cluster)
    if run.parameters.switch("ReportClusterRank"):
        rank = 1 + np.count_nonzero(maxima >= cluster.score * (1 - 1e-9))
        yield "Monte Carlo rank", f"{rank}/{len(maxima) + 1}"
    is_gumbel = cluster.pvalue == cluster.gumbel_pvalue
    ranked = f"{cluster.pvalue:.{len(str(len(maxima)))}f}"
    yield "P-value", run.gumbel_pvalue(cluster) if is_gumbel else ranked
    if run.has_recurrence:
        yield "Recurrence interval", _duration(run.recurrence(cluster), run.timing.clock.dated)
    if run.has_gumbel:
        yield "Gumbel P-value", run.gumbel_pvalue(cluster)


def _duration(length: float, dated: bool) -> str:
    if not dated:
        return f"{length:.1f} units"
    if length >= DAYS_PER_YEAR:
        return f"{length / DAYS_PER_YEAR:.1f} years"
    return f"{length:.0f} day{'s' * (round(length) != 1)}"


def _critical_values(run: Run) -> str:
    if not run.parameters.switch("CriticalValue"):
        return ""
    maxima = np.sort(run.result._simulated_by_round[0])
    lines = [
        f"{' ' + figure(1 / odds, 1):.>11}: {maxima[-((len(maxima) + 1) // odds)]:f}"
        for odds in (20, 100, 1000, 10_000, 100_000)
        if len(maxima) + 1 >= odds
    ]
    return "\n".join(["CRITICAL VALUES", "", "Standard Monte Carlo Critical Values:", *lines])


def _remarks(run: Run) -> str:
    result = run.result
    notes = [*(note for ledger in result.inputs for note in ledger.notes), *result.notes]
    remarks = [f"Note: {n}" for n in notes] + [f"Warning: {w}" for w in result.warnings]
    return "\n\n".join(textwrap.fill(remark, 100) for remark in remarks)


def _parameters(run: Run) -> str:
    given = run.parameters.given
    lines = [f"  {key}={given[key]}" for key in DEFAULTS if given.get(key)]
    return "\n".join(["PARAMETER SETTINGS", "", *lines])
