"""Whether a test against controls has labels to move."""

from broadstreet._errors import InputError, counted
from broadstreet._types import Bools
from broadstreet.interaction._shuffles import Shuffles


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
