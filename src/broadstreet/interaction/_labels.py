"""What the tests against controls share: the case labels, as Mantel's second matrix."""

import numpy as np

from broadstreet._errors import InputError, counted
from broadstreet._types import Bools
from broadstreet.inference.mantel_moments import MatrixTotals
from broadstreet.interaction._shuffles import Shuffles


def label_totals(is_case: Bools) -> MatrixTotals:
    """Y is 1 for a pair of cases."""
    cases = float(is_case.sum())
    rows, pairs = np.where(is_case, cases - 1, 0.0), cases * (cases - 1)
    return MatrixTotals.from_sums(rows, rows, pairs, pairs)


def label_flaw(is_case: Bools, shuffles: Shuffles) -> str | None:
    """Refuse too few cases or controls, and say if the strata leave nothing to relabel."""
    cases = int(is_case.sum())
    if cases < 2 or cases == len(is_case):
        raise InputError(
            f"There {'is' if cases == 1 else 'are'} {counted(cases, 'case')} and "
            f"{counted(len(is_case) - cases, 'control')}, and this test needs at least 2 cases and "
            "1 control. Check the column that marks the cases."
        )
    if shuffles.count == 1:
        return "No stratum holds both a case and a control; use broader --strata."
    return None
