"""What each argument of the scans means, written once for all three."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_MEANINGS = {
    "cases": "The cases, and any controls; or areas that carry their own counts.",
    "areas": "The areas' places or polygons, and their populations or expected counts.",
    "unit": "The period: day, week, mmwr-week, month, year, or a length such as 7d. By default a "
    "day for a prospective scan, and otherwise the finest that gives about 100 periods or fewer.",
    "model": "By default poisson if there are populations, bernoulli if there are controls, and "
    "otherwise permutation.",
    "prospective": "Look only for clusters that last until the end date.",
    "rates": "Look for high rates, low rates or both.",
    "max_share": "The largest share of those at risk that a zone may hold.",
    "max_radius": "The largest radius, such as 20km; for an ellipse, its shorter semi-axis.",
    "min_duration": "The shortest cluster, such as 2d.",
    "max_duration": "The longest cluster, such as 30d, or a share of the study period.",
    "adjust": "Columns, such as age group and sex, whose differences in rate are allowed for.",
    "weekday": "Allow for the day of the week.",
    "trend": "For the Poisson model, allow for a steady change over time (log-linear), or for any "
    "change that all places share (stratified).",
    "trend_percent": "The yearly change, in percent, of a log-linear trend; fitted if not given.",
    "shape": "The shape of the zones. Flexible zones are connected sets of areas.",
    "penalty": "How much a long ellipse is marked down.",
    "size": "A rectangle's width and height, such as 10km,5km.",
    "max_areas": "How many nearest areas a flexible zone may choose from, up to 20.",
    "neighbours": "Which areas touch, for flexible zones; by default, found from the polygons.",
    "grid": "A table of coordinates to use as centres, in place of the locations.",
    "zones": "The zones to try, in place of a shape: a table with a zone and an area on each row.",
    "include_spatial": "Also try each zone over the whole study period.",
    "include_temporal": "Also try each stretch of time over the whole map.",
    "min_cases": "The fewest cases in a high-rate cluster.",
    "min_risk": "The least relative risk of a high-rate cluster.",
    "max_risk": "The greatest relative risk of a low-rate cluster.",
    "overlap": "What a further cluster may share with a likelier one; none means no location.",
    "iterative": "Take out each significant cluster and scan again, up to ten times.",
    "adjust_earlier": "Make the p-value allow for a prospective scan having been run at the end of "
    "every earlier period too.",
    "earlier_from": "The date of the first of those earlier scans; by default, the first period.",
    "method": "montecarlo runs every replicate; sequential stops once 50 reach the best score; "
    "gumbel fits a curve to them.",
    "executor": "A concurrent.futures executor, such as a Dask client's, to run the replicates on.",
}


def with_arguments(function: Function) -> Function:
    """Put an Args section for the function's own parameters before its docstring's example."""
    entries = [
        textwrap.fill(f"{name}: {_MEANINGS[name]}", 92, subsequent_indent="    ")
        for name in inspect.signature(function).parameters
        if name in _MEANINGS
    ]
    section = "Args:\n" + textwrap.indent("\n".join(entries), "    ")
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("Example:", f"{section}\n\nExample:")
    return function
