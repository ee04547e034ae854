"""Figures for case-control results."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from broadstreet.inference.wording import format_number
from broadstreet.report.figures import style

_MOST_ROWS = 40
_ROUND_RATIOS = [digit * 10.0**power for power in range(-6, 7) for digit in (1, 2, 5)]
_NEAR_ONE = [0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5]


def _rows(title: str, table: pd.DataFrame, *, x: str, caption: str) -> go.Figure:
    """Return a figure with a labelled line for each row of the table, the first on top."""
    labels, lines = style.row_labels(table.index)
    height = 150 + max(34, 17 * lines) * max(len(table), 3)
    figure = style.figure(title, x=x, caption=caption, height=height)
    figure.update_xaxes(showgrid=True)
    figure.update_yaxes(
        tickvals=list(range(len(table))),
        ticktext=labels,
        range=[len(table) - 0.5, -0.5],
        showgrid=False,
        ticklabelstandoff=8,
    )
    return figure.update_layout(showlegend=False)


def _first_rows(table: pd.DataFrame, caption: str) -> tuple[pd.DataFrame, str]:
    cut = f" Only the first {_MOST_ROWS} rows are drawn." if len(table) > _MOST_ROWS else ""
    return table.head(_MOST_ROWS), caption + cut


def _forest(title: str, table: pd.DataFrame, measure: str, caption: str) -> go.Figure:
    """Draw ratios with their intervals on a log scale. Arrows mark what runs off it."""
    table, caption = _first_rows(table, caption)
    values = table[["ratio", "lower", "upper"]].to_numpy(np.float64)
    drawable = np.r_[values[(values > 0) & np.isfinite(values)], 1.0]
    least, most = drawable.min() / 1.6, drawable.max() * 1.6
    figure = _rows(title, table, x=f"{measure} (log scale)", caption=caption)
    for row, (ratio, lower, upper) in enumerate(values):
        is_baseline = ratio == 1 and math.isnan(lower)
        limits = "baseline" if is_baseline else f"{format_number(lower)} to {format_number(upper)}"
        figure.add_scatter(
            x=np.clip([lower, upper], least, most).tolist(),
            y=[row, row],
            mode="lines+markers",
            line={"color": style.OBSERVED, "width": 2.5},
            marker={
                "symbol": ["triangle-left", "triangle-right"],
                "size": [10 * int(lower == 0), 10 * int(upper == math.inf)],
                "opacity": 1,
            },
            hoverinfo="skip",
        )
        figure.add_scatter(
            x=[ratio if 0 < ratio < math.inf else None],
            y=[row],
            mode="markers",
            marker={"color": style.INK, "size": 9, "symbol": "square" + "-open" * int(is_baseline)},
            hovertemplate=f"{format_number(ratio)} ({limits})<extra></extra>",
        )
    figure.add_vline(x=1, line={"color": style.MUTED, "width": 1, "dash": "dash"})
    spread = most / least
    ticks = _NEAR_ONE if spread < 8 else _ROUND_RATIOS if spread < 300 else _ROUND_RATIOS[::3]
    return figure.update_xaxes(
        type="log",
        range=[math.log10(least / 1.1), math.log10(most * 1.1)],
        tickvals=ticks,
        ticktext=[format_number(tick) for tick in ticks],
    )


def _bars(title: str, shares: "pd.Series[float]", *, x: str, caption: str) -> go.Figure:
    table, caption = _first_rows(shares.to_frame("share"), caption)
    figure = _rows(title, table, x=x, caption=caption)
    figure.add_bar(
        x=table["share"].tolist(),
        y=list(range(len(table))),
        orientation="h",
        width=0.6,
        marker_color=style.OBSERVED,
        texttemplate="%{x:.0%}",
        textposition="outside",
        cliponaxis=False,
        hovertemplate="%{x:.1%}<extra></extra>",
    )
    return figure.update_xaxes(tickformat=".0%").update_layout(margin_r=40)


def _level(result: Any) -> str:
    return f"{100 * result.settings.get('confidence', 0.95):g}%"


def _ratios(measure: str) -> Callable[[Any], list[go.Figure]]:
    def draw(result: Any) -> list[go.Figure]:
        lines = f"Lines are {_level(result)} intervals"
        caption = f"{lines}. Right of the dashed line, risk is higher than at the open square."
        figures = [_forest(f"{measure} by level", result.table, measure, caption)]
        strata = getattr(result, "by_stratum", None)
        if strata is not None and len(strata) <= _MOST_ROWS:
            caption = f"{lines}. The adjusted ratio assumes that the strata share one value."
            title = f"Odds ratio of '{result.level}' in each stratum"
            figures.append(_forest(title, strata, "Odds ratio", caption))
        return figures

    return draw


def _spread(result: Any) -> list[go.Figure]:
    """Draw the shares of the cases and of the controls at each level."""
    table = result.table.rename(columns={"case_share": "cases", "control_share": "controls"})
    shares = table[["cases", "controls"]] / table[["cases", "controls"]].sum()
    caption = "Where the cases' bar is the longer, the disease is commoner than on average."
    shares, caption = _first_rows(shares, caption)
    figure = _rows("Cases and controls by level", shares, x="Share of the group", caption=caption)
    for group, colour in (("cases", style.ALERT), ("controls", style.OBSERVED)):
        figure.add_bar(
            x=shares[group].tolist(),
            y=list(range(len(shares))),
            orientation="h",
            name=group.capitalize(),
            marker_color=colour,
            hovertemplate=f"%{{x:.1%}} of the {group}<extra></extra>",
        )
    return [figure.update_xaxes(tickformat=".0%").update_layout(showlegend=True)]


def _k2_by_factor(result: Any) -> list[go.Figure]:
    caption = f"Lines are {_level(result)} intervals. A larger k² means that risk varies more."
    caption += " A factor whose k² is infinite is not drawn." * bool(
        np.isinf(result.table.k2).any()
    )
    table, caption = _first_rows(result.table, caption)
    values = table["k2"].where(np.isfinite(table["k2"]))
    figure = _rows("The risk that each factor carries", table, x="k²", caption=caption)
    figure.add_scatter(
        x=values.tolist(),
        y=list(range(len(table))),
        mode="markers",
        marker={"color": style.INK, "size": 9, "symbol": "square"},
        error_x={
            "array": (table["upper"] - values).tolist(),
            "arrayminus": (values - table["lower"]).tolist(),
            "color": style.OBSERVED,
            "width": 0,
            "thickness": 2.5,
        },
        hovertemplate="k² = %{x:.3g}<extra></extra>",
    )
    return [figure.update_xaxes(rangemode="tozero")]


def _factor_shares(result: Any) -> list[go.Figure]:
    if result.table["share"].isna().all():
        return _k2_by_factor(result)
    shares = _bars(
        "Each factor's share of the known risk",
        result.table["share"].sort_values(ascending=False, kind="stable"),
        x="Share of the known risk",
        caption="Risk is measured as ln(1 + k²). Each factor is taken alone, so risk that two of "
        "them share counts for both.",
    )
    return [shares, *_k2_by_factor(result)]


def _attributable(result: Any) -> list[go.Figure]:
    if "attributable_risk" not in result.table:
        return _spread(result)
    shares = _bars(
        "Cases attributable to each level",
        result.table["attributable_risk"],
        x="Share of all cases",
        caption="The cases beyond what the baseline's risk would give. They add up to the total.",
    )
    return [shares, *_spread(result)]


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    "odds_ratio": _ratios("Odds ratio"),
    "relative_risk": _ratios("Relative risk"),
    "mantel_haenszel": _ratios("Adjusted odds ratio"),
    "attributable_risk": _attributable,
    "k2": _spread,
    "chi_square": _spread,
    "power": _spread,
    "sample_size": _spread,
    "combine": _factor_shares,
    "compare": _k2_by_factor,
}
