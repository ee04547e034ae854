"""The public form of every method but the scans.

A method shows only its verdict, without the p-value, unless it is listed here. An exact p-value
or a ratio can be turned back into the counts that gave it.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import counted
from broadstreet._types import Bools
from broadstreet.inference.result import Result
from broadstreet.inference.wording import verdict
from broadstreet.report.public_parts import (
    PublicResult,
    common_fields,
    rounded,
    verdict_without_pvalue,
)
from broadstreet.report.suppression import hidden_cells

# One figure that sums over a whole data set, from which no one count follows if it is large.
_PAIR_COUNTS = frozenset({"knox", "jacquez", "cuzick_edwards"})
_SUMMARIES = _PAIR_COUNTS | {"moran", "geary", "tango", "mantel", "barton_david"}
_FEWEST_ROWS = 30
# Tables in which no two rows count the same person.
_BY_LEVEL = frozenset({"k2", "chi_square", "odds_ratio", "mantel_haenszel", "attributable_risk"})
CHARTS = frozenset({"cusum", "ewma", "shewhart", "historical_limits"})
_ESTIMATES = ["expected", "ratio", "lower", "upper", "pvalue", "adjusted_pvalue"]

# A verdict's claim, if it is made of plain lower-case words and so holds no count or id.
_PLAIN_CLAIM = re.compile(r"(?:evidence that|cannot tell whether) ([a-z ,'_-]+?)(?: \(p = |\.)")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublicMethodResult(PublicResult):
    """`interval` is the statistic's, where it has one and may be shown."""

    interval: tuple[float, float] | None = None


def public_method(result: Result, hide_below: int) -> PublicResult:
    match = _PLAIN_CLAIM.search(result.finding)
    claim = match[1] if match else "these data depart from what chance would give"
    table, has_figures, finding = None, False, None
    if result.test in _SUMMARIES:
        has_figures = _is_large(result, hide_below)
    elif result.test == "sir":
        table, has_figures = _incidence(result, hide_below)
    elif result.test in _BY_LEVEL and result.table is not None:
        table, has_figures = _levels(result.table, hide_below)
    elif result.test in CHARTS and result.table is not None:
        table, finding = _chart(result.table, hide_below)
    elif result.test == "power" and result.table is not None and "power" in result.table:
        table, finding = _power(result, result.table, hide_below)

    figures: dict[str, Any] = {"statistic": None}
    if has_figures:
        names = ("statistic", "expected", "variance", "interval")
        figures = {name: rounded(getattr(result, name, None)) for name in names}
        figures["pvalue"] = result.pvalue
        finding = verdict(result.pvalue, claim)
    elif finding is None and (match or result.pvalue is not None):
        finding = verdict_without_pvalue(result.pvalue, claim)
    return PublicMethodResult(
        **common_fields(result, hide_below),
        **figures,
        finding=finding or "The finding is left out, as it could reveal a small count.",
        table=table,
    )


def _is_large(result: Result, hide_below: int) -> bool:
    """Some statistics count pairs of cases, and a small one is then a small count."""
    rows = min((ledger.rows_used for ledger in result.inputs), default=0)
    least = hide_below if result.test in _PAIR_COUNTS else -np.inf
    is_large = result.statistic is not None and result.statistic >= least
    return is_large and rows >= max(_FEWEST_ROWS, hide_below)


def _masked(table: pd.DataFrame, columns: list[str], hidden: Bools) -> pd.DataFrame | None:
    """Keep these columns, blank in hidden rows. With no row left, the labels go too."""
    if hidden.all():
        return None
    kept = table[[name for name in columns if name in table]].convert_dtypes()
    for name in kept.columns.intersection(_ESTIMATES):
        kept[name] = table[name].map(rounded)
    kept = kept.mask(np.broadcast_to(hidden[:, None], kept.shape))
    return pd.concat([table.filter(["name"]), kept], axis="columns")


def _incidence(result: Result, hide_below: int) -> tuple[pd.DataFrame | None, bool]:
    """The headline is about the total or about one row, which must not be a hidden one."""
    observed = getattr(result, "observed", 0)
    if result.table is None:
        return None, observed >= hide_below
    counts = result.table["observed"].to_numpy(np.float64)
    hidden = hidden_cells(counts, hide_below)
    is_shown = observed >= hide_below and not np.isclose(counts[hidden], observed).any()
    return _masked(result.table, ["observed", *_ESTIMATES], hidden), is_shown


def _levels(table: pd.DataFrame, hide_below: int) -> tuple[pd.DataFrame | None, bool]:
    """Every estimate draws on other rows too, so one hidden count hides them all."""
    counts = ["cases", "controls"]
    sides = [hidden_cells(table[name].to_numpy(np.float64), hide_below) for name in counts]
    hidden = sides[0] | sides[1]
    return _masked(table, counts + _ESTIMATES * (not hidden.any()), hidden), not hidden.any()


def _power(
    result: Result, table: pd.DataFrame, hide_below: int
) -> tuple[pd.DataFrame | None, str | None]:
    """Power follows from the outbreak's baseline cases, so it would give away a small count."""
    if (result.expected or 0) < hide_below:
        return None, None
    finding = (
        f"At a relative risk of {result.settings['relative_risk']:g}, {table.index[0]} finds the "
        f"planted outbreak in {result.statistic:.0%} of simulated data sets."
    )
    return table[["power", "standard_error", "smallest_relative_risk"]], finding


def _chart(table: pd.DataFrame, hide_below: int) -> tuple[pd.DataFrame | None, str]:
    """A chart's path, limit and expected count are sums of earlier counts, so they are left out."""
    hidden = hidden_cells(table["observed"].to_numpy(np.float64), hide_below)
    alarms = table["alarm"].to_numpy(bool)
    latest = "is hidden" if hidden[-1] else "is in alarm" if alarms[-1] else "is not in alarm"
    finding = (
        f"The latest period, {table.index[-1]}, {latest}. Alarms: {(alarms & ~hidden).sum():,} "
        f"in the {counted((~hidden).sum(), 'period')} whose counts can be shown."
    )
    return _masked(table, ["observed", "alarm"], hidden), finding
