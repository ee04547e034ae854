"""Dat's guide to choosing a test for a count series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import counted
from broadstreet._types import Ints
from broadstreet.data.series import SeriesLike, as_series
from broadstreet.temporal._row_tests import Panel, SeriesResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChoiceResult(SeriesResult):
    """Advice on a test. The statistic is the number of cases for each period.

    Attributes:
        recommended: The test for the totals: dat, empty_cells or knox.
    """

    recommended: str


def choose_test(counts: SeriesLike) -> ChoiceResult:
    """Say which test suits this many cases and periods.

    Dat's guide (1982, 6.1.2): the zero-one test for more than two cases a period; the empty-cells
    test for more than half a case; else Knox's test, which needs each case's time and place.

    Args:
        counts: Cases by period, for one series or many.

    Example:
        >>> choose_test([0, 0, 0, 1, 0, 1, 0, 0, 4]).recommended
        'empty_cells'
    """
    series = as_series(counts)
    totals, cells = series.counts.sum(axis=1), len(series.labels)
    cases = int(totals.sum())
    advice = {
        "dat": "use dat, the zero-one test",
        "empty_cells": "use empty_cells",
        "knox": "the counts are too sparse: use longer periods, or knox on the cases themselves",
    }
    columns = {"cases": totals, "per_period": totals / cells, "recommended": _advise(totals, cells)}
    recommended = str(_advise(np.array([cases]), cells)[0])
    total = series.total()
    fitted = cases * total.weights[0] / total.weights.sum()
    return ChoiceResult(
        test="choose_test",
        finding=f"With {counted(cases, 'case')} in {cells:,} periods, {advice[recommended]}.",
        statistic=cases / cells,
        recommended=recommended,
        table=pd.DataFrame(columns, index=pd.Index(series.ids, name="series")),
        notes=series.notes,
        inputs=(series.ledger,),
        _panels=(
            Panel(
                total.ids[0], series.labels, total.counts[0], fitted, np.zeros(cells, bool), None
            ),
        ),
    )


def _advise(cases: Ints, cells: int) -> Any:
    return np.select([cases > 2 * cells, 2 * cases > cells], ["dat", "empty_cells"], "knox")
