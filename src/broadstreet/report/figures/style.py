"""What every figure shares: its frame, its colours and the escaping of users' text."""

import html
import math
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

from broadstreet.data.periods import Periods

INK = "#1c2733"
MUTED = "#5b6877"
GRID = "#e6eaee"
LAND = "#f3f4f1"
BORDER = "#b4bcc4"
OBSERVED = "#6f93b8"  # bars and points of data
EXPECTED = INK  # lines of what the null predicts
ALERT = "#b3400b"  # limits, alarms and the observed statistic
# Lines that must be told apart; safe for colour-blind readers (Okabe and Ito).
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)
# From far below expectation, through neutral, to far above it.
DIVERGING = ("#2f6ba8", "#a9c8e2", "#f1efe9", "#f5b681", ALERT)

# One hue that darkens with significance (Kafadar and others 2004, section 8.2).
SIGNIFICANCE_CLASSES = (
    (0.001, "p ≤ 0.001", "#9c2a02"),
    (0.01, "p ≤ 0.01", "#dc5410"),
    (0.05, "p ≤ 0.05", "#f68e45"),
    (0.1, "p ≤ 0.1", "#fdbe85"),
    (math.inf, "p above 0.1", "#fde3c8"),
)
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'


def significance_class(pvalue: float | None) -> tuple[str, str]:
    """Return the label and the colour for a p-value; a missing one gets the palest."""
    known = math.inf if pvalue is None or math.isnan(pvalue) else pvalue
    return next((label, colour) for most, label, colour in SIGNIFICANCE_CLASSES if known <= most)


def significance_colour(pvalue: float | None) -> str:
    return significance_class(pvalue)[1]


def translucent(colour: str, opacity: float) -> str:
    """Turn '#rrggbb' into a colour that lets the layers beneath show."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def escape(value: object) -> str:
    """Make users' text safe for Plotly, which reads tags, %{templates} and $formulas$."""
    return html.escape(str(value), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def escape_all(values: Iterable[object]) -> list[str]:
    return [escape(value) for value in values]


def period_axis(periods: Periods) -> list[str | float]:
    """Return each period's first day or time, as values for an x axis."""
    return [periods.start_of(period) for period in range(len(periods))]


def figure(
    title: str, *, x: str = "", y: str = "", caption: str = "", height: int = 340
) -> go.Figure:
    """Return an empty figure in the house style. All four texts are plain, and escaped here.

    A report sets the title above the figure and the caption, on how to read it, below.
    """
    layout: dict[str, Any] = {
        "template": {},
        "title": {"text": escape(title), "x": 0, "xref": "paper", "font": {"size": 15}},
        "meta": {"caption": caption},
        "height": height,
        "font": {"family": FONT, "size": 12, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 52, "r": 16, "t": 72, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": BORDER, "font": {"color": INK}},
        "hovermode": "closest",
        "xaxis": {**axis(x), "showgrid": False, "showline": True, "ticks": "outside"},
        "yaxis": axis(y),
    }
    return go.Figure(layout=layout)


def axis(title: str = "") -> dict[str, Any]:
    """Return the house style of an axis, for figures that have more than two."""
    return {
        "title": {"text": escape(title), "font": {"size": 12, "color": MUTED}, "standoff": 8},
        "automargin": True,
        "gridcolor": GRID,
        "linecolor": BORDER,
        "tickcolor": BORDER,
        "tickfont": {"color": MUTED},
        "zeroline": False,
    }
