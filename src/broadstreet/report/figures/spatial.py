"""Figures and map layers of the spatial tests."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from broadstreet.inference.wording import format_number, format_pvalue
from broadstreet.report.figures import spatial_maps, style
from broadstreet.report.figures.maps import MOST_MARKERS
from broadstreet.spatial._poisson import ratio_limits

_MOST_BANDS = 8
_MOST_INTERVALS = 25
_COUNTS = ("observed", "expected")  # a public result has only the second


def moran_scatter(result: Any) -> go.Figure:
    table = result.table.dropna(subset="lag")
    averaged = result.settings["standardise"]
    caption = (
        "Each point is an area, in standard deviations from the mean. Points at the upper right "
        "and lower left resemble their neighbours, and the line rises when most do."
    )
    slope = float((table["z"] * table["lag"]).sum() / (table["z"] ** 2).sum())
    if len(table) > MOST_MARKERS:
        caption += f" Of {len(table):,} areas, an even sample of {MOST_MARKERS:,} is drawn."
        spread = np.linspace(0, len(table) - 1, MOST_MARKERS).astype(int)
        table = table.sort_values("z").iloc[spread]
    figure = style.figure(
        "Each area against its neighbours",
        x="The area's value",
        y=f"{'Mean' if averaged else 'Weighted sum'} of its neighbours",
        caption=caption,
        height=440,
    )
    colours = spatial_maps.CLASS_COLOURS | {"not significant": style.BORDER}
    groups = table.groupby("class") if "class" in table else [("Areas", table)]
    for name, rows in groups:
        figure.add_scatter(
            x=rows["z"],
            y=rows["lag"],
            name=name,
            mode="markers",
            marker={"color": colours.get(name, style.OBSERVED), "size": 7, "opacity": 0.85},
            hovertext=spatial_maps.hover(rows),
            hoverinfo="text",
        )
    ends = np.array([table["z"].min(), table["z"].max()])
    _line(figure, ends, slope * ends, f"Slope {slope:.3g}")
    axes = {"zeroline": True, "zerolinecolor": style.BORDER, "showgrid": False}
    return figure.update_xaxes(axes).update_yaxes(axes)


def ratio_by_exposure(result: Any) -> go.Figure:
    by_distance = "distance" in result.table
    bands = _bands(result.table, "distance" if by_distance else "exposure")
    unit = result._areas.points.unit if by_distance else None
    figure = style.figure(
        "Risk by distance from the source" if by_distance else "Risk by exposure",
        x=f"Distance ({unit or 'map units'})" if by_distance else "Exposure",
        y="Observed / expected",
        caption="Areas are pooled in bands, which are narrowest where exposure is highest. Bars "
        "are exact 95% intervals; a ratio of 1 is the rate of the whole map.",
    )
    figure.add_scatter(
        x=bands["position"],
        y=bands["ratio"],
        name="Bands of areas",
        error_y=_error_bars(bands),
        **_markers(bands),
    )
    ends = [0 if by_distance else bands["position"].min(), bands["position"].max()]
    _line(figure, ends, [1, 1], "Expected", dash="dash")
    return figure.update_yaxes(rangemode="tozero")


def intervals(result: Any) -> go.Figure:
    """The ratios with the smallest p-values, or the one ratio, with their intervals."""
    caption = f"Bars are exact {100 * result.settings['confidence']:g}% intervals, each on its own."
    if result.table is None:
        lower, upper = result.interval
        counts = {name: getattr(result, name) for name in _COUNTS if hasattr(result, name)}
        rows = pd.DataFrame(
            counts | {"ratio": result.statistic, "lower": lower, "upper": upper}, [""]
        )
    else:
        rows = result.table.dropna(subset="ratio")
    if len(rows) > _MOST_INTERVALS:
        caption += f" These are the {_MOST_INTERVALS} of {len(rows):,} with the smallest p-values."
        rows = rows.nsmallest(_MOST_INTERVALS, "pvalue").sort_values("ratio", ascending=False)
    labels, lines = style.row_labels(spatial_maps.labels(rows))
    height = 160 + max(20, 17 * lines) * len(rows)
    figure = style.figure(
        "Incidence ratios", x="Observed / expected", caption=caption, height=height
    )
    places = np.arange(len(rows))
    figure.add_scatter(
        x=rows["ratio"], y=places, name="Ratio", error_x=_error_bars(rows), **_markers(rows)
    )
    _line(figure, [1, 1], [-0.6, len(rows) - 0.4], "Expected", dash="dash")
    figure.update_yaxes(tickvals=places, ticktext=labels, range=[len(rows) - 0.4, -0.6])
    return figure.update_xaxes(rangemode="tozero")


def pairs_by_k(result: Any) -> go.Figure:
    table = result.table
    figure = style.figure(
        "Cases among the nearest neighbours of cases",
        x="Neighbours looked at (k)",
        y="Pairs of cases",
        caption="Clustering lifts the bars above the diamonds, which are what chance would give.",
    )
    orders = table.index.astype(str)
    figure.add_bar(
        x=orders,
        y=table["observed"],
        name="Observed",
        marker_color=style.OBSERVED,
        hovertext=spatial_maps.hover(table),
        hoverinfo="text",
    )
    marker = {"color": style.EXPECTED, "symbol": "diamond", "size": 9}
    figure.add_scatter(
        x=orders, y=table["expected"], name="Expected", mode="markers", marker=marker
    )
    return figure.update_xaxes(type="category")


def pvalue_by_scale(result: Any) -> go.Figure:
    scales = result.scales
    figure = style.figure(
        "Evidence at each scale",
        x=f"Scale ({result._areas.points.unit or 'map units'})",
        y="p-value",
        caption="Lower is stronger. Allowing for every scale tried, the p-value is "
        f"{format_pvalue(result.pvalue)}.",
    )
    figure.add_scatter(
        x=scales.index,
        y=scales["pvalue"],
        name="Each scale alone",
        mode="lines+markers",
        line={"color": style.OBSERVED},
    )
    _line(figure, scales.index[[0, -1]], [0.05, 0.05], "0.05", dash="dash")
    ticks = [format_number(scale) for scale in scales.index]
    figure.update_xaxes(type="log", tickvals=scales.index, ticktext=ticks)
    return figure.update_yaxes(type="log", dtick=1, range=[np.log10(0.5 / result.replicates), 0.1])


def _bands(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Pool areas into bands that widen away from the suspect, keeping ties together.

    Equal bands would drown an excess in the few nearest areas, which is what the test looks for.
    """
    rows = table[table["expected"] > 0].groupby(by)[["observed", "expected"]].sum()
    rows = rows.sort_index(ascending=by == "distance")
    reached = rows["expected"].cumsum().to_numpy()
    count = int(np.clip(reached[-1] // 5, 3, _MOST_BANDS))
    first = min(reached[-1] / count, max(5, reached[-1] / 2 ** (count - 1)))
    band = np.searchsorted(np.geomspace(first, reached[-1], count)[:-1], reached)
    if len(rows) <= count:
        band = np.arange(len(rows))
    rows = rows.assign(position=rows.index * rows["expected"], near=rows.index, far=rows.index)
    sums = dict.fromkeys(["observed", "expected", "position"], "sum")
    bands = rows.groupby(band).agg(sums | {"near": "min", "far": "max"})
    observed, expected = bands["observed"].to_numpy(), bands["expected"].to_numpy()
    lower, upper = ratio_limits(observed, expected, 0.95)
    return bands.assign(
        name=bands["near"].map(format_number) + " to " + bands["far"].map(format_number),
        position=bands["position"] / expected,
        ratio=observed / expected,
        lower=lower,
        upper=upper,
    )


def _error_bars(rows: pd.DataFrame) -> dict[str, Any]:
    sides = {"array": rows["upper"] - rows["ratio"], "arrayminus": rows["ratio"] - rows["lower"]}
    return sides | {"color": style.OBSERVED, "thickness": 1.5, "width": 0}


def _markers(rows: pd.DataFrame) -> dict[str, Any]:
    marker = {"color": style.SERIES[0], "size": 8}
    hover = {"hovertext": spatial_maps.hover(rows), "hoverinfo": "text"}
    return {"mode": "markers", "marker": marker, **hover}


def _line(figure: go.Figure, x: Any, y: Any, name: str, dash: str = "solid") -> None:
    line = {"color": style.EXPECTED, "width": 1.3, "dash": dash}
    figure.add_scatter(x=x, y=y, name=name, mode="lines", line=line, hoverinfo="skip")


def _all_of(*parts: Callable[[Any], go.Figure | None]) -> Callable[[Any], list[go.Figure]]:
    """A part gives None where the result has nothing for it to draw."""
    return lambda result: [figure for part in parts if (figure := part(result)) is not None]


def _several_scales(result: Any) -> go.Figure | None:
    return pvalue_by_scale(result) if len(result.scales) > 1 else None


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    "besag_newell": _all_of(spatial_maps.circles),
    "cuzick_edwards": _all_of(pairs_by_k, spatial_maps.people),
    "focused": _all_of(ratio_by_exposure, spatial_maps.ratios),
    "geary": _all_of(moran_scatter, spatial_maps.values),
    "local_moran": _all_of(spatial_maps.classes, moran_scatter, spatial_maps.values),
    "moran": _all_of(moran_scatter, spatial_maps.values),
    "sir": _all_of(spatial_maps.ratios, intervals),
    "tango": _all_of(spatial_maps.ratios, _several_scales),
}
LAYERS = dict.fromkeys(FIGURES.keys() - {"cuzick_edwards"}, spatial_maps.layers)
