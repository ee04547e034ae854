"""Figures of space-time interaction: ratios by distance and time, linked cases, and the CUSUM."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from broadstreet._errors import counted
from broadstreet._types import Ints
from broadstreet.inference.result import Result
from broadstreet.inference.wording import SIGNIFICANCE, format_number, format_pvalue
from broadstreet.interaction._knox import KnoxResult
from broadstreet.interaction._links import Links
from broadstreet.interaction._local_knox import LocalKnoxResult
from broadstreet.interaction._prospective_knox import ProspectiveKnoxResult
from broadstreet.report.figures import style
from broadstreet.report.figures.maps import Map
from broadstreet.report.layers import Layer

_MOST_ON_MAP = 20_000  # of the linked cases, and of the others
_MOST_ON_PATH = 5_000


def _knox(result: KnoxResult) -> list[go.Figure]:
    if result.table is None or result._links is None:
        return []
    table, events = result.table, result._links.events
    if len(table) == 1:
        return [_linked_cases(result._links)]
    distances, times = (table.index.unique(level) for level in ("distance", "time"))
    grid = _ratio_grid(
        table,
        [f"within {events.points.describe_distance(length)}" for length in distances],
        [f"within {events.cases.clock.describe_duration(lag)}" for lag in times],
        [f"adjusted p = {format_pvalue(p)}" for p in table["adjusted_pvalue"]],
        (table["adjusted_pvalue"] <= SIGNIFICANCE).tolist(),
        f"A star marks p ≤ {SIGNIFICANCE}, after allowing for all the thresholds.",
    )
    return [grid, _linked_cases(result._links)]


def _knox_table(result: Result) -> list[go.Figure]:
    if (table := result.table) is None:
        return []
    distances, times = (table.index.unique(level).tolist() for level in ("distance", "time"))
    scores = [f"z = {format_number(z)}" for z in table["z"]]
    remark = "A band includes its upper end. Cells with few pairs vary widely by chance."
    return [_ratio_grid(table, distances, times, scores, [False] * len(table), remark)]


def _ratio_grid(
    table: pd.DataFrame,
    distances: Sequence[str],
    times: Sequence[str],
    details: Sequence[str],
    stars: Sequence[bool],
    remark: str,
) -> go.Figure:
    """Colour by the logarithm of the ratio, so that half and double are equally strong."""
    shape, ratios = (len(distances), len(times)), table["ratio"].to_numpy(np.float64)
    logs = np.log2(np.maximum(ratios, 1 / 16))
    bound = float(np.clip(np.nanmax(np.abs(logs[ratios > 0])), 1, 3))
    labels = [
        "" if np.isnan(r) else f"{r:.2f}{' *' * s}" for r, s in zip(ratios, stars, strict=True)
    ]
    hover = [
        f"{counted(observed, 'pair')}, {format_number(expected)} expected<br>{detail}"
        for observed, expected, detail in zip(
            table["observed"], table["expected"], details, strict=True
        )
    ]
    figure = style.figure(
        "Observed over expected pairs",
        x="Time apart",
        y="Distance apart",
        caption=f"Above 1, in orange, there are more pairs than chance gives. {remark}",
        height=max(280, 190 + 44 * len(distances)),
    )
    figure.add_heatmap(
        x=["<br>".join(textwrap.wrap(time, 6, break_long_words=False)) for time in times],
        y=list(distances),
        z=logs.reshape(shape).tolist(),
        text=np.reshape(labels, shape).tolist(),
        texttemplate="%{text}",
        hovertext=np.reshape(hover, shape).tolist(),
        hoverinfo="text",
        colorscale=list(style.DIVERGING),
        zmin=-bound,
        zmax=bound,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    figure.update_xaxes(type="category", showline=False, ticks="")
    figure.update_yaxes(type="category", autorange="reversed", showgrid=False)
    return figure


def _linked_cases(links: Links, table: pd.DataFrame | None = None) -> go.Figure:
    """With a local test's table, the linked cases are coloured by their adjusted p-values."""
    events, counts = links.events, links.counts()
    points, clock = events.points, events.cases.clock
    within = f"{points.describe_distance(links.distance)} and {clock.describe_duration(links.lag)}"
    chart = Map(
        f"Cases within {within} of another",
        points,
        shapes=() if events.areas is None else events.areas.shapes.values(),
        caption="Lines join the close pairs; cases at one place share a mark. Some pairs are "
        "close by chance, so a line does not show that one case caused the other.",
    )
    if events.areas is not None and events.areas.shapes:
        chart.outlines(events.areas.shapes.values())
    strength = -counts if table is None else table["pvalue"].to_numpy()
    ranked = np.argsort(strength, kind="stable")
    linked, alone = ranked[counts[ranked] > 0], np.unique(points.xy[counts == 0], axis=0)
    if max(len(linked), len(alone)) > _MOST_ON_MAP:
        chart.remark(f"A layer holds at most {_MOST_ON_MAP:,} cases, the most strongly linked.")
    chart.points(alone[:: len(alone) // _MOST_ON_MAP + 1], "Other cases", style.BORDER)
    first, second = links.pairs(counts)
    chart.links(
        points.xy[first], points.xy[second], "Close pairs", style.translucent(style.INK, 0.45)
    )
    linked = linked[:_MOST_ON_MAP][::-1]
    hover = _hover(links, counts, linked)
    if table is None:
        chart.points(points.xy[linked], "Linked cases", style.ALERT, hover=hover, size=7)
    else:
        labels = [style.significance_class(p)[0] for p in table["adjusted_pvalue"].iloc[linked]]
        colours = {label: colour for _, label, colour in reversed(style.SIGNIFICANCE_CLASSES)}
        chart.classes(points.take(linked), labels, colours, hover=hover)
        chart.remark("The p-values are adjusted for testing every case.")
    return chart.figure


def _hover(links: Links, counts: Ints, cases: Ints) -> list[str]:
    events = links.events
    ids, times = events.ids[cases], events.cases.times[events.rows[cases]]
    return [
        f"{style.escape(name)}<br>{events.cases.clock.label(time)}<br>close to {count:,}"
        for name, time, count in zip(ids, times, counts[cases], strict=True)
    ]


def _local(result: LocalKnoxResult) -> list[go.Figure]:
    return [] if result._links is None else [_linked_cases(result._links, result.table)]


def _prospective(result: ProspectiveKnoxResult) -> list[go.Figure]:
    if result.table is None or result._links is None:
        return []
    axis = str(result.table.columns[0])
    steps = result.table.drop_duplicates(axis).reset_index(drop=True)
    if len(steps) > _MOST_ON_PATH:  # Keep the highest of each stretch, so that no alarm is lost.
        stretch = np.arange(len(steps)) * _MOST_ON_PATH // len(steps)
        steps = steps.loc[steps["path"].groupby(stretch).idxmax()]
    figure = style.figure(
        "Evidence of interaction as the cases arrive",
        x=axis.capitalize(),
        y="Cumulative sum of z",
        caption="The path climbs while new cases have more recent neighbours than chance gives. "
        f"With no interaction, {result.false_alarm_chance:.1%} of such paths pass the limit.",
    )
    figure.add_scatter(
        x=steps[axis].iloc[[0, -1]],
        y=[result.limit] * 2,
        name="Limit",
        mode="lines",
        line={"color": style.ALERT, "dash": "dash", "width": 1.5},
    )
    path = {"color": style.SERIES[0], "shape": "hv", "width": 1.5}
    figure.add_scatter(x=steps[axis], y=steps["path"], name="Path", mode="lines", line=path)
    if len(alarms := steps[steps["alarm"]]):
        marker = {"color": style.ALERT, "size": 6}
        figure.add_scatter(
            x=alarms[axis], y=alarms["path"], name="Alarm", mode="markers", marker=marker
        )
    figure.update_yaxes(rangemode="tozero")
    return [figure, _linked_cases(result._links)]


def _profile(
    figure: go.Figure, table: pd.DataFrame, column: str, chance: float, **trace: Any
) -> list[go.Figure]:
    """Draw a column against its value under chance, darker where it is more significant."""
    pvalues = table["adjusted_pvalue"]
    figure.add_hline(chance, line={"color": style.EXPECTED, "dash": "dash", "width": 1})
    figure.add_scatter(
        x=table.index.astype(str).tolist(),
        y=table[column].tolist(),
        mode="markers",
        marker={
            "color": [style.significance_colour(p) for p in pvalues],
            "size": 11,
            "line": {"color": style.MUTED, "width": 1},
        },
        hovertext=[f"adjusted p = {format_pvalue(p)}" for p in pvalues],
        hoverinfo="y+text",
        **trace,
    )
    figure.update_xaxes(type="category")
    return [figure]


def _jacquez(result: Result) -> list[go.Figure]:
    if result.table is None:
        return []
    figure = style.figure(
        "Nearest neighbours in both space and time",
        x="Number of neighbours, k",
        y="Observed over expected",
        caption="Above the dashed line there are more such pairs than chance gives. Darker marks "
        "are stronger evidence.",
    )
    figure.update_yaxes(rangemode="tozero")
    return _profile(figure, result.table, "ratio", 1.0)


def _ridit(result: Result) -> list[go.Figure]:
    if (table := result.table) is None:
        return []
    figure = style.figure(
        "Time between cases, by distance",
        x="Distance apart",
        y="Mean ridit",
        caption="Below the dashed line, pairs are closer in time than distant pairs are. Darker "
        "marks are stronger evidence; the bars treat pairs as independent.",
    )
    bars = {
        "array": (table["upper"] - table["ridit"]).tolist(),
        "arrayminus": (table["ridit"] - table["lower"]).tolist(),
        "color": style.MUTED,
        "thickness": 1,
    }
    return _profile(figure, table, "ridit", 0.5, error_y=bars)


def _layers(result: KnoxResult | LocalKnoxResult | ProspectiveKnoxResult) -> dict[str, Layer]:
    if (links := result._links) is None or result.table is None:
        return {}
    events, counts = links.events, links.counts()
    ids, (first, second) = events.ids, links.pairs(counts)
    cases = result.table
    if isinstance(result, KnoxResult):
        cases = pd.DataFrame(events.time_column() | {"observed": counts}, pd.Index(ids, name="id"))
    gaps = np.abs(events.times[first] - events.times[second])
    pairs = pd.DataFrame({"first": ids[first], "second": ids[second], "time_apart": gaps})
    layers = {"cases": Layer.of_points(events.points, cases)}
    if len(pairs):
        layers["links"] = Layer.of_links(events.points, first, second, pairs)
    return layers


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    "knox": _knox,
    "knox_table": _knox_table,
    "local_knox": _local,
    "prospective_knox": _prospective,
    "jacquez": _jacquez,
    "ridit": _ridit,
}
LAYERS: dict[str, Callable[[Any], dict[str, Layer]]] = dict.fromkeys(
    ("knox", "local_knox", "prospective_knox"), _layers
)
