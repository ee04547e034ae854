"""Results that may be published. Everything public is made from `public_result` alone."""

from typing import Any

from broadstreet._errors import check_whole
from broadstreet.inference.result import Result
from broadstreet.report.public_methods import public_method
from broadstreet.report.public_parts import PublicResult
from broadstreet.report.public_scan import public_scan
from broadstreet.scan._result import ScanResult


def public_result(result: Result, hide_below: int = 5) -> Result:
    """Return a result without case locations, ids, small counts or what would reveal them.

    It prints, plots and converts to JSON as any other does.
    """
    hide_below = check_hide_below(hide_below)
    if isinstance(result, PublicResult):
        if result.hide_below < hide_below:
            raise ValueError("a public result cannot be made stricter; start from the full one")
        return result
    if isinstance(result, ScanResult):
        return public_scan(result, hide_below)
    return public_method(result, hide_below)


def public_dict(result: Result, hide_below: int = 5) -> dict[str, Any]:
    """Return the JSON of a public report."""
    return public_result(result, hide_below).to_dict()


def public_text(result: Result, hide_below: int = 5) -> str:
    """Return the printout of a public result."""
    return repr(public_result(result, hide_below))


def check_hide_below(hide_below: object) -> int:
    """Refuse a threshold that would hide no case. Call it before long work."""
    return check_whole("hide_below", hide_below, 2)
