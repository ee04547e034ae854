"""Maps that need no network and no WebGL: plain traces on axes of the right proportions.

    chart = Map("Deaths", points, shapes=areas.shapes.values())
    chart.outlines(areas.shapes.values())
    chart.points(points.xy, "Cases", hover=style.escape_all(ids))
    figure = chart.figure

Names are plain text. Hover texts may hold <br>, so escape what came from the user.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from broadstreet._types import Array, Floats
from broadstreet.data.points import EARTH_RADIUS_KM, Points
from broadstreet.report.figures import style

MOST_MARKERS = 2500  # drawn at once in one layer; zooming in brings out the rest
MOST_LINKS = 3000
_MOST_VERTICES = 40_000
_DETAIL = 1 / 4000  # of the map's width: finer bends in an outline are dropped
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


class Map:
    """A map that holds `points` and `shapes`. Each layer has an entry in the legend to switch it.

    Layers are drawn in the order in which they are added. Other keywords of a layer's method go
    to its Plotly trace.
    """

    def __init__(
        self, title: str, points: Points, *, shapes: Iterable[Any] = (), caption: str = ""
    ) -> None:
        self._points = points
        xy = np.vstack([points.xy, shapely.get_coordinates(list(shapes))])
        xy = xy[np.isfinite(xy).all(axis=1)]
        # A region that straddles the 180th meridian is narrower in longitudes from 0 to 360.
        self._wraps = points.geographic and bool(np.ptp(xy[:, 0] % 360) < np.ptp(xy[:, 0]) - 1)
        xy = self._unwrapped(xy)
        low, high = xy.min(axis=0), xy.max(axis=0)
        latitude = math.radians((low[1] + high[1]) / 2)
        self._stretch = 1 / max(math.cos(latitude), 0.05) if points.geographic else 1.0
        sides = (high - low) * (1, self._stretch)
        self._span = float(sides.max()) or (0.01 if points.geographic else 1.0)
        self._digits = max(0, math.ceil(-math.log10(self._span * 1e-5)))
        height = int(np.clip(900 * sides[1] / (sides[0] or self._span) + 110, 380, 640))
        self.figure = style.figure(title, caption=caption, height=height)
        self._frame(low, high)

    def outlines(self, shapes: Iterable[Any], name: str = "Areas", **trace: Any) -> None:
        """Add polygons as a quiet background."""
        self.shade(shapes, name, style.LAND, **trace)

    def shade(
        self,
        shapes: Iterable[Any],
        name: str,
        colour: str,
        *,
        hover: Sequence[str] | None = None,
        border: str = style.BORDER,
        width: float = 0.6,
        **trace: Any,
    ) -> None:
        """Add polygons of one colour: one class of a shaded map. `hover` has a text for each."""
        geometries = np.array(list(shapes), dtype=object)
        if not len(geometries):
            return
        line = {"color": border, "width": width}
        fill = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": line}
        self._add(self._rings(geometries), name, None, fill | trace)
        if hover is not None:
            inside = shapely.get_coordinates(shapely.point_on_surface(geometries))
            unseen = {"mode": "markers", "marker": {"opacity": 0, "maxdisplayed": 1}}
            self._add(inside, name, hover, unseen | trace | {"showlegend": False})

    def classes(
        self,
        places: Sequence[Any] | Points,
        labels: ArrayLike,
        colours: dict[str, str],
        *,
        hover: Sequence[str] | None = None,
    ) -> None:
        """Add polygons, or points where there are none, in a layer for each label in `colours`."""
        for label, colour in colours.items():
            chosen = np.flatnonzero(np.asarray(labels, dtype=object) == label)
            texts = None if hover is None else [hover[position] for position in chosen.tolist()]
            if isinstance(places, Points):
                size = 10 if len(places) < 500 else 6
                self.points(places.xy[chosen], label, colour, hover=texts, size=size, ring=True)
            else:
                self.shade(
                    [places[position] for position in chosen.tolist()], label, colour, hover=texts
                )

    def points(
        self,
        xy: Floats,
        name: str,
        colour: str = style.INK,
        *,
        hover: Sequence[str] | None = None,
        size: float | Array = 5,
        symbol: str = "circle",
        ring: bool = False,
        **trace: Any,
    ) -> None:
        """Add markers; `ring` edges them in grey, which pale colours need."""
        if not len(xy):
            return
        edge = {"color": style.MUTED, "width": 0.6 if ring else 0}
        marker = {"color": colour, "size": size, "symbol": symbol, "line": edge, "opacity": 0.85}
        if len(xy) > MOST_MARKERS:
            marker["maxdisplayed"] = MOST_MARKERS
            self.remark(
                f"A layer draws at most {MOST_MARKERS:,} points at once; zoom in to see them all."
            )
        self._add(xy, name, hover, {"mode": "markers", "marker": marker} | trace)

    def links(
        self,
        first: Floats,
        second: Floats,
        name: str,
        colour: str = style.ALERT,
        *,
        width: float = 1.2,
        **trace: Any,
    ) -> None:
        """Join each row of `first` to the same row of `second`. Put the strongest first."""
        if not len(first):
            return
        if len(first) > MOST_LINKS:
            self.remark(f"The first {MOST_LINKS:,} of {len(first):,} links are drawn.")
        ends = [first[:MOST_LINKS], second[:MOST_LINKS]]
        path = np.stack([*ends, np.full(ends[0].shape, np.nan)], axis=1).reshape(-1, 2)
        line = {"color": colour, "width": width}
        self._add(path, name, None, {"mode": "lines", "line": line} | trace)

    def remark(self, text: str) -> None:
        style.remark(self.figure, text)

    def coordinates(self, xy: Floats) -> dict[str, Floats]:
        """Return positions as the `x` and `y` of a trace on this map."""
        x, y = np.round(self._unwrapped(xy), self._digits).T
        return {"x": x, "y": y}

    def _add(
        self, xy: Floats, name: str, hover: Sequence[str] | None, trace: dict[str, Any]
    ) -> None:
        label = style.escape(name)
        common = {"name": label, "legendgroup": label, "showlegend": True, "hoverinfo": "skip"}
        if hover is not None:
            common |= {"hoverinfo": "text", "hovertext": np.array(hover, dtype=object)}
        self.figure.add_scatter(**(self.coordinates(xy) | common | trace))

    def _unwrapped(self, xy: Floats) -> Floats:
        xy = np.array(xy, dtype=np.float64).reshape(-1, 2)
        if self._wraps:
            xy[:, 0] %= 360
        return xy

    def _rings(self, geometries: Array) -> Floats:
        """Return every ring as one path with gaps. Holes run the other way, so they stay empty."""
        crowding = shapely.get_num_coordinates(geometries).sum() / _MOST_VERTICES
        tolerance = self._span * _DETAIL * float(np.clip(math.sqrt(crowding), 0.2, 4))
        parts = shapely.get_parts(shapely.normalize(shapely.simplify(geometries, tolerance)))
        xy, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        return np.asarray(np.insert(xy, np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0))

    def _frame(self, low: Floats, high: Floats) -> None:
        """Fix the proportions and the first view, and put a scale bar under the data."""
        margin = 0.03 * self._span * np.array([1, 1 / self._stretch])
        per_x = _KM_PER_DEGREE / self._stretch if self._points.geographic else 1.0
        length = _round_length(self._span * per_x / 5)
        left, base = float(low[0]), float(low[1] - margin[1])
        right = left + length / per_x
        width, height = (high - low + margin * (2, 3)) * (1, self._stretch)
        unit = self._points.unit or "map units"
        scale = {"per_x": per_x, "unit": unit, "aspect": float(height / width)}
        hidden = {"visible": False, "automargin": False}
        self.figure.update_layout(
            xaxis=hidden | {"range": [left - margin[0], max(high[0], right) + margin[0]]},
            yaxis=hidden
            | {"range": [base - margin[1], high[1] + margin[1]]}
            | {"scaleanchor": "x", "scaleratio": self._stretch},
            margin={"l": 4, "r": 4, "b": 4},
            dragmode="pan",
            # A report's script uses this to keep the scale bar in view.
            meta=self.figure.layout.meta | {"scale": scale},
            shapes=[
                {"type": "line", "x0": left, "x1": right, "y0": base, "y1": base}
                | {"line": {"color": style.MUTED, "width": 2}}
            ],
            annotations=[
                {"x": right, "y": base, "xanchor": "left", "showarrow": False}
                | {"text": self._points.describe_distance(length), "font": {"color": style.MUTED}}
            ],
        )


def _round_length(most: float) -> float:
    """Return the longest of 1, 2 or 5 times a power of ten that is within `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * next((step for step in (5, 2) if step * power <= most), 1)
