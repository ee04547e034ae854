"""Figures that any result can have: its statistic against what chance would give."""

import math

import numpy as np
import plotly.graph_objects as go

from broadstreet._types import Floats
from broadstreet.inference.pvalues import Tail, simulated_pvalue
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.report.figures import style
from broadstreet.report.names import statistic_of

_SIDES: dict[Tail, str] = {"upper": "right", "lower": "left"}
_BINS = 40


def null_distribution(result: Result) -> go.Figure | None:
    """Draw the simulated statistics, with the observed one marked."""
    if result._simulated is None or result.statistic is None:
        return None
    simulated = np.asarray(result._simulated, dtype=np.float64).ravel()
    simulated = simulated[np.isfinite(simulated)]
    if not len(simulated) or not math.isfinite(result.statistic):
        return None
    chart = style.figure(
        "The observed statistic against chance",
        x=_axis_title(result),
        y="Simulated data sets",
        caption=f"The bars show {len(simulated):,} data sets in which only chance is at work. "
        + _tail(simulated, result.statistic, result.pvalue),
        height=300,
    )
    style.halve(chart)
    counts, edges = np.histogram(simulated, _edges(simulated))
    chart.add_bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts,
        width=0.92 * np.diff(edges),
        name="Simulated",
        marker_color=style.OBSERVED,
        hovertemplate="about %{x:.4~g}: %{y:,}<extra></extra>",
    )
    chart.add_scatter(
        x=[result.statistic] * 2,
        y=[0, 1.05 * counts.max()],
        mode="lines",
        line={"color": style.ALERT, "width": 2.5},
        name=f"Observed: {format_number(result.statistic)}",
        hoverinfo="name",
    )
    low, high = min(edges[0], result.statistic), max(edges[-1], result.statistic)
    room = 0.03 * (high - low)
    chart.update_xaxes(range=[low - room, high + room], exponentformat="power", minexponent=6)
    return chart


def statistic_alone(result: Result) -> go.Figure:
    """Set the statistic beside its mean under the null, for a result with no other figure."""
    values = {"Observed": result.statistic, "Expected by chance": result.expected}
    known = {name: v for name, v in values.items() if v is not None and math.isfinite(v)}
    spread = 2 * math.sqrt(result.variance) if (result.variance or 0) > 0 and result.variance else 0
    caption = "The whisker spans two standard deviations each way." if spread else ""
    title = "The statistic" + " against chance" * (len(known) > 1)
    title += " is undefined for these data" * (not known)
    chart = style.figure(title, x=_axis_title(result), caption=caption, height=220)
    for name, value in reversed(known.items()):
        is_observed = name == "Observed"
        chart.add_bar(
            x=[value],
            y=[name],
            orientation="h",
            marker_color=style.ALERT if is_observed else style.OBSERVED,
            error_x={"array": [spread], "visible": bool(spread) and not is_observed},
            hovertemplate="%{x:.4~g}<extra></extra>",
            showlegend=False,
        )
    return chart


def _axis_title(result: Result) -> str:
    name = statistic_of(result)
    return name[0].upper() + name[1:]


def _tail(simulated: Floats, statistic: float, pvalue: float | None) -> str:
    """Say which side counts, since a value far out on the other side is no evidence."""
    for tail, side in _SIDES.items():
        if math.isclose(simulated_pvalue(statistic, simulated, tail), pvalue or 0):
            return f"The p-value is about the share of them at the line or to its {side}."
    return (
        "The p-value is not simply the share beyond the line: it may count both sides, allow for "
        "several thresholds, or come from a fitted curve."
    )


def _edges(values: Floats) -> Floats:
    """Cut whole numbers between whole numbers, so that no bar covers more of them than another."""
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        half = 0.5 * max(1.0, 0.01 * abs(low))
        return np.array([low - half, low + half])
    if np.array_equal(values, np.round(values)):
        width = math.ceil((high - low + 1) / _BINS)
        return np.arange(low - 0.5, high + width, width)
    return np.linspace(low, high, _BINS + 1)
