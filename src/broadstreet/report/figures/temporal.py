"""Figures for the tests on count series: each series, with its unusual periods marked."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from broadstreet.inference.wording import format_pvalue
from broadstreet.report.figures import style, temporal_charts
from broadstreet.report.figures.periods import name_positions
from broadstreet.temporal._dat_multivariate import GroupsResult
from broadstreet.temporal._row_tests import Panel, SeriesResult

_MOST_NAMED_POINTS = 12
_SERIES_TESTS = (
    "bailar choose_test dat dat_rates emm empty_cells goldstein_cuzick grimson "
    "grimson_composition larsen naus_scan pinkel_nefzger"
)


def marked_series(panel: Panel, result: SeriesResult) -> go.Figure:
    """Draw one series as bars, against the counts expected by chance."""
    title = f"Cases by {result._axis.lower()}"
    if len(result._panels) > 1:
        title += f": {panel.id}"
        title += "" if panel.pvalue is None else f" (p = {format_pvalue(panel.pvalue)} by itself)"
    caption = "The marks show where to look; they are not each significant."
    chart = style.figure(
        title, x=result._axis, y="Cases", caption=caption * bool(panel.marked.any())
    )
    places, labels = np.arange(len(panel.counts)), np.array(style.escape_all(panel.labels))
    legend = style.escape(result._legend)
    groups = [(~panel.marked, "Cases", style.OBSERVED), (panel.marked, legend, style.ALERT)]
    for chosen, name, colour in groups:
        if (shown := chosen & (panel.counts > 0)).any():
            chart.add_bar(
                x=places[shown],
                y=panel.counts[shown],
                customdata=labels[shown],
                name=name,
                width=0.85 if len(places) < 150 else 1,
                marker={"color": colour, "line_width": 0},
                hovertemplate="%{customdata}: %{y:,}<extra></extra>",
            )
    if (empty := panel.marked & (panel.counts == 0)).any():
        chart.add_scatter(
            x=places[empty],
            y=panel.counts[empty],
            customdata=labels[empty],
            name=legend,
            showlegend=not panel.counts[panel.marked].any(),
            mode="markers",
            marker={"color": style.ALERT, "size": 9 if len(places) < 60 else 5},
            cliponaxis=False,
            hovertemplate="%{customdata}: 0<extra></extra>",
        )
    if panel.expected is not None:
        chart.add_scatter(
            x=np.repeat(places, 2) + np.tile([-0.5, 0.5], len(places)),
            y=np.repeat(panel.expected, 2),
            name="Expected by chance",
            mode="lines",
            line={"color": style.EXPECTED, "width": 1.5},
            hovertemplate="expected %{y:.3~f}<extra></extra>",
        )
    name_positions(chart, panel.labels)
    style.whole_ticks(chart, np.r_[panel.counts, () if panel.expected is None else panel.expected])
    chart.update_yaxes(rangemode="tozero")
    return chart.update_layout(barmode="overlay", showlegend=True)


def two_groups(result: GroupsResult) -> go.Figure:
    """Plot the units on the two variables that most set the smaller group apart."""
    assert result.table is not None
    rates, apart = result._rates, result.table["apart"].to_numpy()
    gaps = (rates[apart].mean() - rates[~apart].mean()).abs()
    if result.settings["standardise"]:
        gaps = (gaps / rates.std()).fillna(0)
    shown = [name for name in rates.columns if name in gaps.nlargest(2).index]
    names = [name if not name.isdecimal() else f"Variable {name}" for name in shown]
    chart = style.figure(
        "The two groups of units",
        x=names[0],
        y=names[1] if names[1:] else "Row",
        caption="Shown on the variables in which the groups differ most. Some split always exists; "
        "the p-value says whether this one is wider than chance would give.",
        height=400,
    )
    y = rates[shown[1]].to_numpy() if shown[1:] else np.arange(1, len(rates) + 1)
    for chosen, name, colour, is_named in [
        (~apart, "The rest", style.OBSERVED, False),
        (apart, "Smaller group", style.ALERT, apart.sum() <= _MOST_NAMED_POINTS),
    ]:
        chart.add_scatter(
            x=rates[shown[0]].to_numpy()[chosen],
            y=y[chosen],
            text=style.escape_all(rates.index[chosen]),
            name=name,
            mode="markers+text" if is_named else "markers",
            textposition="top center",
            cliponaxis=False,
            marker={"color": colour, "size": 10},
            hovertemplate="%{text}: %{x:.4~g}, %{y:.4~g}<extra></extra>",
        )
    return chart


def _series_figures(result: SeriesResult) -> list[go.Figure]:
    figures = [marked_series(panel, result) for panel in result._panels]
    for figure in figures if len(figures) > 1 else ():
        style.halve(figure)
    if figures and result.table is not None and result.table.index.names[0] == "series":
        ids = set(result.table.index.get_level_values(0))
        drawn = ids & {panel.id for panel in result._panels}
        if 0 < len(drawn) < len(ids):
            style.remark(figures[-1], f"Only {len(drawn)} of the {len(ids):,} series are drawn.")
    return figures


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    **dict.fromkeys(_SERIES_TESTS.split(), _series_figures),
    "dat_multivariate": lambda result: [two_groups(result)],
    **temporal_charts.FIGURES,
}
