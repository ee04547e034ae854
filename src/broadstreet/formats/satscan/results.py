"""The main results file. Its headings and labels are SaTScan's, since scripts look for them."""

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

_RULE = "_" * 63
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
    yield "Number of locations", str(run.data.locations)
    if run.settings.model == "bernoulli":
        people = int(run.data.cases.counts.sum())
        yield "Total population", str(people)
        yield "Total number of cases", str(cases)
        yield "Percent cases in area", figure(100 * cases / people, 1)
        return
    if run.has_population:
        yield "Population, averaged over time", f"{run.populations.sum():.0f}"
    yield "Total number of cases", str(cases)
    if run.has_population and timing.clock.dated:
        yield "Annual cases / 100000", figure(_annual_rate(run), 1)


def _annual_rate(run: Run) -> float:
    years = run.timing.length("day") / DAYS_PER_YEAR
    return 1e5 * run.result.total_cases / (float(run.populations.sum()) * years)


def _clusters(run: Run) -> str:
    if not run.result.clusters:
        return "No clusters were found."
    blocks = ["CLUSTERS DETECTED"]
    for cluster in run.result.clusters:
        margin = f"{cluster.rank}."
        lines = []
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
    if run.has_population and cluster.population is not None:
        yield "Population", f"{cluster.population:.0f}"
    excess, model = ratio(cluster.observed, cluster.expected), run.settings.model
    yield "Number of cases", str(cluster.observed)
    yield "Expected cases", figure(cluster.expected)
    if model == "poisson" and run.has_population and run.timing.clock.dated:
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
    yield "Span", figure(run.span(cluster)) + unit


def _significance(run: Run, cluster: Cluster) -> Lines:
    if not run.is_test_statistic:
        yield "Log likelihood ratio", f"{cluster.llr:f}"
    if run.is_test_statistic or run.settings.shape == "ellipse":
        yield "Test statistic", f"{cluster.score:f}"
    if run.parameters.switch("ReportClusterRank"):
        maxima = run.replicates_of(cluster)
        rank = 1 + np.count_nonzero(maxima >= cluster.score * (1 - 1e-9))
        yield "Monte Carlo rank", f"{rank}/{len(maxima) + 1}"
    yield "P-value", run.pvalue(cluster)
    if run.has_recurrence:
        unit = "days" if run.timing.clock.dated else "units"
        yield "Recurrence interval", f"{run.recurrence(cluster):.0f} {unit}"
    if run.has_gumbel:
        yield "Gumbel P-value", run.gumbel_pvalue(cluster)


def _remarks(run: Run) -> str:
    result = run.result
    notes = [*(note for ledger in result.inputs for note in ledger.notes), *result.notes]
    remarks = [f"Note: {n}" for n in notes] + [f"Warning: {w}" for w in result.warnings]
    return "\n\n".join(textwrap.fill(remark, 100) for remark in remarks)


def _parameters(run: Run) -> str:
    given = run.parameters.given
    lines = [f"  {key}={given[key]}" for key in DEFAULTS if given.get(key)]
    return "\n".join(["PARAMETER SETTINGS", "", *lines])
