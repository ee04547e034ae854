"""What every figure shares: its frame, its colours and the escaping of users' text."""

import html
import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import plotly.graph_objects as go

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
# The same steps in blue, so that a low rate is not taken for an outbreak.
_LOW_COLOURS = ("#14487f", "#2f6ba8", "#6a9fd0", "#a9c8e2", "#dbe8f4")
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'


def significance_class(pvalue: float | None, *, low: bool = False) -> tuple[str, str]:
    """Return the label and the colour for a p-value; a missing one gets the palest."""
    known = math.inf if pvalue is None or math.isnan(pvalue) else pvalue
    step = sum(known > most for most, _, _ in SIGNIFICANCE_CLASSES)
    _, label, colour = SIGNIFICANCE_CLASSES[step]
    return label, _LOW_COLOURS[step] if low else colour


def significance_colour(pvalue: float | None, *, low: bool = False) -> str:
    return significance_class(pvalue, low=low)[1]


def translucent(colour: str, opacity: float) -> str:
    """Turn '#rrggbb' into a colour that lets the layers beneath show."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def escape(value: object) -> str:
    """Make users' text safe for Plotly, which reads tags, %{templates} and $formulas$."""
    return html.escape(str(value), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def escape_all(values: Iterable[object]) -> list[str]:
    return [escape(value) for value in values]


def row_labels(names: Iterable[object], width: int = 18) -> tuple[list[str], int]:
    """Wrap names to leave room on a phone, and count the lines of the longest."""
    wrapped = [textwrap.wrap(str(name), width, max_lines=3, placeholder="…") for name in names]
    return ["<br>".join(escape_all(lines)) for lines in wrapped], max(map(len, wrapped), default=1)


def remark(chart: go.Figure, text: str) -> None:
    """Add a sentence to the caption, once."""
    meta = chart.layout.meta
    if text not in meta["caption"]:
        chart.layout.meta = meta | {"caption": f"{meta['caption']} {text}".strip()}


def halve(chart: go.Figure) -> None:
    """Let a report set the figure beside another."""
    chart.layout.meta = chart.layout.meta | {"half": True}


def whole_ticks(chart: go.Figure, counts: Any) -> None:
    """Keep the ticks of small counts off halves."""
    if np.nanmax(counts, initial=0) < 6:
        chart.layout.yaxis.dtick = 1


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
